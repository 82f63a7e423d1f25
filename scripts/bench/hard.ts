/** The two hard problems, with three seeds each. */
import { type Solution, wave } from "../../mod.ts";
import { solveApart, solveOf } from "./apart.ts";
import { errorOn, gridOf, SHOCK } from "./cases.ts";
import { type Claim, claims, duration, figure, median, megabytes, type Settings, small, table } from "./section.ts";
import { estimateShare } from "./solves.ts";

export async function* run(settings: Settings): AsyncGenerator<string> {
  const grid = gridOf(SHOCK), rows: string[][] = [], lines: Claim[] = [];
  const cases = [
    ["shock", SHOCK.problem, 1e-5, 1500, (solution: Solution): number => errorOn(grid, solution)],
    ["wave", wave(), 1e-4, 700, ({ report }: Solution): number => report.errors!.u.l2],
  ] as const;
  for (const [name, problem, tolerance, memory, errorOf] of cases) {
    const runs: number[][] = [];
    for (const seed of settings.quick ? [0] : [0, 1, 2]) {
      const { seconds, peak, solution } = await solveApart(solveOf(settings, problem, { tolerance, seed }));
      runs.push([errorOf(solution), seconds, peak, estimateShare(solution.report)]);
    }
    const columns = runs[0].map((_, i) => runs.map((run) => run[i]));
    const [middle, worst] = [columns.map(median), columns.map((column) => Math.max(...column))];
    for (const [which, [error, seconds, peak, share]] of Object.entries({ median: middle, worst })) {
      rows.push([
        name,
        tolerance.toExponential(),
        which,
        small(error),
        duration(seconds),
        megabytes(peak),
        figure(share),
      ]);
    }
    lines.push(
      [`Worst error over the tolerance, ${name}`, worst[0] / tolerance, "at most", 1],
      [`Largest peak, MB, ${name}`, worst[2] / 1e6, "at most", memory],
    );
  }
  yield table(
    ["problem", "tolerance", "seed", "l2 error", "time", "peak memory", "estimate's time over the rest"],
    rows,
  );
  yield claims(lines);
}
