/** Points by column, and the tests that pick among them. */
import { differentiate } from "../../expression/differentiate.ts";
import { evaluate } from "../../expression/evaluate.ts";
import type { Expression, Interval } from "../../expression/types.ts";
import { nodes } from "../../expression/walk.ts";
import type { Random } from "../../numerics/random.ts";
import { type Geometry, normalSymbol } from "../region.ts";

/** Points by column. The count stands apart, because the space of an ODE has points but no columns. */
export interface Batch {
  readonly count: number;
  readonly columns: Map<string, Float64Array>;
}

/** A box with named axes. */
export interface Space {
  readonly names: readonly string[];
  readonly box: readonly Interval[];
}

/** Marks with 1 the points that pass. */
export type Test = (points: Batch) => Uint8Array;

/** A batch from columns in the order of `names`. */
export function batch(names: readonly string[], columns: readonly Float64Array[], count: number): Batch {
  return { count, columns: new Map(names.map((name, axis) => [name, columns[axis]])) };
}

/** The same points, with one more column. */
export function withColumn(points: Batch, name: string, column: Float64Array | number): Batch {
  const values = typeof column === "number" ? new Float64Array(points.count).fill(column) : column;
  return { count: points.count, columns: new Map(points.columns).set(name, values) };
}

/** A column whose entries are computed from their index. */
export function tabulate(count: number, value: (index: number) => number): Float64Array {
  const column = new Float64Array(count);
  for (let i = 0; i < count; i++) column[i] = value(i);
  return column;
}

/** The indices at which `mask` is `value`. */
export function indicesOf(mask: Uint8Array, value: 0 | 1 = 1): number[] {
  const indices: number[] = [];
  for (let i = 0; i < mask.length; i++) if (mask[i] === value) indices.push(i);
  return indices;
}

/** The entries at `indices`, in their order. */
export function gather(column: ArrayLike<number>, indices: ArrayLike<number>): Float64Array {
  const picked = new Float64Array(indices.length);
  for (let i = 0; i < picked.length; i++) picked[i] = column[indices[i]];
  return picked;
}

/** The points at `indices`, in their order. */
export function pick(points: Batch, indices: ArrayLike<number>): Batch {
  const columns = new Map([...points.columns].map(([name, column]) => [name, gather(column, indices)]));
  return { count: indices.length, columns };
}

/** The first `limit` points of several batches, which have the same columns. */
export function join(batches: readonly Batch[], limit: number = Infinity): Batch {
  const count = Math.min(limit, batches.reduce((total, part) => total + part.count, 0));
  const columns = new Map<string, Float64Array>();
  for (const name of batches[0].columns.keys()) {
    const column = new Float64Array(count);
    let start = 0;
    for (const part of batches) {
      const taken = part.columns.get(name)!.subarray(0, count - start);
      column.set(taken, start);
      start += taken.length;
    }
    columns.set(name, column);
  }
  return { count, columns };
}

/** Passes the points that pass all of `tests`. */
export function every(tests: readonly Test[]): Test {
  return (points: Batch): Uint8Array => {
    const mask = new Uint8Array(points.count).fill(1);
    for (const test of tests) {
      const passed = test(points);
      for (let i = 0; i < mask.length; i++) mask[i] &= passed[i];
    }
    return mask;
  };
}

/** Passes the points that fail `test`. */
export function not(test: Test): Test {
  return (points: Batch): Uint8Array => test(points).map((passed) => 1 - passed);
}

/** The nearest number in the interval. */
export function clamp(value: number, interval: Interval): number {
  return Math.min(interval[1], Math.max(interval[0], value));
}

/** The size against which rounding errors along an axis are judged. */
export function magnitude([low, high]: Interval): number {
  return Math.max(high - low, Math.abs(low), Math.abs(high));
}

/** Distances below this share of the box are taken for rounding errors. */
export const NEAR_WALL = 1e-12;

/** Where a boundary point stands against a level. `flush`: on its zero set, which runs along the boundary there. */
export type Side = "below" | "flush" | "flush, reversed" | "crossing" | "above";

