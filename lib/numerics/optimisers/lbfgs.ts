/** L-BFGS, with a line search for the strong Wolfe conditions. */
import type { Objective, Trained, TrainOptions } from "./objective.ts";

// The memory of L-BFGS and its two-loop recursion: Nocedal and Wright, "Numerical Optimization" (2006), algorithm 7.4.

/** The inner product. Four running sums let the processor overlap the additions. */
function dot(a: Float64Array, b: Float64Array): number {
  const size = a.length;
  let s0 = 0, s1 = 0, s2 = 0, s3 = 0, i = 0;
  for (; i < size - 3; i += 4) {
    s0 += a[i] * b[i];
    s1 += a[i + 1] * b[i + 1];
    s2 += a[i + 2] * b[i + 2];
    s3 += a[i + 3] * b[i + 3];
  }
  for (; i < size; i++) s0 += a[i] * b[i];
  return s0 + s1 + s2 + s3;
}

/** Adds `factor * x` to `sum` and returns the new `sum · next`, in one pass: the recursion is bound by memory. */
function addThenDot(sum: Float64Array, factor: number, x: Float64Array, next: Float64Array): number {
  const size = sum.length;
  let s0 = 0, s1 = 0, s2 = 0, s3 = 0, i = 0;
  for (; i < size - 3; i += 4) {
    s0 += (sum[i] += factor * x[i]) * next[i];
    s1 += (sum[i + 1] += factor * x[i + 1]) * next[i + 1];
    s2 += (sum[i + 2] += factor * x[i + 2]) * next[i + 2];
    s3 += (sum[i + 3] += factor * x[i + 3]) * next[i + 3];
  }
  for (; i < size; i++) s0 += (sum[i] += factor * x[i]) * next[i];
  return s0 + s1 + s2 + s3;
}

/** Weights and the gradient there. */
export interface Position {
  readonly weights: Float64Array;
  readonly gradient: Float64Array;
}

/** One step `s`, the change `y` that it made in the gradient, `s · y`, and the recursion's coefficient for it. */
interface Pair {
  readonly s: Float64Array;
  readonly y: Float64Array;
  curvature: number;
  alpha: number;
}

/** The last few steps, which stand for an inverse Hessian. Their arrays are reused once the history is full. */
class History {
  readonly #capacity: number;
  readonly #pairs: Pair[] = [];
  readonly #spare: Pair[] = [];
  #scale = 1;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get empty(): boolean {
    return this.#pairs.length === 0;
  }

  clear(): void {
    this.#spare.push(...this.#pairs.splice(0));
  }

  /** Remembers a step, unless its curvature would make the inverse Hessian indefinite. */
  add(from: Position, to: Position): void {
    const size = from.weights.length;
    const pair = this.#spare.pop() ?? { s: new Float64Array(size), y: new Float64Array(size), curvature: 0, alpha: 0 };
    const { s, y } = pair;
    for (let i = 0; i < size; i++) {
      s[i] = to.weights[i] - from.weights[i];
      y[i] = to.gradient[i] - from.gradient[i];
    }
    pair.curvature = dot(s, y);
    const scale = pair.curvature / dot(y, y);
    if (scale > 0 && scale < Infinity) {
      this.#scale = scale;
      this.#pairs.push(pair);
      if (this.#pairs.length > this.#capacity) this.#spare.push(this.#pairs.shift()!);
    } else this.#spare.push(pair);
  }

  /** Writes the quasi-Newton direction for `gradient` into `direction`. The history must not be empty. */
  direct(gradient: Float64Array, direction: Float64Array): void {
    const pairs = this.#pairs, last = pairs.length - 1, size = gradient.length, scale = this.#scale;
    for (let i = 0; i < size; i++) direction[i] = -gradient[i];
    let product = dot(direction, pairs[last].s);
    for (let k = last; k >= 0; k--) {
      const pair = pairs[k];
      pair.alpha = product / pair.curvature;
      product = addThenDot(direction, -pair.alpha, pair.y, k > 0 ? pairs[k - 1].s : pair.y);
    }
    for (let i = 0; i < size; i++) direction[i] *= scale;
    product *= scale;
    for (let k = 0; k <= last; k++) {
      const pair = pairs[k];
      product = addThenDot(direction, pair.alpha - product / pair.curvature, pair.s, pairs[Math.min(k + 1, last)].y);
    }
  }
}
// The line search of Nocedal and Wright, "Numerical Optimization" (2006), algorithms 3.5 and 3.6.

