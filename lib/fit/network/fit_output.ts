/** Fits a network's output layer, and any unknown constants, to a collocation. */
import type { Collocation } from "../../engine/collocation.ts";
import { OutputLayer } from "../../engine/output_layer.ts";
import type { State } from "../../engine/sample.ts";
import { System } from "../../engine/system.ts";
import { constantsOf } from "../loss.ts";
import { type Network, withoutPatches } from "../../network.ts";
import { leastSquares } from "../../optimisers/least_squares.ts";
import type { Monitor, Trained } from "../../optimisers/objective.ts";
import type { TrainingLog } from "../training_log.ts";
import type { Model } from "../../problem/model.ts";

/** The smallest ridge at which QR in float64 still gives coefficients that can be summed accurately. */
export const RIDGE = 1e-14;

export interface FitOptions {
  /** The state about which the first step is linearised. By default, training starts from the network as it is. */
  readonly about?: State;
  readonly iterations?: number;
  readonly ridge?: number;
  /** Set for fits to data, which need more exact steps. */
  readonly progress?: number;
  readonly monitor?: Monitor;
  /** Where the cost is counted. */
  readonly log?: TrainingLog;
}

export interface Fit extends Omit<Trained, "weights"> {
  readonly state: State;
}

/** The cost of a QR factorisation and of filling its matrix, in 10⁹ operations. */
export const factoringWork = (rows: number, columns: number): number => 2e-9 * rows * columns * (columns + 200);

/** Interior points that give about twice as many equations as a network of so many nodes has coefficients. */
export function pointsFor({ fields, equations, coordinates }: Model, nodes: number): number {
  return Math.ceil(nodes * (coordinates.length === 1 ? 3 : Math.max(1.5, 2 * fields.length / equations.length)));
}

/** A network and constants from the engine's parameters. */
export function stateFrom(network: Network, names: readonly string[], parameters: Float64Array): State {
  const count = network.weights.length;
  return {
    network: { ...withoutPatches(network), weights: parameters.slice(0, count) },
    unknowns: new Map(names.map((name, i) => [name, parameters[count + i]])),
  };
}

export async function fitOutput(collocation: Collocation, start: State, options: FitOptions = {}): Promise<Fit> {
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
