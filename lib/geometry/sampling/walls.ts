/** Points on curved walls, from where lines cross them. */
import { evaluate } from "../../expression/evaluate.ts";
import type { Expression, Interval } from "../../expression/types.ts";
import { bisectAll } from "../../numerics/roots.ts";
import { normalSymbol } from "../region.ts";
import {
  type Batch,
  batch,
  clamp,
  type Filter,
  gather,
  gradient,
  indicesOf,
  join,
  magnitude,
  NEAR_WALL,
  negative,
  pick,
  type Space,
  type Subset,
  tabulate,
  withColumn,
} from "./batch.ts";
import { type Cell, type Cover, cover, halton, volume } from "./cover.ts";

/** Segments along one axis, each meant to lead from where a level is negative to where it is not. */
export interface Segments {
  readonly axis: number;
  /** Their inner ends. */
  readonly from: Batch;
  /** The coordinate along `axis` of their outer ends. */
  readonly to: Float64Array;
}

/** Adds the outward unit normals to points on the zero set. */
function addNormals(space: Space, level: Expression, points: Batch, { axis, from, to }: Segments): void {
  const normals = gradient(level, space.names, points), values = evaluate(level, points.columns, points.count);
  const start = from.columns.get(space.names[axis])!, size = space.box.map(magnitude);
  for (let i = 0; i < points.count; i++) {
    const outward = Math.sign(to[i] - start[i]);
    let largest = 0, change = 0, squares = 0;
    for (let k = 0; k < normals.length; k++) {
      largest = Math.max(largest, Math.abs(normals[k][i]));
      change += Math.abs(normals[k][i]) * size[k];
    }
    // Where the level jumps, as `mod` and `sign` make it, its gradient says nothing about the boundary.
    const smooth = Number.isFinite(change) && Math.abs(values[i]) < 1e-9 * change;
    for (let k = 0; k < normals.length; k++) squares += (normals[k][i] / largest) ** 2;
    const length = largest * Math.sqrt(squares);
    for (let k = 0; k < normals.length; k++) {
      normals[k][i] = smooth ? normals[k][i] / length + 0 : k === axis ? outward : 0;
    }
  }
  space.names.forEach((name, k) => points.columns.set(normalSymbol(name), normals[k]));
}

/**
 * Finds where segments leave the set in which `level` is negative, with the normals there, and marks those that do.
 *
 * It ends just inside, where a corner has a gradient of one side.
 */
function exitsOf(space: Space, level: Expression, segments: Segments): { points: Batch; hit: Uint8Array } {
  const { count } = segments.from, name = space.names[segments.axis], side = space.box[segments.axis];
  const start = segments.from.columns.get(name)!, isInside = negative(level);
  const inner = bisectAll((places) => isInside(withColumn(segments.from, name, places)), {
    inside: start,
    outside: segments.to,
    tolerance: Number.EPSILON * magnitude(side) / 4,
  });
  const middle = new Float64Array(count), trial = withColumn(segments.from, name, middle).columns;
  // Looking a little to both sides also rejects a seam, where two shapes joined by `min` meet at zero.
  const [before, here, after] = [-1, 0, 1].map((sign) => {
    const step = sign * 100 * NEAR_WALL * magnitude(side);
    for (let i = 0; i < count; i++) middle[i] = clamp(inner[i] + step * Math.sign(segments.to[i] - start[i]), side);
    return evaluate(level, trial, count);
  });
  const hit = new Uint8Array(count).map((_, i) => Number(before[i] < 0 && here[i] < 0 && !(after[i] < 0)));
  const points = withColumn(segments.from, name, inner);
  addNormals(space, level, points, segments);
  return { points, hit };
}

/** Each line is looked at in this many steps, to see both walls of a thin part. */
const STEPS = 6;

