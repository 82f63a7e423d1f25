/** Reads a table of `where`: finds its columns, sorts its rows, and checks that it spans the domain. */
import { counted, listed, member, quote, refuse, suggest } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { type Given, timesIn } from "../../expression/types.ts";
import type { Geometry } from "../../geometry/region.ts";
import type { Interpolation, Row, Table } from "../problem.ts";
import { columnOf, headerFor, headersOf, PRINTED_DIGITS } from "./rows.ts";
import {
  bicubicBounds,
  bicubicSpline,
  cubicSpline,
  pieceAt,
  type Spline,
  splineBounds,
  type Surface,
} from "./spline.ts";

// Tables over two coordinates: from rows in any order, or from arrays.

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
function listOf(list: unknown, key: string): unknown[] {
  if (Array.isArray(list) || ArrayBuffer.isView(list) && "length" in list) {
    return Array.from(list as ArrayLike<unknown>);
  }
  refuse(key, `expected a list, not ${quote(list)}.`);
}

/** A list of finite numbers. */
function numbersOf(list: unknown, key: string): number[] {
  const items = listOf(list, key), stray = items.findIndex((item) => !Number.isFinite(item));
  if (stray >= 0) refuse(`${key}[${stray}]`, `expected a finite number, not ${quote(items[stray])}.`);
  return items as number[];
}

