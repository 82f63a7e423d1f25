/** The shared hidden layer and its derivatives at a patch's points, made once, so that no activation is evaluated in a fit. */
import { gauss } from "../core/gauss.ts";
import { lineTables } from "../patches/basis.ts";
import type { Shape } from "../patches/shape.ts";
import type { Box } from "../patches/tree.ts";
import { Arena, view } from "./memory.ts";
import type { Matrix } from "./program.ts";

/** One derivative of every mode, at some points. */
export interface Table {
  readonly count: number;
  /** A row for each mode. */
  dense(): Matrix;
  /** On a grid that is large enough to gain by it: for each axis, the functions along it by degree, and by point. */
  readonly factors?: readonly { byDegree: Matrix; byPoint: Matrix; count: number }[];
}

/** Points in a patch's own coordinates. */
export interface Nodes {
  readonly count: number;
  readonly columns: readonly Float64Array[];
  /** Each point's part in the mean over its box or face. */
  readonly shares: Float64Array;
  /** The weights of their rows: the roots of the shares, as if the region held the whole box. */
  readonly roots: Float64Array;
  table(orders: readonly number[]): Table;
}

/** Below this many points, one product with the whole table is quicker than a product for each axis. */
const FACTORED = 48;

let held = 0;

function stored(arena: Arena, values: Float64Array): number {
  const address = arena.reserve(values.length);
  view(address, values.length).set(values);
  return address;
}

function denseTable(arena: Arena, lines: readonly Float64Array[], { modes, degree }: Shape): Matrix {
  const count = lines[0].length / (degree + 1), [x, y, z] = lines;
  const address = arena.reserve(modes.length * count), table = view(address, modes.length * count);
  modes.forEach((mode, m) => {
    const row = m * count, i = mode[0] * count, j = mode[1] * count, k = mode[2] * count;
    if (z) { for (let p = 0; p < count; p++) table[row + p] = x[i + p] * y[j + p] * z[k + p]; }
    else if (y) { for (let p = 0; p < count; p++) table[row + p] = x[i + p] * y[j + p]; }
    else table.set(x.subarray(i, i + count), row);
  });
  return [address, count];
}

/** Any points, with tables that last as long as `arena`. On a grid, `axes` are the points along each. */
export function nodesAt(
  { columns, shares }: Pick<Nodes, "columns" | "shares">,
  { shape, arena, axes }: { shape: Shape; arena: Arena; axes?: readonly Float64Array[] },
): Nodes {
  const { degree } = shape, count = shares.length, tables = new Map<number, Table>();
  const factorsOf = (orders: readonly number[]): Table["factors"] =>
    axes!.map((points, k) => {
      const n = points.length, size = degree + 1, byDegree = lineTables(points, degree, orders[k])[orders[k]];
      const byPoint = byDegree.map((_, at) => byDegree[at % size * n + Math.floor(at / size)]);
      return { byDegree: [stored(arena, byDegree), n], byPoint: [stored(arena, byPoint), size], count: n };
    });
  function table(orders: readonly number[]): Table {
    const key = orders.reduce((key, order) => 8 * key + order, 0);
    if (!tables.has(key)) {
      const lines = (): Float64Array[] => columns.map((x, k) => lineTables(x, degree, orders[k])[orders[k]]);
      let dense: Matrix | undefined;
      if (axes) held += count * shape.modes.length;
      const factors = axes && axes.length > 1 && count >= FACTORED ? factorsOf(orders) : undefined;
      tables.set(key, { count, factors, dense: () => dense ??= denseTable(arena, lines(), shape) });
    }
    return tables.get(key)!;
  }
  const total = shares.reduce((a, b) => a + b, 0);
  return { count, columns, shares, roots: shares.map((share) => Math.sqrt(share / total)), table };
}

/** The doubles of tables that stay for later solves: 32 MB. */
const KEPT = 2 ** 22;

const shared = new Arena(), grids = new Map<string, Nodes>(), cubes = new Map<string, number>();
let users = 0;

/** Grids last until the last holder lets go, and longer if they are small. */
export function holdGrids(): Disposable {
  users++;
  return {
    [Symbol.dispose](): void {
      if (--users > 0 || held <= KEPT) return;
      for (const cache of [grids, cubes]) cache.clear();
      shared[Symbol.dispose]();
      held = 0;
    },
  };
}

/**
 * Gauss points in a box of a patch's own coordinates, which may be flat: `count` an axis, and fewer along one of lower
 * degree. The first axis runs slowest.
 */
export function gridOn(box: Box, { shape, count }: { shape: Shape; count: number }): Nodes {
  const key = `${shape.key} ${count} ${box}`;
  if (!grids.has(key)) {
    const rules = box.map(([low, high], k) => gauss(low < high ? count - shape.degree + shape.highest[k] : 1));
    const axes = rules.map(({ points }, k) => points.map((x) => (box[k][0] * (1 - x) + box[k][1] * (1 + x)) / 2));
    const shares = new Float64Array(axes.reduce((total, { length }) => total * length, 1)).fill(1);
    let stride = shares.length;
    const columns = axes.map((points, k) => {
      const column = new Float64Array(shares.length);
      stride /= points.length;
      for (let p = 0; p < column.length; p++) {
        const index = Math.floor(p / stride) % points.length;
        column[p] = points[index];
        shares[p] *= rules[k].weights[index];
      }
      return column;
    });
    grids.set(key, nodesAt({ columns, shares }, { shape, arena: shared, axes }));
  }
  return grids.get(key)!;
}

/** The address of each mode's place in a cube with a side of `degree` + 1, in which products go axis by axis. */
export function cubePlaces({ key, modes, degree }: Shape): number {
  const place = (mode: readonly number[]): number => mode.reduce((place, along) => place * (degree + 1) + along, 0);
  if (!cubes.has(key)) cubes.set(key, shared.store(Int32Array.from(modes, place)));
  return cubes.get(key)!;
}
