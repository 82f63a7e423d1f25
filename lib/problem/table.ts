import type { Given } from "../expression/types.ts";
import { listed, member, quote, refuse, suggest } from "../core/wording.ts";
import type { Interval } from "./model.ts";
import type { Table } from "./problem.ts";
import { columnOf, headerFor, headersOf, ROUNDING } from "./rows.ts";
import { cubicSpline, splineBounds } from "./spline.ts";

/** A table's values, in rising order of its coordinate. */
export interface Knots {
  readonly name: string;
  readonly over: string;
  readonly x: readonly number[];
  readonly y: readonly number[];
}

function chooseColumns(name: string, { table, column, over }: Table, coordinates: readonly string[]): string[] {
  const key = member("where", name), headers = headersOf(table, member(key, "table"));
  const columns = `Its columns are ${listed(headers.map(quote))}.`, names = [...coordinates, column ?? name];
  if (over !== undefined && !coordinates.includes(over)) {
    refuse(member(key, "over"), `${quote(over)} is not a coordinate. ${suggest(over, coordinates)}`);
  }
  const wanted = over === undefined ? coordinates : [over];
  let found = wanted.filter((coordinate) => headerFor(coordinate, headers, names) !== undefined);
  // Beside a column x, a column T is a temperature and not the time.
  if (found.length > 1 && found.some((c) => headers.includes(c))) found = found.filter((c) => headers.includes(c));
  if (found.length === 0) refuse(key, `the table has no column ${listed(wanted, "or")}. ${columns}`);
  if (found.length > 1) refuse(key, `a table runs over one coordinate, not ${listed(found)}. Choose one with "over".`);
  const along = headerFor(found[0], headers, names)!, others = headers.filter((header) => header !== along);
  const values = headerFor(column ?? name, others, []) ??
    (column === undefined && others.length === 1 ? others[0] : null);
  if (values !== null) return [found[0], along, values];
  if (column !== undefined) refuse(member(key, "column"), `the table has no column ${quote(column)}. ${columns}`);
  refuse(key, `it is not clear which column holds the values. Name it with "column". ${columns}`);
}

/** Finds the two columns of the table called `name`, and sorts them. Rows with no value are left out. */
export function readTable(name: string, table: Table, coordinates: readonly string[]): Knots {
  const key = member("where", name), [over, ...headers] = chooseColumns(name, table, coordinates);
  const [places, values] = headers.map((header) => columnOf(table.table, header, key));
  const rows = [...values.keys()].filter((row) => !Number.isNaN(values[row]));
  const lost = rows.find((row) => Number.isNaN(places[row]));
  if (lost !== undefined) refuse(key, `row ${lost + 1} of the table has a value but no ${over}.`);
  const x: number[] = [], y: number[] = [];
  for (const row of rows.sort((a, b) => places[a] - places[b])) {
    if (places[row] !== x.at(-1)) {
      x.push(places[row]);
      y.push(values[row]);
    } else if (values[row] !== y.at(-1)) {
      refuse(key, `the table gives both ${y.at(-1)} and ${values[row]} at ${over} = ${places[row]}. Keep one.`);
    }
  }
  if (x.length < 2) refuse(key, "a table needs values at two places or more.");
  return { name, over, x, y };
}

/** Refuses a table that would have to be extrapolated. */
export function checkSpan({ name, over, x }: Knots, [low, high]: Interval): void {
  const slack = ROUNDING * (high - low);
  if (x[0] <= low + slack && x.at(-1)! >= high - slack) return;
  refuse(
    member("where", name),
    `the table does not span the domain: its ${over} runs from ${x[0]} to ${x.at(-1)}, and the domain's from ` +
      `${low} to ${high}. Extend the table or shorten the domain.`,
  );
}

/** The table as a smooth function. */
export function interpolate({ name, over, x, y }: Knots): Given {
  const spline = cubicSpline(x, y);
  const bounds = splineBounds(x, spline);
  return {
    name,
    coordinates: [over],
    knots: x,
    value: (at, by) => spline(at[0], by.length),
    enclose: ([interval], by) => bounds(interval, by.length),
  };
}
