/** One step in time: its length is chosen, and it is tried ever shorter until the controller ends it. */
import { nextEnd, type Span } from "../marcher.ts";
import { deriveSeed } from "../numerics/random.ts";
import { breakInTime } from "../problem/features/breaks.ts";
import type { Outcome } from "../solution/report.ts";
import { decide, isTooShort, nextLength, type Round } from "./controller.ts";
import { advance, canTurnBasic, leastSizes, lengthOf, type MarchState, targetOf } from "./march_state.ts";
import { type Attempt, bestFit, type Start } from "./other_starts.ts";
import type { Solving } from "./plan.ts";
import { judged, sharedMoments } from "./record.ts";
import type { Scheme, Solved, Step, Target, Try } from "./scheme.ts";
import { type Totals, totalsOf } from "./totals.ts";

// The adaptive loop: solve, estimate, mark, refine.

/** Refines one step until the controller ends it or asks for a shorter one. */
async function adapt(
  scheme: Scheme,
  target: Target & { readonly canShorten: boolean },
): Promise<{ decision: "shorten" | Outcome; rounds: Round[] }> {
  for (const rounds: Round[] = [];;) {
    await scheme.solve(target);
    rounds.push(await scheme.estimate(target));
    const decision = decide(rounds, target);
    if (decision !== "cut" && decision !== "raise") return { decision, rounds };
    await scheme.refine(decision, target);
  }
}

/** The block that a step belongs to. */
export interface Within {
  /** Its time, if the user has set that. */
  readonly setSpan?: Span;
  /** Begins a try, and ends the one before. With `basic`, it matches its own start alone. */
  open(
    step: Pick<Step, "span" | "seed" | "least" | "canShorten"> & Partial<Start>,
    basic?: true,
  ): Promise<Scheme>;
}

/** The span of a step of about `length` from `time`, and whether a break or the block's end has cut it off. */
export function spanOf(
  { model, plan }: Solving,
  { time, length }: Pick<MarchState, "time" | "length">,
  setSpan?: Span,
): { span?: Span; cutOff: boolean } {
  if (!plan.firstStep) return { span: setSpan, cutOff: false };
  // Looking two steps ahead, the march comes up to a break in even steps.
  const end = (setSpan ?? plan.time!)[1], atBreak = breakInTime(model, [time, Math.min(time + 2 * length, end)]);
  const span = [time, nextEnd([time, atBreak ?? end], length)] as const;
  return { span, cutOff: span[1] === atBreak || lengthOf(span) < length / 2 };
}

interface Ended extends Attempt {
  readonly outcome: Outcome;
}

/** The result of a scheme that is not to be shortened. */
async function ended(
  scheme: Scheme,
  { decision, rounds }: Awaited<ReturnType<typeof adapt>>,
  target: Target,
): Promise<Ended> {
  const { error, spent } = rounds.at(-1)!, outcome = error <= target.goal ? "converged" : decision as Outcome;
  return { solved: await scheme.conclude(target), spent, outcome };
}

/** The solved step, the state after it, and the lengths that proved too long. */
export async function nextStep(
  solving: Solving,
  march: MarchState,
  block: Within,
): Promise<{ solved: Solved; totals: Totals; march: MarchState; tries: Try[] }> {
  const { model, plan } = solving, { time, passes } = march, steps = march.whole?.steps ?? 0, tries: Try[] = [];
  const hasRoom = (length: number): boolean => !isTooShort(length / 4, time, plan.time!);
  for (let length = march.length, spent = 0, settled = false;;) {
    const { span, cutOff } = spanOf(solving, { time, length }, block.setSpan), taken = lengthOf(span);
    const canShorten = plan.firstStep !== undefined && !settled && hasRoom(taken);
    const { goal, errorScales } = targetOf(plan, march, span);
    const target: Target & { canShorten: boolean } = {
      ...{ goal, canShorten },
      errorScales: (moments) => errorScales(sharedMoments(model, moments)),
    };
    const step = {
      ...{ span, canShorten, least: leastSizes(march) },
      seed: deriveSeed(plan.options.seed ?? 0, steps, passes, tries.length),
    };
    const scheme = await block.open(step, march.basic);
    const { decision, rounds } = await adapt(scheme, target), round = rounds.at(-1)!;
    const next = nextLength(taken, round, { decision, goal: target.goal });
    spent += round.spent;
    if (decision === "shorten") {
      tries.push({ length: taken, error: round.error });

      const best = plan.method.settleFor?.(tries);
      [length, settled] = [best ?? next, best !== undefined];
      continue;
    }
    if (!(round.error <= target.goal) && canTurnBasic(plan, march)) {
      march = { ...march, basic: true };
      continue;
    }
    const again = async (start: Start): Promise<Ended> => {
      const other = await block.open({ ...step, ...start });
      return await ended(other, await adapt(other, target), target);
    };
    const best = await bestFit(
      model,
      await ended(scheme, { decision, rounds }, target),
      plan.method.hasCheapSteps ? again : undefined,
    );
    const solved = judged(model, best.solved), totals = totalsOf(solved, taken, best.outcome);
    // A miss at the shortest length leaves nothing to try.
    length = totals.missed && plan.firstStep && !hasRoom(length) ? 0 : cutOff ? Math.max(next, length) : next;
    return { solved, totals, tries, march: advance(plan, march, { span, totals, hint: solved.hint, spent, length }) };
  }
}
