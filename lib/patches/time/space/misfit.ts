/**
 * What the steps leave of the equations and conditions. It gives the terms of the loss, and it shows statements that
 * contradict each other: least squares then finds a compromise, which both marches agree on.
 */
import { placed } from "../../mesh/leaf.ts";
import { volumeOf } from "../../../geometry/partition.ts";
import { evaluate } from "../../../expression/evaluate.ts";
import { sizeOfTails, type Tail, withMore } from "./norms.ts";
import { sumOfSquares } from "../../../numerics/vectors.ts";
import { siteSquaresOf } from "../../fit/fit.ts";
import type { PatchSite } from "../../mesh/site.ts";
import type { Diffusivity } from "./diffusivity.ts";
import type { Taken } from "./taken.ts";
import type { Stages } from "./stages.ts";
import type { StageSystem } from "./system.ts";
import { MISFIT } from "./tuning.ts";

/** From the sizes, which are the units of the rows, to the scales. */
const leastRatio = (sizes: readonly number[], scales: readonly number[]): number =>
  Math.min(...sizes.map((size, f) => size / scales[f]));

/**
 * The tails with what the last residuals miss of the boundary conditions. A patch that is far too large for a hole
 * in it is smooth, and only they show that.
 */
export function withConditions(system: StageSystem, { tails, scales }: Pick<Taken, "tails" | "scales">): Tail[] {
  const { mesh: { leaves }, residuals: { rows }, sizes } = system, toScales = leastRatio(sizes, scales);
  return tails.map((tail, i) => {
    const missed = leaves[i].own.slice(1).reduce((sum, site) => sum + sumOfSquares(site.part(rows)), 0);
    return withMore(tail, missed * (MISFIT.ofConditions * toScales / system.stiffnessOf(leaves[i])) ** 2);
  });
}

export class Misfit {
  /** For each term of the loss, its integral over time. */
  readonly integrals: number[];
  /** The relative error that the residuals would add up to, as far as no tail explains them. */
  drift = 0;
  /** The statement that has added most to that. */
  worst?: { readonly key: string; readonly drift: number };
  /** The time, and the steps, since it was last taken. */
  #since = { length: 0, steps: 0 };
  #count = 0;
  /** The rate at which it last drifted. */
  #rate = 0;

  constructor(terms: number) {
    this.integrals = new Array(terms).fill(0);
  }

  /** Takes it at the end of every few steps, and of one that `isLast`. */
  add(stages: Stages, { step, tails, error, scales, allowed }: Taken, isLast: boolean): void {
    const since = this.#since, { system, system: { mesh, sizes }, scheme: { method } } = stages;
    since.length += step.length;
    if (++since.steps < Math.min(MISFIT.interval, 2 ** this.#count) && !isLast) return;
    const rows = stages.residualsAtEnd(step);
    siteSquaresOf({ mesh, rows }).forEach((square, i) => this.integrals[i] += since.length * square);

    const toScales = leastRatio(sizes, scales),
      inTime = MISFIT.ofTime * error + (system.isFixed ? 0 : allowed.time);
    let unexplained = 0, most: { site?: PatchSite; square: number } = { square: 0 };
    const explained = MISFIT.ofTails * sizeOfTails(tails) + inTime;
    for (const leaf of mesh.leaves) {
      for (const site of leaf.own) {
        const square = sumOfSquares(site.part(rows)) * (toScales / system.stiffnessOf(leaf)) ** 2;
        if (!(square > explained ** 2)) continue;
        unexplained += square;
        if (square > most.square) most = { site, square };
      }
    }
    // A contradiction lasts, as what a rough start or a change of the patches leaves does not.
    const rate = Math.sqrt(unexplained) / (method.gamma * step.length),
      drift = Math.min(rate, this.#rate) * since.length;
    this.#rate = rate;
    this.drift += drift;
    if (most.site && drift > (this.worst?.drift ?? 0)) this.worst = { key: keyOf(stages, most.site, rows), drift };
    [this.#since, this.#count] = [{ length: 0, steps: 0 }, this.#count + 1];
  }
}

/** That of the statement which a site misses most. */
function keyOf(
  { system: { mesh: { layout: { model, forms } } } }: Stages,
  site: PatchSite,
  rows: Float64Array,
): string {
  const conditions = [...forms.boundary].find(([, form]) => form === site.form)?.[0] ?? model.equations;
  const squares = conditions.map((_, i) => sumOfSquares(site.part(rows, i)));
  return conditions[squares.indexOf(Math.max(...squares))].key;
}

/** The negative part of a diffusivity over all of it, in the mean square, at the motion that was last evaluated. */
export function backwardPartOf({ value }: Diffusivity, { mesh, residuals }: StageSystem, time: number): number {
  let negative = 0, all = 0;
  for (const leaf of mesh.leaves) {
    const { box, inside, own: [site] } = leaf, volume = volumeOf(box);
    const inputs = new Map([...leaf.named(placed(box, inside)), ...residuals.inputsOf(site), ["t", time] as const]);
    evaluate(value, inputs, site.count).forEach((own, p) => {
      const square = volume * inside.shares[p] * own * own;
      all += square;
      if (own < 0) negative += square;
    });
  }
  return Math.sqrt(negative / all) || 0;
}
