/** What ten times the patches cost, in whole solves whose sources have ten times the pieces. */
import type { Problem } from "../../mod.ts";
import { patchesOf, solveApart, solveOf } from "./apart.ts";
import { duration, figure, megabytes, type Settings, small, table } from "./section.ts";

/** The source has a break at every whole number, so the domain's length sets the number of patches. */
interface Family {
  readonly name: string;
  readonly lengths: readonly [number, number];
  readonly tolerance: number;
  readonly problem: (length: number) => Problem;
}

const boundary = { all: "u = 0" };

const FAMILIES: readonly Family[] = [{
  name: "steady line",
  lengths: [100, 1000],
  tolerance: 1e-6,
  problem: (length) => ({ domain: { x: [0, length] }, equations: "u_xx - u = sign(sin(pi*x))", boundary }),
}, {
  name: "line with time",
  lengths: [100, 1000],
  tolerance: 1e-2,
  problem: (length) => ({
    domain: { x: [0, length], t: [0, 1] },
    equations: "u_t = u_xx + t*abs(sin(pi*x))",
    initial: "u = 0",
    boundary,
  }),
}, {
  name: "steady plane",
  lengths: [10, 32],
  tolerance: 1e-3,
  problem: (length) => ({
    domain: { x: [0, length], y: [0, length] },
    equations: "u_xx + u_yy - u = sin(pi*x)*abs(sin(pi*y)) + sin(pi*y)*abs(sin(pi*x))",
    boundary,
  }),
}];

export async function* run(settings: Settings): AsyncGenerator<string> {
  const { quick } = settings, rows: string[][] = [];
  for (const { name, lengths, tolerance, problem } of FAMILIES) {
    const solves = lengths.map((length) => solveOf(settings, problem(quick ? length / 10 : length), { tolerance }));
    let smaller: { patches: number; seconds: number } | undefined;
    for (const solve of solves) {
      // Compiling would be a fixed cost that flatters the ratio, and a short solve takes several runs to be rid of it.
      const timing = { warmUp: solves[0], repeats: quick ? 1 : smaller ? 2 : 5 };
      const { seconds, peak, solution: { report } } = await solveApart(solve, timing), patches = patchesOf(report);
      rows.push([
        name,
        `${patches}`,
        `${Math.max(...report.blocks.map(({ degree }) => degree!))}`,
        small(report.estimate) + (report.converged ? "" : ", not converged"),
        duration(seconds),
        megabytes(peak),
        ...smaller ? [figure(patches / smaller.patches), figure(seconds / smaller.seconds)] : ["", ""],
      ]);
      smaller = { patches, seconds };
    }
  }
  const ratios = ["ratio of patches", "ratio of times"];
  yield table(["problem", "patches", "degree", "estimated error", "time", "peak memory", ...ratios], rows);
}
