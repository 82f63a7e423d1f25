/** Gauss-Newton methods: on a network's output layer, and damped, on all its weights. */
import { addScaled, norm, sumOfSquares } from "../vectors.ts";
import type { Trained, TrainOptions } from "./objective.ts";
import { backtrack, dampen } from "./step_rules.ts";

// Least squares on the output layer (Ni and Dong, 2023), with Newton's method when the residuals are nonlinear.

/** The minimiser of a linearised problem, and the norm of what it leaves. */
export interface Factored {
  readonly x: Float64Array;
  readonly misfit: number;
}

/** Residuals, with a ridge on the variables. */
export interface OutputProblem {
  readonly linear: boolean;
  /** Also makes `x` the point of linearisation. */
  residuals(x: Float64Array): Float64Array;
  /** The ridge's part of the loss. */
  penalty(x: Float64Array): number;
  /** Minimise the linearisation that is in place, which may be about a function outside the problem's space. */
  solveWhole(): Promise<Factored>;
  /** The step that minimises ‖J step − side‖² and the ridge on `offset + step`. */
  solve(side: Float64Array, offset: Float64Array): Promise<Factored>;
  /** The same with the last J, if that is cheap. */
  solveAgain(side: Float64Array, offset: Float64Array): Float64Array | undefined;
}

export interface LeastSquaresOptions extends TrainOptions {
  /** Start here, instead of from the linearisation that is in place. */
  readonly start?: Float64Array;
  /** Stop when a step promises, or brings, less than this part of the loss. */
  readonly progress?: number;
  /**
   * Steps with the old factors that may repair a full step before it is shortened. Where some rows weigh far more than
   * others, a good step still raises the loss by its square (the Maratos effect).
   */
  readonly corrections?: number;
}

export async function leastSquares(problem: OutputProblem, options: LeastSquaresOptions): Promise<Trained> {
  const { iterations, monitor, start, progress = 0.1, corrections = 0 } = options;
  let evaluations = 0;
  const visit = (x: Float64Array): { x: Float64Array; side: Float64Array; loss: number } => {
    evaluations++;
    const side = problem.residuals(x).map((r) => -r), loss = sumOfSquares(side) + problem.penalty(x);
    return { x, side, loss: Number.isNaN(loss) ? Infinity : loss };
  };
  let { x: first, misfit } = start ? { x: start, misfit: 0 } : await problem.solveWhole();
  let here = visit(first), iteration = start ? 0 : 1;
  const end = (stop: string): Trained => ({
    weights: here.x,
    loss: here.loss,
    iterations: iteration,
    evaluations,
    stop,
  });
  // A start has no prediction to compare with.
  const settled = (): boolean => iteration > 0 && Math.abs(here.loss - misfit ** 2) <= progress * here.loss;

  for (;; iteration++) {
    if (here.loss === Infinity) return end("the residuals are not finite");
    if (problem.linear && iteration > 0) return end("solved the linear problem");
    // The old factors give further steps almost for nothing, for as long as they make good progress.
    for (let step; iteration > 0 && !settled() && (step = problem.solveAgain(here.side, here.x));) {
      const next = visit(addScaled(here.x, 1, step)), good = next.loss < 0.5 * here.loss;
      if (next.loss < here.loss) here = next;
      if (!good) break;
    }
    const reason = await monitor?.({ iteration, loss: here.loss, weights: here.x });
    if (reason) return end(reason);
    if (settled()) return end("Newton's method converged");
    if (iteration >= iterations) return end("reached the iteration limit");

    problem.residuals(here.x);
    const solved = await problem.solve(here.side, here.x);
    misfit = solved.misfit;
    // The ridge follows the Jacobian, so the loss is taken again.
    here = visit(here.x);
    let next = visit(addScaled(here.x, 1, solved.x));
    for (let tries = 0, step; tries < corrections && !(next.loss < here.loss) && next.loss < Infinity; tries++) {
      if ((step = problem.solveAgain(next.side, next.x))) next = visit(addScaled(next.x, 1, step));
    }
    const lowers = (length: number): boolean => {
      if (length < 1) next = visit(addScaled(here.x, length, solved.x));
      return next.loss < here.loss;
    };
    if (!await backtrack(lowers, { shortest: 1e-3 })) return end("no step along Newton's direction lowers the loss");
    const stalled = next.loss > (1 - progress / 10) * here.loss;
    here = next;
    if (stalled) return end("Newton's method makes no more progress");
  }
}

// Levenberg-Marquardt with geodesic acceleration (Transtrum and Sethna, 2012).

/** Residuals whose damped normal equations can be solved. */
export interface DampedProblem {
  residuals(weights: Float64Array): Float64Array;
  /** Form JᵀJ at these weights. */
  linearise(weights: Float64Array): Promise<void>;
  /** Factor JᵀJ + λ, with λ relative to JᵀJ's mean diagonal. False if rounding leaves it indefinite. */
  factor(damping: number): Promise<boolean>;
  /** (JᵀJ + λ)⁻¹ Jᵀ rows, at the weights of the linearisation. */
  step(weights: Float64Array, rows: Float64Array): Float64Array;
}

export interface GaussNewtonOptions extends TrainOptions {
  /** The damping to start with; pass on the last one when training goes on. */
  readonly damping?: number;
}

/** The finite-difference step for the curvature along the velocity, and the most acceleration trusted, per velocity. */
const PROBE = 0.1, BEND = 1.5;
/** Below the first, damping is lost in JᵀJ's rounding; above the second, steps are lost in the weights'. */
const LEAST_DAMPING = 1e-15, MOST_DAMPING = 1e8;

export async function gaussNewton(
  problem: DampedProblem,
  start: Float64Array,
  { iterations, monitor, damping = 1e-2 }: GaussNewtonOptions,
): Promise<Trained & { damping: number }> {
  let evaluations = 0, iteration = 0;
  const residuals = (at: Float64Array): Float64Array => (evaluations++, problem.residuals(at));
  let weights = start, r = residuals(weights), loss = sumOfSquares(r);
  const end = (stop: string): Trained & { damping: number } => ({
    weights,
    loss,
    iterations: iteration,
    evaluations,
    stop,
    damping,
  });

  /** Take a step with this damping, if that lowers the loss. */
  async function tryStep(damping: number): Promise<boolean> {
    if (!await problem.factor(damping)) return false;
    const velocity = problem.step(weights, r);
    const ahead = residuals(addScaled(weights, -PROBE, velocity)),
      behind = residuals(addScaled(weights, PROBE, velocity));
    const acceleration = problem.step(weights, r.map((value, i) => (ahead[i] - 2 * value + behind[i]) / PROBE ** 2));
    if (!(norm(acceleration) <= BEND * norm(velocity))) return false;
    const moved = addScaled(addScaled(weights, -1, velocity), -0.5, acceleration);
    const there = residuals(moved), lower = sumOfSquares(there);
    if (!(lower < loss)) return false;
    [weights, r, loss] = [moved, there, lower];
    return true;
  }

  if (!Number.isFinite(loss)) return end("the residuals are not finite");
  while (iteration < iterations) {
    await problem.linearise(weights);
    const accepted = await dampen(tryStep, { least: damping, most: MOST_DAMPING });
    damping = accepted ? Math.max(accepted / 3, LEAST_DAMPING) : MOST_DAMPING;
    if (!accepted) return end("no damping gives a step that lowers the loss");
    iteration++;
    const reason = await monitor?.({ iteration, loss, weights });
    if (reason) return end(reason);
  }
  return end("reached the iteration limit");
}
