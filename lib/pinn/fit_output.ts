/** Fits a network's output layer, and the states from which training starts. */
import { refuseAsUndefined } from "../core/errors.ts";
import { constantState } from "../driver/block_state.ts";
import type { TrainingLog } from "../driver/scheme.ts";
import { type Architecture, continueInTime, createNetwork, layout, type Network } from "../network.ts";
import { leastSquares } from "../numerics/optimisers/least_squares.ts";
import type { Monitor, Trained } from "../numerics/optimisers/objective.ts";
import { deriveSeed, seededRandom } from "../numerics/random.ts";
import type { Model } from "../problem/model.ts";
import { constantsOf } from "../residuals.ts";
import { type NetworkState, sample } from "../solution/sample.ts";
import type { Collocation } from "./kernels/collocation.ts";
import { OutputLayer } from "./kernels/linearised.ts";
import { System } from "./kernels/system.ts";
import { balanced } from "./points.ts";
import { randomNetwork } from "./random_features.ts";
import type { Task } from "./task.ts";

// Fits a network's output layer, and any unknown constants, to a collocation.

/** The smallest ridge at which QR in float64 still gives coefficients that can be summed accurately. */
export const RIDGE = 1e-14;

export interface FitOptions {
  /** The state about which the first step is linearised. By default, training starts from the network as it is. */
  readonly about?: NetworkState;
  readonly iterations?: number;
  readonly ridge?: number;
  /** Set for fits to data, which need more exact steps. */
  readonly progress?: number;
  readonly monitor?: Monitor;
  /** Where the cost is counted. */
  readonly log?: TrainingLog;
}

export interface Fit extends Omit<Trained, "weights"> {
  readonly state: NetworkState;
}

/** The cost of a QR factorisation and of filling its matrix, in 10⁹ operations. */
export const factoringWork = (rows: number, columns: number): number => 2e-9 * rows * columns * (columns + 200);

/** Interior points that give about twice as many equations as a network of so many nodes has coefficients. */
export function pointsFor({ fields, equations, coordinates }: Model, nodes: number): number {
  return Math.ceil(nodes * (coordinates.length === 1 ? 3 : Math.max(1.5, 2 * fields.length / equations.length)));
}

/** A network and constants from the engine's parameters. */
export function stateFrom(network: Network, names: readonly string[], parameters: Float64Array): NetworkState {
  const count = network.weights.length;
  return {
    network: { ...network, weights: parameters.slice(0, count) },
    unknowns: new Map(names.map((name, i) => [name, parameters[count + i]])),
  };
}

export async function fitOutput(collocation: Collocation, start: NetworkState, options: FitOptions = {}): Promise<Fit> {
  const { about, iterations = 12, ridge = RIDGE, progress, monitor, log } = options,
    { variables, rows } = collocation;
  const constants = constantsOf(variables, about ?? start);
  if (about) {
    using old = new System(collocation, about.network, constants);
    old.residuals();
  }
  using system = new System(collocation, start.network, constants);
  using problem = new OutputLayer(system, ridge);
  const corrections = progress === undefined ? 0 : 4;
  const first = about ? undefined : system.parameters.slice(system.outputStart);
  const { weights, ...trained } = await leastSquares(problem, {
    iterations,
    start: first,
    progress,
    monitor,
    corrections,
  });
  system.parameters.set(weights, system.outputStart);
  if (log) {
    log.evaluations += trained.evaluations;
    log.work += factoringWork(rows, problem.size) * Math.max(trained.iterations, 1);
  }
  return { ...trained, state: stateFrom(start.network, variables.unknowns, system.parameters) };
}

// The state from which a block's training starts.

/** The ridge takes a field that has no condition to zero: put it back at `value`. */
function lifted(network: Network, value: number): Network {
  const { matrix, columns, bias } = layout(network).at(-1)!, weights = network.weights.slice();
  network.outputs.forEach(({ scale }, f) => {
    const own = weights.subarray(matrix + f * columns, matrix + (f + 1) * columns);
    if (own.every((weight) => Math.abs(weight) < 1e-12)) weights[bias + f] = value / scale;
  });
  return { ...network, weights };
}

/** A few undefined points may be the guess's fault, but most of them are the problem's. */
function checkDefined({ model, probes: [{ residuals, points }] }: Task, state: NetworkState): void {
  sample(state, residuals, points).forEach((values, i) => {
    if (values.filter(Number.isNaN).length <= 0.75 * values.length) return;
    refuseAsUndefined(model.equations[i].key);
  });
}