/** The grid of three arrays: the places along each coordinate, in any order, and a list of values for each of the first. */
function gridOfArrays(arrays: readonly unknown[], keys: readonly string[], labels: Labels): Grid {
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

// A table as a function: straight lines, steps or a spline between its rows, with bounds and the places of its breaks.

type Numbers = readonly number[];
type Breaks = NonNullable<Given["breaks"]>[number];

/** Values in rising order of their places. A place that is given twice is a jump. */
export interface Line {
  readonly x: Numbers;
  readonly y: Numbers;
}

/** A table that has been read: over one coordinate, or over two. */
export type Tabulated =
  & { readonly name: string; readonly over: readonly string[]; readonly interpolation: Interpolation }
  & (Line | Grid);

/** The straight line between two values, or a derivative of it. Neither rounding nor a `share` past its ends leaves them. */
function along(first: number, last: number, share: number, length: number, order: number): number {
  if (order > 0) return order === 1 ? (last - first) / length : 0;
  return share >= 1
    ? last
    : Math.min(Math.max(first + share * (last - first), Math.min(first, last)), Math.max(first, last));
}

/** The index of the row that holds at a place, if each holds until the next. */
const rowAt = (x: Numbers, at: number): number => at >= x.at(-1)! ? x.length - 1 : pieceAt(x, at);

/** The ends of the polynomial pieces. With steps the last row starts one too, which like any outer piece has no end. */
function piecesOf(knots: Numbers, interpolation: Interpolation): Numbers {
  return interpolation === "step" ? [...knots, 2 * knots.at(-1)! - knots[0]] : knots;
}

/** The parts of a line between its jumps. */
function runsOf({ x, y }: Line): Line[] {
  const starts = [...x.keys()].filter((i) => i === 0 || x[i] === x[i - 1]);
  return starts.map((start, run) => ({ x: x.slice(start, starts[run + 1]), y: y.slice(start, starts[run + 1]) }));
}

function curveThrough(line: Line, interpolation: Interpolation): Spline {
  const { x, y } = line;
  if (interpolation === "step") return (at, order) => order === 0 ? y[rowAt(x, at)] : 0;
  if (interpolation === "spline") {
    const runs = runsOf(line), starts = runs.map((run) => run.x[0]);
    const splines = runs.map((run) => cubicSpline(run.x, run.y));
    return (at, order) => splines[rowAt(starts, at)](at, order);
  }
  return (at, order) => {
    const i = pieceAt(x, at), length = x[i + 1] - x[i];
    return along(y[i], y[i + 1], (at - x[i]) / length, length, order);
  };
}

function surfaceThrough({ places: [xs, ys], values }: Grid, interpolation: Interpolation): Surface {
  if (interpolation === "spline") return bicubicSpline(xs, ys, values);
  if (interpolation === "step") return (x, y, inX, inY) => inX + inY === 0 ? values[rowAt(xs, x)][rowAt(ys, y)] : 0;
  return (x, y, inX, inY) => {
    const i = pieceAt(xs, x), width = xs[i + 1] - xs[i], j = pieceAt(ys, y), height = ys[j + 1] - ys[j];
    const low = along(values[i][j], values[i + 1][j], (x - xs[i]) / width, width, inX);
    const high = along(values[i][j + 1], values[i + 1][j + 1], (x - xs[i]) / width, width, inX);
    return along(low, high, (y - ys[j]) / height, height, inY);
  };
}

/** Whether a row is off the straight line through its two neighbours by more than rounding. */
function bendsAt(x: Numbers, y: Numbers, i: number): boolean {
  if (i === 0 || i === x.length - 1) return false;
  const span = x[i + 1] - x[i - 1], rise = y[i + 1] - y[i - 1], straight = y[i - 1] + rise * (x[i] - x[i - 1]) / span;
  return Math.abs(y[i] - straight) > 8 * Number.EPSILON * (Math.abs(y[i]) + Math.abs(rise * x[i] / span));
}

/** The breaks along one coordinate, of lines of values that share their places. */
function breaksOf(x: Numbers, lines: readonly Numbers[], interpolation: Interpolation): Breaks {
  const jumpsAt = (i: number): boolean =>
    i > 0 && (interpolation === "step" || x[i] === x[i - 1]) && lines.some((y) => y[i] !== y[i - 1]);
  const turnsAt = (i: number): boolean => interpolation === "linear" && lines.some((y) => bendsAt(x, y, i));
  return {
    jumps: [...new Set(x.filter((_, i) => jumpsAt(i)))],
    corners: [...new Set(x.filter((_, i) => jumpsAt(i) || turnsAt(i)))],
  };
}

export function interpolate(table: Tabulated): Given {
  const { name, over: coordinates, interpolation } = table;
  if ("x" in table) {
    const knots = [...new Set(table.x)], curve = curveThrough(table, interpolation);
    const bounds = splineBounds(piecesOf(knots, interpolation), curve);
    return {
      name,
      coordinates,
      knots: [knots],
      breaks: [breaksOf(table.x, [table.y], interpolation)],
      value: (at, by) => curve(at[0], by.length),
      enclose: ([interval], by) => bounds(interval, by.length),
    };
  }
  const { places, values } = table, surface = surfaceThrough(table, interpolation);
  const bounds = bicubicBounds(places.map((knots) => piecesOf(knots, interpolation)), surface);
  const order = (by: string, k: number): number => by ? timesIn(by, coordinates[k]) : 0;
  const transposed = places[1].map((_, j) => values.map((row) => row[j]));
  return {
    name,
    coordinates,
    knots: places,
    breaks: [transposed, values].map((lines, k) => breaksOf(places[k], lines, interpolation)),
    value: (at, by) => surface(at[0], at[1], order(by, 0), order(by, 1)),
    enclose: (box, by) => bounds(box, order(by, 0), order(by, 1)),
  };
}

/** The one or two coordinates that `over` names. */
export function readOver(over: unknown, coordinates: readonly string[], key: string): string[] {
  const names = [over].flat() as string[], stray = names.find((name) => !coordinates.includes(name));
  if (stray !== undefined) refuse(key, `${quote(stray)} is not a coordinate. ${suggest(String(stray), coordinates)}`);
  if (names.length === 1 || names.length === 2 && names[0] !== names[1]) return names;
  refuse(key, `a table runs over one coordinate or two different ones, not ${quote(over)}.`);
}

/** The coordinates of a table, and the headers of their columns and of the values. */
function chooseColumns(
  name: string,
  { column, over }: Table,
  headers: readonly string[],
  coordinates: readonly string[],
): { over: string[]; used: string[] } {
  const key = member("where", name), names = [...coordinates, column ?? name];
  const columns = `Its columns are ${listed(headers.map(quote))}.`;
  const wanted = over === undefined ? coordinates : readOver(over, coordinates, member(key, "over"));
  const headerOf = (coordinate: string): string | undefined => headerFor(coordinate, headers, names);
  const absent = wanted.filter((coordinate) => headerOf(coordinate) === undefined);
  let found = wanted.filter((coordinate) => !absent.includes(coordinate));
  if (found.length === 0 || over !== undefined && absent.length > 0) {
    refuse(key, `the table has no column ${listed(absent, "or")}. ${columns}`);
  }
  if (over === undefined) {
    // Beside a column x, a column T is a temperature and not the time.
    if (found.some((c) => headers.includes(c))) found = found.filter((c) => headers.includes(c));
    found.sort((a, b) => headers.indexOf(headerOf(a)!) - headers.indexOf(headerOf(b)!));
  }
  if (found.length > 2) {
    refuse(key, `a table runs over one coordinate or two, not ${listed(found)}. Choose them with "over".`);
  }
  const along = found.map((coordinate) => headerOf(coordinate)!);
  const others = headers.filter((header) => !along.includes(header));
  const values = headerFor(column ?? name, others, []) ??
    (column === undefined && others.length === 1 ? others[0] : null);
  if (values !== null) return { over: found, used: [...along, values] };
  if (column !== undefined) refuse(member(key, "column"), `the table has no column ${quote(column)}. ${columns}`);
  refuse(key, `it is not clear which column holds the values. Name it with "column". ${columns}`);
}

/** Sorts two columns. Rows with no value are left out. The order of two rows at one place says which way they jump. */
function lineOf(key: string, over: string, [places, values]: readonly ArrayLike<number>[]): Line {
  const rows = Array.from(values, (_, row) => row).filter((row) => !Number.isNaN(values[row]));
  const lost = rows.find((row) => Number.isNaN(places[row]));
  if (lost !== undefined) refuse(key, `row ${lost + 1} of the table has a value but no ${over}.`);
  if (places[rows[0]] > places[rows.at(-1)!]) rows.reverse();
  const isOrdered = rows.every((row, i) => i === 0 || places[row] >= places[rows[i - 1]]);
  const x: number[] = [], y: number[] = [];
  for (const row of rows.sort((a, b) => places[a] - places[b])) {
    const place = places[row], value = values[row];
    if (place === x.at(-1) && value === y.at(-1)) continue;
    if (place === x.at(isOrdered ? -2 : -1)) {
      refuse(
        key,
        `the table gives both ${y.at(-1)} and ${value} at ${over} = ${place}. A jump is just two rows at one place, ` +
          `in a table that is sorted by ${over}. If it runs over a second coordinate, name both in "over".`,
      );
    }
    x.push(place);
    y.push(value);
  }
  if (!(x[0] < x.at(-1)!)) refuse(key, "a table needs values at two places or more.");
  return { x, y };
}

/** A jump at an end has only one side within the table, unless the last row holds on as a step. */
function withoutOuterRows({ x, y }: Line, holdsOn: boolean): Line {
  const first = x[0] === x[1] ? 1 : 0, end = x.at(-1) === x.at(-2) && !holdsOn ? -1 : undefined;
  return { x: x.slice(first, end), y: y.slice(first, end) };
}

const isRows = (table: Table["table"]): table is readonly Row[] => Array.isArray(table) || typeof table === "string";

/** Finds the columns or arrays of the table called `name`, and sorts them. */
export function readTable(name: string, definition: Table, coordinates: readonly string[]): Tabulated {
  const key = member("where", name), own = member(key, "table"), { table, interpolation = "linear" } = definition;
  const headers = isRows(table) ? headersOf(table, own) : Object.keys(table);
  const { over, used } = chooseColumns(name, definition, headers, coordinates), head = { name, over, interpolation };
  const lineThrough = (columns: readonly ArrayLike<number>[]): Line =>
    withoutOuterRows(lineOf(key, over[0], columns), interpolation === "step");
  if (isRows(table)) {
    const columns = used.map((header) => columnOf(table, header, key));
    return { ...head, ...over.length === 1 ? lineThrough(columns) : gridOfRows(columns, { key, over }) };
  }
  const arrays = used.map((header) => table[header]), keys = used.map((header) => member(own, header));
  if (over.length === 2) return { ...head, ...gridOfArrays(arrays, keys, { key, over }) };
  const [places, values] = arrays.map((array, k) => numbersOf(array, keys[k]));
  if (places.length === values.length) return { ...head, ...lineThrough([places, values]) };
  refuse(keys[1], `it has ${values.length} values, and ${used[0]} has ${places.length}. Give one for each.`);
}

/** Refuses a table that would have to be extrapolated. The last row of steps holds to the domain's end. */
export function checkSpan(table: Tabulated, { coordinates, box }: Pick<Geometry, "coordinates" | "box">): void {
  ("x" in table ? [table.x] : table.places).forEach((places, k) => {
    const over = table.over[k], [low, high] = box[coordinates.indexOf(over)], slack = PRINTED_DIGITS * (high - low);
    if (places[0] <= low + slack && (places.at(-1)! >= high - slack || table.interpolation === "step")) return;
    refuse(
      member("where", table.name),
      `the table does not span the domain: its ${over} runs from ${places[0]} to ${places.at(-1)}, and the domain's ` +
        `from ${low} to ${high}. Extend the table or shorten the domain.`,
    );
  });
}
