/** Brings the reports of format 1 up to date. They say why they stopped only in words, so here the words are read. */
import type { Outcome } from "../report.ts";
import type { Mapping } from "./section.ts";

/** As format 1 worded them. The present wording may change, and these may not. */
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