/** A point on a line: how far along it is, the value there and the derivative along the line. */
export interface LinePoint {
  readonly step: number;
  readonly value: number;
  readonly slope: number;
}

/** The lowest point found with sufficient decrease (the origin if none), and whether its slope is flat enough too. */
export interface Search extends LinePoint {
  readonly satisfied: boolean;
}

/** The constants of the two conditions: the book's choice for quasi-Newton methods, which mostly accepts step 1. */
const DECREASE = 1e-4, CURVATURE = 0.9;

const MOST_TRIALS = 30;

/** The minimum of the cubic through two points, kept between `from` and `to`; `otherwise` if it has none. */
function cubicMinimum(a: LinePoint, b: LinePoint, from: number, to: number, otherwise: number): number {
  const sum = a.slope + b.slope - 3 * (a.value - b.value) / (a.step - b.step);
  // Scaled so that squaring a huge or tiny slope stays in range.
  const scale = Math.max(Math.abs(sum), Math.abs(a.slope), Math.abs(b.slope));
  const root = Math.sign(b.step - a.step) * scale * Math.sqrt((sum / scale) ** 2 - a.slope / scale * (b.slope / scale));
  const step = b.step - (b.step - a.step) * (b.slope + root - sum) / (b.slope - a.slope + 2 * root);
  return Number.isFinite(step) ? Math.min(Math.max(step, Math.min(from, to)), Math.max(from, to)) : otherwise;
}

function between(low: LinePoint, high: LinePoint): number {
  const at = (fraction: number): number => low.step + fraction * (high.step - low.step);
  // A value that is not finite gives no shape to interpolate, and often means a step too long by orders of magnitude.
  if (!Number.isFinite(high.value + high.slope)) return at(low.step === 0 ? 0.1 : 0.5);
  return cubicMinimum(low, high, at(0.1), at(0.9), at(0.5));
}

function beyond(before: LinePoint, last: LinePoint): number {
  const far = 10 * last.step, step = cubicMinimum(before, last, 0, far, far);
  return step > last.step ? Math.max(step, 2 * last.step) : far;
}

/**
 * Looks along a line, downhill from `origin` at step 0, for a point that meets the strong Wolfe conditions.
 * A search that is satisfied ends on the point that it probed last.
 */
export function strongWolfe(probe: (step: number) => LinePoint, origin: LinePoint, firstStep: number): Search {
  let low = origin, high: LinePoint | undefined, step = firstStep;
  for (let trial = 0; trial < MOST_TRIALS; trial++) {
    const point = probe(step), before = low;
    const lower = Number.isFinite(point.value + point.slope) && point.value < low.value &&
      point.value <= origin.value + DECREASE * step * origin.slope;
    if (lower) {
      if (Math.abs(point.slope) <= -CURVATURE * origin.slope) return { ...point, satisfied: true };
      if (point.slope * (step - low.step) >= 0) high = low;
      low = point;
    } else high = point;
    step = high ? between(low, high) : beyond(before, low);
    // Around a kink the slope never flattens, and narrowing further gains nothing.
    if (high && Math.abs(high.step - low.step) <= 1e-6 * low.step) break;
    // Any decrease from so short a step would be lost in rounding.
    if (high && origin.value + Math.max(low.step, high.step) * origin.slope === origin.value) break;
  }
  return { ...low, satisfied: false };
}

// Training is stuck after this many searches in a row that change the loss only in its last few digits.
const MOST_STALLS = 8, NEGLIGIBLE = 1e-14;

/**
 * Turns `direction` into the shortest vector between itself and `-gradient`. At a kink of the loss, such as a square
 * root at zero, that leads along the valley where each side's own gradient only leads across it.
 */
