/** What ten times the points, the horizon or the measurements cost. */
import { heat } from "../../mod.ts";
import { solveApart, solveOf } from "./apart.ts";
import { HEAT, noisyRod, SHOCK } from "./cases.ts";
import type { Solve } from "./job.ts";
import { duration, measures, megabytes, type Settings, small, table } from "./section.ts";

/** Each with its smaller size. With a given network, the tolerance is out of reach, so that all the work is done. */
function studies(settings: Settings): [what: string, size: number, solve: (size: number) => Solve][] {
  const fixed = { blocks: 1, tolerance: 1e-13 };
  return [
    [
      "points, least squares",
      3000,
      (points) => solveOf(settings, HEAT.problem, { ...fixed, method: "least-squares", hidden: [400], points }),
    ],
    [
      "points, Gauss-Newton",
      2000,
      (points) =>
        solveOf(settings, SHOCK.problem, {
          ...fixed,
          method: "gauss-newton",
          hidden: [14, 14, 14],
          iterations: 20,
          points,
        }),
    ],
    ["horizon", 10, (end) => solveOf(settings, { ...heat({ domain: { t: [0, end] } }), solver: {} })],
    ["rows of data", 10_000, (rows) => solveOf(settings, noisyRod(rows, 1).problem)],
  ];
}

export async function* run(settings: Settings): AsyncGenerator<string> {
  const rows: string[][] = [], lines: [string, number][] = [];
  for (const [what, usual, solve] of studies(settings)) {
    const least = settings.quick ? usual / 10 : usual, times: number[] = [];
    for (const size of [least, 10 * least]) {
      // Compiling the kernels would be a fixed cost that flatters the ratio.
      const { seconds, peak, solution: { report } } = await solveApart(solve(size), { warmUp: solve(least) });
      rows.push([
        what,
        `${size}`,
        `${report.blocks.length}`,
        small(report.estimate),
        duration(seconds),
        megabytes(peak),
      ]);
      times.push(seconds);
    }
    lines.push([`Ratio of times, ${what}`, times[1] / times[0]]);
  }
  yield table(["what grows", "size", "blocks", "estimated error", "time", "peak memory"], rows);
  yield measures(lines);
}
