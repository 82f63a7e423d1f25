// Finds the header of a CSV file, its delimiter, and the columns that were asked for.
// @ts-types="@types/papaparse"
import Papa from "papaparse";
import { InputError } from "../../lib/core/errors.ts";
import { adviceOnMissing, matchHeadings } from "../../lib/problem/tables/rows.ts";
import { NumberReader } from "./csv_numbers.ts";
import { excerpt } from "./failure.ts";

/** The columns to read. A file must have every required one, and at least one of either kind. */
export interface Wanted {
  readonly required?: readonly string[];
  readonly optional?: readonly string[];
  /** Names that are not read, but whose columns must not be taken for another name: a field `T` is not time. */
  readonly reserved?: readonly string[];
}

/** The line that names the columns. */
export interface Header {
  readonly line: number;
  readonly headings: readonly string[];
  /** For each wanted name in the file, the positions of the headings that match it best. */
  readonly matches: ReadonlyMap<string, readonly number[]>;
  /** Of the rows. A space stands for any run of spaces and tabs. */
  readonly delimiter: string;
  readonly commented: boolean;
}

const DELIMITERS = ["\t", ";", ",", "|", " "];
const COMMENT = /^\s*(?:[#%!]+|\/\/)\s*/;
const MOST_LINES_ABOVE = 1000;

/** Leaves one space between the cells of each line. */
export function squeeze(text: string): string {
  return text.replace(/[^\S\n]{2,}|[^\S\n ]/g, " ").replace(/^ | $/gm, "");
}

function split(line: string, delimiter: string): string[] {
  const [cells = []] = Papa.parse<string[]>(delimiter === " " ? squeeze(line) : line, { delimiter }).data;
  return cells.map((cell) => cell.trim().replace(/^(["'])(.*)\1$/, "$2"));
}

/** Rejoins what the delimiter cut out of one heading: `u(x,t)`, `x (m)`, and COMSOL's `u @ t=1`. */
function splitHeadings(line: string, delimiter: string): string[] {
  const headings: string[] = [], cells = split(line, delimiter);
  cells.forEach((cell, i) => {
    const last = headings.at(-1);
    const open = last !== undefined && /[([][^)\]]*$/.test(last) &&
      cells.slice(i, i + 6).some((later) => /^[^([]*[)\]]/.test(later));
    if (open || last && delimiter === " " && (/^[([@]/.test(cell) || last.endsWith("@"))) {
      headings[headings.length - 1] += delimiter + cell;
    } else headings.push(cell);
  });
  while (headings.at(-1) === "") headings.pop();
  return headings;
}

function match(
  headings: readonly string[],
  { required = [], optional = [], reserved = [] }: Wanted,
): Map<string, number[]> {
  const wanted = [...required, ...optional], matches = matchHeadings(headings, [...new Set([...wanted, ...reserved])]);
  return new Map([...matches].filter(([name]) => wanted.includes(name)));
}

/** The header, with the delimiter under which `line` is one of its rows; undefined if there is none. */
function fit(header: Header, line: string): Header | undefined {
  // NumPy writes the header as it was typed, whatever separates the numbers.
  const others = ", ".includes(header.delimiter) && !line.includes(header.delimiter) || header.commented;
  const delimiter = [header.delimiter, ...others ? DELIMITERS : header.delimiter === "\t" ? [" "] : []].find(
    (delimiter) => {
      const cells = split(line, delimiter), width = header.headings.length;
      if (cells.length < width || cells.slice(width).some(Boolean)) return false;
      const numbers = new NumberReader(), values = [...header.matches.values()].map(([i]) => numbers.read(cells[i], 0));
      return !values.includes(undefined) && values.some(Number.isFinite);
    },
  );
  return delimiter === undefined ? undefined : { ...header, delimiter };
}

/** The likeliest header: a title or a comment may mention the same names. Ties go to the last, cut finest. */
function likeliest(headers: readonly Header[]): Header | undefined {
  return headers.toSorted((a, b) =>
    b.matches.size - a.matches.size || Number(a.commented) - Number(b.commented) || b.line - a.line ||
    b.headings.length - a.headings.length
  )[0];
}

function refuseHeader(
  lines: readonly string[],
  nearest: Header | undefined,
  { required = [], optional = [] }: Wanted,
  path: string,
): never {
  const filled = (line: string): boolean => line.trim() !== "";
  if (!lines.some(filled)) throw new InputError(`Cannot read "${path}": it is empty.`);
  const absent = required.filter((name) => !nearest?.matches.has(name));
  const names = absent.length > 0 ? absent.map(excerpt).join(" or ") : `for any of ${optional.join(", ")}`;
  const firstRow = lines.findIndex((line) => /^[\s"]*[-+]?\.?\d/.test(line));
  const line = nearest?.line ??
    (lines.slice(0, Math.max(firstRow, 0)).findLastIndex(filled) + 1 || lines.findIndex(filled) + 1);
  throw new InputError(
    `Cannot read "${path}", line ${line}: there is no column ${names} in ${excerpt(lines[line - 1])}. ` +
      `Name the columns in a line above the numbers, such as "${[...required, ...optional.slice(0, 1)].join(",")}".` +
      absent.map((name) => adviceOnMissing(name, nearest?.headings ?? [])).join(""),
  );
}

/**
 * A header for rows that hold just the numbers `names`, in order, under a title at most. Undefined if the first row is
 * of another kind, or a line above it may be a header or a spoilt row.
 */
export function impliedHeader(text: string, names: readonly string[]): Header | undefined {
  const wanted = { optional: names }, matches = new Map(names.map((name, i) => [name, [i]]));
  for (const [line, row] of text.split("\n", MOST_LINES_ABOVE).entries()) {
    const header = { line, headings: names, matches, delimiter: ",", commented: true };
    const found = COMMENT.test(row) ? undefined : fit(header, row);
    if (found || /^[\s"]*[-+−]?[.,]?\d/.test(row)) return found;
    const cuts = DELIMITERS.map((delimiter) => splitHeadings(row.replace(COMMENT, ""), delimiter));
    if (cuts.some((headings) => match(headings, wanted).size > 0)) return undefined;
  }
}

/** Finds the header among the titles and comments at the top of `text`. `path` is for messages. */
export function findHeader(text: string, wanted: Wanted, path: string): Header {
  const lines = text.split("\n", MOST_LINES_ABOVE);
  let candidates: Header[] = [], nearest: Header | undefined, found: Header | undefined;
  for (const [index, line] of lines.entries()) {
    const commented = COMMENT.test(line);
    if (!commented) found = likeliest(candidates.flatMap((header) => fit(header, line) ?? []));
    if (found) break;
    for (const delimiter of DELIMITERS) {
      // In "#,x,u" the mark is the heading of a column of row numbers.
      const numbered = delimiter.trim() !== "" && line.startsWith(`#${delimiter}`);
      const headings = splitHeadings(numbered ? line : line.replace(COMMENT, ""), delimiter),
        matches = match(headings, wanted);
      const header = { line: index + 1, headings, matches, delimiter, commented };
      if (matches.size > (nearest?.matches.size ?? 0)) nearest = header;
      if (matches.size > 0 && (wanted.required ?? []).every((name) => matches.has(name))) {
        candidates = [...candidates.slice(-50), header];
      }
    }
  }
  // With no row that fits, reading the rows under the likeliest header says what is wrong with them.
  const header = found ?? likeliest(candidates) ?? refuseHeader(lines, nearest, wanted, path);
  for (const [name, positions] of header.matches) {
    if (positions.length === 1) continue;
    const columns = positions.slice(0, 2).map((i) => `${i + 1} (${excerpt(header.headings[i])})`).join(" and ");
    throw new InputError(
      `Cannot read "${path}", line ${header.line}: columns ${columns} could both be "${name}". Rename one.`,
    );
  }
  return header;
}
