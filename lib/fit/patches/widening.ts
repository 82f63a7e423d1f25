/**
 * An easier problem for one whose terms change abruptly at some value u₀ of its fields. Newton's method moves the layer
 * that this makes by only about its own width a step. So the terms are read at v = u₀ + ε(u − u₀), which widens the
 * feature by 1/ε, and the layer sharpens where it stands as ε goes to 1. A peak keeps its area, and a step its height.
 */
import { isShaped } from "../../collocation/fitted_fields.ts";
import { sample, type State } from "../../engine/sample.ts";
import { add, div, field, isNumber, mul, number, sub } from "../../expression/build.ts";
import { partial } from "../../expression/differentiate.ts";
import { evaluate, evaluateAt } from "../../expression/evaluate.ts";
import { repeated } from "../../expression/letters.ts";
import type { Expression } from "../../expression/types.ts";
import { leafName, leaves, transform } from "../../expression/walk.ts";
import type { Model } from "../../problem/model.ts";
import type { FieldLeaf } from "../../problem/orders.ts";
import { pieceAt } from "../../problem/spline.ts";
import type { Guess } from "../step.ts";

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

/** At first the feature is this part of the range wide. */
const WIDEST = 0.3;
/** The patches hold a guess to this part of the feature's width. */
const GUESSED = 1e-4;
/** Least squares slides a layer to where the patches resolve it best, so they are halved so often beyond that need. */
const HALVINGS = 2;

/** A feature's width at a strength from 0 to 1. */
export const widthAt = ({ width }: FieldFeature, strength: number): number =>
  width * Math.max(WIDEST / width, 1) ** (1 - strength);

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
export function widened(residual: Expression, feature: FieldFeature, strength: number): Expression {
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
