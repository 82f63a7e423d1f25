/** One VTK grid: a solution on a line, a plane or a solid, at one time. */
import { listed, quote, refuse } from "../../core/errors.ts";
import type { Columns, Expression } from "../../expression/types.ts";
import type { Section } from "../../geometry/slice.ts";
import type { Model } from "../../problem/model.ts";
import { sampleInterior } from "../../problem/points.ts";
import { groupsOf } from "../../problem/read/fields.ts";
import { parseQuantity, realQuantities } from "../../problem/read/quantity.ts";
import { errorsOf, evaluatePieces, fieldsOf } from "../../solution/evaluate.ts";
import type { Piecewise } from "../../solution/points.ts";
import { modelOf, runOf, type Solution } from "../../solution/solution.ts";
import { determinant, type Mesh, meshOf, type MeshOptions } from "../mesh/mesh.ts";
import { isMapping, listOf, rangeOf, spaceOrder, type Vector, vectorsOf } from "../options.ts";
import { type ModeChoice, modesOf } from "../quantity.ts";

// The arrays that a VTK file holds, and their values.

/** What a VTK file holds beside the fields. */
export interface ArrayOptions {
  /** Further expressions, such as `"v_x - u_y"`. */
  of?: string | readonly string[];
  /** Further vectors by name, with an expression for each coordinate of space: `{ flux: ["-T_x", "-T_y"] }`. */
  vectors?: Readonly<Record<string, readonly string[]>>;
  /** Of an eigenproblem, counted from 1; all by default. */
  mode?: ModeChoice;
  /** Whether to add each field's estimated error. */
  estimate?: boolean;
}

/** One real function of the coordinates. */
export interface Component {
  readonly pieces: Piecewise;
  readonly expression: Expression;
}

export interface ArrayPlan {
  readonly name: string;
  /** One, or for a vector one for each coordinate of space. Arrays share them. */
  readonly components: readonly Component[];
  /** Whether the mesh is refined for it. An error is rough, and need not be followed. */
  readonly isFollowed: boolean;
}

function givenVectors(model: Model, vectors: ArrayOptions["vectors"] = {}): Vector[] {
  if (!isMapping(vectors)) {
    refuse("vectors", `expected names with components, such as { flux: ["-u_x", "-u_y"] }, not ${quote(vectors)}.`);
  }
  const space = spaceOrder(model);
  return Object.entries(vectors).map(([name, components]) => {
    const key = `the vector ${quote(name)}`;
    if (name.trim() === "") refuse(key, "its name is empty. Give it one.");
    if (space.length < 2 || space.length > 3) refuse(key, "a vector needs two or three coordinates of space.");
    if (Array.isArray(components) && components.length === space.length) return { name, components };
    refuse(key, `it needs a component along each of ${listed(space)}, not ${quote(components)}.`);
  });
}

