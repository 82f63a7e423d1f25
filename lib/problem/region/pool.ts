import type { Expression } from "../../expression/types.ts";
import { type Interval, normalSymbol } from "../model.ts";
import { type Batch, gather, indicesOf, join, pick, type Space } from "./batch.ts";
import { type Cell, type Cover, cover, volume } from "./cover.ts";
import { crossings } from "./crossing.ts";
import type { Filter } from "./subset.ts";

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
