/** What the marcher needs to know of a solve's blocks. */
import { isCrawling, isLost, isTooShort } from "../adapt/policy.ts";
import { LIMITS } from "../core/limits.ts";
import { startsAfter } from "../marcher.ts";
import type { Model } from "../problem/model.ts";
import type { Start } from "../residuals.ts";
import type { Block } from "../solution/run.ts";
import { notesOf, stateOf } from "./notes.ts";
import type { Plan } from "./plan.ts";

/** The last `count` starts that the block after `blocks` can match; the last is its own. */
export function startsOf(model: Model, blocks: readonly Block[], count: number): Start[] {
  return startsAfter(model.box.at(-1)!, blocks, count).map(({ time, block }) => ({
    time,
    ...block && { state: stateOf(model, block), error: block.error.at(-1), tooFine: notesOf(block).tooFine },
  }));
}

/** Why no block can usefully follow these, if so. Blocks that the user has counted are all solved regardless. */
export function whyStop({ time, tolerance, blocks: count }: Plan, blocks: readonly Block[]): string | undefined {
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
