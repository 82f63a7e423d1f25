/** What the theorems need to know about each block: its residuals' integrals, and the sizes of the solution. */
import { refuse } from "../../core/errors.ts";
import { add, call, field, mul, neg, number, pow, sub, sum } from "../../expression/build.ts";
import { differentiate, partial } from "../../expression/differentiate.ts";
import { evaluate } from "../../expression/evaluate.ts";
import { type Columns, type Expression, type Interval, letterOf, repeated } from "../../expression/types.ts";
import { leafName, leaves, transform } from "../../expression/walk.ts";
import type { Condition } from "../../geometry/region.ts";
import { measureOf, tabulate } from "../../geometry/sampling/batch.ts";
import { surfacesOf } from "../../geometry/sampling/surfaces.ts";
import type { Model } from "../../problem/model.ts";
import {
  boundaryPieces,
  type Piece,
  sampleInterior,
  type SampleOptions,
  samplePeriodic,
  samplePiece,
} from "../../problem/points.ts";
import type { Problem } from "../../problem/problem.ts";
import { regionMeasure } from "../../problem/region.ts";
import type { Approximation } from "../../solution/patches/tree.ts";
import { sample } from "../../solution/sample.ts";

// Reads a theorem's coefficients and residuals off a problem, and refuses one that only bears the family's name.

export type FamilyName = NonNullable<Problem["family"]>;

/** The square of `e` enters a sum with this factor. */
export interface Weighted {
  readonly e: Expression;
  readonly factor: number;
}

/** A problem as its theorem sees it. */
export interface Form {
  readonly family: FamilyName;
  readonly space: readonly string[];
  /** u, and for the second-order families v. */
  readonly fields: readonly Expression[];
  /** What multiplies Δu: ν, c² or a². */
  readonly stiffness: number;
  /** What multiplies v_t: ε², or 1. */
  readonly inertia: number;
  /** The derivative by u of Klein-Gordon's ε₁² u + g(u). */
  readonly reaction?: Expression;
  /** The interior residuals. */
  readonly interior: readonly Weighted[];
  /** The parts of the norm, which are also what a block hands on, with their values at the first time. */
  readonly norm: readonly (Weighted & { readonly initial: Expression })[];
  /** The residual on each part of the boundary that is not periodic. */
  readonly walls: readonly { readonly piece: Piece; readonly e: Expression }[];
}

const PROBES = 16;

function unfit(family: FamilyName, cause: string): never {
  refuse("errorBounds", `the theorem for ${family} ${cause}. For any other problem, see report.estimate.`);
}

function residualOf({ left, right }: Condition): Expression {
  return sub(left, right);
}

/** Whether `e` and `shape` differ by data alone, or also by a function of the leaf `free`. */
function hasShape(model: Model, e: Expression, shape: Expression, free?: Expression): boolean {
  const unknown = leaves([e, shape]).filter((leaf) => leaf.kind === "field");
  const values = new Map(sampleInterior(model, { count: PROBES, seed: 0 }));
  if (leaves(e).some((leaf) => leaf.kind === "symbol" && !values.has(leaf.name))) return false;
  unknown.forEach((leaf, k) => values.set(leafName(leaf), tabulate(PROBES, (i) => 1 + Math.sin(i + 3 * k) / 2)));
  return unknown.filter((leaf) => !free || leafName(leaf) !== leafName(free)).every((leaf) => {
    const [found, wanted] = [e, shape].map((side) => evaluate(partial(side, leaf), values, PROBES));
    return found.every((slope, i) => Math.abs(slope - wanted[i]) <= 1e-12 * Math.abs(wanted[i]));
  });
}

/** The residual of a condition of this shape, whichever way round it is written. */
function shaped(model: Model, conditions: readonly Condition[], shape: Expression): Expression | undefined {
  return conditions.map(residualOf).flatMap((e) => [e, neg(e)]).find((e) => hasShape(model, e, shape));
}

