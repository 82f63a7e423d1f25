/** Whether a solution stays within the tables that run over it. */
import { remember } from "../core/remember.ts";
import { scatteredIn } from "../expression/cells.ts";
import type { Interval } from "../expression/types.ts";
import { volumeOf } from "../geometry/partition.ts";
import { boxOf } from "../network.ts";
import type { Model } from "../problem/model.ts";
import { contains } from "../problem/region.ts";
import { patchesIn } from "../solution/patches/tree.ts";
import { figures } from "../solution/report.ts";
import type { Block } from "../solution/run.ts";
import { sample } from "../solution/sample.ts";
import { stateOf } from "./block_state.ts";

/** The least points in a block, and in each of its patches. */
const POINTS = { block: 4096, patch: 24 } as const;

/** What one table's argument does: its range, and the integrals of 1 and of its squared distance from the table. */
interface Reach {
  readonly range: Interval;
  readonly volume: number;
  readonly beyond: number;
}

const NOWHERE: Reach = { range: [Infinity, -Infinity], volume: 0, beyond: 0 };

const joined = (a: Reach, b: Reach): Reach => ({
  range: [Math.min(a.range[0], b.range[0]), Math.max(a.range[1], b.range[1])],
  volume: a.volume + b.volume,
  beyond: a.beyond + b.beyond,
});

const reachesOf = remember((model: Model) =>
  remember((block: Block): Reach[] => {
    const { patches, inputs } = block.network, whole = boxOf(inputs);
    const boxes = patches ? patchesIn(patches, whole).map(([, box]) => box) : [whole];
    const each = Math.max(Math.ceil(POINTS.block / boxes.length), POINTS.patch);
    const places = boxes.flatMap((box) => Array.from({ length: each }, (_, i) => scatteredIn(box, i)));
    const points = new Map(model.coordinates.map((name, k) => [name, Float64Array.from(places, (place) => place[k])]));
    const within = contains(model, points), shares = boxes.map((box) => volumeOf(box) / each);
    const columns = sample(stateOf(model, block), model.ranges.map(({ argument }) => argument), points);
    return model.ranges.map(({ ends: [low, high] }, r) =>
      columns[r].reduce((reach, value, p) => {
        if (!within[p] || Number.isNaN(value)) return reach;
        const volume = shares[Math.floor(p / each)];
        return joined(reach, {
          range: [value, value],
          volume,
          beyond: volume * Math.max(low - value, value - high, 0) ** 2,
        });
      }, NOWHERE)
    );
  })
);

/** For each table that the solution leaves by more than its relative `error` explains, a message with both ranges. */
export function tablesLeft(model: Model, blocks: readonly Block[], error: number): string[] {
  return model.ranges.flatMap(({ key, over, ends, message }, r) => {
    const { range, volume, beyond } = blocks.map((block) => reachesOf(model)(block)[r]).reduce(joined);
    if (!(Math.sqrt(beyond / volume) > error * Math.max(...range.map(Math.abs)))) return [];
    const [low, high] = range.map((value) => figures(value, 5));
    return message ??
      `${over} runs from ${low} to ${high} in the solution, and the table ${key} only from ${ends[0]} ` +
        `${ends[1] < Infinity ? `to ${ends[1]}` : "on"}. Past its ends the table was extrapolated. Extend it.`;
  });
}
