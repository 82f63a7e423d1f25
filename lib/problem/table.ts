/** Reads a table of `where`: finds its columns, sorts its rows, and checks that it spans the domain. */
import { listed, member, quote, refuse, suggest } from "../core/wording.ts";
import { gridOfArrays, gridOfRows, numbersOf } from "./grid.ts";
import type { Line, Tabulated } from "./interpolation.ts";
import type { Geometry } from "./model.ts";
import type { Row, Table } from "./problem.ts";
import { columnOf, headerFor, headersOf, ROUNDING } from "./rows.ts";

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
    const over = table.over[k], [low, high] = box[coordinates.indexOf(over)], slack = ROUNDING * (high - low);
    if (places[0] <= low + slack && (places.at(-1)! >= high - slack || table.interpolation === "step")) return;
    refuse(
      member("where", table.name),
      `the table does not span the domain: its ${over} runs from ${places[0]} to ${places.at(-1)}, and the domain's ` +
        `from ${low} to ${high}. Extend the table or shorten the domain.`,
    );
  });
}
