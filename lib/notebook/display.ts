/** What a solution shows as the last value of a notebook's cell. */
import { modelOf, runOf, type Solution } from "../solution/solution.ts";
import { summaryHtml, summaryText } from "./summary.ts";
import { escaped, imageTag } from "../solution/text.ts";

const MOST_FIELDS = 3;

/** The first fields beside their errors. A field in two or more dimensions is shown at its last time. */
async function picture(solution: Solution): Promise<string> {
  const { plotSolution } = await import("../plot/solution.ts");
  const { fields, coordinates, exact } = modelOf(solution), { blocks } = runOf(solution);
  const of = fields.slice(0, MOST_FIELDS), end = blocks.at(-1)!.report.t?.[1];
  const isEstimated = blocks.some(({ error }) => error.length > 0);
  const { svg } = plotSolution(solution, {
    of,
    show: [
      "solution",
      ...of.every((name) => exact.has(name)) ? ["error"] as const : isEstimated ? ["estimate"] as const : [],
    ],
    at: end !== undefined && coordinates.length > 2 ? { t: end } : {},
  });
  return imageTag(svg, `${of.join(", ")} and the error`);
}

/** A summary and a picture, by MIME type. A picture that fails does not hide the summary. */
export async function displaySolution(solution: Solution): Promise<Record<string, string>> {
  const image = await picture(solution).catch((error: unknown) => `<p>No picture: ${escaped(String(error))}</p>`);
  return { "text/plain": summaryText(solution.report), "text/html": summaryHtml(solution.report) + image };
}
