/**
 * Block time marching. Time is cut into blocks, each with a network of its own. In `basic` marching a block matches the
 * network before it at its own start. In `extended` marching it also matches, at every earlier start, the network that
 * ended there, and the initial conditions at the first.
 */
import { LIMITS } from "./limits.ts";
import type { Interval, Model } from "./problem/model.ts";
import type { Start } from "./residuals.ts";
import type { Block } from "./run.ts";
import { lengthOf, notesOf, stateOf } from "./solving/notes.ts";
import type { Plan } from "./solving/plan.ts";
import { isComplete } from "./solving/summary.ts";
import { isCrawling, isLost, isTooShort, nextEnd } from "./training/policy.ts";

/** The last `count` starts that the block after `blocks` can match; the last is its own. */
export function startsAfter(model: Model, blocks: readonly Block[], count: number): Start[] {
  const ends = blocks.slice(-count).map((block): Start => ({
    time: block.report.t![1],
    state: stateOf(model, block),
    error: block.error.at(-1),
    tooFine: notesOf(block).tooFine,
  }));
  return ends.length < count ? [{ time: model.box.at(-1)![0] }, ...ends] : ends;
}

/** The next of a number of equal blocks. A solution that is extended keeps the length that its blocks had. */
export function equalSpan({ time, blocks: count }: Plan, blocks: readonly Block[]): Interval {
  const [first, last] = time!, start = blocks.at(-1)?.report.t?.[1] ?? first, length = (last - first) / count!;
  if (blocks.length > 0 && Math.abs(lengthOf(blocks[0]) / length - 1) > 1e-6) {
    return [start, nextEnd(start, last, lengthOf(blocks[0]))];
  }
  return [start, blocks.length + 1 >= count! ? last : first + (last - first) * (blocks.length + 1) / count!];
}

/** Why no block can usefully follow these, if so. Blocks that the user has counted are all solved regardless. */
function whyStop({ time, tolerance, blocks: count }: Plan, blocks: readonly Block[]): string | undefined {
  const last = blocks.at(-1);
  if (!last) return undefined;
  if (last.report.loss === Number.MAX_VALUE) return "the residuals are no longer finite";
  if (blocks.length >= LIMITS.blocks) return `reached the limit of ${LIMITS.blocks} blocks`;
  if (count) return undefined;
  const [start, end] = last.report.t!;
  if (isLost(blocks.map(notesOf))) {
    return "the error has grown to a tenth of the solution, so later blocks would mean nothing";
  }
  const missed = Math.max(...Object.values(last.report.estimates)) > 10 * tolerance;
  if (isCrawling(blocks.map(notesOf), { length: end - start, rest: time![1] - end, missed })) {
    return "the blocks have become so short that the rest would take too long";
  }
  return isTooShort(end - start, start, time!) ? "the blocks have shrunk to nothing" : undefined;
}

/** Adds to `blocks` until they reach the last time. Returns why it stopped short, if it did. */
export async function marchOn(
  plan: Plan,
  blocks: Block[],
  { train, onBlock }: { train: (before: readonly Block[]) => Promise<Block>; onBlock?: () => Promise<void> },
): Promise<string | undefined> {
  while (!isComplete(plan, blocks)) {
    const reason = whyStop(plan, blocks);
    if (reason) return reason;
    blocks.push(await train(blocks));
    await onBlock?.();
  }
}
