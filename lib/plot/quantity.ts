/** What a figure shows of a solution: an expression, its exact value, and its true and estimated errors. */
import { quote, refuse, suggest } from "../core/errors.ts";
import { differentiate } from "../expression/differentiate.ts";
import type { Columns, Expression, Interval } from "../expression/types.ts";
import { leaves, transform } from "../expression/walk.ts";
import type { Model } from "../problem/model.ts";
import { FUNCTIONAL_OF } from "../problem/points.ts";
import { parseQuantity, realQuantities } from "../problem/read/quantity.ts";
import { contains } from "../problem/region.ts";
import { errorsOf, evaluatePieces, fieldsOf } from "../solution/evaluate.ts";
import { gather, type Piecewise } from "../solution/points.ts";
import { figures } from "../solution/report.ts";
import { inMode } from "../solution/run.ts";
import { modelOf, runOf, type Solution, solutionOf } from "../solution/solution.ts";
import type { FigureOptions } from "./draw/figure.ts";
import { listOf } from "./options.ts";

// The modes of an eigenproblem, each as a solution of its own.

/** One mode, counted from 1; several; or all of them. */
export type ModeChoice = number | readonly number[] | "all";

export interface Mode {
  /** Absent if none was chosen. */
  readonly number?: number;
  readonly solution: Solution;
}

export function modesOf(solution: Solution, choice: ModeChoice | undefined): Mode[] {
  if (choice === undefined) return [{ solution }];
  const numbers = choice === "all" ? (solution.report.eigenvalues ?? [0]).map((_, i) => i + 1) : listOf(choice, "mode");
  return numbers.map((number) => ({
    number,
    solution: solutionOf(inMode(runOf(solution), number, "mode"), modelOf(solution)),
  }));
}

/** Such as `mode 2, E = 14.682`; empty if the solution is no eigenproblem's. */
export function modeLabel({ number = 1, solution }: Mode): string {
  const { eigenvalue } = modelOf(solution), value = solution.report.eigenvalues?.[0];
  return eigenvalue && value !== undefined ? `mode ${number}, ${eigenvalue.name} = ${figures(value, 5)}` : "";
}

/**
 * One thing to show of a quantity: its value, its exact value, the size of its true or of its estimated error, or its
 * measurements with their misfit.
 */
export type Layer = "solution" | "exact" | "error" | "estimate" | "data";

/** What to show of a solution, and where. */
export interface QuantityOptions extends FigureOptions {
  /** Fields or expressions, such as `"u_x"`; every field by default. A complex one shows its modulus and phase. */
  of?: string | readonly string[];
  /** By default, all that the solution has. */
  show?: Layer | readonly Layer[];
  /** Values at which to hold coordinates. One coordinate may have a list, which gives a slice for each value. */
  at?: Readonly<Record<string, number | Iterable<number>>>;
  /** The part of an axis to draw, such as `{ x: [0, 0.5] }`; all of it by default. */
  range?: Readonly<Record<string, readonly [number, number]>>;
  /** Of an eigenproblem, counted from 1: one, several or `"all"`. The first by default. */
  mode?: ModeChoice;
}

/** The layers that have a value at every point. */
export type FieldLayer = Exclude<Layer, "data">;

export interface Quantity {
  readonly name: string;
  readonly expression: Expression;
  readonly exact?: Expression;
  readonly layers: readonly Layer[];
}

/** What a quantity's panels are told beside it. */
export interface Look {
  /** What follows each title. */
  readonly caption?: string;
  /** The ends of the scale of values. */
  readonly limits?: Interval;
}

const LAYERS: readonly Layer[] = ["solution", "exact", "error", "estimate", "data"];

/** The expression with the exact fields in it, if all that it reads are known. */
function exactOf(expression: Expression, { exact }: Model): Expression | undefined {
  const fields = leaves(expression).filter((leaf) => leaf.kind === "field");
  if (leaves(expression).some((leaf) => FUNCTIONAL_OF.has(leaf))) return undefined;
  if (fields.length === 0 || !fields.every(({ name }) => exact.has(name))) return undefined;
  return transform(
    expression,
    (node) => node.kind === "field" ? [...node.by].reduce(differentiate, exact.get(node.name)!) : undefined,
  );
}

