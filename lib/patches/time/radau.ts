/**
 * Radau IIA: collocation at the s Radau points of a step, the last of which is its end. It is L-stable, of order 2s − 1
 * at the end and s + 1 within (Hairer and Wanner, Solving Ordinary Differential Equations II, IV.5).
 *
 * A step is the polynomial through its start and its stages. Stages are held as changes from the start, and τ in [0, 1]
 * is the part of the step.
 */
import { densePairs, solveDense } from "../../numerics/dense.ts";
import { gauss, legendre } from "../../numerics/gauss.ts";
import { regulaFalsi } from "../../numerics/roots.ts";

/** An eigenvalue of the matrix of differentiation, which stands for its conjugate too. */
export interface Shift {
  readonly re: number;
  readonly im: number;
  /**
   * Complex weights on the stages: those that give this mode's part of them, and those whose real part gives them back.
   */
  readonly into: Float64Array;
  readonly back: Float64Array;
}

/** The zeros of P_s − P_(s−1), of which one lies between each two Gauss points, taken to (0, 1]. */
function radauPoints(count: number): number[] {
  const { points } = gauss(count),
    difference = (x: number): number => legendre(count, x)[0] - legendre(count - 1, x)[0];
  const inner = Array.from({ length: count - 1 }, (_, i) => regulaFalsi(difference, [points[i], points[i + 1]], 1e-17));
  return [...inner, 1].map((x) => (1 + x) / 2);
}

/** The real one first. Newton's method solves for each mode by itself (Butcher, 1976). */
function shiftsOf(slopes: readonly Float64Array[]): Shift[] {
  const count = slopes.length, pairs = densePairs(slopes).sort((a, b) => a.im - b.im).slice(count >> 1);
  const part = (vector: Float64Array, which: number): number[] => slopes.map((_, i) => vector[2 * i + which]);
  // The real eigenvalue's vector is real but for a complex factor, so either of its parts serves.
  const [{ vector: first }] = pairs, real = part(first, Number(Math.abs(first[1]) > Math.abs(first[0])));
  const columns = [real, ...pairs.slice(1).flatMap(({ vector }) => [part(vector, 0), part(vector, 1)])];
  const identity = slopes.map((_, i) => slopes.map((_, j) => Number(i === j)));
  const inverse = solveDense(slopes.map((_, i) => columns.map((column) => column[i])), identity);
  const complex = (re: readonly number[], im: readonly number[] = []): Float64Array =>
    Float64Array.from(re.flatMap((value, i) => [value, im[i] ?? 0]));
  return pairs.map(({ re, im, vector }, k) =>
    k === 0
      ? { re, im: 0, into: complex(inverse[0]), back: complex(real) }
      : { re, im, into: complex(inverse[2 * k - 1], inverse[2 * k].map((value) => -value)), back: vector }
  );
}

export class Radau {
  /** The stages' parts of the step, and the same in [−1, 1]. */
  readonly points: Float64Array;
  readonly centred: Float64Array;
  /** The weights of the stages in the mean over the step. */
  readonly shares: Float64Array;
  /** For each stage, the weights of the stages in its slope by τ. */
  readonly slopes: readonly Float64Array[];
  /** The weights in the start's value of a polynomial that passes through the stages alone. */
  readonly toStart: Float64Array;
  /** The barycentric weights of the stages, and the weights of the stages in the slope at the start. */
  readonly #barycentric: Float64Array;
  readonly #firstSlope: Float64Array;
  readonly #scratch: Float64Array;
  #shifts?: readonly Shift[];

  constructor(readonly count: number) {
    const points = this.points = Float64Array.from(radauPoints(count)), all = [0, ...points];
    this.centred = points.map((tau) => 2 * tau - 1);
    const weights = all.map((x, i) => all.reduce((weight, other, j) => j === i ? weight : weight / (x - other), 1));
    const slopeAt = (x: number, i: number): Float64Array => {
      const row = all.map((other, j) => j === i ? 0 : weights[j] / weights[i] / (x - other));
      return Float64Array.from(row.with(i, -row.reduce((a, b) => a + b)).slice(1));
    };
    [this.#firstSlope, ...this.slopes] = all.map(slopeAt);
    this.#barycentric = Float64Array.from(weights.slice(1));
    this.toStart = this.#barycentric.map((weight) => -weight / weights[0]);
    this.shares = new Float64Array(count);
    this.#scratch = new Float64Array(count);
    const rule = gauss(count);
    rule.points.forEach((x, p) => {
      this.valuesAt((1 + x) / 2).forEach((value, i) => this.shares[i] += rule.weights[p] * value);
    });
  }

  /** Only for an odd number of stages. */
  get shifts(): readonly Shift[] {
    return this.#shifts ??= shiftsOf(this.slopes);
  }

  /**
   * The weights of the stages in the change from the start at τ. Without `into`, the next such call overwrites them.
   */
  valuesAt(tau: number, into: Float64Array = this.#scratch): Float64Array {
    const { count, points } = this;
    for (let i = 0, before = tau; i < count; before *= tau - points[i++]) into[i] = before * this.#barycentric[i];
    for (let i = count - 1, after = 1; i >= 0; after *= tau - points[i--]) into[i] *= after;
    return into;
  }

  /** Writes their weights in the slope by τ, given those in the value. */
  slopesAt(values: Float64Array, into: Float64Array): Float64Array {
    const first = this.#firstSlope;
    for (let j = 0; j < this.count; j++) {
      into[j] = first[j];
      for (let i = 0; i < this.count; i++) into[j] += values[i] * (this.slopes[i][j] - first[j]);
    }
    return into;
  }
}

const methods = new Map<number, Radau>();

export function radau(count: number): Radau {
  if (!methods.has(count)) methods.set(count, new Radau(count));
  return methods.get(count)!;
}

/** The sum of some weights times as many entries of a list, from `first` on. */
export function mixed(weights: Float64Array, list: Float64Array, first: number): number {
  let sum = 0;
  for (let i = 0; i < weights.length; i++) sum += weights[i] * list[first + i];
  return sum;
}