function constantOf(e: Expression): number {
  return e.kind === "number" ? e.value : NaN;
}

/** The equation that holds Δu, with its coefficients. */
function lawOf(model: Model, family: FamilyName, space: readonly string[]): { e: Expression } & Coefficients {
  const [u, v = u] = model.fields, second = space.map((x) => field(u, repeated(x, 2))), rate = field(v, "t");
  for (const e of model.equations.map(residualOf).flatMap((e) => [e, neg(e)])) {
    const stiffness = -constantOf(partial(e, second[0])), inertia = constantOf(partial(e, rate));
    if (!(stiffness > 0 && inertia > 0) || (family !== "klein-gordon" && inertia !== 1)) continue;
    const linear = sub(mul(number(inertia), rate), mul(number(stiffness), sum(second)));
    const shape = family === "burgers" ? add(linear, mul(field(u), field(u, letterOf(space[0])))) : linear;
    if (family !== "klein-gordon" && hasShape(model, e, shape)) return { e, stiffness, inertia };
    if (family === "klein-gordon" && hasShape(model, e, shape, field(u))) {
      return { e, stiffness, inertia, reaction: partial(e, field(u)) };
    }
  }
  unfit(family, "needs the family's own equation, with constant coefficients above 0");
}

type Coefficients = Pick<Form, "stiffness" | "inertia" | "reaction">;

function wallsOf(model: Model, family: FamilyName, given: Expression): Form["walls"] {
  return surfacesOf(model).filter(({ face }) => !face?.periodic).map(({ name, subset }) => {
    for (const piece of boundaryPieces(model).filter(({ source }) => source.subset === subset)) {
      const e = shaped(model, piece.conditions, given);
      if (e) return { piece, e };
    }
    unfit(family, `needs the value of ${model.fields.at(-1)} on all of ${name}`);
  });
}

/** The form of a problem that says it is of a family. */
export function formOf(model: Model, family: Problem["family"]): Form {
  if (!family) {
    refuse(
      "errorBounds",
      "the theorems cover the problems that heat, burgers, wave and kleinGordon return, and this one has no family. " +
        "For any other problem, see report.estimate.",
    );
  }
  const space = model.coordinates.filter((name) => name !== "t"), fields = model.fields.map((name) => field(name));
  const isSystem = family === "wave" || family === "klein-gordon", [u, v] = fields;
  if (space.length === 0 || space.length === model.coordinates.length) unfit(family, "needs both space and time");
  if (family === "burgers" && space.length > 1) unfit(family, "needs one space coordinate");
  if (fields.length !== (isSystem ? 2 : 1)) unfit(family, `needs ${isSystem ? "the two fields u and v" : "one field"}`);
  if (model.unknowns.length > 0) unfit(family, "has no unknown constants");
  if (!isSystem && model.periodic.length > 0) unfit(family, "has no periodic coordinate");

  const { e: law, ...coefficients } = lawOf(model, family, space), { stiffness, inertia } = coefficients;
  const start = (e: Expression, factor: number): Form["norm"][number] => {
    const residual = shaped(model, model.initial, e) ??
      unfit(family, "needs the value of each field at the first time");
    return { e, factor, initial: neg(transform(residual, (node) => node.kind === "field" ? number(0) : undefined)) };
  };
  const interior = [{ e: law, factor: 1 }], norm = [start(u, 1)];
  if (isSystem) {
    const link = shaped(model, model.equations, sub(differentiate(u, "t"), v)) ?? unfit(family, "needs u_t = v");
    interior.push({ e: link, factor: 1 }, ...space.map((x) => ({ e: differentiate(link, x), factor: stiffness })));
    norm.push(
      start(v, inertia),
      ...space.map((x) => ({ e: differentiate(u, x), factor: stiffness, initial: differentiate(norm[0].initial, x) })),
    );
  }
  return { family, space, fields, ...coefficients, interior, norm, walls: wallsOf(model, family, fields.at(-1)!) };
}

