/** Preconditioned conjugate gradients on the normal equations, in the form that keeps the residual of the rows (CGLS). */
import { dot, sumOfSquares } from "../vectors.ts";

/** The equations JᵀJ x = Jᵀ rows + load. */
export interface NormalEquations {
  /** The result need last only until the next call of any of these. */
  apply(x: Float64Array): Float64Array;
  applyTransposed(rows: Float64Array): Float64Array;
  /** An approximate inverse of JᵀJ. */
  precondition(gradient: Float64Array): Float64Array;
  /** The norm in which x is wanted. */
  norm(x: Float64Array): number;
  pause(): void | Promise<void>;
}

export interface NormalOptions {
  /** The relative accuracy wanted, both in the norm and in J x. */
  readonly tolerance: number;
  /** The most iterations, and the least. */
  readonly iterations: number;
  readonly least?: number;
}

export interface NormalSolution {
  readonly x: Float64Array;
  /** The right-hand side of the normal equations, and what J x leaves of the rows. */
  readonly gradient: Float64Array;
  readonly left: Float64Array;
  readonly iterations: number;
  readonly converged: boolean;
  /** About the norm of the error in x, if the preconditioner is close. */
  readonly remainder?: number;
}

function addTo(x: Float64Array, factor: number, y: Float64Array): Float64Array {
  for (let i = 0; i < x.length; i++) x[i] += factor * y[i];
  return x;
}

/** The gradient of rows that no x can explain has rounding of about this part of their square, in energy. */
const LEAST_SQUARE = 1e-26;

export async function conjugateGradients(
  equations: NormalEquations,
  { rows, load }: { rows: Float64Array; load?: Float64Array },
  { tolerance, iterations: most, least = 0 }: NormalOptions,
): Promise<NormalSolution> {
  const left = rows.slice(), floor = least > 0 ? 0 : LEAST_SQUARE * sumOfSquares(rows);
  const descent = (): Float64Array =>
    load ? addTo(equations.applyTransposed(left), 1, load) : equations.applyTransposed(left);
  const gradient = load && floor === 0 ? load : descent(), x = new Float64Array(gradient.length);
  let direction = equations.precondition(gradient), energy = dot(gradient, direction), gained = 0;
  const first = energy;
  for (let iterations = 0;; iterations++) {
    if (!(energy > floor) || iterations === most) return { x, gradient, left, iterations, converged: energy <= floor };
    // An exact search along the direction, so that rounding in the gradient cannot raise the residual.
    const change = equations.apply(direction), curvature = sumOfSquares(change);
    const length = (dot(left, change) + (load ? dot(load, direction) : 0)) / curvature;
    if (!Number.isFinite(length)) return { x, gradient, left, iterations, converged: false };
    addTo(x, length, direction);
    addTo(left, -length, change);
    gained += length * length * curvature;
    const g = descent(), next = equations.precondition(g), remaining = dot(g, next);
    // A long step along a mode that the preconditioner underrates gains much, and says nothing of other such modes.
    const remainder = remaining <= tolerance ** 2 * Math.min(gained, first) ? equations.norm(next) : Infinity;
    if (iterations + 1 >= least && remainder < Infinity && remainder <= tolerance * equations.norm(x)) {
      return { x, gradient, left, iterations: iterations + 1, converged: true, remainder };
    }
    [direction, energy] = [addTo(next, remaining / energy, direction), remaining];
    await equations.pause();
  }
}
