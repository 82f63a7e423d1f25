import { timesIn } from "../expression/letters.ts";
import type { Given } from "../expression/types.ts";
import { listed, member, quote, refuse, suggest } from "../core/wording.ts";
import { bicubicBounds, bicubicSpline } from "./bicubic.ts";
import { type Grid, gridOfArrays, gridOfRows, numbersOf } from "./grid.ts";
import type { Geometry } from "./model.ts";
import type { Row, Table } from "./problem.ts";
import { columnOf, headerFor, headersOf, ROUNDING } from "./rows.ts";
import { cubicSpline, splineBounds } from "./spline.ts";

/** A table's values, in rising order of its coordinate. */
export interface Knots {
  readonly name: string;
  readonly over: string;
  readonly x: readonly number[];
  readonly y: readonly number[];
}

/** A table that has been read: over one coordinate, or over two. */
export type Tabulated = Knots | Grid & { readonly name: string; readonly over: readonly string[] };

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

/** Sorts two columns. Rows with no value are left out. */
function knotsOf(name: string, over: string, [places, values]: readonly ArrayLike<number>[]): Knots {
  const key = member("where", name),
    rows = Array.from(values, (_, row) => row).filter((row) => !Number.isNaN(values[row]));
  const lost = rows.find((row) => Number.isNaN(places[row]));
  if (lost !== undefined) refuse(key, `row ${lost + 1} of the table has a value but no ${over}.`);
  const x: number[] = [], y: number[] = [];
  for (const row of rows.sort((a, b) => places[a] - places[b])) {
    if (places[row] !== x.at(-1)) {
      x.push(places[row]);
      y.push(values[row]);
    } else if (values[row] !== y.at(-1)) {
      refuse(
        key,
        `the table gives both ${y.at(-1)} and ${values[row]} at ${over} = ${
          places[row]
        }. Keep one. If it runs over a ` +
          'second coordinate, name both in "over".',
      );
    }
  }
  if (x.length < 2) refuse(key, "a table needs values at two places or more.");
  return { name, over, x, y };
}

const isRows = (table: Table["table"]): table is readonly Row[] => Array.isArray(table) || typeof table === "string";

/** Finds the columns or arrays of the table called `name`, and sorts them. */
export function readTable(name: string, definition: Table, coordinates: readonly string[]): Tabulated {
  const key = member("where", name), own = member(key, "table"), { table } = definition;
  const headers = isRows(table) ? headersOf(table, own) : Object.keys(table);
  const { over, used } = chooseColumns(name, definition, headers, coordinates);
  if (isRows(table)) {
    const columns = used.map((header) => columnOf(table, header, key));
    return over.length === 1 ? knotsOf(name, over[0], columns) : { name, over, ...gridOfRows(columns, { key, over }) };
  }
  const arrays = used.map((header) => table[header]), keys = used.map((header) => member(own, header));
  if (over.length === 2) return { name, over, ...gridOfArrays(arrays, keys, { key, over }) };
  const [places, values] = arrays.map((array, k) => numbersOf(array, keys[k]));
  if (places.length === values.length) return knotsOf(name, over[0], [places, values]);
  refuse(keys[1], `it has ${values.length} values, and ${used[0]} has ${places.length}. Give one for each.`);
}

/** Refuses a table that would have to be extrapolated. */
export function checkSpan(table: Tabulated, { coordinates, box }: Pick<Geometry, "coordinates" | "box">): void {
  ("x" in table ? [table.x] : table.places).forEach((places, k) => {
    const over = [table.over].flat()[k], [low, high] = box[coordinates.indexOf(over)], slack = ROUNDING * (high - low);
    if (places[0] <= low + slack && places.at(-1)! >= high - slack) return;
    refuse(
      member("where", table.name),
      `the table does not span the domain: its ${over} runs from ${places[0]} to ${places.at(-1)}, and the domain's ` +
        `from ${low} to ${high}. Extend the table or shorten the domain.`,
    );
  });
}

/** The table as a smooth function. */
export function interpolate(table: Tabulated): Given {
  if ("x" in table) {
    const { name, over, x, y } = table, spline = cubicSpline(x, y), bounds = splineBounds(x, spline);
    return {
      name,
      coordinates: [over],
      knots: x,
      value: (at, by) => spline(at[0], by.length),
      enclose: ([interval], by) => bounds(interval, by.length),
    };
  }
  const { name, over, places, values } = table, surface = bicubicSpline(places[0], places[1], values);
  const bounds = bicubicBounds(places, surface),
    order = (by: string, k: number): number => by ? timesIn(by, over[k]) : 0;
  return {
    name,
    coordinates: over,
    grid: places,
    value: (at, by) => surface(at[0], at[1], order(by, 0), order(by, 1)),
    enclose: (box, by) => bounds(box, order(by, 0), order(by, 1)),
  };
}