/** The largest values of the network's u or of the true one: |u|, the C¹ norm of u, and |v|. */
export interface Maxima {
  readonly value: number;
  readonly slope: number;
  readonly velocity: number;
}

/** One block, measured. Each integral is that of a square. */
export interface Integrals {
  /** For each of the form's interior residuals. */
  readonly interior: readonly number[];
  /** For each part of the norm, summed over the block starts that the marching matches. */
  readonly handOver: readonly number[];
  /** For each wall. */
  readonly walls: readonly number[];
  /** The jumps of v and of ∇u between periodic faces. */
  readonly jumps: { readonly velocity: number; readonly gradient: number };
  /** |∂D|; 2 for an interval. */
  readonly area: number;
  readonly onBoundary: { readonly network: Maxima; readonly truth: Maxima };
  readonly throughout: { readonly network: Maxima; readonly truth: Maxima };
  /** The Lipschitz constant of the form's reaction, over the values that u and the network take. */
  readonly lipschitz: number;
  /** For each part of the norm, of the network and of its error. */
  readonly size: readonly number[];
  readonly error: readonly number[];
}

/** What to measure, and how finely. */
export interface Survey {
  readonly model: Model;
  readonly form: Form;
  readonly networks: readonly Approximation[];
  /** Whether a block matches every earlier start. */
  readonly extended: boolean;
  /** The least number of points inside a block, and on a face or a slice of time. */
  readonly points: { readonly interior: number; readonly face: number };
  readonly threads?: number;
}

/** A midpoint grid with a power of two of cells along each axis, which shares no centre with any coarser grid. */
function grid(least: number, dimension: number, span: Interval): SampleOptions {
  const cells = 2 ** Math.ceil(Math.log2(least) / dimension);
  return { count: cells ** dimension, seed: 0, sampling: "midpoint", span };
}

function meanSquare(values: Float64Array, less?: Float64Array): number {
  return values.reduce((total, value, i) => total + (value - (less?.[i] ?? 0)) ** 2, 0) / values.length;
}

/** A formula may have no value at a point, as sin(x)/x has none at 0. */
function largest(values: Float64Array): number {
  return values.reduce((most, value) => Math.abs(value) > most ? Math.abs(value) : most, 0);
}

/** `e` for the true solution, if the problem gives it, and otherwise as it is. */
function truthOf({ exact, fields }: Model, e: Expression): Expression {
  const u = exact.get(fields[0]);
  return !u ? e : transform(e, (node) => {
    if (node.kind !== "field") return undefined;
    return [...node.by].reduce((part, x) => differentiate(part, x), exact.get(node.name) ?? differentiate(u, "t"));
  });
}

/** The expressions behind `Maxima`, for the network and then for the truth. */
function magnitudes({ model, form: { fields: [u, v = number(0)], space } }: Survey): Expression[] {
  const gradient = call("sqrt", sum(space.map((x) => pow(differentiate(u, x), number(2)))));
  const own = [u, call("max", call("abs", u), call("abs", differentiate(u, "t")), gradient), v];
  return [...own, ...own.map((e) => truthOf(model, e))];
}

function maximaOf(samples: readonly (readonly Float64Array[])[]): Integrals["throughout"] {
  const most = (k: number): number => Math.max(...samples.map((columns) => largest(columns[k])));
  const [network, truth] = [0, 3].map((k) => ({ value: most(k), slope: most(k + 1), velocity: most(k + 2) }));
  return { network, truth };
}

/** Pairs the points with values from the whole range of `fields`, spread by the golden ratio. */
function lipschitzOf({ reaction, fields: [u] }: Form, points: Columns, fields: readonly Float64Array[]): number {
  if (!reaction) return 0;
  const ends = (pick: (a: number, b: number) => number): number =>
    fields.map((column) => column.filter(Number.isFinite).reduce((a, b) => pick(a, b))).reduce((a, b) => pick(a, b));
  const low = ends(Math.min), high = ends(Math.max), count = fields[0].length;
  const values = tabulate(count, (i) => low + (high - low) * (i * 0.6180339887498949 % 1));
  return largest(evaluate(reaction, new Map(points).set(leafName(u), values), count));
}

