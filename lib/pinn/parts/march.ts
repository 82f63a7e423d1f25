/** Block time marching with a trainer of the user's own. */
import { quote, refuse } from "../../core/errors.ts";
import { checkKeys, mergeOptions, TOLERANCE } from "../../core/options.ts";
import { Clock } from "../../driver/clock.ts";
import type { Round } from "../../driver/controller.ts";
import { planOf } from "../../driver/plan.ts";
import type { Scheme, Solved, Step, Target } from "../../driver/scheme.ts";
import { Session } from "../../driver/session.ts";
import type { Network } from "../../network.ts";
import { createEngine } from "../../numerics/wasm/engine.ts";
import { checkProblem } from "../../problem/check/check.ts";
import type { Problem } from "../../problem/problem.ts";
import { storeProblem } from "../../problem/store.ts";
import type { Solution } from "../../solution/solution.ts";
import { infer } from "../data.ts";
import { estimateError } from "../estimate.ts";
import { networkMethod } from "../method.ts";
import { basisOf } from "../random_features.ts";
import { solvedBy } from "../scheme.ts";
import { Task } from "../task.ts";
import type { Candidate } from "../trainers/trainer.ts";
import { insideOf, POINT_KEYS, type PointOptions, POINTS, type Residuals, residualsOf } from "./residuals.ts";
import type { Training } from "./trainers.ts";

/** The options of {@linkcode march}. */
export interface MarchOptions extends PointOptions {
  /** The number of equal blocks; by default the problem's, or 1. */
  blocks?: number;
  /** `extended` by default. */
  marching?: "extended" | "basic";
  /** The estimated error up to which the report says `converged`; 1e-6 by default. */
  tolerance?: number;
}

/** Trains one block, given its residuals and the networks of the blocks before it. */
export type BlockTrainer = (residuals: Residuals, previous: readonly Network[]) => Training | Promise<Training>;

/** A block that the user's trainer solves. It has one round, since nothing is chosen for it. */
class OwnTrainer implements Scheme {
  readonly hasDraft = false;
  #solved?: Solved;
  #round?: Round;

  /** `previous` has the networks of the blocks before, and this block's is added. */
  constructor(readonly step: Step, readonly train: BlockTrainer, readonly previous: Network[]) {}

  async solve({ goal }: Target): Promise<void> {
    const { step, previous } = this, task = new Task(step, step, step.seed);
    const residuals = await residualsOf(task), trained = await this.train(residuals, [...previous]);
    if (!trained?.network) {
      refuse("what the block's trainer returned", `expected a trainer's result, not ${quote(trained)}.`);
    }
    const { network, method, iterations, stop } = trained, { sets } = insideOf(residuals, network);
    previous.push(network);
    const given: Candidate = {
      ...{ method, iterations, sets, points: step.options.points ?? POINTS, residual: Infinity },
      state: { network, unknowns: new Map(Object.entries(trained.unknowns)) },
      resolution: method === "least-squares" ? { basis: basisOf(network) } : { base: network },
    };
    const inferred = task.measured ? await infer(task, given, { refit: false }) : undefined;
    const candidate = inferred?.candidate ?? given, estimate = await estimateError(task, candidate);
    const error = Math.max(...estimate.own.map((own, f) => own && own / estimate.moments[f].size));
    const solved = solvedBy(task, candidate, estimate), size = network.weights.length;
    this.#solved = { ...solved, inference: inferred?.inference, stop, ...!(error <= goal) && { missed: "stalled" } };
    this.#round = {
      error,
      size,
      trusted: solved.trusted,
      solved: true,
      rounded: false,
      spent: 0,
      canCut: false,
      raising: 1,
    };
  }

  estimate(): Promise<Round> {
    return Promise.resolve(this.#round!);
  }

  refine(): void {}

  conclude(): Promise<Solved> {
    return Promise.resolve(this.#solved!);
  }

  draft(): undefined {}

  [Symbol.dispose](): void {}
}

/**
 * Marches through equal blocks of time, calling `train` for each. The result is a solution like any other, with an
 * estimate of its error.
 *
 * @example
 * ```ts
 * import { heat, leastSquares, march, randomNetwork } from "@hlconc/hlconc";
 *
 * const layers = [{ width: 250, activation: "sine" }] as const;
 * const solution = await march(heat(), (block) => leastSquares(block, randomNetwork({ ...block, layers })), {
 *   points: 600,
 * });
 * console.log(solution.report.estimate);
 * ```
 */
export async function march(problem: Problem, train: BlockTrainer, options: MarchOptions = {}): Promise<Solution> {
  checkKeys(options, [...POINT_KEYS, "blocks", "marching", "tolerance"], "march");
  if (typeof train !== "function") refuse("the block's trainer", `it must be a function, not ${quote(train)}.`);
  const model = checkProblem(problem), merged = mergeOptions(problem.solver, options), previous: Network[] = [];
  // Unlike a solve, it matches every earlier start even where extended marching is only the default.
  const marching = model.coordinates.includes("t") ? { marching: merged.marching ?? "extended" } : {};
  const settled = { blocks: 1, ...merged };
  const plan = planOf(model, { ...settled, ...marching }, {
    ...networkMethod(model, settled),
    ...marching,
    aims: false,
    goalOf: () => merged.tolerance ?? TOLERANCE,
    open: (step) => Promise.resolve(new OwnTrainer(step, train, previous)),
  });
  const engine = createEngine({ threads: merged.threads, engine: options.engine });
  const clock = new Clock({ earlier: 0, onProgress: () => {} });
  return await new Session({ model, plan, engine }, { problem: storeProblem(problem), clock }).run([]);
}
