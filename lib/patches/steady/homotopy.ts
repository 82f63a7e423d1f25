/**
 * The easier problems on the way to a nonlinear steady one. Either it takes one step of backward Euler in the time that
 * it lacks, or its terms below each equation's highest order are taken at a part of their strength. That lowers a Reynolds
 * or Rayleigh number, or the rate of a reaction, without naming any. Or a narrow feature of its terms is widened.
 */
import type { Guess } from "../../driver/scheme.ts";
import { add, call, div, field, isNumber, mul, number, sub } from "../../expression/build.ts";
import { partial } from "../../expression/differentiate.ts";
import { evaluate, evaluateAt } from "../../expression/evaluate.ts";
import { type Expression, repeated } from "../../expression/types.ts";
import { isAffine, leafName, leaves, transform } from "../../expression/walk.ts";
import { isShaped } from "../../problem/features/peaks.ts";
import type { FieldLeaf, Model } from "../../problem/model.ts";
import { pieceAt } from "../../problem/tables/spline.ts";
import { sample, type State } from "../../solution/sample.ts";
import { formsOf, type Layout, type PseudoStep } from "../mesh/forms.ts";
import { WIDEST_FEATURE } from "../tuning.ts";

// An easier problem for one whose terms change abruptly at some value u₀ of its fields. Newton's method moves the layer
// that this makes by only about its own width a step. So the terms are read at v = u₀ + ε(u − u₀), which widens the
// feature by 1/ε, and the layer sharpens where it stands as ε goes to 1. A peak keeps its area, and a step its height.

type Levels = ReadonlyMap<string, number>;

/** A narrow feature of some terms, in the values of the fields. */
export interface FieldFeature {
  /** Each field's value in it, and at the two ends of its range, the farther first. */
  readonly at: Levels;
  readonly ends: readonly [Levels, Levels];
  /** Its width, as a part of that range. */
  readonly width: number;
  /** The coordinates of a point in it. */
  readonly point: Levels;
}
/** The patches hold a guess to this part of the feature's width. */
const GUESSED = 1e-4;
/** Least squares slides a layer to where the patches resolve it best, so they are halved so often beyond that need. */
const HALVINGS = 2;

/** A feature's width at a strength from 0 to 1. */
export const widthAt = ({ width }: FieldFeature, strength: number): number =>
  width * Math.max(WIDEST_FEATURE / width, 1) ** (1 - strength);

const withFields = (e: Expression, change: (leaf: FieldLeaf) => Expression): Expression =>
  transform(e, (node) => node.kind === "field" ? change(node) : undefined);

/** `e` with the values of the fields held at these levels, wherever it is no polynomial in them. */
function frozen(e: Expression, levels: Levels): Expression {
  const held = (leaf: FieldLeaf): Expression => leaf.by === "" ? number(levels.get(leaf.name)!) : leaf;
  return transform(e, (node) => isShaped(node) ? withFields(node, held) : undefined);
}

/** Whether a residual's value in the feature lies between those at the two ends, with unit curvature and no slope. */
function isStep(residual: Expression, { at, ends, point }: FieldFeature): boolean {
  const fields = leaves(residual).filter((leaf) => leaf.kind === "field");
  const values = new Map([
    ...point,
    ...fields.map((leaf) => [leafName(leaf), leaf.by ? Number(leaf.by.length > 1) : at.get(leaf.name)!] as const),
  ]);
  const [within, far, near] = [at, ...ends].map((levels) => evaluateAt(frozen(residual, levels), values));
  return Math.abs(within - (far + near) / 2) <= Math.abs(far - near);
}

/** A residual with the feature at its widest for a `strength` of 0, and as it is for 1. */
function widened(residual: Expression, feature: FieldFeature, strength: number): Expression {
  const scale = feature.width / widthAt(feature, strength), rest = frozen(residual, feature.ends[0]);
  if (rest === residual) return residual;
  const own = sub(residual, rest),
    read = (leaf: FieldLeaf): Expression => {
      const centre = number(leaf.by === "" ? feature.at.get(leaf.name)! : 0);
      return add(centre, mul(number(scale), sub(leaf, centre)));
    };
  // A flux in v is ε times the one that is wanted. A source, which has no derivative, is not.
  const source = withFields(own, (leaf) => leaf.by === "" ? read(leaf) : number(0));
  const wide = add(source, div(sub(withFields(own, read), source), number(scale)));
  return add(rest, isStep(residual, feature) ? wide : mul(number(scale), wide));
}

/** The levels at which a conductivity is summed. They crowd towards the feature, as a hyperbolic sine does. */
const LEVELS = 8000;

/** Straight lines through some points of rising `x`. */
function through(x: readonly number[], y: readonly number[], at: number): number {
  const i = pieceAt(x, at);
  return y[i] + (y[i + 1] - y[i]) * (at - x[i]) / (x[i + 1] - x[i]);
}

/**
 * What becomes of a field's value between two strengths. With k the coefficient of its curvature, Kirchhoff's potential
 * ∫ k du is smooth across the layer, and hardly changes as the feature narrows. So each value keeps its potential.
 */
