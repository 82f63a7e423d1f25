/**
 * The controller: after each solve and estimate it says whether to accept, cut patches, enlarge the network, shorten
 * the step in time, or stop. Every function here is pure. Effort is counted in operations and never in seconds, so that
 * a run can be repeated.
 */
import type { Outcome } from "../solution/report.ts";

import {
  AIM,
  BESIDE_CARRIED,
  CRAWL,
  FLOOR,
  GROWTH,
  LOST,
  PASSES,
  PATIENCE,
  SHORTEST,
  STALL,
  WASTE,
  WINDOW,
  WORTH_RAISING,
} from "./tuning.ts";

type Numbers<Key extends string> = Readonly<Record<Key, number>>;

/** One solve and estimate at a fixed resolution. */
export interface Round {
  /** The relative error that this step adds. */
  readonly error: number;
  /** The estimate resolves the error. */
  readonly trusted: boolean;
  /** Something lies between the points that they must be made to see. */
  readonly isMissing?: boolean;
  /** The largest scaled residual of a patch. */
  readonly residual?: number;
  /** The trainer converged, to finite residuals. */
  readonly solved: boolean;
  /** Rounding, and not resolution, decides the error. */
  readonly rounded: boolean;
  /** The number of weights that were fitted. */
  readonly size: number;
  /** The part of the step's allowance of work that is spent. */
  readonly spent: number;
  /** There is no room for more patches. */
  readonly full?: boolean;

  /** The patch that causes most error can be cut. */
  readonly canCut: boolean;
  /** The factor by which the largest network on offer should lower the error: 1 if there is none, 0 if unknown. */
  readonly raising: number;
}

/** What to do after a round. An outcome ends the step. */
export type Decision = "cut" | "raise" | "shorten" | Outcome;

function hasStalled(rounds: readonly Round[]): boolean {
  const last = rounds.at(-1)!, before = rounds.findLast(({ size }) => STALL * size <= last.size);
  return last.spent > PATIENCE && before !== undefined && !(last.error < before.error / 2);
}

/** The decision after the last of a step's rounds. `goal` is the error that the step may add. */
export function decide(
  rounds: readonly Round[],
  { goal, canShorten }: { goal: number; canShorten: boolean },
): Decision {
  const { error, trusted, solved, rounded, spent, full, canCut, raising } = rounds.at(-1)!;
  if (error <= goal && trusted) return "converged";
  if (rounded) return "rounding";
  const exhausted = spent >= 1 || full || !canCut && raising >= 1;
  if (canShorten && (!solved || exhausted && (full || !canCut))) return "shorten";
  if (!Number.isFinite(error)) return "not-finite";
  if (exhausted) return "size-limit";
  if (hasStalled(rounds)) return "stalled";
  return !canCut || raising < 1 && error * raising <= goal || raising < WORTH_RAISING ? "raise" : "cut";
}

/** The error that a step may add, when the steps before it have handed on `carried`. */
export const goalOf = ({ aim, carried }: Numbers<"aim" | "carried">): number =>
  Math.max(aim, BESIDE_CARRIED * carried, FLOOR);

/** The length of the next try, after a step of `length` that ended with `round` and `decision`. */
export function nextLength(
  length: number,
  round: Round,
  { decision, goal }: { decision: Decision; goal: number },
): number {
  if (decision === "shorten") return GROWTH.shorter * length;
  return length * (GROWTH.ease * round.error < goal ? GROWTH.eased : GROWTH.longer);
}

/** Whether a step is so short that time no longer advances, as just before a blow-up. */
export function isTooShort(length: number, start: number, [first, last]: readonly [number, number]): boolean {
  const { whole, elapsed, now } = SHORTEST;
  return length < Math.max(whole * (last - first), elapsed * (start - first), now * Math.abs(start));
}

/**
 * A march's time and effort when its speed was last taken; and in time for an allowance, that speed, the one before and
 * the best.
 */
export type Speed = Numbers<"time" | "spent" | "last" | "before" | "best">;

export function speedAt(speed: Speed, { time, spent }: Numbers<"time" | "spent">): Speed {
  if (spent - speed.spent < WINDOW) return speed;
  const last = (time - speed.time) / (spent - speed.spent);
  return { time, spent, last, before: speed.last, best: Math.max(speed.best, last) };
}

/** Why no step can usefully follow, if so. `error` has all that was handed on, and `rest` is the time that is left. */
export function whyStop(
  { error, wasted, rest }: Numbers<"error" | "wasted" | "rest">,
  speed: Speed,
): Outcome | undefined {
  if (!(error <= LOST)) return "lost";
  if (wasted > WASTE) return "stalled";
  const { last, before, best } = speed, allowed = CRAWL.slowing * last < best ? CRAWL.slowed : CRAWL.ever;
  return last < CRAWL.recovering * before && rest > allowed * last ? "short-steps" : undefined;
}

/**
 * The factor on the aim for another march, if one is worth making: the steps met their goals, but the problem amplified
 * their errors to `excess` times the tolerance.
 */
export function tightening(
  { excess, passes, spent, met, lost }: Numbers<"excess" | "passes" | "spent"> & { met: boolean; lost: boolean },
): number | undefined {
  const worthwhile = excess > 1 && met && passes < PASSES.most && !(lost && spent > PASSES.lost);
  // A march that got lost stopped before its error had grown in full.
  return worthwhile ? Math.max((lost ? LOST / 2 : 1) * AIM / excess, Math.sqrt(FLOOR)) : undefined;
}
