/** Whether the standard error of a fitted constant means what it says. */
import { rms } from "../../lib/numerics/vectors.ts";
import { solve } from "../../mod.ts";
import { solveOf } from "./apart.ts";
import { DIFFUSIVITY, noisyRod } from "./cases.ts";
import { duration, median, type Settings, table } from "./section.ts";

const DRAWS = 20, ROWS = 200;

export async function* run(settings: Settings): AsyncGenerator<string> {
  const draws = [];
  for (let seed = 1; seed <= (settings.quick ? 2 : DRAWS); seed++) {
    const { problem, bound } = noisyRod(ROWS, seed);
    const { unknowns, standardErrors, seconds } = (await solve(problem, solveOf(settings, problem).options)).report;
    draws.push({ error: unknowns.D - DIFFUSIVITY, reported: standardErrors.D ?? NaN, bound, seconds });
  }
  const spreads = [
    rms(Float64Array.from(draws, ({ error }) => error)),
    rms(Float64Array.from(draws, ({ reported }) => reported)),
    rms(Float64Array.from(draws, ({ bound }) => bound)),
  ];
  const covered = draws.filter(({ error, reported }) => Math.abs(error) <= 2 * reported).length;
  yield table(["draws", "error of D", "reported standard error", "Cramér-Rao bound", "covered", "median time"], [[
    `${draws.length}`,
    ...spreads.map((spread) => spread.toExponential(2)),
    `${covered}`,
    duration(median(draws.map(({ seconds }) => seconds))),
  ]]);
}
