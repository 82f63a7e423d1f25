/** Block time marching with a trainer of the user's own. */
import { checkKeys } from "../../core/option_keys.ts";
import { createEngine } from "../../engine/engine.ts";
import { equalSpan, marchOn } from "../../marcher.ts";
import type { Network } from "../../network.ts";
import { mergeOptions } from "../../core/options.ts";
import { checkProblem } from "../../problem/check.ts";
import type { Problem } from "../../problem/problem.ts";
import { storeProblem } from "../../problem/store.ts";
import { deriveSeed } from "../../core/random.ts";
import type { Block } from "../../solution/run.ts";
import { type Solution, solutionOf } from "../../solution/solution.ts";
import { openingCourse } from "../notes.ts";
import { startsOf, whyStop } from "../starts.ts";
import { planOf } from "../plan.ts";
import { recordBlock } from "../record.ts";
import { type Solving, summarise } from "../summary.ts";
import { basisOf } from "../../fit/network/features.ts";
import { infer } from "../../adapt/inference.ts";
import { TrainingLog } from "../../fit/training_log.ts";
import { GAIN } from "../../adapt/policy.ts";
import { Referee } from "../../adapt/referee.ts";
import { Task } from "../../fit/network/task.ts";
import { quote, refuse } from "../../core/wording.ts";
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
  const starts = span ? startsOf(model, before, plan.marching === "basic" ? 1 : Infinity) : [];
  const seed = deriveSeed(options.seed ?? 0, before.length);
  const task = new Task({ model, engine, options, log: new TrainingLog() }, { span, starts }, seed);
  const residuals = await residualsOf(task), trained = await train(residuals, before.map(({ network }) => network));
  if (!trained?.network) {
    refuse("what the block's trainer returned", `expected a trainer's result, not ${quote(trained)}.`);
  }
  const { network, method, iterations, stop } = trained,
    { sets } = insideOf(residuals, network),
    random = method === "least-squares";
  const referee = new Referee(task, plan.tolerance, GAIN);
  await referee.judge({
    ...{ method, iterations, sets, points: options.points ?? POINTS, residual: Infinity },
    state: { network, unknowns: new Map(Object.entries(trained.unknowns)) },
    trainedLayers: random ? 0 : network.layers.length,
    resolution: random ? { basis: basisOf(network) } : { base: network },
  });
  const inference = task.measured ? await infer(referee, { refit: false }) : undefined;
  const { verdict, met } = referee, { candidate: attempt, estimate } = verdict!;
  return recordBlock({ task, attempt, estimate, inference, met, finished: true, stop, course: openingCourse(plan) });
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
  const plan = planOf(model, { blocks: 1, ...merged }), blocks: Block[] = [];
  const solving = { model, plan, engine: createEngine({ threads: merged.threads, engine: options.engine }) };
  const cut = await marchOn(blocks, {
    time: plan.time,
    whyStop: (blocks) => whyStop(plan, blocks),
    train: (before) => trainNext(solving, before, train),
  });
  const report = summarise(solving, blocks, { seconds: (performance.now() - began) / 1000, cut });
  return solutionOf({ problem: storeProblem(problem), blocks, report }, model);
}
