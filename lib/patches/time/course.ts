/** What is known of time before it is marched: where steps must end, and what lies between their points. */
import { remember } from "../../core/remember.ts";
import type { MarchTarget, Step } from "../../driver/scheme.ts";
import type { Span } from "../../marcher.ts";
import { breakInTime, cornerAfter } from "../../problem/features/breaks.ts";
import { featureFinder, type Inspector } from "../../problem/features/features.ts";
import { type Model, orderOf, timesBy } from "../../problem/model.ts";
import { delaysIn } from "../../problem/rewrite/delays.ts";
import { pieceAt } from "../../problem/tables/spline.ts";
import type { Arc } from "./arc.ts";
import { setTimeAfter } from "./events.ts";
import { BLOCK, INSET, KINKS, LONG_LOST, NEAR_END } from "./tuning.ts";

/** A time that no step crosses. At a break, something known jumps or has a kink. */
export interface Stop {
  readonly at: number;
  readonly isBreak: boolean;
  /** The break is one that a delay has handed on. */
  readonly isKink?: boolean;
}

/** The times at which steps must end, as a march goes. */
export class Stops {
  /** The next time at which something jumps, and the next stop of any kind. The span's end counts as a jump. */
  nextBreak: number;
  next: number;

  constructor(readonly model: Model, readonly span: Span) {
    this.nextBreak = this.next = span[0];
  }

  /** Looks on from a time, if that has reached them. */
  after(time: number): this {
    const { model, span: [, last] } = this;
    if (time >= this.nextBreak) {
      const set = Math.min(setTimeAfter(model, time), last);
      this.nextBreak = breakInTime(model, [time, set]) ?? set;
    }
    if (time >= this.next) this.next = Math.min(this.nextBreak, cornerAfter(model, time));
    return this;
  }
}

/** It is saved with each block. Both lists rise in time. */
export interface KinkState {
  /** The breaks to come, each with how often it has been handed on. */
  readonly waiting: [time: number, times: number][];
  /** The ends of the steps that a delay can still reach. */
  readonly ends: number[];
}

/** What delays hand on to one march: its breaks, and all else that made its steps short. */
export class Kinks {
  readonly #delays: readonly number[];
  /** A delayed highest derivative hands a break on as it is, and so for ever. */
  readonly #isNeutral: boolean;

  constructor(model: Model, readonly state: KinkState = { waiting: [], ends: [model.box.at(-1)![0]] }) {
    const all = delaysIn(model);
    this.#delays = [...new Set(all.map(({ delay }) => delay))];
    this.#isNeutral = all.some(({ leaf }) => timesBy(leaf, "t") >= orderOf(model.equations, leaf.name, "t"));
  }

  /** No step is longer than this, so that it reads only what is finished. */
  get longest(): number {
    return Math.min(...this.#delays) / (1 + 2 * NEAR_END);
  }

  /** The longest step from a time that still sees what the steps which it reads have had to follow. */
  longestFrom(time: number): number {
    const { ends } = this.state;
    let longest = this.longest;
    for (const delay of this.#delays) {
      for (let i = ends.length > 1 ? pieceAt(ends, time - delay) : 0; i < ends.length - 1; i++) {
        const ahead = ends[i] + delay - time, length = ends[i + 1] - ends[i];
        if (ahead >= longest) break;
        if (length > KINKS.sliver * delay) longest = Math.min(longest, Math.max(KINKS.longer * length, ahead));
      }
    }
    return longest;
  }

  /** Notes the end of a step. */
  add(end: number): void {
    const { ends } = this.state, reach = end - Math.max(...this.#delays);
    ends.push(end);
    if (ends[ends.length >> 1] < reach) ends.splice(0, ends.length >> 1);
  }

  /** The next, unless it is the same as a stop but for rounding. */
  before(stop: number): number | undefined {
    const [time] = this.state.waiting[0] ?? [];
    return time! < stop - sameTime(stop) ? time : undefined;
  }

  /** Notes that the march goes on from a break. One that is no kink is a new one. */
  pass(time: number, isNew: boolean): void {
    const { waiting } = this.state;
    let times = isNew ? 0 : Infinity;
    while (waiting[0]?.[0] <= time + sameTime(time)) times = Math.min(times, waiting.shift()![1]);
    if (times >= (waiting.length > KINKS.most ? 2 : KINKS.times)) return;
    for (const delay of this.#delays) {
      const at = time + delay, own = times + Number(!this.#isNeutral);
      const index = waiting.findLastIndex(([other]) => other <= at + sameTime(at)), other = waiting[index];
      if (other && other[0] >= at - sameTime(at)) other[1] = Math.min(other[1], own);
      else waiting.splice(index + 1, 0, [at, own]);
    }
  }
}

const sameTime = (time: number): number => INSET.fine * Number.EPSILON * Math.abs(time);

/** Gives the first stop after a time, if that is no later than `limit`. */
export function stopsIn(model: Model, span: Span): (time: number, limit: number) => Stop | undefined {
  const stops = new Stops(model, span);
  return (time, limit) => stops.after(time).next <= limit ? { at: stops.next, isBreak: true } : undefined;
}

/** Whether a march that cannot go on at `time` had parted so long before that it says nothing of the true solution. */
export function wasLongLost(
  { box }: Model,
  { partedAt = Infinity, time }: { partedAt?: number; time: number },
): boolean {
  const [first] = box.at(-1)!;
  return partedAt - first < LONG_LOST * (time - first);
}

const finders = remember((_: Model) => new Map<number, Inspector>());

/** Gives the test of whether a source or a coefficient has a narrow feature between the stages of a step. */
export function featureTest(model: Model, tolerance: number): (arc: Arc) => boolean {
  const known = finders(model);
  if (!known.has(tolerance)) known.set(tolerance, featureFinder(model, { tolerance }));
  const find = known.get(tolerance)!;
  return ({ time, length, method: { count, centred } }) => find([[time, time + length]], count, centred) !== undefined;
}

/**
 * Whether to end a run of steps at `time`: for a checkpoint, or for a block of readable length that leaves no sliver.
 */
export function isEnough(
  { model, span }: Step,
  { mayEndEarly }: MarchTarget,
  { steps, time, spent }: Record<"steps" | "time" | "spent", number>,
): boolean {
  const [first, last] = model.box.at(-1)!, least = BLOCK.part * (last - first);
  if (steps > 0 && spent > 1) return true;
  return mayEndEarly && steps >= BLOCK.steps && time - span![0] >= least && span![1] - time >= least / 2;
}
