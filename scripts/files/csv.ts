// The one reader of CSV files: for measurements, tables and points.
// @ts-types="@types/papaparse"
import Papa from "papaparse";
import { InputError } from "../../lib/core/errors.ts";
import { LIMITS } from "../../lib/core/limits.ts";
import { findHeader, type Header, squeeze, type Wanted } from "./csv_header.ts";
import { NumberReader } from "./csv_numbers.ts";
import { excerpt } from "./failure.ts";
import { readText } from "./text.ts";

/** The numbers of a CSV file. */
export interface Csv {
  readonly path: string;
  /** The columns found, under the names that were asked for. An empty cell is NaN. */
  readonly columns: ReadonlyMap<string, Float64Array>;
  /** The line that each row starts on, counted from 1. Rows with nothing in any wanted column are left out. */
  readonly lines: Uint32Array;
}

function refuse(path: string, line: number, cause: string): never {
  throw new InputError(`Cannot read "${path}", line ${line}: ${cause}.`);
}

function countLineEnds(text: string): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) count++;
  return count;
}

/** What follows the header, with comments emptied rather than removed so that lines keep their numbers. */
function bodyOf(text: string, header: Header): string {
  const start = text.split("\n", header.line).reduce((sum, line) => sum + line.length + 1, 0);
  // "#N/A" and "#DIV/0!" are cells, and so is "#3" in a first column of labels.
  const labelled = ![...header.matches.values()].flat().includes(0);
  const body = text.slice(start).replace(
    /^ *(?:[#%]|\/\/|```).*/gm,
    (line) => /^#(?:N\/A|[A-Z/0]+[!?])/.test(line) || labelled && /^#\d/.test(line) ? line : "",
  );
  if (header.delimiter === " ") return squeeze(body);
  // A quote opens a cell only as its first character.
  return body.includes(' "')
    ? body.replace(new RegExp(`(^|[${header.delimiter}]) +"(?![${header.delimiter}"\\n])`, "gm"), '$1"')
    : body;
}

function forEachRow(body: string, header: Header, path: string, visit: (cells: string[], line: number) => void): void {
  const quoted = body.includes('"');
  let line = header.line + 1;
  Papa.parse<string[]>(body, {
    delimiter: header.delimiter,
    newline: "\n",
    // Otherwise the whole text is split into lines at once.
    fastMode: false,
    step({ data, errors }: Papa.ParseStepResult<string[]>): void {
      if (errors.length > 0) refuse(path, line, "a quoted cell is not closed where it ends. Add or remove a quote");
      visit(data, line++);
      if (quoted) { for (const cell of data) line += countLineEnds(cell); }
    },
  });
}

/** A row under the header that gives units or rules it off. */
function isCaption(cells: readonly string[]): boolean {
  return !cells.some((cell) => /^\s*(?!1\/)[-+−]?(?:[.,]?\d|inf|#)/i.test(cell));
}

function readRows(body: string, header: Header, path: string, numbers: NumberReader): Csv {
  const { headings, delimiter } = header, width = headings.length;
  const capacity = Math.min(countLineEnds(body) + 1, LIMITS.rows + 1), lines = new Uint32Array(capacity);
  const columns = [...header.matches].map(([name, [position]]) => ({
    name,
    position,
    values: new Float64Array(capacity),
  }));
  // Between spaces an empty cell leaves no trace, so there a short row may have lost any of its cells.
  const fewest = delimiter === " " ? width : Math.max(...columns.map(({ position }) => position)) + 1;
  let count = 0, captions = 0;

  forEachRow(body, header, path, (cells, line) => {
    const ragged = cells.length < fewest || cells.length > width && cells.slice(width).some((cell) => cell.trim());
    const first = count === 0 && captions < 2;
    if ((ragged || first) && !cells.some((cell) => cell.trim())) return;
    const unreadable = first &&
      (ragged || columns.some(({ position }) => new NumberReader().read(cells[position], line) === undefined));
    if (unreadable && isCaption(cells)) return void captions++;
    if (ragged) {
      const fix = cells.length > width && delimiter === ","
        ? "If the commas are decimal marks, separate the cells with semicolons"
        : "Give every row a cell for each column, with NaN for a missing value, and start a note with #";
      refuse(
        path,
        line,
        `${
          excerpt(cells.join(delimiter))
        } has ${cells.length} cells, but the header on line ${header.line} has ${width}. ${fix}`,
      );
    }
    let filled = false;
    for (const { position, values } of columns) {
      const value = numbers.read(cells[position], line) ??
        refuse(
          path,
          line,
          `${excerpt(cells[position])} in column ${
            excerpt(headings[position])
          } is not a finite number. Correct it, empty the cell, or start the line with #`,
        );
      values[count] = value;
      filled ||= !Number.isNaN(value);
    }
    if (filled) lines[count++] = line;
    if (count > LIMITS.rows) refuse(path, line, `there are more rows than the limit of ${LIMITS.rows}`);
  });

  if (count === 0) refuse(path, header.line, "there are no numbers under this header");
  const thousands = numbers.misread();
  if (thousands) return readRows(body, header, path, new NumberReader(thousands));
  const doubt = numbers.ambiguous(delimiter);
  if (doubt) {
    refuse(
      path,
      doubt.line,
      `the mark in ${
        excerpt(doubt.text)
      } may be a decimal mark or may group thousands. Save the file with decimal points and no grouping`,
    );
  }
  return {
    path,
    columns: new Map(columns.map(({ name, values }) => [name, values.subarray(0, count)])),
    lines: lines.subarray(0, count),
  };
}

/** As `readCsv`, for text that has been read already. `path` is for messages. */
export function parseCsv(text: string, wanted: Wanted, path: string): Csv {
  return parseRows(text, findHeader(text, wanted, path), path);
}

/** The rows under a header that is known already. */
export function parseRows(text: string, header: Header, path: string): Csv {
  return readRows(bodyOf(text, header), header, path, new NumberReader());
}

/** Reads the wanted columns of a CSV file as people save it; docs/files.md lists the forms. */
export async function readCsv(path: string, wanted: Wanted): Promise<Csv> {
  return parseCsv(await readText(path, LIMITS.fileBytes), wanted, path);
}

/** Refuses an empty cell in any of the named columns: in one `row` if given, else in all. */
export function requireFilled({ path, columns, lines }: Csv, names: readonly string[], row?: number): void {
  for (const name of names) {
    const values = columns.get(name), at = row ?? values?.findIndex(Number.isNaN) ?? -1;
    if (Number.isNaN(values?.[at])) {
      refuse(path, lines[at], `the row has no value of "${name}". Fill it in, or remove the row`);
    }
  }
}
