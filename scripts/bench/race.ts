/** The time to a given error: hlconc, the paper's method in PyTorch, and a spectral method of lines in SciPy. */
import { solveApart, solveOf } from "./apart.ts";
import { describe, forTorch, headline, NO_TORCH, startTorch } from "./block.ts";
import { ADVECTION, type Case, errorOn, gridOf, HEAT, SHOCK } from "./cases.ts";
import type { Solve } from "./job.ts";
import { Peer } from "./peer.ts";
import { type Claim, claims, duration, figure, ratio, type Settings, small, table } from "./section.ts";

interface Result {
  readonly seconds: number;
  readonly error: number;
  readonly setting: string;
}

const RACES: readonly (readonly [Case, number])[] = [[HEAT, 1e-3], [HEAT, 1e-8], [ADVECTION, 1e-6], [SHOCK, 1e-3]];
/** After this, PyTorch's time is only a lower bound. */
const TORCH_SECONDS = 180;

const NO_SCIPY = "SciPy is absent, so its figures are skipped (on Debian: apt-get install python3-scipy).";

/** One row for each solver. One that misses the error has only a lower bound on its time. */
function rowsOf({ name }: Case, target: number, results: Record<string, Result | undefined>): string[][] {
  return Object.entries(results).flatMap(([solver, result]) => {
    if (!result) return [];
    const { seconds, error, setting } = result, more = error <= target ? "" : "> ", ours = results.hlconc!;
    const over = result === ours || !(ours.error <= target) ? "" : more + figure(seconds / ours.seconds);
    return [[name, target.toExponential(), solver, more + duration(seconds), over, small(error), setting]];
  });
}

export async function* run(settings: Settings): AsyncGenerator<string> {
  const block = headline(settings.quick), limit = settings.quick ? 1 : TORCH_SECONDS, rows: string[][] = [];
  await using torch = await startTorch(block);
  await using scipy = (await Peer.start("lines.py", "scipy", { OPENBLAS_NUM_THREADS: "1" })).at(0);
  const lines: Claim[] = [];
  for (const [i, [given, target]] of RACES.entries()) {
    const grid = gridOf(given), solve = solveOf(settings, given.problem, { tolerance: target });
    const ours = async (setting: string, warmUp?: Solve): Promise<Result> => {
      const { seconds, solution } = await solveApart(solve, warmUp);
      return { seconds, error: errorOn(grid, solution), setting };
    };
    const first = await ours("first solve"), again = given === HEAT ? await ours("second solve", solve) : undefined;
    const paper = i === 0 ? await torch?.ask<Result>("train", { ...forTorch(block), grid, target, limit }) : undefined;
    const spectral = await scipy?.ask<Result>("fastest", { case: given.name, grid, target });
    rows.push(...rowsOf(given, target, { hlconc: first, "hlconc, warm": again, PyTorch: paper, SciPy: spectral }));
    for (const { seconds, error, setting } of i === 0 ? [first, again!] : []) {
      const what = `PyTorch's time over hlconc's ${setting}${paper && paper.error > target ? " (lower bound)" : ""}`;
      lines.push([what, ratio(paper?.seconds, error <= target ? seconds : Infinity), "at least", 300]);
    }
  }
  yield table(["problem", "wanted", "solver", "time", "time over hlconc's", "error", "setting"], rows);
  yield claims(lines);
  yield torch ? await describe(torch) : NO_TORCH;
  yield scipy ? await describe(scipy) : NO_SCIPY;
}