/** Where lines along `axis`, `lines` of them through each cell, cross the zero set; and the cell of each crossing. */
function crossings(
  space: Space,
  level: Expression,
  { cells, axis, lines }: { readonly cells: readonly Cell[]; readonly axis: number; readonly lines: number },
): { points: Batch; cells: Cell[] } {
  const count = cells.length * lines, name = space.names[axis];
  const cellOf = (line: number): Cell => cells[Math.floor(line / lines)];
  const within = (side: Interval, unit: number): number => (1 - unit) * side[0] + unit * side[1];
  // In the plane, evenly spaced lines cut a curve into arcs that fit end to end.
  const units = space.names.length === 2
    ? [tabulate(count, (i) => (i % lines + 0.5) / lines)]
    : halton(space.names.length - 1, axis)(count);
  const columns = units.toSpliced(axis, 0, new Float64Array(count))
    .map((column, k) => column.map((unit, i) => within(cellOf(i).box[k], unit)));
  const starts = batch(space.names, columns, count);

  const crossed: number[] = [], from: number[] = [], to: number[] = [];
  let last: Float64Array = columns[axis], was = evaluate(level, starts.columns, count);
  for (let step = 1; step <= STEPS; step++) {
    const next = tabulate(count, (i) => within(cellOf(i).box[axis], step / STEPS));
    const now = evaluate(level, withColumn(starts, name, next).columns, count);
    for (let i = 0; i < count; i++) {
      if (was[i] < 0 === now[i] < 0) continue;
      crossed.push(i);
      from.push(was[i] < 0 ? last[i] : next[i]);
      to.push(was[i] < 0 ? next[i] : last[i]);
    }
    [last, was] = [next, now];
  }
  const ends = withColumn(pick(starts, crossed), name, Float64Array.from(from));
  const { points, hit } = exitsOf(space, level, { axis, from: ends, to: Float64Array.from(to) }), kept = indicesOf(hit);
  return { points: pick(points, kept), cells: kept.map((i) => cellOf(crossed[i])) };
}

/** A zero set cut into small tiles. Neighbours in the list are neighbours on the surface, nearly always. */
export interface Pool {
  /** A point in each tile, with its normal. */
  readonly points: Batch;
  /** The measure of each tile. */
  readonly weights: Float64Array;
  /** For each tile, the axis nearest to its normal: the tile is a graph over the other axes. */
  readonly axes: Float64Array;
  /** The widths of a cell of the search. */
  readonly cell: readonly number[];
  /** A tile's width over a cell's. */
  readonly fraction: number;
  readonly bounds: readonly Interval[];
}

interface Tiles {
  readonly points: Batch;
  readonly weights: readonly number[];
  readonly axes: readonly number[];
}

const CELLS = 2048, TILES = 4096, MOST_LINES = 2 ** 16;
/** A plane curve is first sought with this many cells, which nearly always find all of it. */
const FEW_CELLS = 128;

/** Ties go to the later axis by a margin that rounding cannot bridge, so that a diagonal is counted once. */
function steepest(normals: readonly Float64Array[], i: number): number {
  const score = (axis: number): number => Math.abs(normals[axis][i]) * (1 + 1e-3 * axis);
  return normals.reduce((best, _, axis) => score(axis) > score(best) ? axis : best, 0);
}

/** Appends `indices` to `order` in the order of a k-d tree, so that any run of them is a compact set. */
function arrange(indices: number[], columns: readonly Float64Array[], order: number[]): void {
  let column = columns[0], width = 0, middle = 0;
  for (const candidate of columns) {
    let low = Infinity, high = -Infinity;
    for (const i of indices) {
      low = Math.min(low, candidate[i]);
      high = Math.max(high, candidate[i]);
    }
    if (high - low > width) [column, width, middle] = [candidate, high - low, (low + high) / 2];
  }
  const lower = indices.filter((i) => column[i] < middle);
  if (width === 0 || lower.length === 0) return void order.push(...indices);
  arrange(lower, columns, order);
  arrange(indices.filter((i) => column[i] >= middle), columns, order);
}