/** Why a layer cannot be shown, if it cannot. */
function lack(solution: Solution, { name, exact }: Omit<Quantity, "layers">, layer: Layer): string | undefined {
  const { fields, complex, data } = modelOf(solution);
  if ((layer === "exact" || layer === "error") && !exact) {
    return `the problem has no exact value of ${quote(name)}. Show "estimate", which needs none`;
  }
  if (layer === "data" && !data.some(({ field }) => field === name)) return `${quote(name)} has no measurements`;
  if (layer !== "estimate") return undefined;
  // The modulus of the estimated error stands beside that of a complex field.
  if (![...fields, ...complex.map((field) => `abs(${field})`)].includes(name)) {
    return `errors are estimated for fields, and ${quote(name)} is not one`;
  }
  return runOf(solution).blocks.some(({ error }) => error.length > 0) ? undefined : "the solve made no estimate";
}

/** Each quantity with the layers that it has. A layer that is asked for and that none has is refused. */
export function quantitiesOf(solution: Solution, { of, show }: QuantityOptions): Quantity[] {
  const model = modelOf(solution), asked = show === undefined ? LAYERS : listOf<Layer>(show, "show");
  const quantities = listOf(of ?? solution.report.fields, "of").flatMap((text) =>
    realQuantities(model, text, ["abs", "arg"])
  ).map((text) => {
    const expression = parseQuantity(model, text);
    return { name: text.trim(), expression, exact: exactOf(expression, model) };
  });
  for (const layer of show === undefined ? [] : asked) {
    if (!LAYERS.includes(layer)) {
      refuse("show", `${quote(layer)} is not one of its values. ${suggest(`${layer}`, LAYERS)}`);
    }
    const causes = quantities.map((quantity) => lack(solution, quantity, layer));
    if (causes.every(Boolean)) refuse(`show ${quote(layer)}`, `${causes[0]}.`);
  }
  return quantities.map((one) => ({ ...one, layers: asked.filter((layer) => !lack(solution, one, layer)) }));
}

export function isError(layer: Layer): boolean {
  return layer === "error" || layer === "estimate";
}

/** `captions` follow the name, such as a slice's time. */
export function titleOf({ name }: Quantity, layer: FieldLayer, ...captions: (string | undefined)[]): string {
  const kind = { solution: "", exact: "exact ", error: "|error| of ", estimate: "estimated |error| of " }[layer];
  return [kind + name, ...captions].filter(Boolean).join(", ");
}

/** Evaluates expressions at those of the points that are in the region, with NaN at the others. */
export function valuesWithin(
  model: Model,
  points: Columns,
): (pieces: Piecewise, expressions: readonly Expression[]) => Float64Array[] {
  const mask = contains(model, points), within = new Uint32Array(mask.length);
  let count = 0;
  for (let i = 0; i < mask.length; i++) if (mask[i] === 1) within[count++] = i;
  const values = count === mask.length
    ? points
    : gather({ values: points, count: mask.length }, count, (i) => within[i]);
  return (pieces, expressions) =>
    evaluatePieces(pieces, expressions, { values, count }).map((found) => {
      const all = new Float64Array(mask.length).fill(NaN);
      for (let i = 0; i < count; i++) all[within[i]] = found[i];
      return all;
    });
}

/** Gives a quantity's layers at the points, each computed once. They are NaN outside the region. */
export function layersAt(solution: Solution, quantity: Quantity, points: Columns): (layer: FieldLayer) => Float64Array {
  const model = modelOf(solution), run = runOf(solution), valuesOf = valuesWithin(model, points);
  const spread = (pieces: Piecewise, expression: Expression): Float64Array => valuesOf(pieces, [expression])[0];
  const known = new Map<FieldLayer, Float64Array>();
  const compute = (layer: FieldLayer): Float64Array => {
    if (layer === "estimate") return spread(errorsOf(run, model), quantity.expression).map(Math.abs);
    if (layer !== "error") {
      return spread(fieldsOf(run, model), layer === "exact" ? quantity.exact! : quantity.expression);
    }
    const exact = get("exact");
    return get("solution").map((value, i) => Math.abs(value - exact[i]));
  };
  const get = (layer: FieldLayer): Float64Array => known.get(layer) ?? known.set(layer, compute(layer)).get(layer)!;
  return get;
}
