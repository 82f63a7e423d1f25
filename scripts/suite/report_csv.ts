/** The report as CSV, at full precision: a record for each field in each block of each run, and in the whole run. */
// @ts-types="@types/papaparse"
import Papa from "papaparse";
import { runName } from "./kept.ts";
import { differencesOf, type Line, linesOf, statusOf } from "./lines.ts";
import type { Entry } from "./result.ts";
import { valueText } from "./settings.ts";

type Cell = string | number | undefined;

function measuresOf({ entry, block, measures, paper }: Line, field?: string): Record<string, Cell> {
  const { result } = entry, errors = measures?.errors?.[field!], theirs = field === "u" ? paper : undefined;
  return {
    block: measures && (block ?? "all"),
    t_start: measures?.t?.[0],
    t_end: measures?.t?.[1],
    field,
    l2: errors?.l2,
    linf: errors?.linf,
    paper_l2: theirs?.l2,
    paper_linf: theirs?.linf,
    estimated_l2: measures?.estimates[field!],
    loss: measures?.loss,
    slope: measures?.slope,
    log10_bound: measures?.log10Bound,
    trainer: measures?.method,
    iterations_done: measures?.iterations,
    seconds: measures?.seconds,
    status: statusOf(entry),
    reason: result.status === "done" ? result.stop : result.cause,
    differs_from_paper: differencesOf(entry).join("; "),
    folder: runName(entry.job),
  };
}

export function reportCsv(entries: readonly Entry[]): string {
  const settings = new Map(entries.flatMap(({ settings }) => settings.map(({ name, part }) => [name, part])));
  const unknowns = [...new Set(entries.flatMap(({ suite }) => Object.keys(suite.subject.problem.unknowns ?? {})))];
  const data = entries.flatMap((entry) => {
    const { suite, study, result } = entry, done = result.status === "done" ? result : undefined;
    const values = [...settings.keys()].map((name) => entry.settings.find((setting) => setting.name === name)?.value);
    const lead = [suite.name, study.name, ...values.map((v) => typeof v === "object" ? valueText(v) : v)];
    const found = unknowns.map((name) => done?.unknowns[name]);
    return linesOf(entry).flatMap((line) =>
      (done?.fields ?? [undefined]).map((field) => [...lead, ...found, ...Object.values(measuresOf(line, field))])
    );
  });
  const fixed = Object.keys(measuresOf({ entry: entries[0] })), taken = ["suite", "study", ...fixed];
  const named = [...settings].map(([name, part]) => taken.includes(name) ? `${part}.${name}` : name);
  const fields = ["suite", "study", ...named, ...unknowns.map((name) => `${name}_found`), ...fixed];
  return `${Papa.unparse({ fields, data }, { escapeFormulae: true, newline: "\n" })}\n`;
}
