/** Distances from the exact fields, for the report alone. They are never saved where the solver reads. */
import { deriveSeed } from "../core/random.ts";
import { remember } from "../core/remember.ts";
import { pooledRms } from "../estimate/moments.ts";
import type { Model } from "../problem/model.ts";
import { sampleInterior } from "../problem/points.ts";
import type { State } from "../engine/sample.ts";
import { errorsOf, exactFields, type Gap, gapsFrom } from "../solution/exact.ts";
import type { Errors } from "../solution/report.ts";
import type { Block } from "../solution/run.ts";
import type { Network } from "../network.ts";
import { savedWith, stateOf } from "./block_state.ts";
import type { Solving } from "./plan.ts";

/** Points in all of time, or in each of a few set blocks of one network, and the least in a block. */
const POINTS = 10_000, ODE_POINTS = 1000, LEAST = 32;

const own = remember((_: Model) => new WeakMap<Network, Gap[]>());
const upTo = remember((_: Model) => new WeakMap<Block, Gap[]>());

/** One block's. */
export function gapsOf({ model, plan: { time, firstStep } }: Solving, state: State): Gap[] {
  if (model.exact.size === 0) return [];
  const { network } = state, known = own(model);
  if (!known.has(network)) {
    const { low, high } = network.inputs.at(-1)!, span = time && [low, high] as const;
    const most = model.coordinates.length > 1 ? POINTS : ODE_POINTS;
    const share = Math.min(
      Math.max(Math.ceil(POINTS * (high - low) / (firstStep ? time![1] - time![0] : 1)), LEAST),
      most,
    );
    // Blocks with few points each must not all look at the same places.
    const [count, seed] = firstStep ? [share, deriveSeed(1, low)] : [most, 1];
    known.set(
      network,
      gapsFrom({ fields: exactFields(model), points: sampleInterior(model, { count, seed, span }) }, state),
    );
  }
  return known.get(network)!;
}

/** Over all the blocks. The result is kept with the last, so that each checkpoint adds only its own block. */
export function overallGaps(solving: Solving, blocks: readonly Block[]): Gap[] {
  const known = upTo(solving.model), last = blocks.findLastIndex((block) => known.has(block));
  let all = known.get(blocks[last]);
  for (const block of blocks.slice(last + 1)) {
    const { totals, march } = savedWith(block), share = totals.length / march.whole!.length;
    const gaps = gapsOf(solving, stateOf(solving.model, block));
    all = all?.flatMap(({ name, size, rms, largest }) =>
      gaps.filter((gap) => gap.name === name).map((gap) => ({
        name,
        size: pooledRms(size, gap.size, Math.min(share, 1)),
        rms: pooledRms(rms, gap.rms, Math.min(share, 1)),
        largest: Math.max(largest, gap.largest),
      }))
    ) ?? gaps;
    known.set(block, all);
  }
  return all!;
}

export function errorsByName(gaps: readonly Gap[]): { errors?: Record<string, Errors> } {
  return gaps.length > 0 ? { errors: Object.fromEntries(gaps.map((gap) => [gap.name, errorsOf(gap)])) } : {};
}
