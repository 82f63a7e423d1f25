/** The errors that one step on patches may add, in time and in space. All are relative to the fields' scales. */
import type { MarchTarget } from "../../../driver/scheme.ts";
import { FLOOR, LOST } from "../../../driver/tuning.ts";
import { sizeOfTails, type Tail } from "./norms.ts";
import type { Try } from "./stages.ts";
import { GOALS, MOST_CONTRACTION } from "./tuning.ts";

/** What the march so far has shown. It is saved with each block. */
export interface History {
  steps: number;
  /** The last time at which something jumped, and whether the error that this caused dies away as it spreads. */
  jumped: number;
  smooths: boolean;
  /** The time so far, and the mean square over it of the marches' difference, over the leniency. */
  length: number;
  square: number;
  /** The sum of the steps' own errors in time, likewise. */
  added: number;
  /** The sum of the squared tails that still count, and the same with each step's factor for roughness. */
  tails: number;
  roughTails: number;
  /** When the coarser march was given up, if it has been. */
  partedAt?: number;
  /** For each field, its largest size in any patch: after the first step, and when the marches ceased to be trusted. */
  firstPeaks?: readonly number[];
  trustedPeaks?: readonly number[];
}

export function firstHistory(time: number): History {
  return { steps: 0, jumped: time, smooths: false, length: 0, square: 0, added: 0, tails: 0, roughTails: 0 };
}

export type Allowed = Readonly<Record<"time" | "space", number>>;

/**
 * The factor from the marches' difference to the finer one's error, or 1 if that is less. If two more degrees leave the
 * part q of an error, it is q/(1 − q).
 */
export function roughnessOf(tails: readonly Tail[]): number {
  const below = Math.sqrt(tails.reduce((sum, own) => sum + own.below, 0));
  const contraction = Math.min(sizeOfTails(tails) / below || 0, MOST_CONTRACTION);
  return Math.max(contraction / (1 - contraction), 1);
}

export class Goals {
  /** The next time at which something jumps. */
  until = -Infinity;

  /** `last` is the end of all time. */
  constructor(readonly history: History, readonly target: MarchTarget, readonly last: number) {}

  /** Whether the marches have so far been near enough for their values to be of use. */
  get isUsable(): boolean {
    return Math.sqrt(this.history.square) <= this.target.usable;
  }

  /**
   * The error of a rough start is large but brief, and so adds little to the mean over time. This is the factor for
   * that.
   */
  leniencyOf({ end }: Try): number {
    const { smooths, jumped } = this.history;
    return smooths ? Math.max(GOALS.brief * (this.until - jumped) / (end - jumped), 1) ** GOALS.early : 1;
  }

  /** The goal with that factor. Once the marches have parted, a stricter one has nothing left to gain. */
  goalIn(step: Try): number {
    const { goal, strictness } = this.target;
    return this.leniencyOf(step) * (this.history.partedAt === undefined ? goal : Math.min(goal / strictness, LOST));
  }

  /**
   * Errors in time add up over the steps that they outlast, by as much as they have so far. The error in space is held
   * lower the nearer that the marches' difference has come to the goal.
   */
  allowedIn(step: Try): Allowed {
    const { steps, jumped, smooths, square, added, partedAt } = this.history,
      goal = Math.min(this.goalIn(step), GOALS.most);
    if (partedAt !== undefined) return { time: goal, space: goal };
    const apart = Math.sqrt(square), used = Math.min(apart / this.target.goal, 1);
    const kept = added > 0 ? Math.min(GOALS.ofMean * apart / added, 1) : 1;
    const life = Math.min(this.last - step.time, smooths ? GOALS.life * (step.end - jumped) : Infinity);
    const outlasted = Math.min(life / step.length, GOALS.outlasted.first + GOALS.outlasted.perStep * steps);
    return {
      time: Math.max(GOALS.time * goal * Math.max(1 - used, GOALS.left) / Math.max(kept * outlasted, 1), FLOOR),
      space: Math.max(GOALS.space * goal * GOALS.tightening ** -used, FLOOR),
    };
  }

  /**
   * Notes a step's tails, and gives its factor for roughness. An error that does not die away keeps the factor with
   * which it arose.
   */
  roughnessWith(tails: readonly Tail[]): number {
    const { history } = this, square = sizeOfTails(tails) ** 2, memory = history.smooths ? 0 : 1;
    history.tails = memory * history.tails + square;
    history.roughTails = memory * history.roughTails + square * roughnessOf(tails) ** 2;
    return Math.sqrt(history.roughTails / history.tails) || 1;
  }

  /**
   * What the first step after a jump takes of the goal for the mean up to the next, if the marches are so far apart in
   * it.
   */
  partTakenBy({ length }: Try, apart: number): number {
    return apart * Math.sqrt(length / (this.until - this.history.jumped)) / this.target.goal;
  }

  /** Notes a step that has added `error` in time, and in which the marches were so far apart. */
  add(step: Try, { error, apart }: Record<"error" | "apart", number>): void {
    const { history } = this, leniency = this.leniencyOf(step), share = step.length / (history.length += step.length);
    history.steps++;
    history.added += error / leniency;
    history.square += share * ((apart < leniency ? apart / leniency : 1) ** 2 - history.square);
  }
}