/** Tiles that face the same way stay together, so that the two walls of a thin part are not interleaved. */
function ordering(space: Space, points: Batch, axes: readonly number[]): number[] {
  const normals = space.names.map((name) => points.columns.get(normalSymbol(name))!);
  const columns = space.names.map((name) => points.columns.get(name)!), order: number[] = [];
  for (const sign of [-1, 1]) {
    normals.forEach((normal, axis) => {
      arrange([...axes.keys()].filter((i) => axes[i] === axis && sign * normal[i] > 0), columns, order);
    });
  }
  return order;
}

/** A line along an axis stands for its cross-section, and so for that over |n| of a surface which it crosses. */
function tile(space: Space, level: Expression, filter: Filter, cells: readonly Cell[], lines: number): Tiles {
  const all = space.names.map((_, axis) => axis), weights: number[] = [], axes: number[] = [];
  const points = join(all.map((axis) => {
    const found = crossings(space, level, { cells, axis, lines });
    const normals = space.names.map((name) => found.points.columns.get(normalSymbol(name))!);
    const kept = indicesOf(filter.test(found.points)).filter((i) => steepest(normals, i) === axis);
    for (const i of kept) {
      weights.push(volume(found.cells[i].box, all.toSpliced(axis, 1)) / lines / Math.abs(normals[axis][i]));
      axes.push(axis);
    }
    return pick(found.points, kept);
  }));
  return { points, weights, axes };
}

/** Whether each of some equal cells has a tile in it or close by. One without may hide a thin or tiny part. */
function isAccountedFor(space: Space, cells: readonly Cell[], { points }: Tiles): boolean {
  const [xs, ys] = space.names.map((name) => points.columns.get(name)!);
  return cells.every(({ box: [x, y] }) => {
    const isNear = (at: number, side: Interval): boolean =>
      Math.abs(2 * at - side[0] - side[1]) < 5 * (side[1] - side[0]);
    for (let i = 0; i < xs.length; i++) if (isNear(xs[i], x) && isNear(ys[i], y)) return true;
    return false;
  });
}

/** Tiles the part of the zero set of `level` that passes a filter. In one dimension, each tile is a root. */
export function buildPool(space: Space, level: Expression, filter: Filter): Pool {
  const all = space.names.map((_, axis) => axis), dimension = all.length - 1;
  const search = (budget: number): Cover & { readonly tiles: Tiles } => {
    const found = cover(space, { limits: filter.limits, zero: level, axes: all, budget: budget * all.length });
    return { ...found, tiles: tile(space, level, filter, found.leaves, 1) };
  };
  const rough = dimension === 1 ? search(FEW_CELLS) : undefined;
  const isEnough = rough && (rough.isFinal || isAccountedFor(space, rough.leaves, rough.tiles));
  const found = isEnough ? rough : search(CELLS), { leaves, bounds } = found;
  let lines = 1, tiles = found.tiles;
  // Interval arithmetic may keep many cells that the surface misses. More lines make up for them.
  const wanted = Math.ceil(TILES * dimension / Math.max(1, tiles.points.count));
  const afforded = Math.min(64, Math.floor(MOST_LINES / all.length / leaves.length));
  if (Math.min(wanted, afforded) > 1) tiles = tile(space, level, filter, leaves, lines = Math.min(wanted, afforded));
  const order = ordering(space, tiles.points, tiles.axes);
  return {
    points: pick(tiles.points, order),
    weights: gather(tiles.weights, order),
    axes: gather(tiles.axes, order),
    cell: (leaves[0] ?? space).box.map(([low, high]) => high - low),
    fraction: lines ** (-1 / Math.max(1, dimension)),
    bounds,
  };
}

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
          const found = exitsOf(space, level, segmentsFor(space, pool, aim)), passed = filter.test(found.points);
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
