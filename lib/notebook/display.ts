/** What a solution shows as the last value of a notebook's cell. */
import type { Solution } from "../solution.ts";
import { summaryHtml, summaryText } from "./summary.ts";

/** A summary and a picture, by MIME type. */
export function displaySolution(solution: Solution): Promise<Record<string, string>> {
  return Promise.resolve({ "text/plain": summaryText(solution.report), "text/html": summaryHtml(solution.report) });
}
