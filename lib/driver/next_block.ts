/** Trains the next block by the method that was asked for, or by one remedy after another. */
import type { Block } from "../solution/run.ts";
import { trainAdamLbfgs } from "../adapt/adam_lbfgs.ts";
import { infer } from "../adapt/inference.ts";
import { afterSuccess } from "../adapt/policy.ts";
import type { Attempts } from "./attempts.ts";
import { Interrupted } from "./clock.ts";
import { notesOf, stateOf } from "./notes.ts";
import { fitRandom } from "./random_stage.ts";
import { recordBlock } from "./record.ts";
import { fitTrained } from "./trained_stage.ts";

type Outcome = ReturnType<Attempts["outcome"]>;

async function fitAsPaper(attempts: Attempts): Promise<Outcome> {
  const { unfinished, solving: { model } } = attempts;
  attempts.log.method = "adam-lbfgs";
  const { referee, guess } = await attempts.open();
  const earlier = unfinished && { state: stateOf(model, unfinished), iterations: notesOf(unfinished).iterations };
  attempts.say(
    earlier ? "Went on from the saved weights, with L-BFGS's history empty." : "Started from Xavier's weights.",
  );
  return attempts.outcome(referee, await trainAdamLbfgs(referee, { guess, earlier }));
}

async function fit(attempts: Attempts): Promise<Outcome> {
  const { model, plan: { method, blocks } } = attempts.solving;
  if (method === "adam-lbfgs") return await fitAsPaper(attempts);
  if (method === "gauss-newton") return await fitTrained(attempts);
  const first = await fitRandom(attempts), { referee, enough } = first;
  // In an ODE, shorter blocks do all that trained layers could.
  if (!enough && method === "auto" && (blocks || model.coordinates.length > 1)) {
    return await fitTrained(attempts, first);
  }
  await referee.judge();
  if (!enough) attempts.setPace(afterSuccess(attempts.course.pace, attempts.length, true));
  return attempts.outcome(referee, enough ?? "no affordable random layer reaches the goal");
}

export async function trainBlock(attempts: Attempts): Promise<Block> {
  const outcome = await fit(attempts), { referee, attempt, met, stop, course } = outcome;
  if (!referee.task.measured) return recordBlock(outcome);
  const inference = await infer(referee, { refit: attempt.method !== "adam-lbfgs" });
  return recordBlock({ ...attempts.outcome(referee, met ? undefined : stop), course, inference });
}

/** The block as it stands, if anything does. With `judged`, its error is estimated if that can be done in time. */
export async function draftBlock(
  attempts: Attempts,
  stop: string,
  { judged }: { judged: boolean },
): Promise<Block | undefined> {
  const { referee, course, before, unfinished } = attempts, attempt = attempts.log.draft?.();
  if (!referee || !attempt || attempt.points === 0 && (before.length > 0 || unfinished)) return unfinished;
  const { task, verdict } = referee, resolution = { base: attempt.state.network };
  if (!task.scales) task.adopt(attempt.state);
  let estimate = verdict?.candidate === attempt ? verdict.estimate : undefined;
  try {
    if (judged && !estimate) ({ estimate } = await referee.judge({ residual: Infinity, resolution, ...attempt }));
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
  }
  return recordBlock({ task, attempt, estimate, met: false, finished: false, stop, course });
}