/** The box without time. */
export function spaceOf({ coordinates, box }: Geometry): Space {
  return { names: coordinates.filter((name) => name !== "t"), box: box.filter((_, axis) => coordinates[axis] !== "t") };
}

/** The coordinates that `level` reads. */
export function coordinatesIn(level: Expression): string[] {
  return nodes(level).flatMap((node) =>
    node.kind === "symbol" ? [node.name] : node.kind === "given" ? node.given.coordinates : []
  );
}

/** The gradient of `level` at each point, a column for each name. */
export function gradient(level: Expression, names: readonly string[], points: Batch): Float64Array[] {
  return names.map((name) => evaluate(differentiate(level, name), points.columns, points.count));
}

/** Passes the points at which `level` is negative. */
export function negative(level: Expression): Test {
  return (points: Batch): Uint8Array => {
    const values = evaluate(level, points.columns, points.count), mask = new Uint8Array(points.count);
    for (let i = 0; i < mask.length; i++) mask[i] = values[i] < 0 ? 1 : 0;
    return mask;
  };
}

/** Whether the gradient at point `i` lies along the normal (1), against it (-1) or across it (0). */
function alignment(slopes: readonly Float64Array[], normals: readonly Float64Array[], i: number): number {
  const along = normals.reduce((sum, normal, axis) => sum + normal[i] * slopes[axis][i], 0);
  const across = Math.hypot(...normals.map((normal, axis) => slopes[axis][i] - along * normal[i]));
  // A curve such as x^8 + y^8 = 1 stays within rounding of a face that it only touches, so faces get no tolerance.
  const tolerance = normals.filter((normal) => normal[i] !== 0).length === 1 ? 0 : 1e-9;
  return across > tolerance * Math.abs(along) ? 0 : along < 0 ? -1 : 1;
}

/** Passes the boundary points, which carry their normals, that stand on one of `sides` of `level`. */
export function standing(space: Space, level: Expression, sides: readonly Side[]): Test {
  const blur = space.box.map((interval) => NEAR_WALL * magnitude(interval));
  return (points: Batch): Uint8Array => {
    const values = evaluate(level, points.columns, points.count), slopes = gradient(level, space.names, points);
    const normals = space.names.map((name) => points.columns.get(normalSymbol(name))!);
    const mask = new Uint8Array(points.count);
    for (let i = 0; i < mask.length; i++) {
      let error = 0;
      for (let axis = 0; axis < blur.length; axis++) error += blur[axis] * Math.abs(slopes[axis][i]);
      let side: Side = values[i] < 0 ? "below" : "above";
      if (Math.abs(values[i]) <= (Number.isFinite(error) ? error : 0)) {
        const aligned = alignment(slopes, normals, i);
        side = aligned === 0 ? "crossing" : aligned > 0 ? "flush" : "flush, reversed";
      }
      mask[i] = sides.includes(side) ? 1 : 0;
    }
    return mask;
  };
}

/** Which points of a flat or a zero set belong to a subset. */
export interface Filter {
  /** None is positive on the subset. They only guide the search. */
  readonly limits: readonly Expression[];
  /** Decides. It must pass every point at which all the limits are negative. */
  readonly test: Test;
}

/** How the unit cube is laid onto a subset. */
export interface Layout {
  /** The coordinates with Chebyshev's density. */
  readonly clustered: readonly string[];
  /** The points are those of a grid. */
  readonly grid: boolean;
  readonly random: Random;
}

/** A set in space, prepared for sampling: the region, or a part of its boundary. */
export interface Subset {
  /** For each column of the unit cube that it takes, the number of its dimensions which that column runs through. */
  readonly spans: readonly number[];
  readonly bounds: readonly Interval[];
  readonly isEmpty: boolean;
  /** Points all over it, each with the measure that it stands for; none if it is empty. */
  readonly probes: Batch;
  readonly weights: Float64Array;
  /** Lays points of the unit cube evenly over the subset, and marks those that hit it. */
  lay(units: readonly Float64Array[], count: number, layout: Layout): { points: Batch; hit: Uint8Array };
}

/** The length, area or volume of a subset; 1 for a point. */
export function measureOf(subset: Subset): number {
  return subset.weights.reduce((total, weight) => total + weight, 0);
}
