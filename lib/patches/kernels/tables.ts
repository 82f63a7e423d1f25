/** The shared hidden layer and its derivatives at a patch's points, made once, so that no activation is evaluated in a fit. */
import type { Box } from "../../expression/cells.ts";
import type { Interval } from "../../expression/types.ts";
import { gauss } from "../../numerics/gauss.ts";
import { Arena, view } from "../../numerics/wasm/memory.ts";
import type { Matrix } from "../../numerics/wasm/program.ts";
import { lineTables, type Shape } from "../../solution/patches/basis.ts";
import type { Scattered } from "./products.ts";

/** One derivative of the `size` functions along one axis, at the `count` Gauss points of an interval. */
export interface Line {
  readonly size: number;
  readonly count: number;
  readonly shares: Float64Array;
  /** A row for each function, and a row for each point. */
  readonly byDegree: Matrix;
  readonly byPoint: Matrix;
}

/** One derivative of every mode, at some points. */
export interface Table {
  readonly count: number;
  /** A row for each mode. */
  dense(): Matrix;
  /** On a grid that is large enough to gain by it, the table is the product of one for each axis. */
  readonly factors?: readonly Line[];
  /** The same at many points that are no grid. */
  readonly scattered?: Scattered;
}

/** Points in a patch's own coordinates. */
export interface Nodes {
  readonly count: number;
  readonly columns: readonly Float64Array[];
  /** Each point's part in the mean over its box or face. */
  readonly shares: Float64Array;
  /** The weights of their rows: the roots of the shares, as if the region held the whole box. */
  readonly roots: Float64Array;
  /** Of a Gauss grid, the number of points along each axis. */
  readonly grid?: readonly number[];
  table(orders: readonly number[]): Table;
}

/** Below this many points in a plane, one product with the whole table is quicker than a product for each axis. */
const FACTORED = 48;
/** The same for points that are no grid. */
const SCATTERED = 96;
/** The doubles of tables that stay for later solves: 32 MB. */
const KEPT = 2 ** 22;

const shared = new Arena(), kept = new Map<string, unknown>();
let held = 0, users = 0;

/** Grids last until the last holder lets go, and longer if they are small. */
export function holdGrids(): Disposable {
  users++;
  return {
    [Symbol.dispose](): void {
      if (--users > 0 || held <= KEPT) return;
      kept.clear();
      shared[Symbol.dispose]();
      held = 0;
    },
  };
}

/** What is made once for each key, and lasts as long as the grids do. */
export function withGrids<T>(key: string, make: () => T): T {
  if (!kept.has(key)) kept.set(key, make());
  return kept.get(key) as T;
}

/** The address of a copy, which lasts as long as the grids do. */
export function keep(values: Float64Array | Int32Array): number {
  held += values.byteLength / 8;
  return shared.store(values);
}

function denseTable(arena: Arena, lines: readonly Float64Array[], { modes, degree }: Shape): Matrix {
  const count = lines[0].length / (degree + 1), [x, y, z] = lines;
  const address = arena.reserve(modes.length * count), table = view(address, modes.length * count);
  if (arena === shared) held += table.length;
  modes.forEach((mode, m) => {
    const row = m * count, i = mode[0] * count, j = mode[1] * count, k = mode[2] * count;
    if (z) { for (let p = 0; p < count; p++) table[row + p] = x[i + p] * y[j + p] * z[k + p]; }
    else if (y) { for (let p = 0; p < count; p++) table[row + p] = x[i + p] * y[j + p]; }
    else table.set(x.subarray(i, i + count), row);
  });
  return [address, count];
}

/** Any points, with tables that last as long as `arena`. */
export function nodesAt(
  { columns, shares }: Pick<Nodes, "columns" | "shares">,
  { shape, arena, factorsOf }: { shape: Shape; arena: Arena; factorsOf?: (orders: readonly number[]) => Line[] },
): Nodes {
  const count = shares.length, tables = new Map<number, Table>(), stored = new Map<number, Matrix>();
  const lineAt = (order: number, k: number): Float64Array => lineTables(columns[k], shape.degree, order)[order];
  function storedLine(order: number, k: number): Matrix {
    if (!stored.has(8 * k + order)) stored.set(8 * k + order, [arena.store(lineAt(order, k)), count]);
    return stored.get(8 * k + order)!;
  }
  const scattered = !factorsOf && columns.length > 1 && count >= SCATTERED;
  function table(orders: readonly number[]): Table {
    const key = orders.reduce((key, order) => 8 * key + order, 0);
    if (!tables.has(key)) {
      let dense: Matrix | undefined;
      tables.set(key, {
        count,
        factors: factorsOf?.(orders),
        scattered: scattered ? { shape, count, lines: orders.map(storedLine) } : undefined,
        dense: () => dense ??= denseTable(arena, orders.map(lineAt), shape),
      });
    }
    return tables.get(key)!;
  }
  const total = shares.reduce((a, b) => a + b, 0);
  return { count, columns, shares, roots: shares.map((share) => Math.sqrt(share / total)), table };
}

const pointsOn = ([low, high]: Interval, count: number): Float64Array =>
  gauss(count).points.map((x) => (low * (1 - x) + high * (1 + x)) / 2);

function lineOn(interval: Interval, { count, size, order }: Record<"count" | "size" | "order", number>): Line {
  return withGrids(`line ${interval} ${count} ${size} ${order}`, () => {
    const byDegree = lineTables(pointsOn(interval, count), size - 1, order)[order];
    const byPoint = byDegree.map((_, at) => byDegree[at % size * count + Math.floor(at / size)]);
    const shares = gauss(count).weights;
    return { size, count, shares, byDegree: [keep(byDegree), count], byPoint: [keep(byPoint), size] };
  });
}

/**
 * Gauss points in a box of a patch's own coordinates, which may be flat: `count` an axis.
 * The first axis runs slowest.
 */
export function gridOn(box: Box, { shape, count }: { shape: Shape; count: number }): Nodes {
  return withGrids(`grid ${shape.key} ${count} ${box}`, () => {
    const grid = box.map(([low, high]) => low < high ? count : 1);
    const shares = new Float64Array(grid.reduce((a, b) => a * b)).fill(1);
    let stride = shares.length;
    const columns = grid.map((count, k) => {
      const column = new Float64Array(shares.length), points = pointsOn(box[k], count), { weights } = gauss(count);
      stride /= count;
      for (let p = 0; p < column.length; p++) {
        const index = Math.floor(p / stride) % count;
        column[p] = points[index];
        shares[p] *= weights[index];
      }
      return column;
    });
    held += (2 + box.length) * shares.length;
    const factorsOf = box.length > 2 || box.length > 1 && shares.length >= FACTORED
      ? (orders: readonly number[]) =>
        orders.map((order, k) => lineOn(box[k], { count: grid[k], size: shape.degree + 1, order }))
      : undefined;
    return { ...nodesAt({ columns, shares }, { shape, arena: shared, factorsOf }), grid };
  });
}

/** The address of each mode's place in a cube whose axes run in this order, in which products go axis by axis. */
export function cubePlaces({ key, modes, degree }: Shape, axes: readonly number[]): number {
  const place = (mode: readonly number[]): number => axes.reduce((place, k) => place * (degree + 1) + mode[k], 0);
  return withGrids(`cube ${key} ${axes}`, () => keep(Int32Array.from(modes, place)));
}