function valueMap(
  model: Model,
  name: string,
  feature: FieldFeature,
  strengths: readonly number[],
): (value: number) => number {
  const { at, ends, width, point } = feature,
    centre = at.get(name)!,
    curvature = field(name, repeated(model.coordinates[0], 2));
  const [low, high] = ends.map((end) => end.get(name)!).sort((a, b) => a - b), unit = width * (high - low);
  const residual = model.equations.map(({ left, right }) => sub(left, right)).find((e) =>
    !isNumber(partial(e, curvature), 0)
  );
  if (!residual || !(unit > 0)) return (value) => value;
  const [first, last] = [low, high].map((end) => Math.asinh((end - centre) / unit));
  const levels = Array.from(
    { length: LEVELS + 1 },
    (_, i) => centre + unit * Math.sinh(first + (last - first) * i / LEVELS),
  );
  const values = new Map<string, Float64Array | number>(point);
  for (const leaf of leaves(residual)) {
    if (leaf.kind === "field") values.set(leafName(leaf), leaf.by ? 0 : at.get(leaf.name)!);
  }
  values.set(leafName(field(name)), new Float64Array(LEVELS).map((_, i) => (levels[i] + levels[i + 1]) / 2));
  const [before, after] = strengths.map((strength) => {
    const sums = [0];
    evaluate(partial(widened(residual, feature, strength), curvature), values, LEVELS)
      .forEach((k, i) => sums.push(sums[i] + Math.abs(k) * (levels[i + 1] - levels[i])));
    return sums.map((sum) => sum / sums[LEVELS]);
  });
  return (value) => through(after, levels, through(levels, before, value));
}

/** A guess for the second of two strengths, from the solution at the first. */
export function narrowedGuess(model: Model, state: State, feature: FieldFeature, strengths: readonly number[]): Guess {
  const maps = new Map(model.fields.map((name) => [name, valueMap(model, name, feature, strengths)]));
  const spans = model.fields.map((name) => {
    const [far, near] = feature.ends.map((end) => end.get(name)!);
    return Math.abs(far - near) / Math.max(Math.abs(far), Math.abs(near)) || 1;
  });
  return {
    miss: GUESSED * widthAt(feature, strengths[1]) * Math.min(...spans, 1),
    halvings: HALVINGS,
    valuesOf: (name, points) => sample(state, [field(name)], points, 1)[0].map(maps.get(name)!),
  };
}

/** What stands in for the problem itself. */
export type Stage = PseudoStep | { readonly strength: number; readonly feature?: FieldFeature };

const fieldsIn = (e: Expression): Extract<Expression, { kind: "field" }>[] =>
  leaves(e).filter((leaf) => leaf.kind === "field");

/** The highest order of a field's derivative in it, or −∞. */
const orderOf = (e: Expression): number => Math.max(...fieldsIn(e).map(({ by }) => by.length));

/** A sum without those of its terms that are nonlinear and below this order. */
function kept(e: Expression, order: number): Expression {
  if (e.kind !== "call" || isAffine(e)) return e;
  const { operation, args } = e, known = args.map((arg) => orderOf(arg) < 0);
  const isSum = ["add", "sub", "neg"].includes(operation);
  if (isSum || operation === "mul" && known.includes(true) || operation === "div" && known[1]) {
    const parts = args.map((arg) => kept(arg, order));
    return parts.every((part, i) => part === args[i]) ? e : call(operation, ...parts);
  }
  return orderOf(e) < order ? number(0) : e;
}

function easedEquations({ equations }: Model, strength: number, feature?: FieldFeature): Model["equations"] {
  return equations.map((equation) => {
    if (feature) {
      return { ...equation, left: widened(sub(equation.left, equation.right), feature, strength), right: number(0) };
    }
    const whole = sub(equation.left, equation.right), rest = kept(whole, orderOf(whole));
    if (rest === whole) return equation;
    const left = strength > 0 ? add(mul(number(strength), whole), mul(number(1 - strength), rest)) : rest;
    return { ...equation, left, right: number(0) };
  });
}

/** Whether the problem has such terms. */
export const canEase = (model: Model): boolean =>
  easedEquations(model, 0).some((equation, i) => equation !== model.equations[i]);

/** The equations with the new state's part in each rate of change. The old state's part is their sites' target. */
function steppedEquations({ equations, fields }: Model, { inertia, rate }: PseudoStep): Model["equations"] {
  return equations.map((equation, i) => {
    const own = inertia.find((own) => own.equation === i);
    return own
      ? { ...equation, left: add(equation.left, mul(number(own.sign * rate), field(fields[own.field]))) }
      : equation;
  });
}

/** The layout of a stage, or without one the layout itself. */
export function staged(layout: Layout, stage?: Stage): Layout {
  if (!stage || "strength" in stage && stage.strength === 1) return layout;
  const { model, forms } = layout, isStep = "rate" in stage;
  const changed = isStep ? steppedEquations(model, stage) : easedEquations(model, stage.strength, stage.feature);
  const { equations, linear } = formsOf({ ...model, equations: changed });
  return {
    ...layout,
    forms: { ...forms, equations, linear },
    ...isStep ? { pseudoStep: stage } : { equations: changed },
  };
}
