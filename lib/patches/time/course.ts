/** What is known of time before it is marched: where steps must end, and what lies between their points. */
import { BLOCK } from "./tuning.ts";
import type { MarchTarget, Step } from "../../driver/scheme.ts";
import { remember } from "../../core/remember.ts";
import type { Span } from "../../marcher.ts";
import { breakInTime, cornerAfter } from "../../problem/features/breaks.ts";
import { featureFinder, type Inspector } from "../../problem/features/features.ts";
import type { Model } from "../../problem/model.ts";
import type { Arc } from "./arc.ts";
import type { Stop } from "./stepper.ts";

/** Gives the first stop after a time, if that is no later than `limit`. The span's end counts as a break. */
export function stopsIn(model: Model, [first, last]: Span): (time: number, limit: number) => Stop | undefined {
  let nextBreak = first, next = first;
  return (time, limit) => {
    if (time >= nextBreak) nextBreak = breakInTime(model, [time, last]) ?? last;
    if (time >= next) next = Math.min(nextBreak, cornerAfter(model, time));
    return next <= limit ? { at: next, isBreak: true } : undefined;
  };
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