type Boundary = Pick<Integrals, "walls" | "jumps" | "area"> & { readonly samples: readonly Float64Array[][] };

function measureBoundary(survey: Survey, network: Approximation, span: Interval): Boundary {
  const { model, form, threads } = survey, options = grid(survey.points.face, form.space.length, span);
  const duration = span[1] - span[0], sizes = magnitudes(survey), samples: Float64Array[][] = [];
  const at = (points: Columns, residuals: readonly Expression[]): Float64Array[] => {
    samples.push(sample({ network }, [...sizes, ...residuals], points, threads));
    return samples.at(-1)!.slice(sizes.length);
  };
  const walls = form.walls.map(({ piece, e }) =>
    piece.measure * duration * meanSquare(at(samplePiece(model, piece, options), [e])[0])
  );
  const jumps = { velocity: 0, gradient: 0 }, repeating = form.norm.slice(1).map(({ e }) => e);
  for (const { face, subset } of surfacesOf(model)) {
    if (!face?.periodic || face.side === 1) continue;
    const { coordinate } = face, low = samplePeriodic(model, coordinate, options);
    const end = model.box[model.coordinates.indexOf(coordinate)][1];
    const here = at(low, repeating), there = at(new Map(low).set(coordinate, low.get("t")!.map(() => end)), repeating);
    here.forEach((values, k) => {
      jumps[k === 0 ? "velocity" : "gradient"] += measureOf(subset) * duration * meanSquare(values, there[k]);
    });
  }
  return { walls, jumps, samples, area: surfacesOf(model).reduce((total, { subset }) => total + measureOf(subset), 0) };
}

/** Measures the blocks in turn. */
export function measureBlocks(survey: Survey): Integrals[] {
  const { model, form, networks, threads } = survey, dimension = form.space.length, volume = regionMeasure(model);
  const parts = form.norm.map(({ e }) => e), starts: { points: Columns; wanted: Float64Array[] }[] = [];
  const sizes = magnitudes(survey), errors = parts.map((e) => sub(e, truthOf(model, e)));
  const squared = [...form.interior.map(({ e }) => e), ...parts, ...errors];

  return networks.map((network, i) => {
    const { low, high } = network.inputs.at(-1)!;
    const slice = sampleInterior(model, grid(survey.points.face, dimension, [low, low]));
    const handed = i === 0 ? form.norm.map(({ initial }) => initial) : parts;
    // Patches hold only within their own block.
    if (!survey.extended || network.patches) starts.length = 0;
    starts.push({ points: slice, wanted: sample({ network: networks[Math.max(0, i - 1)] }, handed, slice, threads) });
    const handOver = parts.map(() => 0);
    for (const { points, wanted } of starts) {
      sample({ network }, parts, points, threads).forEach((found, k) => {
        handOver[k] += volume * meanSquare(found, wanted[k]);
      });
    }

    const points = sampleInterior(model, grid(survey.points.interior, dimension + 1, [low, high]));
    const values = sample({ network }, [...sizes, ...squared], points, threads);
    const integrals = values.slice(sizes.length).map((column) => volume * (high - low) * meanSquare(column));
    const { samples, ...boundary } = measureBoundary(survey, network, [low, high]);
    return {
      interior: integrals.slice(0, form.interior.length),
      size: integrals.slice(form.interior.length, -parts.length),
      error: integrals.slice(-parts.length),
      handOver,
      ...boundary,
      onBoundary: maximaOf(samples),
      throughout: maximaOf([values, ...samples]),
      lipschitz: lipschitzOf(form, points, [values[0], values[3]]),
    };
  });
}
