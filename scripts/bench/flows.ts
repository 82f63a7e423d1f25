/** The lid-driven cavity beside a fine solution of FreeFEM's, and the cylinder beside its published figures. */
import type { Report } from "../../mod.ts";
import { patchesOf, solveApart, solveOf } from "./apart.ts";
import { NO_FREEFEM, runFreeFem } from "./freefem.ts";
import { CAVITY, CYLINDER, errorsOf, fieldsAt, type Points } from "./plane_cases.ts";
import { duration, megabytes, type Settings, small, table } from "./section.ts";

/** For each solve. */
const SECONDS = 120;
const CAVITY_TOLERANCE = 1e-2, CYLINDER_TOLERANCES = [1e-3, 1e-4];

/** The inner nodes of 20 × 20 cells. The pressure is unbounded at the lid's corners, and so is its l2 norm. */
const GRID: Points = {
  x: Float64Array.from({ length: 19 * 19 }, (_, i) => (1 + i % 19) / 20),
  y: Float64Array.from({ length: 19 * 19 }, (_, i) => (1 + Math.floor(i / 19)) / 20),
};

/**
 * Of Schäfer and Turek's 2D-1. A coefficient is twice the force, over the diameter and the square of the mean inflow.
 * The normal points out of the fluid.
 */
const PUBLISHED: readonly (readonly [name: string, expression: string, value: number])[] = [
  ["drag coefficient", "2/(0.1*0.2^2)*integral(p*n_x - nu*u_n, cylinder)", 5.57953523],
  ["lift coefficient", "2/(0.1*0.2^2)*integral(p*n_y - nu*v_n, cylinder)", 0.01061895],
  ["pressure difference", "p(x = 0.15, y = 0.2) - p(x = 0.25, y = 0.2)", 0.11752017],
];

const SOLVE_COLUMNS = ["problem", "tolerance", "outcome", "estimated error", "patches", "time", "peak memory"];

function solveRow(name: string, report: Report, { seconds, peak }: { seconds: number; peak: number }): string[] {
  const { tolerance, outcome, estimate } = report, patches = `${patchesOf(report)}`;
  return [name, tolerance.toExponential(), outcome, small(estimate), patches, duration(seconds), megabytes(peak)];
}

export async function* run(settings: Settings): AsyncGenerator<string> {
  const { quick } = settings, limit = quick ? {} : { timeLimit: SECONDS }, figures: string[][] = [];
  const cavity = await solveApart(solveOf(settings, CAVITY, { tolerance: CAVITY_TOLERANCE, ...limit }));
  const solves = [solveRow("cavity", cavity.solution.report, cavity)];
  for (const tolerance of CYLINDER_TOLERANCES.slice(0, quick ? 1 : undefined)) {
    const { solution, ...cost } = await solveApart(solveOf(settings, CYLINDER.problem, { tolerance, ...limit }));
    solves.push(solveRow("cylinder", solution.report, cost));
    for (const [name, expression, published] of PUBLISHED) {
      const [value] = solution.evaluate(expression, {}), difference = small(Math.abs(value / published - 1));
      figures.push([name, tolerance.toExponential(), value.toFixed(8), published.toFixed(8), difference]);
    }
  }
  yield table(SOLVE_COLUMNS, solves);
  yield table(["cylinder's", "tolerance", "hlconc", "published", "relative difference"], figures);

  const peer = await runFreeFem({ file: "cavity.edp", macros: { CELLS: quick ? 32 : 128 } }, GRID);
  if (!peer) return yield NO_FREEFEM;
  const { fields, estimates } = cavity.solution.report;
  const differences = errorsOf(fieldsAt(cavity.solution, GRID), peer.fields);
  yield table(
    ["cavity's field", "estimated error", "difference from FreeFEM's"],
    fields.map((field, i) => [field, small(estimates[field]), small(differences[i])]),
  );
  yield `FreeFEM ${peer.version} took ${duration(peer.seconds)} for ${peer.unknowns.toLocaleString("en")} unknowns.`;
}
