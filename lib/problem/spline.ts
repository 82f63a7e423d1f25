import type { Interval } from "../expression/types.ts";

/** A piecewise cubic, as a function of a place and a derivative's order. */
export type Spline = (at: number, order: number) => number;

/** The slopes at the knots of the not-a-knot cubic spline (de Boor, A Practical Guide to Splines, chapter 4). */
export function knotSlopes(x: readonly number[], y: readonly number[]): Float64Array {
  const n = x.length, h = x.slice(1).map((next, i) => next - x[i]), chord = h.map((h, i) => (y[i + 1] - y[i]) / h);
  if (n === 2) return Float64Array.of(chord[0], chord[0]);
  if (n === 3) {
    const bend = (chord[1] - chord[0]) / (h[0] + h[1]);
    return Float64Array.of(chord[0] - bend * h[0], chord[0] + bend * h[0], chord[1] + bend * h[1]);
  }
  const [below, diagonal, above, slopes] = [0, 1, 2, 3].map(() => new Float64Array(n));
  for (let i = 1; i < n - 1; i++) {
    [below[i], diagonal[i], above[i]] = [h[i], 2 * (h[i - 1] + h[i]), h[i - 1]];
    slopes[i] = 3 * (h[i] * chord[i - 1] + h[i - 1] * chord[i]);
  }
  for (const [row, outer, inner, beside] of [[0, 0, 1, above], [n - 1, n - 2, n - 3, below]] as const) {
    const both = h[outer] + h[inner];
    [diagonal[row], beside[row]] = [h[inner], both];
    slopes[row] = ((h[outer] + 2 * both) * h[inner] * chord[outer] + h[outer] ** 2 * chord[inner]) / both;
  }
  for (let i = 1; i < n; i++) {
    const factor = below[i] / diagonal[i - 1];
    diagonal[i] -= factor * above[i - 1];
    slopes[i] -= factor * slopes[i - 1];
  }
  slopes[n - 1] /= diagonal[n - 1];
  for (let i = n - 2; i >= 0; i--) slopes[i] = (slopes[i] - above[i] * slopes[i + 1]) / diagonal[i];
  return slopes;
}

/** The index of the knot that starts the piece which holds `at`. The outer pieces reach on without end. */
export function pieceAt(x: readonly number[], at: number): number {
  let i = 0;
  for (let end = x.length - 1; end - i > 1;) {
    const middle = (i + end) >> 1;
    if (x[middle] <= at) i = middle;
    else end = middle;
  }
  return i;
}

/** The cubic spline through two or more points of rising `x`, as a function of a place and a derivative's order. */
export function cubicSpline(x: readonly number[], y: readonly number[]): Spline {
  const slopes = knotSlopes(x, y);
  return (at: number, order: number): number => {
    const i = pieceAt(x, at);
    const h = x[i + 1] - x[i], chord = (y[i + 1] - y[i]) / h, s = at - x[i];
    const square = (3 * chord - 2 * slopes[i] - slopes[i + 1]) / h;
    const cube = (slopes[i] + slopes[i + 1] - 2 * chord) / h ** 2;
    if (order === 0) return y[i] + s * (slopes[i] + s * (square + s * cube));
    if (order === 1) return slopes[i] + s * (2 * square + 3 * s * cube);
    return order === 2 ? 2 * square + 6 * s * cube : order === 3 ? 6 * cube : 0;
  };
}

/** The four Bézier ordinates of a cubic on an interval, from its derivatives in the middle. It lies within their hull. */
export function bezierOrdinates(derivative: (order: number) => number, [low, high]: Interval): number[] {
  const h = (high - low) / 2;
  const a = derivative(0), b = h * derivative(1), c = h * h / 2 * derivative(2), d = h ** 3 / 6 * derivative(3);
  return [a - b + c - d, a - (b + c) / 3 + d, a + (b - c) / 3 - d, a + b + c + d];
}

function pieceBounds(spline: Spline, low: number, high: number, order: number): Interval {
  const ordinates = bezierOrdinates((k) => spline((low + high) / 2, order + k), [low, high]);
  return [Math.min(...ordinates), Math.max(...ordinates)];
}

/** Bounds of a spline's derivative on an interval, in a time that is logarithmic in the knots. */
export function splineBounds(x: readonly number[], spline: Spline): (over: Interval, order: number) => Interval {
  const known: Map<number, Interval>[] = [];
  function within(first: number, last: number, low: number, high: number, order: number): Interval {
    const runs = known[order] ??= new Map(), key = first * x.length + last;
    const whole = low === x[first] && high === x[last], middle = (first + last) >> 1, cut = x[middle];
    if (whole && runs.has(key)) return runs.get(key)!;
    if (last - first === 1) return pieceBounds(spline, low, high, order);
    if (low >= cut) return within(middle, last, low, high, order);
    if (high < cut) return within(first, middle, low, high, order);
    const a = within(first, middle, low, cut, order), b = within(middle, last, cut, high, order);
    const both: Interval = [Math.min(a[0], b[0]), Math.max(a[1], b[1])];
    if (whole) runs.set(key, both);
    return both;
  }
  return ([low, high], order) => within(0, x.length - 1, low, high, order);
}
