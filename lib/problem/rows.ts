import { LIMITS } from "../core/limits.ts";
import { counted, quote, refuse } from "../core/wording.ts";
import { matchHeadings } from "./headings.ts";
import type { Row } from "./problem.ts";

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
export const ROUNDING = 2e-6;
