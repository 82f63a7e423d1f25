import { evaluate } from "../../expression/evaluate.ts";
import type { Expression } from "../../expression/types.ts";
import { type Interval, normalSymbol } from "../model.ts";
import { type Batch, batch, clamp, indicesOf, magnitude, pick, type Space, tabulate, withColumn } from "./batch.ts";
import type { Cell } from "./cover.ts";
import { gradient, ROUNDING } from "./level.ts";
import { halton } from "./sequence.ts";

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
 * Bisection does not mind how the level is scaled. It ends just inside, where a corner has a gradient of one side.
 */
export function bisect(space: Space, level: Expression, segments: Segments): { points: Batch; hit: Uint8Array } {
  const { count } = segments.from, name = space.names[segments.axis], side = space.box[segments.axis];
  const start = segments.from.columns.get(name)!, inner = start.slice(), outer = segments.to.slice();
  const middle = new Float64Array(count), trial = withColumn(segments.from, name, middle).columns;
  const longest = inner.reduce((most, x, i) => Math.max(most, Math.abs(outer[i] - x)), 0);
  for (let length = longest; length > Number.EPSILON * magnitude(side) / 4; length /= 2) {
    for (let i = 0; i < count; i++) middle[i] = (inner[i] + outer[i]) / 2;
    const values = evaluate(level, trial, count);
    for (let i = 0; i < count; i++) (values[i] < 0 ? inner : outer)[i] = middle[i];
  }
  // Looking a little to both sides also rejects a seam, where two shapes joined by `min` meet at zero.
  const [before, here, after] = [-1, 0, 1].map((sign) => {
    const step = sign * 100 * ROUNDING * magnitude(side);
    for (let i = 0; i < count; i++) middle[i] = clamp(inner[i] + step * Math.sign(segments.to[i] - start[i]), side);
    return evaluate(level, trial, count);
  });
  const hit = new Uint8Array(count).map((_, i) => Number(before[i] < 0 && here[i] < 0 && !(after[i] < 0)));
  const points = withColumn(segments.from, name, inner);
  addNormals(space, level, points, segments);
  return { points, hit };
}

/** Each line is looked at in this many steps, to see both walls of a thin part. */
export const STEPS = 6;

/** Where lines along `axis`, `lines` of them through each cell, cross the zero set; and the cell of each crossing. */
export function crossings(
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
  const { points, hit } = bisect(space, level, { axis, from: ends, to: Float64Array.from(to) }), kept = indicesOf(hit);
  return { points: pick(points, kept), cells: kept.map((i) => cellOf(crossed[i])) };
}