/** Every field, the vectors that fields form, and what the options add; of each mode. */
export function arraysOf(solution: Solution, options: ArrayOptions): ArrayPlan[] {
  const model = modelOf(solution), { estimate = false } = options;
  if (typeof estimate !== "boolean") refuse("estimate", `it must be true or false, not ${quote(estimate)}.`);
  if (estimate && runOf(solution).blocks.every(({ error }) => error.length === 0)) {
    refuse("estimate", "the solve made no estimate. Leave it out.");
  }
  const texts = [
    ...groupsOf(model).map(({ name }) => name),
    ...options.of === undefined ? [] : listOf(options.of, "of"),
  ];
  const scalars = new Set(texts.flatMap((text) => realQuantities(model, text, ["re", "im", "abs"])));
  const given = givenVectors(model, options.vectors), taken = new Set([...scalars].map((text) => text.trim()));
  for (const { name } of given.filter(({ name }) => taken.has(name))) {
    refuse(`the vector ${quote(name)}`, "a field or an expression has that name. Choose another.");
  }
  const found = vectorsOf(model).filter(({ name }) => !given.some((vector) => vector.name === name));
  const vectors = [...found, ...given].flatMap(({ name, components }): Vector[] => {
    while (taken.has(name)) name += "_vector";
    taken.add(name);
    if (components.every((text) => realQuantities(model, text, ["re", "im"]).length === 1)) {
      return [{ name, components }];
    }
    return ["re", "im"].map((part) => ({
      name: `${part}(${name})`,
      components: components.map((text) => `${part}(${text})`),
    }));
  });
  const all = [...[...scalars].map((text) => ({ name: String(text).trim(), components: [text] })), ...vectors];

  const modes = modesOf(solution, options.mode ?? (solution.report.eigenvalues && "all"));
  return modes.flatMap(({ number, solution }) => {
    const run = runOf(solution), suffix = modes.length > 1 ? `_mode${number}` : "";
    const [fields, errors] = [fieldsOf(run, model), errorsOf(run, model)], known = new Map<string, Component>();
    const componentOf = (text: string): Component =>
      known.get(text) ?? known.set(text, { pieces: fields, expression: parseQuantity(model, text) }).get(text)!;
    const plans = [
      ...all.map(({ name, components }) => ({ name, components: components.map(componentOf), isFollowed: true })),
      ...(estimate ? model.fields : []).map((field) => ({
        name: `error(${field})`,
        components: [{ ...componentOf(field), pieces: errors }],
        isFollowed: false,
      })),
    ];
    return [...new Map(plans.map((plan) => [plan.name, { ...plan, name: plan.name + suffix }])).values()];
  });
}

/** Points are evaluated this many at a time, which one network does on one thread. */
const BATCH = 8192;

/** The values of components at points, with each coordinate that is not among those `fixed`. */
function valuesAt(
  components: readonly Component[],
  points: Columns,
  fixed: ReadonlyMap<string, number>,
): Map<Component, Float64Array> {
  const [{ length }] = points.values(), results = new Map(components.map((one) => [one, new Float64Array(length)]));
  for (const [pieces, group] of Map.groupBy(results.keys(), ({ pieces }) => pieces)) {
    const expressions = group.map(({ expression }) => expression);
    for (let start = 0; start < length; start += BATCH) {
      const values = new Map(pieces.model.coordinates.map((name) => [
        name,
        fixed.get(name) ?? points.get(name)!.subarray(start, start + BATCH),
      ]));
      evaluatePieces(pieces, expressions, { values, count: Math.min(BATCH, length - start) })
        .forEach((column, i) => results.get(group[i])!.set(column, start));
    }
  }
  return results;
}

/** Limits that keep a frame within a few million cells, and under a gigabyte while it is made; by dimension. */
const MOST_BOXES = [400_000, 400_000, 120_000];
/** A first mesh this coarse gives the sizes of the arrays. */
const COARSE = 0.1;
/** Points from which the sizes over all time are taken. */
const PROBES = 2048;
/** A frame's size counts as at least this share of that over all time, or a field at rest would be cut for its noise. */
const QUIETEST = 0.1;

type Sizes = ReadonlyMap<Component, number>;

/** Each component's root mean square. Those of a vector share the largest, as one may be zero but for noise. */
function sizesOf(arrays: readonly ArrayPlan[], values: Map<Component, Float64Array>, weights?: Float64Array): Sizes {
  const sizes = new Map([...values].map(([component, list]) => {
    const scale = list.reduce((most, x) => Number.isFinite(x) ? Math.max(most, Math.abs(x)) : most, 0);
    let sum = 0, total = 0;
    list.forEach((value, p) => {
      if (!Number.isFinite(value)) return;
      sum += (weights?.[p] ?? 1) * (value / scale) ** 2;
      total += weights?.[p] ?? 1;
    });
    return [component, scale * Math.sqrt(sum / total) || 0];
  }));
  for (const { components } of arrays) {
    const largest = Math.max(...components.map((one) => sizes.get(one)!));
    for (const one of components) sizes.set(one, largest);
  }
  return sizes;
}

