/** Checks what the figures are given. */
import type { Interval } from "../problem/model.ts";
import type { Report } from "../solution/report.ts";
import { Solution } from "../solution/solution.ts";
import { quote, refuse, suggest } from "../core/wording.ts";
import type { FigureOptions } from "./figure.ts";

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !(Symbol.iterator in value);
}

/** Refuses options of the function `owner` other than the `known` ones. */
export function checkKeys(options: object, known: readonly string[], owner: string): void {
  if (!isMapping(options)) refuse(`the options of ${owner}`, `expected a mapping, not ${quote(options)}.`);
  const stray = Object.keys(options).find((key) => !known.includes(key));
  if (stray !== undefined) {
    refuse(`the option ${quote(stray)}`, `${owner} has no such option. ${suggest(stray, known)}`);
  }
}

/** Refuses options of the function `owner` other than `title` and `keys`. */
export function checkFigureOptions(options: FigureOptions, keys: readonly string[], owner: string): void {
  checkKeys(options, [...keys, "title"], owner);
  const { title = "" } = options;
  if (typeof title !== "string") refuse("title", `it must be text, not ${quote(title)}.`);
}

/** One value or several, as a list that is not empty. */
export function listOf<T extends string | number>(given: T | Iterable<T>, key: string): T[] {
  const list = typeof given === "object" && given !== null && Symbol.iterator in given ? [...given] : [given as T];
  return list.length > 0 ? [...new Set(list)] : refuse(key, "the list is empty. Give a value, or leave it out.");
}

/** Two finite numbers, of which the first is the lower. */
export function intervalOf(given: unknown, key: string): Interval {
  const isPair = Array.isArray(given) && given.length === 2 && given.every(Number.isFinite);
  if (isPair && given[0] < given[1]) return [given[0], given[1]];
  refuse(key, `expected a low number and then a higher one, not ${quote(given)}.`);
}

export function reportOf(run: Solution | Report): Report {
  const report = run instanceof Solution ? run.report : run;
  if (Array.isArray(report?.blocks) && report.blocks.length > 0) return report;
  refuse(run instanceof Promise ? "a promise" : quote(run), "give what `await solve(…)` returns, or its report.");
}
