/** The dear remedies: Gauss-Newton on the hidden layers, over ever shorter spans. */
import { continueInTime, firstLayers, type Network } from "../network.ts";
import { refitDensely } from "../adapt/ladder.ts";
import * as policy from "../adapt/policy.ts";
import { refine } from "../adapt/refine.ts";
import { type Attempts, short } from "./attempts.ts";
import { notesOf } from "./notes.ts";
import type { RandomFit } from "./random_stage.ts";

type Outcome = ReturnType<Attempts["outcome"]>;

/** Trained layers to start from: this block's own, or the previous block's, standing still, if they did well there. */
function warmLayers({ unfinished, before, span }: Attempts): Network | undefined {
  const source = unfinished ?? before.at(-1), count = source && notesOf(source).trainedLayers;
  if (!count || !unfinished && !notesOf(source).met) return undefined;
  const network = firstLayers(source.network, count);
  return span ? continueInTime(network, span, unfinished ? 1 : 0) : network;
}

/** `first` is the attempt with random layers, if there was one. Its result stands unless training beats it. */
export async function fitTrained(attempts: Attempts, first?: RandomFit): Promise<Outcome> {
  const { log, solving: { model, plan } } = attempts, tried = attempts.length;
  attempts.setPace(policy.turnToTraining(attempts.course.pace));
  if (first) attempts.say("Turned to Gauss-Newton, since no affordable random layer reaches the goal.");
  if (attempts.turnBasic("narrow trained layers have no room for the earlier starts") || attempts.length !== tried) {
    first = undefined;
  }
  let earlier: Outcome | undefined;
  for (;; first = undefined) {
    const { referee, guess } = first ? { ...first, guess: first.about } : await attempts.open();
    const { length, parts, course: { pace, work, strictness } } = attempts,
      left = Math.max(policy.BUDGET - work - log.work, 0);
    const shape = { ...attempts.shape, divisible: attempts.shape.divisible && left > policy.BUDGET / 5 };
    const budget = log.work + policy.blockBudget(left, parts.partOfRest), periodic = model.periodic.length > 0;
    const stop = await refine(referee, { shape, about: guess, periodic, warm: warmLayers(attempts), budget });
    await referee.judge();
    if (!referee.met) await refitDensely(referee);
    const { met, goal } = referee, { error, total, candidate } = referee.verdict!;
    attempts.say(
      `Over a length of ${short(length)}, ${candidate.method} adds an error of ${error.toExponential(1)}; the goal is ${
        goal.toExponential(1)
      }.`,
    );
    attempts.setPace(policy.afterSuccess(pace, length, met && error < goal / 3));
    if (candidate.trainedLayers === 0) {
      attempts.setPace({ trained: false, settled: Math.max(candidate.residual, referee.best!.residual) });
      attempts.steer({ extended: plan.options.marching === "extended" });
    }
    const outcome = attempts.outcome(referee, stop), before = earlier?.referee.verdict?.error ?? Infinity;
    const tolerable = error < 3 * goal || total <= policy.roughAllowance(plan.tolerance * strictness, parts);
    if (met || tolerable || !shape.divisible && error < before) return outcome;
    if (!shape.divisible || policy.halvingFailed(before, error)) {
      return error < before / 1.5 || !earlier ? outcome : earlier;
    }
    earlier = outcome;
    attempts.steer({ pace: policy.shorter(pace, length, error) });
  }
}
