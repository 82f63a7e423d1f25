/**
 * The weights from which the paper's training starts. Xavier's first layer is nearly linear across a block, and a gradient
 * method takes very long to sharpen it. So that layer is drawn as steep as the problem asks, and the output starts at zero.
 */
import { balanced } from "../../collocation/draw.ts";
import { deriveSeed, seededRandom } from "../../core/random.ts";
import type { State } from "../../engine/sample.ts";
import { type Architecture, createNetwork, layout, type Network } from "../../network.ts";
import { fitOutput } from "./fit_output.ts";
import type { Task } from "./task.ts";

/** The ranges on offer for the first layer's weights and biases, on inputs in [−1, 1]. */
const RANGES = [1, 2, 4, 8];
/** A gradient method does not reach large output weights that cancel, so the trial fits may not use them. Empirical. */
const RIDGE = 1e-4;
/** The points of a trial fit for each node and at most, and its iterations. */
const TRIAL = { perNode: 8, points: 1500, iterations: 4 } as const;

function drawn(architecture: Architecture, range: number, seed: number): Network {
  const network = createNetwork(architecture, { seed }), places = layout(network), [{ bias, rows }] = places;
  const random = seededRandom(deriveSeed(seed, "first layer"));
  for (let i = 0; i < bias + rows; i++) network.weights[i] = range * (2 * random() - 1);
  network.weights.fill(0, places.at(-1)!.matrix);
  return network;
}

/** The network whose output layer, fitted by itself, leaves the least residual at fresh points, and its range. */
export async function firstNetwork(
  task: Task,
  architecture: Architecture,
  guess: State,
): Promise<{ network: Network; range: number }> {
  const nodes = architecture.layers.reduce((sum, { width }) => sum + width, 0), trials = [];
  const counts = balanced(task.model, Math.min(TRIAL.perNode * nodes, TRIAL.points));
  using training = task.collocate(task.sets({ purpose: "training", counts }));
  using fresh = task.collocate(task.sets({ purpose: "fresh", counts }));
  for (const range of RANGES) {
    const network = drawn(architecture, range, task.seed);
    const { state } = await fitOutput(training, { network }, {
      about: guess,
      ridge: RIDGE,
      iterations: TRIAL.iterations,
    });
    trials.push({ network, range, total: task.score(fresh, state).total });
    await task.engine.pause();
  }
  return trials.reduce((best, trial) => trial.total < best.total ? trial : best);
}
