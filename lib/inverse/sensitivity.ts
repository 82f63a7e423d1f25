/** How a fit responds to noise in its measurements, found by solving its linearisation for random signs in their place. */
import { pointCount } from "../engine/collocation.ts";
import { OutputLayer } from "../engine/output_layer.ts";
import { sample, type State } from "../engine/sample.ts";
import { System } from "../engine/system.ts";
import { field } from "../expression/build.ts";
import { constantsOf } from "../fit/loss.ts";
import { seededRandom } from "../core/random.ts";
import type { PointSet } from "../residuals.ts";
import { norm, rms } from "../core/vectors.ts";
import { stateFrom } from "../fit/network/fit_output.ts";
import type { Task } from "../fit/network/task.ts";
import type { Sensitivity } from "./uncertainty.ts";

/** Sixteen draws give a standard deviation to a fifth. Past `MANY` measurements each needs a factorisation of its own. */
const DRAWS = 16, MANY = 20_000;

export interface NetworkSensitivity extends Sensitivity {
  /** For each set of measurements, the norm of its weighted misfits. */
  readonly misfits: ReadonlyMap<PointSet, number>;
}

export async function sensitivityAt(
  task: Task,
  sets: readonly PointSet[],
  { state, ridge }: { state: State; ridge: number },
): Promise<NetworkSensitivity> {
  using collocation = task.collocate(sets);
  using system = new System(collocation, state.network, constantsOf(collocation.variables, state));
  using problem = new OutputLayer(system, ridge);
  const rows = system.residuals(), measured = sets.flatMap(({ site }, b) => site.kind === "data" ? [b] : []);
  const misfits = new Map(measured.map((b) => [sets[b], norm(collocation.part(rows, b))]));
  const misfit = Math.hypot(...misfits.values());
  const count = measured.reduce((sum, b) => sum + pointCount(sets[b].points), 0), draws = count > MANY ? 4 : DRAWS;
  const names = task.model.fields.map((name) => field(name)),
    squares = names.map(() => 0),
    random = seededRandom(task.seed);
  let freedom = 0;
  for (let draw = 0; draw < draws; draw++) {
    const signs = new Float64Array(collocation.rows);
    for (const b of measured) collocation.part(signs, b).forEach((_, i, part) => part[i] = random() < 0.5 ? -1 : 1);
    const { x, explained } = await problem.respond(signs), parameters = system.parameters.slice();
    freedom += explained / draws;
    parameters.set(x, system.outputStart);
    const response = sample(stateFrom(state.network, [], parameters), names, task.probes[0].points);
    response.forEach((values, f) => squares[f] += rms(values) ** 2 / draws);
  }
  return { count, misfit, misfits, freedom, constants: problem.spreads(), fields: squares.map(Math.sqrt) };
}
