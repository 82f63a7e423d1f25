import { remember } from "../../core/remember.ts";
import { normalSymbol } from "../model.ts";
import { type Batch, batch, clamp, gather, indicesOf, pick, type Space, tabulate } from "./batch.ts";
import { type Cover, cover, volume } from "./cover.ts";
import { coordinatesIn } from "./level.ts";
import { halton } from "./sequence.ts";
import { type Spread, spread } from "./spread.ts";
import type { Filter, Subset } from "./subset.ts";

/** Where one coordinate is fixed. The outward normal points along its axis (1) or against it (-1). */
export interface Plane {
  readonly axis: number;
  readonly at: number;
  readonly outward: number;
}

/** The undecided cells of a cover that measures a set, and of one that is enough to sample a bulky set. */
const CELLS = 2048, FEW_CELLS = 64;
/**
 * The most probes in an undecided cell, and in one that has been halved to the limit, and so weighs next to nothing.
 */
const PROBES = 256, FEW_PROBES = 4;

/** The part of the box, or of a plane through it, that passes a filter. It is measured only when that is asked for. */
export function flatSubset(space: Space, filter: Filter, plane?: Plane): Subset {
  const { names } = space;
  const flat = { names, box: plane ? space.box.with(plane.axis, [plane.at, plane.at]) : space.box };
  const axes = names.map((_, axis) => axis).filter((axis) => axis !== plane?.axis);
  const read = new Set(filter.limits.flatMap(coordinatesIn)), halved = axes.filter((axis) => read.has(names[axis]));
  const coverOf = (budget: number): Cover => cover(flat, { limits: filter.limits, axes: halved, budget });
  const rough = coverOf(FEW_CELLS);
  const isBulky = rough.leaves.reduce((sum, { box, whole }) => sum + (whole ? 1 : -1) * volume(box, axes), 0) > 0;
  const found = isBulky || rough.isFinal ? rough : coverOf(CELLS);

  const complete = (free: readonly Float64Array[], count: number): Batch => {
    const points = batch(axes.map((axis) => names[axis]), free, count);
    if (!plane) return points;
    points.columns.set(names[plane.axis], new Float64Array(count).fill(plane.at));
    names.forEach((name, axis) => {
      points.columns.set(normalSymbol(name), new Float64Array(count).fill(axis === plane.axis ? plane.outward : 0));
    });
    return points;
  };

  const probe = remember((found: Cover): Pick<Subset, "probes" | "weights"> => {
    const { leaves, isFinal } = found === rough && !rough.isFinal ? coverOf(CELLS) : found;
    const afforded = Math.ceil((plane ? 2 ** 14 : 2 ** 16) / leaves.filter((cell) => !cell.whole).length);
    const each = axes.length === 0 ? 1 : clamp(afforded, [1, isFinal ? FEW_PROBES : PROBES]);
    const owners = leaves.flatMap((cell) => new Array<typeof cell>(cell.whole ? 1 : each).fill(cell));
    const free = halton(axes.length, 0)(owners.length).map((units, k) =>
      tabulate(units.length, (i) => (1 - units[i]) * owners[i].box[axes[k]][0] + units[i] * owners[i].box[axes[k]][1])
    );
    const tried = complete(free, owners.length), kept = indicesOf(filter.test(tried));
    const weights = gather(owners.map((cell) => volume(cell.box, axes) / (cell.whole ? 1 : each)), kept);
    return { probes: pick(tried, kept), weights };
  });

  const spreads = new Map<string, Spread>();
  return {
    spans: axes.map(() => 1),
    bounds: found.bounds,
    isEmpty: !isBulky && (found.leaves.length === 0 || probe(found).probes.count === 0),
    get probes(): Batch {
      return probe(found).probes;
    },
    get weights(): Float64Array {
      return probe(found).weights;
    },
    lay(units, count, { clustered, grid }): ReturnType<Subset["lay"]> {
      const key = [grid, ...clustered].join();
      if (!spreads.has(key)) spreads.set(key, spread(flat, found, { axes, clustered, grid }));
      const points = complete(spreads.get(key)!(units), count);
      return { points, hit: filter.test(points) };
    },
  };
}
