/**
 * A drift, as in −u_xx + c u_x = E u, makes every mode grow as exp(cx/2). The eigenvalues then answer to residuals where the
 * modes are small, by a factor that soon passes what rounding allows. Measured against that growth, they are well behaved.
 */
import { centreOf } from "../expression/cells.ts";
import type { Box } from "../patches/tree.ts";
import type { Model } from "../problem/model.ts";
import { dispersion, frozenAt } from "./frozen.ts";

/** The places along an axis at which the growth is read. */
const PLACES = 256;
/** Growth by fewer powers of e does no harm. Past the other number, the squares of its inverse are lost. */
const POWERS = { harmless: 5, most: 300 } as const;

/** The modes' growth. */
export interface Drift {
  /** For each axis, the powers of e by which they grow or fall across a box. */
  across(box: Box): number[];
  /** One over their size in a box. */
  weightIn(box: Box): number;
}

/** The rate g of the exp(gx) at which the dispersion relation is stationary, if that is a parabola. */
function rateAt(model: Model, point: readonly number[], axis: number): number {
  const terms = frozenAt(model, model.equations, { point, normal: point.map((_, k) => k === axis ? -1 : 0) });
  const lowest = (rate: number): number => dispersion(terms, [[rate]], model.fields.length)[0]?.re;
  const step = 1 / (model.box[axis][1] - model.box[axis][0]), [below, middle, above] = [-step, 0, step].map(lowest);
  const slope = (above - below) / (2 * step), rate = -slope * step ** 2 / (above + below - 2 * middle);
  return Math.abs(lowest(rate) - middle - slope * rate / 2) < 0.01 * Math.abs(slope * rate) ? rate : 0;
}

/** The logarithm of the modes' size at even places along an axis through the domain's centre, with 0 for the least. */
function logarithmsAlong(model: Model, axis: number): number[] {
  const [low, high] = model.box[axis], step = (high - low) / PLACES, sums = [0];
  const repeats = model.periodic.some(({ coordinate }) => coordinate === model.coordinates[axis]);
  for (let i = 0; i < PLACES; i++) {
    const rate = repeats ? 0 : rateAt(model, centreOf(model.box).with(axis, low + (i + 0.5) * step), axis);
    sums.push(sums[i] + rate * step);
  }
  const least = Math.min(...sums);
  return sums.map((sum) => sum - least);
}

/** The growth, unless it is harmless or too strong to be measured against. */
export function driftOf(model: Model): Drift | "none" | "of no use" {
  const logarithms = model.box.map((_, axis) => logarithmsAlong(model, axis));
  const powers = logarithms.reduce((sum, own) => sum + Math.max(...own), 0);
  if (!(powers > POWERS.harmless)) return "none";
  if (powers > POWERS.most) return "of no use";
  const within = (box: Box): number[][] =>
    model.box.map(([low, high], k) => {
      const [first, last] = box[k].map((x) => Math.round(PLACES * (x - low) / (high - low)));
      return logarithms[k].slice(first, last + 1);
    });
  return {
    across: (box) => within(box).map((own) => Math.max(...own) - Math.min(...own)),
    weightIn: (box) => Math.exp(powers / 2 - within(box).reduce((sum, own) => sum + Math.max(...own), 0)),
  };
}
