/** Block time marching with a trainer of the user's own. */
import { quote, refuse } from "../../core/errors.ts";
import { checkKeys, mergeOptions } from "../../core/options.ts";
import { savedWith, startsOf } from "../../driver/block_state.ts";
import { advance, lengthOf, openingState, reasonToStop } from "../../driver/march_state.ts";
import { planOf, type Solving } from "../../driver/plan.ts";
import { recordBlock } from "../../driver/record.ts";
import { TrainingLog } from "../../driver/scheme.ts";
import { summarise } from "../../driver/summary.ts";
import { totalsOf } from "../../driver/totals.ts";
import { equalSpan, marchOn } from "../../marcher.ts";
import type { Network } from "../../network.ts";
import { deriveSeed } from "../../numerics/random.ts";
import { createEngine } from "../../numerics/wasm/engine.ts";
import { checkProblem } from "../../problem/check/check.ts";
import type { Problem } from "../../problem/problem.ts";
import { storeProblem } from "../../problem/store.ts";
import type { Block } from "../../solution/run.ts";
import { type Solution, solutionOf } from "../../solution/solution.ts";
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

async function trainNext(solving: Solving, before: readonly Block[], train: BlockTrainer): Promise<Block> {
  const { model, engine, plan } = solving,
    { options } = plan,
    span = plan.time && equalSpan(plan.time, before, plan.blocks!);
  const seed = deriveSeed(options.seed ?? 0, before.length), log = new TrainingLog();
  // Unlike a solve, it matches every earlier start even where extended marching is only the default.
  const starts = startsOf({ ...solving, plan: { ...plan, options: { marching: plan.marching } } }, before);
  const task = new Task({ model, engine, options, log }, { span, starts }, seed);
  const residuals = await residualsOf(task),
    trained = await train(residuals, before.map(({ network }) => network as Network));
  if (!trained?.network) {
    refuse("what the block's trainer returned", `expected a trainer's result, not ${quote(trained)}.`);
  }
  const { network, method, iterations, stop } = trained, { sets } = insideOf(residuals, network);
  const given: Candidate = {
    ...{ method, iterations, sets, points: options.points ?? POINTS, residual: Infinity },
    state: { network, unknowns: new Map(Object.entries(trained.unknowns)) },
    resolution: method === "least-squares" ? { basis: basisOf(network) } : { base: network },
  };
  const inferred = task.measured ? await infer(task, given, { refit: false }) : undefined;
  const candidate = inferred?.candidate ?? given, estimate = await estimateError(task, candidate);
  const solved = { ...solvedBy(task, candidate, estimate), inference: inferred?.inference };
  const met = estimate.own.every((error, f) => error <= plan.tolerance * estimate.moments[f].size);
  const totals = totalsOf(solved, lengthOf(span), met ? "converged" : "stalled");
  const state = before.length > 0 ? savedWith(before.at(-1)!).march : openingState(plan);
  const block = recordBlock(solving, { pieces: [solved], totals, march: advance(plan, state, { span, totals }), log });
  return { ...block, report: { ...block.report, stop } };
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
  const began = performance.now(), model = checkProblem(problem), merged = mergeOptions(problem.solver, options);
  const blocks: Block[] = [], { marching = "extended" } = merged;
  const settled = { blocks: 1, ...merged },
    plan = planOf(model, settled, { ...networkMethod(model, settled), marching });
  const solving = { model, plan, engine: createEngine({ threads: merged.threads, engine: options.engine }) };
  const cut = await marchOn(blocks, {
    time: plan.time,
    whyStop: (blocks) => reasonToStop(plan, savedWith(blocks.at(-1)!).march),
    train: (before) => trainNext(solving, before, train),
  });
  const report = summarise(solving, blocks, { seconds: (performance.now() - began) / 1000, cut });
  return solutionOf({ problem: storeProblem(problem), blocks, report }, model);
}
