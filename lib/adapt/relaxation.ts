/**
 * Pseudo-transient continuation (Kelley and Keyes): steps of backward Euler towards the steady state that nature would
 * reach. They need not be accurate, but must be short beside whatever grows, or they would lead to an unstable state as
 * Newton's method does. Once the fields slow down, the last step is infinite.
 */
import type { State } from "../engine/sample.ts";
import { type Moves, movesOf } from "../estimate/moves.ts";
import { narrowFeatureIn } from "../estimate/unseen.ts";
import type { PatchFit } from "../fit/patches/patch_fit.ts";
import type { FieldFeature } from "../fit/patches/widening.ts";
import type { Inertia } from "../problem/inertia.ts";
import { ALLOWANCE, RELAXING } from "./constants.ts";
import { type Refiner, settle } from "./continuation.ts";

/** Moves among three states, in the fields that have inertia. */
export function movesIn({ system }: PatchFit, states: readonly State[], inertia: readonly Inertia[]): Moves {
  return movesOf(
    system,
    states,
    system.sizes.map((size, f) => inertia.some(({ field }) => field === f) ? size : Infinity),
  );
}

/**
 * The factor on the next step's length, after one that multiplied the fields' speed by `gain`. A mode that grows at the
 * rate λ gains 1/(1 − λτ) in a step of length τ.
 */
function lengthening(gain: number, most: number): number {
  return Math.min(most, RELAXING.ofGrowth / Math.max(1 - 1 / gain, 0));
}

/** Relaxes the fit from where it stands, with a first step of 1/`rate`. It gives up at a narrow feature, which it returns. */
export async function relax(
  fit: PatchFit,
  refiner: Refiner,
  { inertia, rate }: { inertia: readonly Inertia[]; rate: number },
): Promise<{ hasRested: boolean; feature?: FieldFeature }> {
  const until = fit.work + RELAXING.effort * ALLOWANCE.work, { resolved } = RELAXING, fastest = RELAXING.runaway * rate;
  let known = fit.snapshot(), states = [fit.state, fit.state], lastRate = 0, isLast = false;
  let growth: number = RELAXING.growth;
  for (let steps = 0; steps < RELAXING.steps && rate < fastest && fit.work < until; steps++) {
    fit.restore({ ...known, stage: isLast ? undefined : { inertia, rate, before: states[1] } });
    const settled = await settle(fit, refiner, { until, resolved, first: lastRate === 0 });
    const state = fit.state, { last, before, cosine } = movesIn(fit, [...states, state], inertia);
    const gain = lastRate > 0 ? last * rate / (before * lastRate) : 1,
      isStill = last < RELAXING.still && gain < 1 || last === 0;
    if (isLast) {
      if (settled && last < Math.max(before, resolved)) return { hasRested: true };
      isLast = false;
    } else if (!settled || cosine < 0 && gain > RELAXING.slowed && !isStill) {
      const feature = settled ? undefined : narrowFeatureIn(fit.system, state);
      if (feature) return { hasRested: false, feature };
      rate *= RELAXING.shrinking;
      growth = RELAXING.wary;
    } else {
      [known, states, lastRate] = [fit.joined(RELAXING.joined), [states[1], state], rate];
      if (before > 0) rate /= lengthening(gain, growth);
      growth = Math.min(growth * RELAXING.wary, RELAXING.growth);
      isLast = gain < RELAXING.slowed || isStill;
    }
  }
  return { hasRested: false };
}
