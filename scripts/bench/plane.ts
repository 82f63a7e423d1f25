/** The time to a given error in a plane: hlconc, and FreeFEM with quadratic elements on meshes that it adapts. */
import { counted } from "../../lib/core/errors.ts";
import { patchesOf, solveApart, solveOf } from "./apart.ts";
import { NO_FREEFEM, runFreeFem, type Script } from "./freefem.ts";
import { CYLINDER, errorsOf, fieldsAt, L_SHAPE, type PlaneCase, PLATE, type Points, pointsIn } from "./plane_cases.ts";
import { COLUMNS, rowsOf } from "./results.ts";
import { type Settings, table } from "./section.ts";

interface Race {
  readonly given: PlaneCase;
  readonly target: number;
  readonly script: Script;
  /** Too slow to repeat. */
  readonly once?: true;
}

const script = (file: string) => (macros: Script["macros"]): Script => ({ file, macros: { HMAX: 1, ...macros } });
const lShape = script("l_shape.edp"), plate = script("plate.edp"), cylinder = script("cylinder.edp");

/** The fastest settings found by a search against the references, with Debian 12's FreeFEM. peers/common.idp explains them. */
export const RACES: readonly Race[] = [
  { given: L_SHAPE, target: 1e-5, script: lShape({ PASSES: 5, ERR: 8.5e-3, FACTOR: 1, SPLIT: 2, HMAX: 0.25 }) },
  { given: L_SHAPE, target: 1e-8, script: lShape({ PASSES: 14, ERR: 1.25e-4, FACTOR: 1.6, SPLIT: 2 }) },
  {
    given: PLATE,
    target: 1e-5,
    script: plate({ PASSES: 1, ERR: 0.045, FACTOR: 1, SPLIT: 3, HMAX: 0.045, SIDES: 168 }),
  },
  // The error falls as the unknowns to the power −1.5, so this target would take some four million of them.
  {
    given: PLATE,
    target: 1e-8,
    script: plate({ PASSES: 2, ERR: 3e-3, FACTOR: 8, SPLIT: 4, HMAX: 0.01, SIDES: 1000 }),
    once: true,
  },
  { given: CYLINDER, target: 1e-3, script: cylinder({ PASSES: 1, ERR: 0.9, FACTOR: 1, SPLIT: 3, SIDES: 72 }) },
];
/** The cylinder has no closed form. */
const FINE_CYLINDER = cylinder({ PASSES: 2, ERR: 0.15, FACTOR: 2, SPLIT: 4, SIDES: 600 });
/** A warm time is the best of this many. */
const REPEATS = 3;
/** For each of hlconc's solves. */
const SECONDS = 30;

async function referenceOf({ truth }: PlaneCase, points: Points): Promise<readonly Float64Array[] | undefined> {
  if (truth) return [points.x.map((x, i) => truth(x, points.y[i]))];
  return (await runFreeFem(FINE_CYLINDER, points))?.fields;
}

export async function* run(settings: Settings): AsyncGenerator<string> {
  const { quick } = settings, repeats = quick ? 1 : REPEATS, rows: string[][] = [];
  let version: string | undefined;
  for (const { given, target, script, once } of RACES.filter(({ target }) => !quick || target >= 1e-6)) {
    const points = pointsIn(given), peer = await runFreeFem(script, points, once ? 1 : repeats);
    if (!peer) return yield NO_FREEFEM;
    version = peer.version;
    const reference = (await referenceOf(given, points))!;
    const worst = (fields: readonly Float64Array[]): number => Math.max(...errorsOf(fields, reference));
    const solve = solveOf(settings, given.problem, { tolerance: target, ...!quick && { timeLimit: SECONDS } });
    const { seconds, first, solution } = await solveApart(solve, { repeats: 1 + repeats }), { report } = solution;
    const error = worst(fieldsAt(solution, points)), unknowns = peer.unknowns.toLocaleString("en");
    const setting = counted(patchesOf(report), "patch") + (report.converged ? "" : ", not converged");
    rows.push(...rowsOf(given.name, target, {
      hlconc: { seconds, error, setting },
      "hlconc, first solve": { seconds: first, error, setting: "" },
      FreeFEM: { seconds: peer.seconds, error: worst(peer.fields), setting: `${unknowns} unknowns` },
    }));
  }
  yield table(COLUMNS, rows);
  yield `FreeFEM ${version} ran on one thread.`;
}
