/** What is known of time before it is marched: where steps must end, and what lies between their points. */
import { BLOCK, LONG_LOST } from "./tuning.ts";
import type { MarchTarget, Step } from "../../driver/scheme.ts";
import { remember } from "../../core/remember.ts";
import type { Span } from "../../marcher.ts";
import { breakInTime, cornerAfter } from "../../problem/features/breaks.ts";
import { featureFinder, type Inspector } from "../../problem/features/features.ts";
import type { Model } from "../../problem/model.ts";
import type { Arc } from "./arc.ts";
import type { Stop } from "./stepper.ts";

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
    if (time >= this.nextBreak) this.nextBreak = breakInTime(model, [time, last]) ?? last;
    if (time >= this.next) this.next = Math.min(this.nextBreak, cornerAfter(model, time));
    return this;
  }
}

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
