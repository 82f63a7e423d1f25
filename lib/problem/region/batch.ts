import type { Interval } from "../model.ts";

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
