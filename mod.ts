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
export type { Activation, ActivationName, SolverOptions } from "./lib/core/options.ts";
export type { BlockReport, Errors, Firing, HistoryPoint, Outcome, Progress, Report } from "./lib/solution/report.ts";
export type * from "./lib/problem/problem.ts";
export type { StoredFunction, StoredProblem } from "./lib/problem/store.ts";

export { burgers, heat, kleinGordon, wave } from "./lib/pinn/equations.ts";
export type {
  BurgersOptions,
  FamilyOptions,
  HeatOptions,
  KleinGordonOptions,
  WaveOptions,
} from "./lib/pinn/equations.ts";

export { type MeasuredErrors, measureErrors, type MeasureOptions } from "./lib/solution/errors.ts";
export { type BoundsOptions, errorBounds } from "./lib/pinn/bounds/bounds.ts";
export type { BlockBound, ErrorBounds } from "./lib/pinn/bounds/bounds.ts";

export { createNetwork, growNetwork, parameterCount } from "./lib/network.ts";
export type { Architecture, Input, Layer, Network, Output } from "./lib/network.ts";
export type { Approximation, CurvedCut, Cut, Patch, Patches, PatchTree } from "./lib/solution/patches/tree.ts";
export { adam } from "./lib/numerics/optimisers/adam.ts";
export { lbfgs } from "./lib/numerics/optimisers/lbfgs.ts";
export type { Monitor, Objective, Step, Trained, TrainOptions } from "./lib/numerics/optimisers/objective.ts";
export { type PointOptions, type ResidualOptions, type Residuals, residuals } from "./lib/pinn/parts/residuals.ts";
export { adamLbfgs, gaussNewton, leastSquares, minimise, randomNetwork } from "./lib/pinn/parts/trainers.ts";
export type { Optimiser, Training, TrainingOptions } from "./lib/pinn/parts/trainers.ts";
export { type BlockTrainer, march, type MarchOptions } from "./lib/pinn/parts/march.ts";
export type { CoordinateSystem } from "./lib/geometry/region.ts";
