/** The built-in problems' time and memory, and a million evaluations. */
import { burgers, heat, kleinGordon, type Solution, wave } from "../../mod.ts";
import { runApart, solveApart, solveOf } from "./apart.ts";
import { headline, NO_TORCH, startTorch } from "./block.ts";
import { duration, figure, megabytes, type Settings, small, table } from "./section.ts";

/** Each with its tolerance. */
const PROBLEMS = [[heat(), 1e-8], [burgers(), 1e-8], [kleinGordon(), 1e-7], [wave(), 1e-4]] as const;

/** PyTorch is compared on one network a block, which is all that its peer can evaluate. */
async function* evaluation(patched: Solution, settings: Settings): AsyncGenerator<string> {
  await using torch = await startTorch(headline(true));
  const { quick } = settings, options = { tolerance: PROBLEMS[0][1], method: "least-squares" } as const;
  const { solution: whole } = await solveApart(solveOf(settings, heat(), options));
  const counts = quick ? [1e3, 1e4] : [1e5, 1e6], rows: string[][] = [];
  for (const [saved, count] of [patched, whole].flatMap((saved) => counts.map((count) => [saved, count] as const))) {
    const { seconds, peak } = await runApart({ saved, count });
    const other = saved === whole && await torch?.ask<number>("evaluate", { networks: saved.networks, count });
    rows.push([
      saved === whole ? "one network a block" : "patches",
      `${count}`,
      duration(seconds),
      megabytes(peak),
      ...other ? [duration(other), figure(other / seconds)] : ["", ""],
    ]);
  }
  yield table(["heat by", "points", "time", "peak memory", "PyTorch's time", "speed over PyTorch's"], rows);
  if (!torch) yield NO_TORCH;
}

export async function* run(settings: Settings): AsyncGenerator<string> {
  const results = [];
  for (const [problem, tolerance] of PROBLEMS.slice(0, settings.quick ? 1 : undefined)) {
    results.push(await solveApart(solveOf(settings, problem, { tolerance })));
  }
  yield table(
    ["problem", "tolerance", "converged", "l2 error", "time", "peak memory"],
    results.map(({ seconds, peak, solution: { problem, report } }) => [
      problem.family!,
      report.tolerance.toExponential(),
      report.converged ? "yes" : "no",
      small(report.errors!.u.l2),
      duration(seconds),
      megabytes(peak),
    ]),
  );
  yield* evaluation(results[0].solution, settings);
}
