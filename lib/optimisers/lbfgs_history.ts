// The memory of L-BFGS and its two-loop recursion: Nocedal and Wright, "Numerical Optimization" (2006), algorithm 7.4.

/** The inner product. Four running sums let the processor overlap the additions. */
export function dot(a: Float64Array, b: Float64Array): number {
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
export class History {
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
