/** Rows as users give them, and which column holds which name. */
import { counted, quote, refuse } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { canonical } from "../../expression/parse/tokens.ts";
import type { Row } from "../problem.ts";

// Which column holds which name, in a file or in rows.

const TIME_UNIT = /[([]\s*(?:[mµμunp]?s|sec\w*|min\w*|h|hrs?|hours?|d|days?|weeks?|months?|a|y|yrs?|years?)\s*[)\]]/i;

/** A heading without its unit, and with Greek letters spelt out. */
export function bareName(heading: string): string {
  return canonical(heading).replace(/(?<=\S) ?[([@].*$/s, "").trim();
}

const folded = (text: string): string => bareName(text).toLowerCase();

/** The ways in which a heading can spell a name, from the strictest to the loosest. */
const SPELLINGS: readonly ((heading: string, name: string) => boolean)[] = [
  (heading, name) => heading === name,
  (heading, name) => bareName(heading) === bareName(name),
  (heading, name) => name === "t" && folded(heading) === "time",
  (heading, name) => name !== "t" && folded(heading) === folded(name),
];

/**
 * A capital T is more often a temperature than the time. So it is the time only if its unit says so, or if it has no
 * unit and no other column could be: none is `spare`, or all headings are in capitals.
 */
function isCapitalTime(heading: string, { headings, spare }: Record<"headings" | "spare", readonly string[]>): boolean {
  if (bareName(heading) !== "T") return false;
  if (heading.trim() !== "T") return TIME_UNIT.test(heading);
  return spare.every((other) => other === heading || other === "") || !/\p{Ll}/u.test(headings.join(""));
}

/** For each name that has a column, the positions of the headings that spell it best. No heading serves two names. */
export function matchHeadings(headings: readonly string[], names: readonly string[]): Map<string, number[]> {
  const matches = new Map<string, number[]>(), free = new Set(headings.keys());
  function claim(name: string, spells: (heading: string) => boolean): void {
    const found = matches.has(name) ? [] : [...free].filter((i) => spells(headings[i]));
    if (found.length > 0) matches.set(name, found);
    for (const i of found) free.delete(i);
  }
  for (const spells of SPELLINGS) {
    for (const name of names) claim(name, (heading) => spells(heading, name));
  }
  const spare = [...free].map((i) => headings[i]);
  if (names.includes("t")) claim("t", (heading) => isCapitalTime(heading, { headings, spare }));
  return matches;
}

/** What to add when a name has no column. */
export function adviceOnMissing(name: string, headings: readonly string[]): string {
  const isDoubtful = name === "t" && headings.some((heading) => bareName(heading) === "T");
  return isDoubtful ? ' A column "T" may be a temperature: head the time "t" or "time".' : "";
}

/** The columns that any of the rows has. */
export function headersOf(rows: readonly Row[] | string, key: string): string[] {
  if (typeof rows === "string") {
    const advice = "Pass the rows themselves, as in [{ x: 0, u: 1 }], or solve from the command line.";
    refuse(key, `${quote(rows)} is a path, and the library reads no files. ${advice}`);
  }
  if (rows.length === 0) refuse(key, "it has no rows.");
  if (rows.length > LIMITS.rows) {
    refuse(key, `it has ${rows.length} rows, and the limit is ${counted(LIMITS.rows, "row")}.`);
  }
  const headers = new Set<string>();
  for (let i = 0; i < rows.length; i++) {
    if (typeof rows[i] !== "object" || rows[i] === null || Array.isArray(rows[i])) {
      refuse(key, `row ${i + 1} is ${quote(rows[i])}, and not a row such as { x: 0.5, u: 1.2 }.`);
    }
    for (const header of Object.keys(rows[i])) headers.add(header);
  }
  return [...headers];
}

/** The header that means `name`, if just one does. The other `names` have their claims too. */
export function headerFor(name: string, headers: readonly string[], names: readonly string[]): string | undefined {
  const found = matchHeadings(headers, [...new Set([...names, name])]).get(name);
  return found?.length === 1 ? headers[found[0]] : undefined;
}

/** One column as numbers, with NaN where a value is missing. */
export function columnOf(rows: readonly Row[], header: string, key: string): Float64Array {
  const column = new Float64Array(rows.length).fill(NaN);
  rows.forEach((row, i) => {
    const cell = Object.hasOwn(row, header) ? row[header] : undefined;
    if (cell === undefined || cell === null || Number.isNaN(cell) || typeof cell === "string" && !cell.trim()) return;
    if (typeof cell === "number" || typeof cell === "string") column[i] = Number(cell);
    if (!Number.isFinite(column[i])) {
      refuse(key, `in row ${i + 1}, ${quote(header)} is ${quote(cell)}. Give a finite number, or leave it empty.`);
    }
  });
  return column;
}

/** The share of an interval by which a number may miss its end: files round, and write 2π as 6.28319. */
export const PRINTED_DIGITS = 2e-6;
