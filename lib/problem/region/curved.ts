import type { Expression } from "../../expression/types.ts";
import { normalSymbol } from "../model.ts";
import { batch, clamp, gather, pick, type Space, tabulate } from "./batch.ts";
import { bisect, type Segments, STEPS } from "./crossing.ts";
import type { Filter, Subset } from "./subset.ts";
import { buildPool, type Pool } from "./pool.ts";

/** A point that misses the subset, past a corner or an edge, tries again nearer to the middle of its tile. */
const ATTEMPTS = [1, 1 / 3, 1 / 9, 1 / 81];

/** The index of the last of `starts` that is at most `value`. */
function search(starts: Float64Array, value: number): number {
  let low = 0, high = starts.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (starts[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** Where in which tiles points are wanted. The tiles share their axis. */
interface Aim {
  readonly axis: number;
  readonly tiles: Float64Array;
  /** A column for each other axis, in [-1/2, 1/2]. */
  readonly offsets: readonly Float64Array[];
  readonly scale: number;
}

/** Segments through the tiles' tangent planes. */
function segmentsFor(space: Space, pool: Pool, { axis, tiles, offsets, scale }: Aim): Segments {
  const count = tiles.length, along = gather(pool.points.columns.get(normalSymbol(space.names[axis]))!, tiles);
  const columns = space.names.map((name) => gather(pool.points.columns.get(name)!, tiles)), height = columns[axis];
  space.names.forEach((name, k) => {
    if (k === axis) return;
    const normal = pool.points.columns.get(normalSymbol(name))!, offset = offsets[k < axis ? k : k - 1];
    for (let i = 0; i < count; i++) {
      const step = scale * offset[i] * pool.fraction * pool.cell[k], side = space.box[k];
      // Reflection, unlike clamping, piles no points up on the faces of the box.
      const wanted = columns[k][i] + step, moved = 2 * clamp(wanted, side) - wanted;
      height[i] -= (moved - columns[k][i]) * normal[tiles[i]] / along[i];
      columns[k][i] = moved;
    }
  });
  const reach = scale * 2 * pool.cell[axis] / STEPS;
  const [inner, outer] = [-reach, reach].map((step) =>
    tabulate(count, (i) => clamp(height[i] + step * Math.sign(along[i]), space.box[axis]))
  );
  return { axis, from: batch(space.names, columns.with(axis, inner), count), to: outer };
}

/**
 * The part of the zero set of `level` that passes a filter, in two or more dimensions.
 *
 * The tiles of its pool are laid end to end, so that an even spread of numbers is an even spread over the surface.
 */
export function curvedSubset(space: Space, level: Expression, filter: Filter): Subset {
  const pool = buildPool(space, level, filter), dimension = space.names.length - 1;
  let total = 0;
  const starts = pool.weights.map((weight) => (total += weight) - weight);
  return {
    spans: [dimension],
    bounds: pool.bounds,
    isEmpty: pool.points.count === 0,
    probes: pool.points,
    weights: pool.weights,
    lay([units], count, { random }): ReturnType<Subset["lay"]> {
      const tiles = tabulate(count, (i) => search(starts, units[i] * total));
      const offsets = dimension === 1
        ? [tabulate(count, (i) => (units[i] * total - starts[tiles[i]]) / pool.weights[tiles[i]] - 0.5)]
        : Array.from({ length: dimension }, () => tabulate(count, () => random() - 0.5));
      // A point that fails every attempt stays at its tile's own point, which is on the subset.
      const points = pick(pool.points, tiles);
      for (let axis = 0; axis <= dimension; axis++) {
        let open: number[] = [];
        for (let i = 0; i < count; i++) if (pool.axes[tiles[i]] === axis) open.push(i);
        for (const scale of ATTEMPTS) {
          if (open.length === 0) break;
          const aim = { axis, scale, tiles: gather(tiles, open), offsets: offsets.map((c) => gather(c, open)) };
          const found = bisect(space, level, segmentsFor(space, pool, aim)), passed = filter.test(found.points);
          for (const [name, column] of points.columns) {
            const moved = found.points.columns.get(name)!;
            for (let j = 0; j < open.length; j++) if (found.hit[j] & passed[j]) column[open[j]] = moved[j];
          }
          open = open.filter((_, j) => !(found.hit[j] & passed[j]));
        }
      }
      return { points, hit: new Uint8Array(count).fill(1) };
    },
  };
}
