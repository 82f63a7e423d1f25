/**
 * Continuation, for a steady problem on which Newton's method fails. Least squares has false minima on patches that do not
 * resolve the solution, so the nonlinear terms are brought in by stages, and each stage is refined until it is roughly right.
 */
import type { PatchFit } from "../fit/patches/patch_fit.ts";
import { ALLOWANCE, STAGES } from "./constants.ts";
import type { Round } from "./controller.ts";

/** What the stages need of the scheme that owns the fit. */
export interface Refiner {
  estimate(): Promise<Round>;
  cut(): void;
}

/** Fits and cuts until the present stage is roughly right, or the work has reached `until`. Says whether it is right. */
async function settle(fit: PatchFit, refiner: Refiner, until: number): Promise<boolean> {
  const first = fit.strength === 0;
  for (let rounds = 1; fit.work < until; rounds++) {
    const solved = await fit.fit(STAGES.accuracy, { patience: first ? "some" : "none" });
    if (!solved) return false;
    const { error, canCut, full } = await refiner.estimate();
    if (error <= STAGES.resolved) return true;
    if (!canCut || full || (first ? rounds >= STAGES.firstRounds : rounds >= STAGES.rounds || error > STAGES.lost)) {
      break;
    }
    refiner.cut();
  }
  return false;
}

/**
 * Follows the solution from no strength of the nonlinear terms towards their full one, and gives the strength that it
 * reached, if even the first stage was solved. Short of the full strength, the fit is left as it was found.
 */
export async function continuation(fit: PatchFit, refiner: Refiner): Promise<number | undefined> {
  const found = fit.snapshot(), until = fit.work + STAGES.effort * ALLOWANCE.work;
  let reached: number | undefined;
  fit.restart(0);
  if (await settle(fit, refiner, fit.work + STAGES.firstEffort * ALLOWANCE.work)) reached = 0;
  for (let known = fit.snapshot(), step = 1; reached !== undefined && reached < 1 && fit.work < until;) {
    if (step < STAGES.shortest * (reached || STAGES.weakest)) break;
    const strength = Math.min(reached + step, 1), taken = strength - reached;
    fit.restore({ ...known, strength });
    if (await settle(fit, refiner, until)) [step, reached, known] = [STAGES.growth * step, strength, fit.snapshot()];
    else step = taken / STAGES.shrinking;
  }
  if (reached !== 1) fit.restore(found);
  return reached;
}
