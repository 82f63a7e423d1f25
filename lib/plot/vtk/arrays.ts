/** The arrays that a VTK file holds, and their values. */
import { listed, quote, refuse } from "../../core/wording.ts";
import type { Columns, Expression } from "../../expression/types.ts";
import { groupsOf } from "../../problem/fields.ts";
import type { Model } from "../../problem/model.ts";
import { parseQuantity, realQuantities } from "../../problem/quantity.ts";
import { errorsOf, evaluatePieces, fieldsOf, type Piecewise } from "../../solution/pieces.ts";
import { modelOf, runOf, type Solution } from "../../solution/solution.ts";
import { type ModeChoice, modesOf } from "../modes.ts";
import { isMapping, listOf } from "../options.ts";
import { spaceOrder, type Vector, vectorsOf } from "../vectors.ts";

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
export function valuesAt(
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