/**
 * The previous block's last state or the initial conditions, standing still; in a steady problem, a smooth function that
 * roughly meets the boundary conditions. Where there are measurements, it passes near them. The task takes its scales from it.
 */
export async function firstGuess(task: Task): Promise<NetworkState> {
  const { model, inputs, setting: { span, starts } } = task, previous = starts.at(-1)?.state;
  if (previous && !previous.network.patches) {
    const state = { network: continueInTime(previous.network, span!, 0), unknowns: previous.unknowns };
    task.adopt(state);
    return state;
  }
  const sets = task.sets({ purpose: "guess", counts: balanced(model, 1200) })
    .filter(({ site }) => site.kind === "data" || site.kind === (span ? "start" : "boundary"));
  const moving = task.measured, fine = moving || span && inputs.length > 1;
  let state = constantState(task, 0);
  // Zero is outside the domain of a logarithm or a quotient, and is a stationary point of a product.
  for (const value of [0, 1, 0.5, -1]) {
    const about = state = { ...constantState(task, value), ...previous && { unknowns: previous.unknowns } };
    task.adopt(about, { keep: false });
    if (sets.length > 0) {
      const layers = [{ width: fine ? 120 : 40, activation: "tanh" }] as const;
      const ranges = inputs.map(({ name }) => name === "t" && !moving ? 0 : fine ? 8 / inputs.length : 1);
      const network = randomNetwork({ inputs, layers, outputs: task.scales.outputs }, ranges, task.seed);
      const moved = { network, unknowns: about.unknowns };
      using collocation = task.collocate(sets);
      network.weights.set(task.scales.outputs.map(({ scale }) => value / scale), layout(network).at(-1)!.bias);
      const fit = await fitOutput(collocation, moved, { ridge: span && !moving ? 1e-7 : 1e-3, iterations: 5 });
      state = { network: lifted(fit.state.network, value), unknowns: about.unknowns };
    }
    task.adopt(state, { keep: false });
    using probes = task.collocate(task.probes);
    if (task.score(probes, state).total < Infinity) break;
  }
  if (span && !moving && model.unknowns.length === 0) checkDefined(task, state);
  task.adopt(state);
  return state;
}

// The weights from which the paper's training starts. Xavier's first layer is nearly linear across a block, and a gradient
// method takes very long to sharpen it. So that layer is drawn as steep as the problem asks, and the output starts at zero.

/** The ranges on offer for the first layer's weights and biases, on inputs in [−1, 1]. */
const RANGES = [1, 2, 4, 8];
/** A gradient method does not reach large output weights that cancel, so the trial fits may not use them. Empirical. */
const FIRST_RIDGE = 1e-4;
/** The points of a trial fit for each node and at most, and its iterations. */
const TRIAL = { perNode: 8, points: 1500, iterations: 4 } as const;

function drawn(architecture: Architecture, range: number, seed: number): Network {
  const network = createNetwork(architecture, { seed }), places = layout(network), [{ bias, rows }] = places;
  const random = seededRandom(deriveSeed(seed, "first layer"));
  for (let i = 0; i < bias + rows; i++) network.weights[i] = range * (2 * random() - 1);
  network.weights.fill(0, places.at(-1)!.matrix);
  return network;
}

/** Of some networks, the one whose output layer, fitted by itself, leaves the least residual at fresh points. */
export async function bestStart(
  task: Task,
  networks: readonly Network[],
  { guess, ridge }: { guess: NetworkState; ridge: number },
): Promise<{ index: number; state: NetworkState }> {
  const nodes = networks[0].layers.reduce((sum, { width }) => sum + width, 0), trials = [];
  const counts = balanced(task.model, Math.min(TRIAL.perNode * nodes, TRIAL.points));
  using training = task.collocate(task.sets({ purpose: "training", counts }));
  using fresh = task.collocate(task.sets({ purpose: "fresh", counts }));
  for (const [index, network] of networks.entries()) {
    const { state } = await fitOutput(training, { network }, { about: guess, ridge, iterations: TRIAL.iterations });
    trials.push({ index, state, total: task.score(fresh, state).total });
    await task.engine.pause();
  }
  return trials.reduce((best, trial) => trial.total < best.total ? trial : best);
}

/** The network from which the paper's training starts, and its range. */
export async function firstNetwork(
  task: Task,
  architecture: Architecture,
  guess: NetworkState,
): Promise<{ network: Network; range: number }> {
  const networks = RANGES.map((range) => drawn(architecture, range, task.seed));
  const { index } = await bestStart(task, networks, { guess, ridge: FIRST_RIDGE });
  return { network: networks[index], range: RANGES[index] };
}
