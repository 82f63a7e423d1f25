import { listed, quote, refuse } from "../core/wording.ts";
import { completed } from "./dependence.ts";
import { adviceOnMissing } from "./headings.ts";
import type { Geometry, Measurements, Model } from "./model.ts";
import type { Row } from "./problem.ts";
import { columnOf, headerFor, headersOf, ROUNDING } from "./rows.ts";

type Fields = Pick<Model, "fields" | "reduced">;

/** The columns of `data` that are coordinates or fields, under those names, with NaN where a value is missing. */
export function readColumns(
  rows: readonly Row[],
  coordinates: readonly string[],
  { fields, reduced }: Fields,
): Map<string, Float64Array> {
  const headers = headersOf(rows, "data"), names = [...coordinates, ...fields];
  const columns = new Map<string, Float64Array>();
  const found = `Its columns are ${listed(headers.map(quote))}.`;
  const needed = coordinates.filter((name) => fields.every((field) => reduced.get(field)?.includes(name) ?? true));
  for (const name of names) {
    const header = headerFor(name, headers, names);
    if (header !== undefined) columns.set(name, columnOf(rows, header, "data"));
    else if (needed.includes(name)) {
      refuse("data", `it has no column ${name}. ${found}${adviceOnMissing(name, headers)}`);
    }
  }
  if (!fields.some((field) => columns.get(field)?.some((value) => !Number.isNaN(value)))) {
    refuse("data", `it has no measurement of ${listed(fields, "or")}. ${found}`);
  }
  return columns;
}

/** The measurements of each field that has any. All lie in the domain's box. */
export function readData(
  rows: readonly Row[],
  geometry: Geometry,
  { fields, reduced }: Fields,
): Measurements[] {
  const { coordinates, box } = geometry, columns = readColumns(rows, coordinates, { fields, reduced });
  return fields.filter((field) => columns.has(field)).map((field) => {
    const values = columns.get(field)!,
      kept = Uint32Array.from(values.keys()).filter((row) => !Number.isNaN(values[row]));
    const points = new Map((reduced.get(field) ?? coordinates).map((name) => {
      const column = columns.get(name), [low, high] = box[coordinates.indexOf(name)], slack = ROUNDING * (high - low);
      const placed = Float64Array.from(kept, (row) => {
        const x = column?.[row] ?? NaN;
        if (Number.isNaN(x)) refuse("data", `row ${row + 1} measures ${field} but has no ${name}.`);
        if (x < low - slack || x > high + slack) {
          refuse("data", `row ${row + 1} has ${name} = ${x}, outside the domain's [${low}, ${high}].`);
        }
        return Math.max(low, Math.min(high, x));
      });
      return [name, placed];
    }));
    return {
      field,
      points: completed(geometry, points, kept.length),
      values: Float64Array.from(kept, (row) => values[row]),
    };
  }).filter(({ values }) => values.length > 0);
}
