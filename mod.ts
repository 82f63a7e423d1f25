/**
 * Solves differential equations with hidden-layer concatenated physics-informed neural networks and block time marching.
 *
 * @example
 * ```ts
 * import { solve } from "@hlconc/hlconc";
 *
 * const solution = await solve({ domain: { t: [0, 10] }, equations: "u_tt = -sin(u)", initial: ["u = 2", "u_t = 0"] });
 * console.log(solution.evaluate("u", { t: 10 }), solution.report.estimate);
 * ```
 *
 * @module
 */
export { solve, type SolveOptions } from "./lib/solve.ts";
export { Solution } from "./lib/solution/solution.ts";
export { InputError } from "./lib/core/errors.ts";
export type { ActivationName, SolverOptions } from "./lib/core/options.ts";
export type { BlockReport, Errors, HistoryPoint, Outcome, Progress, Report } from "./lib/solution/report.ts";
export type * from "./lib/problem/problem.ts";
export type { StoredFunction, StoredProblem } from "./lib/problem/store.ts";

export { heat, type HeatOptions } from "./lib/equations/heat.ts";
export { burgers, type BurgersOptions } from "./lib/equations/burgers.ts";
export { wave, type WaveOptions } from "./lib/equations/wave.ts";
export { kleinGordon, type KleinGordonOptions } from "./lib/equations/klein_gordon.ts";
export type { FamilyOptions } from "./lib/equations/family.ts";

export { type MeasuredErrors, measureErrors, type MeasureOptions } from "./lib/solution/norms.ts";
export { type BoundsOptions, errorBounds } from "./lib/bounds/bounds.ts";
export type { BlockBound, ErrorBounds } from "./lib/bounds/report.ts";

export { createNetwork, growNetwork, parameterCount } from "./lib/network.ts";
export type { Architecture, Input, Layer, Network, Output } from "./lib/network.ts";
export type { CurvedCut, Cut, Patch, Patches } from "./lib/patches/tree.ts";
export { adam } from "./lib/optimisers/adam.ts";
export { lbfgs } from "./lib/optimisers/lbfgs.ts";
export type { Monitor, Objective, Step, Trained, TrainOptions } from "./lib/optimisers/objective.ts";
export { type PointOptions, type ResidualOptions, type Residuals, residuals } from "./lib/driver/parts/residuals.ts";
export { adamLbfgs, gaussNewton, leastSquares, randomNetwork } from "./lib/driver/parts/trainers.ts";
export type { Training, TrainingOptions } from "./lib/driver/parts/trainers.ts";
export { type BlockTrainer, march, type MarchOptions } from "./lib/driver/parts/march.ts";
