/** Solves the problems of docs/gallery.md and draws their pictures again, and the README's of the paper's network. */
import { fileURLToPath } from "node:url";
import { plotSolution } from "../lib/plot/mod.ts";
import { heat, solve } from "../mod.ts";
import { writeAtomic } from "./files/atomic.ts";
import { readProblem } from "./files/problem_file.ts";
import { runMain } from "./terminal/run_main.ts";
import { note } from "./terminal/streams.ts";

type View = Parameters<typeof plotSolution>[1];

/** Each example's view, and its tolerance where the file's own is more than a picture needs. */
const PICTURES: Readonly<Record<string, View & { tolerance?: number }>> = {
  cylinder: { of: "p", streamlines: ["u", "v"], range: { x: [0, 0.9] }, zoom: 1.4 },
  shedding: { of: "v", at: { t: 7.5 }, zoom: 1.2 },
  convection: { of: "T", streamlines: ["u", "v"] },
  shock: {},
  tank: { of: "h" },
  plate: { contours: 11 },
  grain: { contours: 19 },
  corner: { contours: 12 },
  front: {},
  dye: {},
  room: {},
  pendulum: {},
  string: { tolerance: 1e-2 },
  oscillator: { mode: "all" },
  option: { range: { S: [50, 150] }, contours: 10 },
};

/** The pictures live in the repository, so none may be larger than this many bytes. */
const LARGEST = 50_000;

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

async function main(): Promise<number> {
  let faults = 0;
  for (const [name, { tolerance, ...view }] of Object.entries(PICTURES)) {
    const solution = await solve(await readProblem(pathOf(`examples/${name}.yaml`)), tolerance ? { tolerance } : {});
    const size = solution.report.coordinates.length > 1 && { zoom: 1 };
    const { svg } = plotSolution(solution, { show: ["solution"], ...size, ...view }),
      { converged, outcome, stop } = solution.report;
    const fault = !converged && outcome !== "amplified"
      ? `not converged: ${stop}`
      : svg.length > LARGEST
      ? "too large"
      : undefined;
    if (fault) faults++;
    else await writeAtomic(pathOf(`../docs/gallery/${name}.svg`), svg);
    note(`${name}: ${Math.ceil(svg.length / 1000)} kB${fault ? `, ${fault}` : ""}`);
  }
  const network = await solve(heat(), { method: "gauss-newton" });
  await writeAtomic(pathOf("../docs/network.svg"), plotSolution(network, { show: ["solution", "error"], zoom: 1 }).svg);
  return faults > 0 ? 1 : 0;
}

await runMain(main);
