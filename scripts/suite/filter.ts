/** `--filter`: which rows of a suite to run. */
import { listed, quote, refuse, suggest } from "../../lib/core/errors.ts";
import type { Row } from "./plan.ts";
import { type Value, valueText } from "./settings.ts";

/** What a filter can ask about a row. */
function factsOf({ suite, study, settings, job }: Row): Map<string, Value> {
  return new Map<string, Value>([
    ...Object.entries(job.options),
    ...settings.map(({ name, value }) => [name, value] as const),
    ["suite", suite.name],
    ["study", study.name],
  ]);
}

function isSame(value: number | string, typed: string): boolean {
  return String(value) === typed.trim() || typed.trim() !== "" && Number(value) === Number(typed);
}

/** Commas part the entries of a list, and otherwise values of which any will do. */
function matches(value: Value | undefined, typed: string): boolean {
  if (value === undefined) return false;
  if (typeof value !== "object") return [typed, ...typed.split(",")].some((choice) => isSame(value, choice));
  const entries = typed.replace(/^\[(.*)\]$/, "$1").split(",");
  return entries.length === value.length && value.every((entry, i) => isSame(entry, entries[i]));
}

function valuesOf(facts: readonly Map<string, Value>[], name: string): string[] {
  return [...new Set(facts.filter((row) => row.has(name)).map((row) => valueText(row.get(name)!)))];
}

function readTerms(filter: string, facts: readonly Map<string, Value>[]): [string, string][] {
  const studies = valuesOf(facts, "study"), suites = valuesOf(facts, "suite"), place = `--filter ${quote(filter)}`;
  if (studies.includes(filter)) return [["study", filter]];
  return filter.trim().split(/[, ]+(?=[\p{L}\w.]+ *=)/u).flatMap((term): [string, string][] => {
    const [, name, value] = /^(.*?) *= *(.*)$/s.exec(term) ?? [];
    if (name !== undefined) {
      const names = [...new Set(facts.flatMap((row) => [...row.keys()]))];
      if (!names.includes(name)) refuse(place, `no run sets ${quote(name)}. ${suggest(name, names)}`);
      return [[name, value]];
    }
    return term.split(/ *, */).map((word) => {
      if (studies.includes(word) || suites.includes(word)) return [studies.includes(word) ? "study" : "suite", word];
      const advice = suggest(word, suites.length > 1 ? [...studies, ...suites] : studies);
      refuse(place, `there is no study ${quote(word)}. ${advice} A setting is written as name=value.`);
    });
  });
}

/** The rows that pass the filters: for each name that they use, a row must have one of the values given. */
export function filterRows(rows: readonly Row[], filters: readonly string[]): Row[] {
  const facts = rows.map(factsOf), terms = filters.flatMap((filter) => readTerms(filter, facts));
  const wanted = [...Map.groupBy(terms, ([name]) => name)];
  for (const [name, typed] of terms) {
    const isMet = (choice: string): boolean => facts.some((row) => matches(row.get(name), choice));
    const isList = facts.some((row) => typeof row.get(name) === "object");
    const unmet = isList ? [typed].find((choice) => !isMet(choice)) : typed.split(",").find((choice) => !isMet(choice));
    if (unmet === undefined || facts.some((row) => row.get(name) === typed)) continue;
    const known = listed(valuesOf(facts, name).map(quote), "or");
    refuse(`--filter ${quote(`${name}=${unmet}`)}`, `it selects nothing. In these runs, ${name} is ${known}.`);
  }
  const kept = rows.filter((_, i) =>
    wanted.every(([name, choices]) => choices.some(([, typed]) => matches(facts[i].get(name), typed)))
  );
  if (kept.length > 0) return kept;
  refuse(
    `--filter ${filters.map(quote).join(" with ")}`,
    "it selects nothing, as no run meets all of it. See --dry-run.",
  );
}
