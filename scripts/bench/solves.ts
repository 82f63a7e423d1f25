/** The built-in problems' time and memory, the error estimate's share of that time, and a million evaluations. */
import { burgers, heat, kleinGordon, type Report, type Solution, wave } from "../../mod.ts";
import { runApart, solveApart, solveOf } from "./apart.ts";
import { headline, NO_TORCH, startTorch } from "./block.ts";
import { claims, duration, figure, megabytes, type Settings, small, table } from "./section.ts";

/** Each with its tolerance. */
const PROBLEMS = [[heat(), 1e-8], [burgers(), 1e-8], [kleinGordon(), 1e-7], [wave(), 1e-4]] as const;

/** The time of all estimates, over that of the rest of the solve. */
export function estimateShare({ blocks, seconds }: Report): number {
  const spent = blocks.reduce((sum, { estimateSeconds }) => sum + estimateSeconds, 0);
  return spent / (seconds - spent);
}

async function* evaluation(solution: Solution, quick: boolean): AsyncGenerator<string> {
  await using torch = await startTorch(headline(true));
  const counts = quick ? [1e3, 1e4] : [1e5, 1e6], costs = [], rows: string[][] = [];
  for (const count of counts) {
    const { seconds, peak } = await runApart({ saved: solution, count });
    const other = await torch?.ask<number>("evaluate", { networks: solution.networks, count });
    costs.push(seconds);
    rows.push([
      `${count}`,
      duration(seconds),
      megabytes(peak),
      ...other ? [duration(other), figure(other / seconds)] : ["", ""],
    ]);
  }
  yield table(["points of heat", "time", "peak memory", "PyTorch's time", "speed over PyTorch's"], rows);
  yield claims([[`Seconds for ${counts[1]} points`, costs[1], "at most", 5]]);
  if (!torch) yield NO_TORCH;
}

export async function* run(settings: Settings): AsyncGenerator<string> {
  const results = [];
  for (const [problem, tolerance] of PROBLEMS.slice(0, settings.quick ? 1 : undefined)) {
    results.push(await solveApart(solveOf(settings, problem, { tolerance })));
  }
  yield table(
    ["problem", "tolerance", "converged", "l2 error", "time", "peak memory", "estimate's time over the rest"],
    results.map(({ seconds, peak, solution: { problem, report } }) => [
      problem.family!,
      report.tolerance.toExponential(),
      report.converged ? "yes" : "no",
      small(report.errors!.u.l2),
      duration(seconds),
      megabytes(peak),
      figure(estimateShare(report)),
    ]),
  );
  const shares = results.map(({ solution }) => estimateShare(solution.report));
  yield claims([
    ["Largest peak, MB", Math.max(...results.map(({ peak }) => peak)) / 1e6, "at most", 700],
    ["Largest time of the estimate over the rest", Math.max(...shares), "at most", 0.5],
  ]);
  yield* evaluation(results[0].solution, settings.quick);
}
