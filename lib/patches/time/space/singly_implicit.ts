/**
 * A singly implicit Runge-Kutta method at the s Radau points. Radau's matrix of differentiation gets a change of rank
 * one, in the highest degree alone, which makes all its eigenvalues 1/γ. Its order and stage order are s − 1, and for
 * the γ of Hairer and Wanner (Solving Ordinary Differential Equations II, table IV.6.4) it is L-stable. A step is s
 * solves with one real factor.
 *
 * Stages are held as changes from the step's start, and rates are by the part τ of the step.
 */
import { solveDense } from "../../../numerics/dense.ts";
import { legendre } from "../../../numerics/gauss.ts";
import { addScaled, dot, norm } from "../../../numerics/vectors.ts";
import { type Radau, radau } from "../radau.ts";

/** A small matrix, by its rows. */
export type Rows = readonly Float64Array[];

export const transposed = (a: Rows): Rows => Array.from(a[0], (_, j) => Float64Array.from(a, (row) => row[j]));

/** It is quick where `a` is mostly zeros. */
export function product(a: Rows, b: Rows): Rows {
  return a.map((row) => {
    const sums = new Float64Array(b[0].length);
    for (let k = 0; k < row.length; k++) {
      const factor = row[k], other = b[k];
      if (factor === 0) continue;
      for (let j = 0; j < sums.length; j++) sums[j] += factor * other[j];
    }
    return sums;
  });
}

export const identity = (size: number): Rows =>
  Array.from({ length: size }, (_, i) => new Float64Array(size).fill(1, i, i + 1));

const applied = (a: Rows, x: Float64Array): Float64Array => Float64Array.from(a, (row) => dot(row, x));

const solved = (a: Rows, b: Float64Array): Float64Array =>
  Float64Array.from(solveDense(a.map((row) => [...row]), Array.from(b, (value) => [value])).flat());

/** The Legendre polynomial of a degree, at a part of the step. */
const legendreAt = (degree: number, tau: number): number => legendre(degree, 2 * tau - 1)[0];

/** An orthonormal basis of the spaces that A⁻¹x, A⁻²x and so on span, by Arnoldi's method. */
function inverseKrylov(a: Rows, x: Float64Array): Rows {
  const found: Float64Array[] = [];
  while (found.length < x.length) {
    let vector = solved(a, found.at(-1) ?? x);
    for (const other of [...found, ...found]) vector = addScaled(vector, -dot(vector, other), other);
    const length = norm(vector);
    found.push(vector.map((value) => value / length));
  }
  return found;
}

export class SinglyImplicit {
  readonly radau: Radau;
  /**
   * For each degree below s, the weights of the stages in that Legendre coefficient of the polynomial through them. It
   * leaves out the start, and so any jump from there by which the fields have come to meet their conditions.
   */
  readonly series: Rows;
  /** For each stage, the weights of the stages in its rate. */
  readonly slopes: Rows;
  /** Orthonormal combinations of the stages, in which that matrix is `triangle`, with 1/γ on its diagonal. */
  readonly turn: Rows;
  readonly triangle: Rows;
  /** The stages' largest error for each unit of the Legendre coefficient of degree s. */
  readonly errorConstant: number;
  /**
   * A start that misses a constraint gives its multiplier an impulse, which the stages show as the rates of a jump.
   * This takes that pattern from them, in the amount that leaves their polynomial no degree s − 1.
   */
  readonly withoutImpulse: Rows;

  constructor(readonly count: number, readonly gamma: number) {
    const own = this.radau = radau(count), units = identity(count);
    this.series = units.map((_, degree) =>
      own.points.map((tau, i) => (2 * degree + 1) * own.shares[i] * legendreAt(degree, tau))
    );
    // The coefficient of degree s in the polynomial through the start and the stages, but for a factor.
    const top = own.toStart;

    // Whatever the change is, these span the left invariant subspaces of 1/γ. Each then fixes its own part of the change.
    const shifted = own.slopes.map((row, i) => addScaled(row, -1 / gamma, units[i]));
    const turn = this.turn = inverseKrylov(transposed(shifted), top).toReversed();
    const turned = product(turn, product(shifted, transposed(turn))), seen = applied(turn, top);
    const parts = Float64Array.from(turned, (row, i) => {
      const lower = seen.subarray(0, i + 1);
      return dot(lower, row) / dot(lower, lower);
    });
    const change = applied(transposed(turn), parts);
    this.slopes = own.slopes.map((row, i) => addScaled(row, -change[i], top));
    this.triangle = product(this.turn, product(this.slopes, transposed(this.turn)))
      .map((row, i) => row.map((entry, j) => j > i ? entry : j === i ? 1 / gamma : 0));
    const highest = own.points.map((tau) => legendreAt(count, tau) - legendreAt(count, 0));
    const errors = addScaled(solved(this.slopes, applied(own.slopes, highest)), -1, highest);
    this.errorConstant = Math.max(...errors.map(Math.abs));

    const impulse = applied(this.slopes, top.map(() => 1)), last = this.series[count - 1];
    this.withoutImpulse = units.map((row, i) => addScaled(row, -impulse[i] / dot(last, impulse), last));
  }

  /**
   * For each stage of a step that is `ratio` times as long as the last, the weights in its change of that step's
   * Legendre coefficients from degree 1 to `degree`.
   */
  extrapolation(ratio: number, degree: number): Rows {
    return Array.from(
      this.radau.points,
      (tau) => Float64Array.from({ length: degree }, (_, k) => legendreAt(k + 1, 1 + ratio * tau) - 1),
    );
  }
}

const methods = new Map<string, SinglyImplicit>();

export function singlyImplicit(count: number, gamma: number): SinglyImplicit {
  const key = `${count} ${gamma}`;
  if (!methods.has(key)) methods.set(key, new SinglyImplicit(count, gamma));
  return methods.get(key)!;
}
