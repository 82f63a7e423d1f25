/** The report for a terminal. */
import { printable } from "../../lib/solution/report.ts";
import { creditOf } from "./paper.ts";
import type { Entry } from "./result.ts";
import { notesOf, prefaceOf, studiesOf, type Table, tableOf } from "./table.ts";

function aligned({ columns, runs }: Table): string[] {
  const rows = [columns.map(({ heading }) => heading), ...runs.flatMap(({ rows }) => rows)];
  const widths = columns.map((_, j) => rows.reduce((most, row) => Math.max(most, row[j].length), 0));
  return rows.map((row) => row.map((cell, j) => cell.padEnd(widths[j])).join("  ").trimEnd());
}

function studyText(entries: readonly Entry[]): string {
  const [{ suite, study }] = entries, notes = notesOf(entries).map((note) => `- ${note}`);
  const lines = [`== ${suite.title}: ${study.name} ==`, ...prefaceOf(entries), ""];
  return [...lines, ...aligned(tableOf(entries)), ...notes.length > 0 ? ["", ...notes] : []].map(printable).join("\n");
}

export function reportText(entries: readonly Entry[]): string {
  return `${[...studiesOf(entries).map(studyText), ...creditOf(entries)].join("\n\n")}\n`;
}