function blend(direction: Float64Array, gradient: Float64Array): void {
  const own = dot(direction, direction), shared = dot(direction, gradient);
  const share = Math.min((own + shared) / (own + 2 * shared + dot(gradient, gradient)), 1);
  if (!(share > 0)) return;
  for (let i = 0; i < direction.length; i++) direction[i] -= share * (direction[i] + gradient[i]);
}

/**
 * Minimises `objective` by L-BFGS with a strong Wolfe search, remembering the last `history` steps (50 unless given).
 * `start` is left unchanged. When a search fails, the history is dropped and training goes on from the lowest point;
 * it ends early only if the gradient is zero, if no step lowers the loss any more, or if the monitor asks.
 *
 * @example
 * ```ts
 * import { lbfgs } from "@hlconc/hlconc";
 *
 * const { weights, stop } = await lbfgs((w, gradient) => {
 *   gradient[0] = Math.sinh(w[0] - 3);
 *   return Math.cosh(w[0] - 3);
 * }, new Float64Array(1), { iterations: 100 });
 * console.log(weights[0], stop); // about 3, and why it stopped
 * ```
 */
export async function lbfgs(
  objective: Objective,
  start: Float64Array,
  options: TrainOptions & { readonly history?: number },
): Promise<Trained> {
  const size = start.length, history = new History(options.history ?? 50), direction = new Float64Array(size);
  let here: Position = { weights: start.slice(), gradient: new Float64Array(size) };
  let trial: Position = { weights: new Float64Array(size), gradient: new Float64Array(size) };
  let loss = objective(here.weights, here.gradient);
  let iterations = 0, evaluations = 1, stalls = 0, probed = 0, blocked = false;
  const finish = (stop: string): Trained => ({ weights: here.weights, loss, iterations, evaluations, stop });
  if (!Number.isFinite(loss) || !here.gradient.every(Number.isFinite)) {
    return finish("the loss or its gradient is not finite at the starting weights");
  }

  function probe(step: number): LinePoint {
    const from = here.weights, to = trial.weights;
    for (let i = 0; i < size; i++) to[i] = from[i] + step * direction[i];
    evaluations++;
    probed = step;
    return { step, value: objective(to, trial.gradient), slope: dot(trial.gradient, direction) };
  }

  while (iterations < options.iterations) {
    if (here.gradient.every((slope) => slope === 0)) return finish("the gradient is zero");
    if (stalls >= MOST_STALLS) return finish("no step lowers the loss any more, even with the history dropped");
    const steepest = history.empty;
    if (!steepest) history.direct(here.gradient, direction);
    else if (blocked) blend(direction, trial.gradient);
    else for (let i = 0; i < size; i++) direction[i] = -here.gradient[i];

    // With no curvature known, the first trial moves the weights by 1 in all, whatever the units of the loss.
    const firstStep = steepest ? 1 / direction.reduce((sum, part) => sum + Math.abs(part), 0) : 1;
    const origin = { step: 0, value: loss, slope: dot(here.gradient, direction) };
    const found = origin.slope < 0 ? strongWolfe(probe, origin, firstStep) : { ...origin, satisfied: false };
    stalls = loss - found.value > NEGLIGIBLE * Math.abs(loss) ? 0 : stalls + 1;
    blocked = steepest && stalls > 0;
    if (!found.satisfied || stalls > 0) history.clear();
    // The next direction needs the gradient from the far side of whatever is in the way.
    if (blocked && origin.slope < 0) probe(Math.max(2 * found.step, 100 * NEGLIGIBLE * Math.abs(loss) / -origin.slope));
    if (blocked || found.step === 0) continue;

    if (found.step !== probed) probe(found.step);
    history.add(here, trial);
    [here, trial] = [trial, here];
    loss = found.value;
    iterations++;
    const reason = await options.monitor?.({ iteration: iterations, loss, weights: here.weights });
    if (reason !== undefined) return finish(reason);
  }
  return finish("reached the iteration limit");
}
