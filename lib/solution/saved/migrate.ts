/** Brings what earlier formats hold up to date. */
import type { Outcome } from "../report.ts";
import { isMapping, type Mapping } from "./section.ts";

/** Format 1 says why it stopped only in words. The present wording may change, and these may not. */
const STOPS: readonly (readonly [RegExp, Outcome])[] = [
  [/reached the tolerance/, "converged"],
  [/noise in the data|than the data do/, "noise"],
  [/rounding of float64/, "rounding"],
  [/no affordable/, "size-limit"],
  [/iteration limit/, "iteration-limit"],
  [/no longer finite/, "not-finite"],
  [/grown to a tenth/, "lost"],
  [/become so short/, "short-steps"],
  [/limit of \d+ blocks/, "block-limit"],
  [/above the tolerance/, "amplified"],
  [/estimated reliably/, "untrusted"],
  [/time limit/, "time-limit"],
  [/was interrupted/, "interrupted"],
  [/has not finished|is still training/, "unfinished"],
];

/** The report of a solve or of a block, with its `outcome`. Every other stop meant that more work would gain little. */
export function withOutcome(report: Mapping): Mapping {
  return { ...report, outcome: STOPS.find(([words]) => words.test(String(report.stop)))?.[1] ?? "stalled" };
}

/** Up to format 2, every table was a spline, and all coordinates were Cartesian whatever their names. */
export function withOldDefaults(problem: Mapping): Mapping {
  const { domain, where } = problem;
  const asSpline = (own: unknown): unknown =>
    isMapping(own) && "table" in own ? { ...own, interpolation: "spline" } : own;
  const definitions = Object.entries(isMapping(where) ? where : {}).map(([name, own]) => [name, asSpline(own)]);
  return {
    ...problem,
    ...isMapping(where) && { where: Object.fromEntries(definitions) },
    ...isMapping(domain) && "r" in domain && { coordinates: "cartesian" },
  };
}
