/** The time to a given error over space and time: hlconc, and FreeFEM with implicit Runge-Kutta steps. */
import { counted } from "../../lib/core/errors.ts";
import { solveApart, solveOf } from "./apart.ts";
import { NO_FREEFEM, runFreeFem, type Script } from "./freefem.ts";
import { BLOB, BRICK, type MarchCase, sampleOf, SQUARE } from "./march_cases.ts";
import { errorsOf } from "./plane_cases.ts";
import { COLUMNS, rowsOf } from "./results.ts";
import { type Settings, table } from "./section.ts";

export const TARGET = 1e-3;

function script(file: string, macros: Readonly<Record<string, number>>): Script {
  return { file, macros: { ...macros, ELEMENT: `P${macros.DEGREE}${file === "brick.edp" ? "3d" : ""}` } };
}

/** The fastest settings found by a search against the closed forms. peers/march.idp and each script explain them. */
export const RACES: readonly { readonly given: MarchCase; readonly script: Script }[] = [
  { given: BLOB, script: script("blob.edp", { DEGREE: 4, CELLS: 17, GRADING: 0.6, LEVELS: 1, STEPS: 76, GROWTH: 1 }) },
  {
    given: SQUARE,
    script: script("square.edp", { DEGREE: 3, CELLS: 8, GRADING: 2.2, LEVELS: 8, STEPS: 3, GROWTH: 3 }),
  },
  {
    given: BRICK,
    script: script("brick.edp", { DEGREE: 3, CELLS: 3, GRADING: 1.3, LEVELS: 5, STEPS: 2, GROWTH: 3.5 }),
  },
];
/** A warm time is the best of this many. */
const REPEATS = 3;

export async function* run(settings: Settings): AsyncGenerator<string> {
  const repeats = settings.quick ? 1 : REPEATS, rows: string[][] = [];
  let version: string | undefined;
  for (const { given, script } of RACES) {
    const { points, truth } = sampleOf(given), peer = await runFreeFem(script, points, repeats);
    if (!peer) return yield NO_FREEFEM;
    version = peer.version;
    const solve = solveOf(settings, given.problem, { tolerance: TARGET });
    const { seconds, first, solution } = await solveApart(solve, { repeats: 1 + repeats });
    const [error, theirs] = errorsOf([solution.evaluate("u", points), peer.fields[0]], [truth, truth]);
    const steps = solution.report.blocks.reduce((sum, { iterations }) => sum + iterations, 0);
    rows.push(...rowsOf(given.name, TARGET, {
      hlconc: { seconds, error, setting: counted(steps, "step") },
      "hlconc, first solve": { seconds: first, error, setting: "" },
      FreeFEM: { seconds: peer.seconds, error: theirs, setting: `${peer.unknowns.toLocaleString("en")} unknowns` },
    }));
  }
  yield table(COLUMNS, rows);
  yield `FreeFEM ${version} ran on one thread.`;
}
