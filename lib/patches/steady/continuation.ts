/** Ways to a steady solution on which Newton's method fails: continuation, and relaxation in pseudo-time. */
import type { Round } from "../../driver/controller.ts";
import type { Inertia } from "../../problem/inertia.ts";
import type { State } from "../../solution/sample.ts";
import { type Moves, movesOf } from "../estimate/calibration.ts";
import { narrowFeatureIn } from "../estimate/unseen.ts";
import type { PatchFit } from "../fit/fit.ts";
import { ALLOWANCE, RELAXING, STAGES } from "../tuning.ts";
import { type FieldFeature, narrowedGuess, widthAt } from "./homotopy.ts";

// Continuation, for a steady problem on which Newton's method fails. Least squares has false minima on patches that do not
// resolve the solution, so the nonlinear terms are brought in by stages, and each stage is refined until it is roughly right.

/** What the stages need of the scheme that owns the fit. */
export interface Refiner {
  /** A round with an error up to `accepted` is searched for what its points miss. */
  estimate(accepted: number): Promise<Round>;
  cut(): Promise<void>;
  /** What Newton's method must be held to, relative to the fields' sizes, for such an error. */
  accuracy(error: number): number;
}

/** Fits and cuts until the present stage is roughly right, or the work has reached `until`. Says whether it is right. */
async function settle(
  fit: PatchFit,
  refiner: Refiner,
  { until, first, resolved = STAGES.resolved }: { until: number; first: boolean; resolved?: number },
): Promise<boolean> {
  const stage = fit.stage && "strength" in fit.stage ? fit.stage : undefined, feature = stage?.feature;
  // An error beyond a feature's width leaves its layer in the wrong place.
  if (feature) resolved = Math.min(resolved, STAGES.ofWidth * widthAt(feature, stage.strength));
  const isLine = fit.step.model.coordinates.length === 1;
  for (let rounds = 1; fit.work < until; rounds++) {
    const solved = await fit.fit(refiner.accuracy(Math.min(resolved / 4, isLine ? STAGES.lineAccuracy : 1)), {
      patience: first || feature ? "some" : "none",
    });
    if (!solved) return false;
    const { error, canCut, full, isMissing, residual = 0 } = await refiner.estimate(resolved);
    if (error <= resolved && !isMissing && (!isLine || residual < STAGES.residual)) return true;
    if (
      !canCut || full ||
      (first ? rounds >= STAGES.firstRounds : rounds >= (feature ? 2 : 1) * STAGES.rounds || error > STAGES.lost)
    ) {
      break;
    }
    await refiner.cut();
  }
  return false;
}

/**
 * Follows the solution from no strength of the nonlinear terms towards their full one, or from a wide `feature` to the true one, and gives the strength that it
 * reached, if even the first stage was solved. Short of the full strength, the fit is left as it was found.
 */
export async function continuation(
  fit: PatchFit,
  refiner: Refiner,
  feature?: FieldFeature,
): Promise<number | undefined> {
  const found = fit.snapshot(), until = fit.work + STAGES.effort * ALLOWANCE.work;
  const longest = feature ? Math.min(Math.log(STAGES.narrowing) / Math.log(widthAt(feature, 0) / feature.width), 1) : 1;
  let reached: number | undefined;
  await fit.restart({ strength: 0, feature });
  if (await settle(fit, refiner, { until: fit.work + STAGES.firstEffort * ALLOWANCE.work, first: true })) reached = 0;
  for (
    let known = fit.snapshot(), state = fit.state, step = longest;
    reached !== undefined && reached < 1 && fit.work < until;
  ) {
    if (step < STAGES.shortest * (reached || STAGES.weakest)) break;
    const strength = Math.min(reached + step, 1), taken = strength - reached;
    const stage = { strength, feature };
    if (feature) await fit.restart(stage, narrowedGuess(fit.step.model, state, feature, [reached, strength]));
    else await fit.restore({ ...known, stage });
    if (await settle(fit, refiner, { until, first: false })) {
      [step, reached, known, state] = [Math.min(STAGES.growth * step, longest), strength, fit.snapshot(), fit.state];
    } else step = taken / STAGES.shrinking;
  }
  await fit.restore(reached === 1 ? { ...fit.snapshot(), stage: undefined } : found);
  return reached;
}

// Pseudo-transient continuation (Kelley and Keyes): steps of backward Euler towards the steady state that nature would
// reach. They need not be accurate, but must be short beside whatever grows, or they would lead to an unstable state as
// Newton's method does. Once the fields slow down, the last step is infinite.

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
    await fit.restore({ ...known, stage: isLast ? undefined : { inertia, rate, before: states[1] } });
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
      growth = RELAXING.recovery;
    } else {
      [known, states, lastRate] = [fit.joined(RELAXING.joined), [states[1], state], rate];
      if (before > 0) rate /= lengthening(gain, growth);
      growth = Math.min(growth * RELAXING.recovery, RELAXING.growth);
      isLast = gain < RELAXING.slowed || isStill;
    }
  }
  return { hasRested: false };
}
