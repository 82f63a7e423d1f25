// Turns the CSV files that a problem names into the rows that the library takes.
import { InputError, member } from "../../lib/core/errors.ts";
import { LIMITS } from "../../lib/core/limits.ts";
import type { Table } from "../../lib/problem/problem.ts";
import { planeOf } from "../../lib/problem/read/polygon.ts";
import { bareName } from "../../lib/problem/tables/rows.ts";
import { gridOfRows } from "../../lib/problem/tables/table.ts";
import { type Csv, parseCsv, parseRows, readCsv, requireFilled } from "./csv.ts";
import { findHeader, impliedHeader } from "./csv_header.ts";
import { excerpt } from "./failure.ts";
import { readText } from "./text.ts";

type Row = Record<string, number>;

/** The rows that hold a value of at least one of `values`. Each must say where, in every one of `places`. */
function measuredRows(csv: Csv, places: readonly string[], values: readonly string[]): Row[] {
  const measured = values.flatMap((name) => csv.columns.get(name) ?? []), columns = [...csv.columns], rows: Row[] = [];
  for (let row = 0; row < csv.lines.length; row++) {
    if (measured.every((column) => Number.isNaN(column[row]))) continue;
    requireFilled(csv, places, row);
    rows.push(
      Object.fromEntries(
        columns.map(([name, column]) => [name, column[row]] as const).filter(([, value]) => !Number.isNaN(value)),
      ),
    );
  }
  if (rows.length === 0) {
    throw new InputError(
      `Cannot read "${csv.path}": it has no values of ${
        values.map(excerpt).join(" or ")
      }. Put them in a column of that name.`,
    );
  }
  return rows;
}

/** Measurements: a column for every coordinate, and for one field or more. A row leaves out what it did not measure. */
export async function readData(
  path: string,
  coordinates: readonly string[],
  fields: readonly string[],
  lackedBySome: readonly string[] = [],
): Promise<Row[]> {
  return measuredRows(
    await readCsv(path, { required: coordinates, optional: [...lackedBySome, ...fields] }),
    coordinates,
    fields,
  );
}

/** The corners of the polygon at `key`, and its plane. Files of aerofoils have two columns and no header. */
export async function readCorners(
  path: string,
  { space, over, key }: { readonly space: readonly string[]; readonly over: unknown; readonly key: string },
): Promise<{ polygon: number[][]; over: readonly string[] }> {
  const text = await readText(path, LIMITS.fileBytes);
  let plane = planeOf(over, space, key), header = impliedHeader(text, plane);
  if (!header && over === undefined && space.length > 2) {
    plane = planeOf(over, space, key, [...findHeader(text, { optional: space }, path).matches.keys()]);
  }
  header ??= findHeader(text, { required: plane }, path);
  const csv = parseRows(text, header, path), [xs, ys] = plane.map((name) => csv.columns.get(name)!);
  requireFilled(csv, plane);
  return { polygon: Array.from(xs, (x, i) => [x, ys[i]]), over: plane };
}

/** Which columns a table uses, where the problem says. */
export interface TableColumns {
  readonly column?: string;
  readonly over?: readonly string[];
}

/** Settles what the problem leaves open: the one or two coordinates in the file, and the column `name` or the only other. */
function chooseColumns(
  text: string,
  path: string,
  name: string,
  coordinates: readonly string[],
  given: TableColumns,
): Required<TableColumns> {
  const own = given.column ?? name, possible = given.over ?? coordinates;
  const { line, headings, matches } = findHeader(text, { optional: [...possible, own] }, path);
  const refuse = (key: string, what: string): never => {
    throw new InputError(
      `Cannot read "${path}", line ${line}: it is not clear which of ${headings.map(excerpt).join(", ")} ${what}. ` +
        `Head the columns "${possible[0]}" and "${own}", or set "${key}" beside "table".`,
    );
  };
  const present = possible.filter((coordinate) => matches.has(coordinate));
  // In "x,T" the second column is a temperature, not time in capitals.
  const exact = present.filter((coordinate) => headings.some((heading) => bareName(heading) === coordinate));
  const over = given.over ?? (exact.length > 0 ? exact : present);
  if (present.length === 0 || over.length > 2) refuse("over", `is the coordinate (${possible.join(" or ")})`);
  if (given.column !== undefined || matches.has(own)) return { over, column: own };
  const others = headings.filter((heading, i) =>
    heading !== "" && !over.some((name) => matches.get(name)?.includes(i))
  );
  return { over, column: others.length === 1 ? others[0] : refuse("column", `holds the values of ${name}`) };
}

/** The table for `name` of `where`, with its columns named. */
export async function readTable(
  path: string,
  options: TableColumns & { readonly name: string; readonly coordinates: readonly string[] },
): Promise<Table> {
  const text = await readText(path, LIMITS.fileBytes);
  const { over, column } = chooseColumns(text, path, options.name, options.coordinates, options);
  const csv = parseCsv(text, { required: [...over, column] }, path);
  if (over.length === 1) return { table: measuredRows(csv, over, [column]), column, over: over[0] };
  const rowName = (row: number): string => `line ${csv.lines[row]} of "${path}"`, key = member("where", options.name);
  const { places, values } = gridOfRows([...over, column].map((name) => csv.columns.get(name)!), {
    key,
    over,
    rowName,
  });
  return { table: { [over[0]]: places[0], [over[1]]: places[1], [column]: values }, column, over };
}
