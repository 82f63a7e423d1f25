/** What a block starts from. */
import { MEMORY } from "../adapt/constants.ts";
import type { Solved } from "../adapt/scheme.ts";
import { constantState } from "../fit/network/constant_state.ts";
import { type Span, startsAfter } from "../marcher.ts";
import type { Model } from "../problem/model.ts";
import type { Start } from "../residuals.ts";
import type { Block } from "../solution/run.ts";
import { savedWith, stateOf } from "./block_state.ts";
import type { Solving } from "./plan.ts";

/** The starts that the block after `blocks` must match; the last is its own. */
export function startsOf({ model, plan: { time, marching, options } }: Solving, blocks: readonly Block[]): Start[] {
  if (!time) return [];
  const count = marching === "basic" ? 1 : options.marching ? Infinity : MEMORY;
  return startsAfter(time, blocks, count).map(({ time, block }) => ({
    time,
    ...block && { state: stateOf(model, block), error: block.error.at(-1), tooFine: savedWith(block).tooFine },
  }));
}

/** Fields of zero, for a solve that is stopped before its first fit. */
export function unsolved(model: Model, span?: Span): Solved {
  const inputs = model.coordinates.map((name, i) => {
    const [low, high] = name === "t" ? span! : model.box[i];
    return { name, low, high };
  });
  return {
    ...{ state: constantState({ model, inputs }, 0), method: "least-squares", points: 0, trusted: false },
    moments: model.fields.map(() => ({ size: 1, mean: 0, variation: 1 })),
    errors: model.fields.map(() => 1),
    squares: model.terms.map(() => 1),
  };
}
