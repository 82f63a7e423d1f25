/**
 * For solutions too steep for random layers: Gauss-Newton trains a few narrow layers on points that follow the residual,
 * and least squares then fits a wide random layer on top of them. The two alternate, both growing.
 */
import type { State } from "../engine/sample.ts";
import type { Layer, Network } from "../network.ts";
import { Descent } from "./descent.ts";
import { randomNetwork } from "../fit/network/features.ts";
import { fitOutput } from "../fit/network/fit_output.ts";
import { crownWidth, type Cycle, LEAST_WORK, type Shape, trainedWidth, whyStopCycles } from "./policy.ts";
import type { Referee } from "./referee.ts";
import type { Task } from "../fit/network/task.ts";

/** Iterations between draws of the points, and rounds of them in a cycle. */
const ROUND = 20, ROUNDS = 7;

function layersOf({ options: { hidden, activations } }: Task, cycle: number, shape: Shape): Layer[] {
  const widths = hidden ?? Array.from(activations ?? { length: 3 }, () => trainedWidth(cycle, shape));
  return widths.map((width, i) => ({ width, activation: activations?.[i] ?? "tanh" }));
}

/** What `refine` starts from and may spend. */
export interface RefineOptions {
  readonly shape: Shape;
  /** The state to linearise the first fit about. */
  readonly about: State;
  readonly periodic: boolean;
  /** Trained layers to start from, with this block's inputs. */
  readonly warm?: Network;
  /** The most work, as the log counts it. */
  readonly budget: number;
}

/** Offers candidates until the referee is content. Returns why it stopped otherwise. */
export async function refine(
  referee: Referee,
  { shape, about, periodic, warm, budget }: RefineOptions,
): Promise<string | undefined> {
  const { task } = referee, { log, options } = task, limit = options.iterations ?? Infinity;
  const mayCrown = options.method !== "gauss-newton" && !options.hidden && !options.activations;
  const inputs = task.inputsFor(periodic), { outputs } = task.scales, cycles: Cycle[] = [];
  const ranges = inputs.map((input) => (input.periodic ? 4 : 2) / Math.sqrt(inputs.length));
  const network = warm
    ? { ...warm, outputs }
    : randomNetwork({ inputs, layers: layersOf(task, 0, shape), outputs }, ranges, task.seed);
  log.method = "gauss-newton";
  let state;
  {
    using collocation = task.collocate(task.trainingSets(2000));
    ({ state } = await fitOutput(collocation, { network }, {
      about,
      ridge: warm ? 1e-4 : 1e-3,
      iterations: 1,
      log,
    }));
  }
  // A user who sets the method and its iterations has set the budget.
  const counted = limit < Infinity && options.method === "gauss-newton";
  const allowed = counted ? Infinity : Math.max(budget, log.work + LEAST_WORK);
  const descent = new Descent(referee, task.measured ? { ...state, unknowns: about.unknowns } : state, allowed);
  if (warm) descent.look(20_000);
  for (let cycle = 0;; cycle++) {
    descent.grow(layersOf(task, cycle, shape));
    for (let round = 0; round < ROUNDS && descent.iterations < limit; round++) {
      await descent.round(Math.min(ROUND, limit - descent.iterations));
      log.fraction = counted ? descent.iterations / limit : 1 - 0.6 ** (cycle + (round + 1) / ROUNDS);
      if (descent.stuck || !mayCrown && descent.candidate().residual <= referee.wanted) break;
    }
    const width = Math.min(crownWidth(cycle, shape), Math.ceil((options.points ?? Infinity) / 3));
    const candidate = mayCrown ? await descent.crown(width) : descent.candidate();
    await referee.offer(candidate);
    const { error } = await referee.judge(candidate);
    if (referee.met) return undefined;
    cycles.push({ error, work: log.work });
    if (descent.iterations >= limit) return "reached the iteration limit";
    const reason = descent.stuck ??
      (counted ? undefined : whyStopCycles(cycles, { goal: referee.goal, budget, divisible: shape.divisible }));
    if (reason) return reason;
  }
}
