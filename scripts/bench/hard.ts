/** Problems with layers and corners: their time, their memory, and what the error estimate adds. */
import type { Problem, Report } from "../../mod.ts";
import { patchesOf, solveApart, solveOf } from "./apart.ts";
import { SHOCK } from "./cases.ts";
import { duration, figure, megabytes, type Settings, small, table } from "./section.ts";

const PROBLEMS: readonly (readonly [name: string, tolerance: number, Problem])[] = [
  ["boundary layer", 1e-8, {
    domain: { x: [0, 1] },
    equations: "1e-6*u_xx + u_x = 1 + 2*x",
    boundary: { "x = 0": "u = 0", "x = 1": "u = 1" },
  }],
  ["shock", 1e-8, SHOCK.problem],
  ["quenched rod", 1e-5, {
    domain: { x: [0, 1], t: [0, 1] },
    equations: "u_t = 0.01*u_xx",
    initial: "u = 1",
    boundary: { all: "u = 0" },
  }],
  ["L-shaped plate", 1e-5, {
    domain: { x: [-1, 1], y: [-1, 1] },
    inside: { notch: "min(x, -y) < 0" },
    equations: "u_xx + u_yy = -1",
    boundary: { all: "u = 0" },
  }],
];

/** The time of all estimates, over that of the rest of the solve. */
function estimateShare({ blocks, seconds }: Report): number {
  const spent = blocks.reduce((sum, { estimateSeconds }) => sum + estimateSeconds, 0);
  return spent / (seconds - spent);
}

export async function* run(settings: Settings): AsyncGenerator<string> {
  const rows: string[][] = [];
  for (const [name, tolerance, problem] of PROBLEMS.slice(0, settings.quick ? 1 : undefined)) {
    // The first solve compiles, which would count against the fit or the estimate, whichever came first.
    const cost = await solveApart(solveOf(settings, problem, { tolerance }), { repeats: 2 });
    const { seconds, peak, rounds, solution: { report } } = cost;
    rows.push([
      name,
      tolerance.toExponential(),
      small(report.estimate) + (report.converged ? "" : ", not converged"),
      `${patchesOf(report)}`,
      duration(seconds),
      megabytes(peak),
      // The two marches of a problem with time share their work.
      ...problem.domain.t ? ["", ""] : [figure(rounds.estimate / rounds.fit), figure(estimateShare(report))],
    ]);
  }
  const shares = ["last estimate over last fit", "all estimates over the rest"];
  yield table(["problem", "tolerance", "estimated error", "patches", "time", "peak memory", ...shares], rows);
}