/** The mean of a column over the points of each cell. */
function atCentres({ cells, points }: Mesh, column: Float64Array): Float64Array {
  const size = points.length + 1, means = new Float64Array(cells.length / size);
  for (let i = 0; i < cells.length; i++) means[Math.floor(i / size)] += column[cells[i]] / size;
  return means;
}

function measuresOf({ cells, points }: Mesh): Float64Array {
  const size = points.length + 1;
  return new Float64Array(cells.length / size).map((_, c) => determinant(points, cells, c * size));
}

export interface Frame {
  readonly mesh: Mesh;
  readonly values: ReadonlyMap<Component, Float64Array>;
  /** By array: how far linear interpolation lies from the solution at the cells' centres, over the array's size. */
  readonly errors: ReadonlyMap<string, { readonly l2: number; readonly linf: number }>;
}

/** Gives the frame on any section, with a mesh on which the arrays are linear to about the tolerance. */
export function framer(
  solution: Solution,
  arrays: readonly ArrayPlan[],
  accuracy: Pick<MeshOptions, "tolerance" | "isLenient">,
): (on: Section) => Frame {
  const model = modelOf(solution), followed = arrays.filter(({ isFollowed }) => isFollowed);
  const components = [...new Set(followed.flatMap(({ components }) => components))];
  const box = model.coordinates.map((name) => rangeOf(solution, name));
  const probes = sampleInterior({ ...model, box }, { count: PROBES, seed: 0, sampling: "halton" });
  const overall = sizesOf(followed, valuesAt(components, probes, new Map()));

  return (section) => {
    const { axes, fixed } = section, t = fixed.get("t"), all = solution.networks;
    const networks = t === undefined ? all : [all.find(({ inputs }) => t <= inputs.at(-1)!.high) ?? all.at(-1)!];
    const named = (points: readonly Float64Array[]): Columns => new Map(axes.map((name, k) => [name, points[k]]));
    const central = (mesh: Mesh): Map<Component, Float64Array> =>
      valuesAt(components, named(mesh.points.map((column) => atCentres(mesh, column))), fixed);
    const common = {
      over: model.stretched ? { box: axes.map((name) => rangeOf(solution, name)) } : { networks },
      most: MOST_BOXES[axes.length - 1],
    };

    const coarse = meshOf(model, section, { ...common, tolerance: COARSE });
    const own = sizesOf(followed, central(coarse), measuresOf(coarse));
    const sizeOf = (one: Component): number => Math.max(own.get(one)!, QUIETEST * overall.get(one)!) || 1;
    const sample = (points: readonly Float64Array[]): Float64Array[] =>
      [...valuesAt(components, named(points), fixed)].map(([one, list]) => {
        const size = sizeOf(one);
        return list.map((value) => value / size);
      });
    const mesh = meshOf(model, section, { ...common, ...accuracy, sample });

    const values = valuesAt(arrays.flatMap(({ components }) => components), named(mesh.points), fixed);
    const truths = central(mesh), measures = measuresOf(mesh), total = measures.reduce((a, b) => a + b, 0);
    const errors = followed.flatMap(({ name, components: [one, ...more] }) => {
      if (more.length > 0) return [];
      const truth = truths.get(one)!, size = sizeOf(one);
      const misses = atCentres(mesh, values.get(one)!).map((value, c) => Math.abs(value - truth[c]) / size)
        .map((miss) => Number.isFinite(miss) ? miss : 0);
      const l2 = Math.sqrt(misses.reduce((sum, miss, c) => sum + measures[c] * miss ** 2, 0) / total);
      return [[name, { l2, linf: misses.reduce((a, b) => Math.max(a, b), 0) }] as const];
    });
    return { mesh, values, errors: new Map(errors) };
  };
}
