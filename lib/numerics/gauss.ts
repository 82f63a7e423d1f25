/** Gauss-Legendre quadrature. */

/** Rising points in [−1, 1], and weights that sum to 1. */
export interface Rule {
  readonly points: Float64Array;
  readonly weights: Float64Array;
}

const rules = new Map<number, Rule>();

/** The Legendre polynomial of degree `n` and its slope. */
export function legendre(n: number, x: number): [value: number, slope: number] {
  let value = 1, before = 0;
  for (let j = 0; j < n; j++) [value, before] = [((2 * j + 1) * x * value - j * before) / (j + 1), value];
  return [value, n * (x * value - before) / (x * x - 1)];
}

/** The rule of `count` points, which averages polynomials of degree below twice that exactly. Do not change it. */
export function gauss(count: number): Rule {
  if (!rules.has(count)) {
    const points = new Float64Array(count), weights = new Float64Array(count);
    for (let i = 0; 2 * i < count; i++) {
      let x = 2 * i + 1 === count ? 0 : Math.cos(Math.PI * (i + 0.75) / (count + 0.5));
      for (let step = 0; step < 6; step++) {
        const [value, slope] = legendre(count, x);
        x -= value / slope;
      }
      points[i] = -x;
      points[count - 1 - i] = x;
      weights[i] = weights[count - 1 - i] = 1 / ((1 - x * x) * legendre(count, x)[1] ** 2);
    }
    rules.set(count, { points, weights });
  }
  return rules.get(count)!;
}

// Values at Gauss points that stand for a function's integrals against polynomials. In a grid, the first axis runs slowest.

/** Values whose two highest modes are above this part of them may be summed wrongly by their points. */
const ROUGH = 1e-3;

/** The Lagrange polynomials of a Gauss rule at a place in [−1, 1], each over its own mean. */
export function lagrangeAt(place: number, count: number): Float64Array {
  const { points, weights } = gauss(count);
  return points.map((own, p) =>
    points.reduce((product, other, q) => q === p ? product : product * (place - other) / (own - other), 1 / weights[p])
  );
}

/** How far apart neighbours along an axis lie among the values of a grid. */
export const strideOf = (grid: readonly number[], axis: number): number =>
  grid.slice(axis + 1).reduce((a, b) => a * b, 1);

/** For values on a Gauss grid: the mean squares of their two highest modes along an axis, and of themselves. */
export function squaresAlong(
  values: Float64Array,
  grid: readonly number[],
  axis: number,
): Record<"high" | "all", number> {
  const count = grid[axis], stride = strideOf(grid, axis), { points, weights } = gauss(count);
  // At its Gauss points the highest Legendre polynomial alternates under this envelope, and x times it is the next.
  const highest = points.map((x, p) => (p % 2 ? -1 : 1) * Math.sqrt(2 * (1 - x * x) * weights[p] / count));
  let high = 0, all = 0;
  for (let block = 0; block < values.length; block += count * stride) {
    for (let first = block; first < block + stride; first++) {
      let last = 0, before = 0;
      for (let p = 0; p < count; p++) {
        const value = values[first + p * stride];
        last += highest[p] * value;
        before += 2 * points[p] * highest[p] * value;
        all += weights[p] * value * value;
      }
      high += last * last + before * before;
    }
  }
  const lines = values.length / count;
  return { high: high / lines, all: all / lines };
}

/** Whether such values are far from resolved along an axis. */
export function isRoughAlong(values: Float64Array, grid: readonly number[], axis: number): boolean {
  const { high, all } = squaresAlong(values, grid, axis);
  return high > ROUGH ** 2 * all;
}

/**
 * From a fine Gauss rule to a coarse one: values with the same sums against the coarse one's polynomials, or those at
 * its points.
 */
export type Transfer = "moments" | "values";

const transfers = new Map<string, Float64Array[]>();

/** For each fine point, what its value adds to each coarse one. */
function sharesOf(transfer: Transfer, fine: number, coarse: number): Float64Array[] {
  const key = `${transfer} ${fine} ${coarse}`, { points, weights } = gauss(fine);
  if (!transfers.has(key)) {
    const atCoarse = transfer === "values" ? Array.from(gauss(coarse).points, (x) => lagrangeAt(x, fine)) : undefined;
    const shares = Array.from(
      points,
      (x, j) => atCoarse ? Float64Array.from(atCoarse, (own) => own[j]) : lagrangeAt(x, coarse),
    );
    transfers.set(key, shares.map((own, j) => own.map((share) => weights[j] * share)));
  }
  return transfers.get(key)!;
}

/** Values on the Gauss grid `from`, carried to the grid `to`, which has no more points along any axis. */
export function coarsened(
  values: Float64Array,
  { from, to, transfer }: { from: readonly number[]; to: readonly number[]; transfer: Transfer },
): Float64Array {
  const axis = from.findIndex((count, k) => count !== to[k]);
  if (axis < 0) return values;
  const fine = from[axis], count = to[axis], stride = strideOf(from, axis), all = sharesOf(transfer, fine, count);
  const reduced = new Float64Array(values.length / fine * count);
  for (let i = 0; i < values.length; i++) {
    const line = Math.floor(i / stride), shares = all[line % fine];
    const first = Math.floor(line / fine) * count * stride + i % stride;
    for (let p = 0; p < count; p++) reduced[first + p * stride] += shares[p] * values[i];
  }
  return coarsened(reduced, { from: from.with(axis, count), to, transfer });
}
