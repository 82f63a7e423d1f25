import { normalSymbol } from "../model.ts";
import { type Batch, batch, clamp, gather, indicesOf, pick, type Space } from "./batch.ts";
import { cover, volume } from "./cover.ts";
import { coordinatesIn } from "./level.ts";
import type { Filter, Patch } from "./patch.ts";
import { halton } from "./sequence.ts";
import { type Spread, spread } from "./spread.ts";

/** Where one coordinate is fixed. The outward normal points along its axis (1) or against it (-1). */
export interface Plane {
  readonly axis: number;
  readonly at: number;
  readonly outward: number;
}

const CELLS = 2048;

/** The part of the box, or of a plane through it, that passes a filter. */
export function flatPatch(space: Space, filter: Filter, plane?: Plane): Patch {
  const { names } = space;
  const flat = { names, box: plane ? space.box.with(plane.axis, [plane.at, plane.at]) : space.box };
  const axes = names.map((_, axis) => axis).filter((axis) => axis !== plane?.axis);
  const read = new Set(filter.limits.flatMap(coordinatesIn));
  const found = cover(flat, { limits: filter.limits, axes: axes.filter((a) => read.has(names[a])), budget: CELLS });

  const complete = (free: readonly Float64Array[], count: number): Batch => {
    const points = batch(axes.map((axis) => names[axis]), free, count);
    if (!plane) return points;
    points.columns.set(names[plane.axis], new Float64Array(count).fill(plane.at));
    names.forEach((name, axis) => {
      points.columns.set(normalSymbol(name), new Float64Array(count).fill(axis === plane.axis ? plane.outward : 0));
    });
    return points;
  };

  const undecided = found.leaves.filter((cell) => !cell.whole).length;
  const each = axes.length === 0 ? 1 : clamp(Math.ceil((plane ? 2 ** 14 : 2 ** 16) / undecided), [1, 256]);
  const owners = found.leaves.flatMap((cell) => new Array<typeof cell>(cell.whole ? 1 : each).fill(cell));
  const free = halton(axes.length, 0)(owners.length).map((column, k) =>
    column.map((unit, i) => (1 - unit) * owners[i].box[axes[k]][0] + unit * owners[i].box[axes[k]][1])
  );
  const tried = complete(free, owners.length), kept = indicesOf(filter.test(tried));
  const weights = gather(owners.map((cell) => volume(cell.box, axes) / (cell.whole ? 1 : each)), kept);

  const spreads = new Map<string, Spread>();
  return {
    spans: axes.map(() => 1),
    bounds: found.bounds,
    probes: pick(tried, kept),
    weights,
    lay(units, count, { clustered, grid }): ReturnType<Patch["lay"]> {
      const key = [grid, ...clustered].join();
      if (!spreads.has(key)) spreads.set(key, spread(flat, found, { axes, clustered, grid }));
      const points = complete(spreads.get(key)!(units), count);
      return { points, hit: filter.test(points) };
    },
  };
}
