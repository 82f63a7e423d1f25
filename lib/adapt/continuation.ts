/**
 * Continuation, for a steady problem on which Newton's method fails. Least squares has false minima on patches that do not
 * resolve the solution, so the nonlinear terms are brought in by stages, and each stage is refined until it is roughly right.
 */
import type { PatchFit } from "../fit/patches/patch_fit.ts";
import { type FieldFeature, narrowedGuess, widthAt } from "../fit/patches/widening.ts";
import { ALLOWANCE, STAGES } from "./constants.ts";
import type { Round } from "./controller.ts";

/** What the stages need of the scheme that owns the fit. */
export interface Refiner {
  /** A round with an error up to `accepted` is searched for what its points miss. */
  estimate(accepted: number): Promise<Round>;
  cut(): void;
  /** What Newton's method must be held to, relative to the fields' sizes, for such an error. */
  accuracy(error: number): number;
}

/** Fits and cuts until the present stage is roughly right, or the work has reached `until`. Says whether it is right. */
export async function settle(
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
    refiner.cut();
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
  fit.restart({ strength: 0, feature });
  if (await settle(fit, refiner, { until: fit.work + STAGES.firstEffort * ALLOWANCE.work, first: true })) reached = 0;
  for (
    let known = fit.snapshot(), state = fit.state, step = longest;
    reached !== undefined && reached < 1 && fit.work < until;
  ) {
    if (step < STAGES.shortest * (reached || STAGES.weakest)) break;
    const strength = Math.min(reached + step, 1), taken = strength - reached;
    const stage = { strength, feature };
    if (feature) fit.restart(stage, narrowedGuess(fit.step.model, state, feature, [reached, strength]));
    else fit.restore({ ...known, stage });
    if (await settle(fit, refiner, { until, first: false })) {
      [step, reached, known, state] = [Math.min(STAGES.growth * step, longest), strength, fit.snapshot(), fit.state];
    } else step = taken / STAGES.shrinking;
  }
  fit.restore(reached === 1 ? { ...fit.snapshot(), stage: undefined } : found);
  return reached;
}
