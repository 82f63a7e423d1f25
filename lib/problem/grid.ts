/** Tables over two coordinates: from rows in any order, or from arrays. */
import { LIMITS } from "../core/limits.ts";
import { counted, quote, refuse } from "../core/wording.ts";

/** Values on a grid: `values[i][j]` lies at `places[0][i]` and `places[1][j]`, which rise. */
export interface Grid {
  readonly places: readonly (readonly number[])[];
  readonly values: readonly (readonly number[])[];
}

/** What a message calls a table, its coordinates, and one of its rows. */
export interface Labels {
  readonly key: string;
  readonly over: readonly string[];
  rowName?(row: number): string;
}

/** Places within this share of their span are one, as 0.3 and 0.1 + 0.2 are. */
const SAME = 1e-9;

/** The distinct places in a column, rising, and for each row the index of its own. */
function linesOf(column: Float64Array): { places: number[]; indices: Uint32Array } {
  const distinct = Float64Array.from(new Set(column)).sort(), slack = SAME * (distinct.at(-1)! - distinct[0]);
  const places: number[] = [], indexOf = new Map<number, number>();
  for (const place of distinct) {
    if (!(place - places.at(-1)! <= slack)) places.push(place);
    indexOf.set(place, places.length - 1);
  }
  return { places, indices: new Uint32Array(column.length).map((_, row) => indexOf.get(column[row])!) };
}

function checkSize(places: readonly (readonly number[])[], { key, over }: Labels): void {
  const k = places.findIndex(({ length }) => length < 2);
  if (k < 0) return;
  refuse(key, `the table needs two values of ${over[k]} or more. If it does not vary with ${over[k]}, leave that out.`);
}

/** The grid that three columns fill: of the two coordinates, and of the values. NaN marks an empty cell. */
export function gridOfRows([xs, ys, column]: readonly Float64Array[], labels: Labels): Grid {
  const { key, over, rowName = (row: number): string => `row ${row + 1}` } = labels;
  const placeName = (x: number, y: number): string => `${over[0]} = ${x}, ${over[1]} = ${y}`;
  column.forEach((value, row) => {
    const lost = [xs[row], ys[row]].findIndex(Number.isNaN);
    if (lost >= 0) refuse(key, `${rowName(row)} has no ${over[lost]}. Fill it in, or remove the row.`);
    if (!Number.isNaN(value)) return;
    refuse(
      key,
      `the table has a hole in its grid: ${rowName(row)} has no value, at ${placeName(xs[row], ys[row])}. Fill it in.`,
    );
  });
  const lines = [xs, ys].map(linesOf), [rows, columns] = lines, width = columns.places.length;
  const places = lines.map(({ places }) => places), size = rows.places.length * width;
  checkSize(places, labels);
  // Scattered points would make a grid too large to hold, so it is walked by its rows' numbers.
  const nodes = Float64Array.from(column, (_, row) => rows.indices[row] * width + columns.indices[row]);
  const sorted = nodes.toSorted(), twice = sorted.find((node, i) => node === sorted[i - 1]);
  if (twice !== undefined) {
    const first = nodes.indexOf(twice), second = nodes.indexOf(twice, first + 1);
    refuse(
      key,
      `${rowName(second)} repeats the point ${placeName(xs[first], ys[first])} of ${rowName(first)}. Keep one.`,
    );
  }
  if (nodes.length < size) {
    const gap = sorted.findIndex((node, i) => node !== i), hole = gap < 0 ? nodes.length : gap;
    const counts = lines.map(({ places, indices }) =>
      indices.reduce((n, i) => (n[i]++, n), new Uint32Array(places.length))
    );
    // A mistyped coordinate makes a line of its own, which is nearly all holes.
    const stray = nodes.findIndex((_, row) =>
      lines.some(({ indices }, k) => counts[k][indices[row]] === 1 && places[1 - k].length > 2)
    );
    refuse(
      key,
      `the table has ${counted(size - nodes.length, "hole")} in its grid of ${
        places[0].length
      } by ${width}: no row has ` +
        `${placeName(places[0][Math.floor(hole / width)], places[1][hole % width])}. ` +
        (stray < 0
          ? ""
          : `Check ${rowName(stray)}, at ${placeName(xs[stray], ys[stray])}, which is alone on its line. `) +
        `Give every ${over[0]} with every ${over[1]}; scattered points must first be interpolated onto a grid.`,
    );
  }
  const values = places[0].map(() => new Array<number>(width).fill(0));
  column.forEach((value, row) => values[rows.indices[row]][columns.indices[row]] = value);
  return { places, values };
}

/** A list, plain or typed, as an array. */
export function listOf(list: unknown, key: string): unknown[] {
  if (Array.isArray(list) || ArrayBuffer.isView(list) && "length" in list) {
    return Array.from(list as ArrayLike<unknown>);
  }
  refuse(key, `expected a list, not ${quote(list)}.`);
}

/** A list of finite numbers. */
export function numbersOf(list: unknown, key: string): number[] {
  const items = listOf(list, key), stray = items.findIndex((item) => !Number.isFinite(item));
  if (stray >= 0) refuse(`${key}[${stray}]`, `expected a finite number, not ${quote(items[stray])}.`);
  return items as number[];
}

/** The grid of three arrays: the places along each coordinate, in any order, and a list of values for each of the first. */
export function gridOfArrays(arrays: readonly unknown[], keys: readonly string[], labels: Labels): Grid {
  const { key, over } = labels,
    given = [0, 1].map((k) => numbersOf(arrays[k], keys[k])),
    rows = listOf(arrays[2], keys[2]);
  checkSize(given, labels);
  const [height, width] = given.map(({ length }) => length);
  if (height * width > LIMITS.rows) {
    refuse(key, `its grid is ${height} by ${width}, and the limit is ${counted(LIMITS.rows, "value")}.`);
  }
  const shape = `Give ${height} lists of ${width} numbers: one list for each ${over[0]}, with a value for each ${
    over[1]
  }.`;
  if (rows.length !== height) refuse(keys[2], `it has ${rows.length} entries. ${shape}`);
  const values = rows.map((row, i) => {
    const own = `${keys[2]}[${i}]`, list = typeof row === "number" ? [row] : numbersOf(row, own);
    return list.length === width ? list : refuse(own, `it has ${counted(list.length, "value")}. ${shape}`);
  });
  const orders = given.map((places, k) => {
    const order = [...places.keys()].sort((a, b) => places[a] - places[b]);
    const twice = order.find((i, rank) => places[i] === places[order[rank - 1]]);
    return twice === undefined ? order : refuse(`${keys[k]}[${twice}]`, `it repeats ${places[twice]}. Keep one.`);
  });
  return {
    places: orders.map((order, k) => order.map((i) => given[k][i])),
    values: orders[0].map((i) => orders[1].map((j) => values[i][j])),
  };
}
