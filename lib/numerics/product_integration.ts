/** Values at Gauss points that stand for a function's integrals against polynomials. In a grid, the first axis runs slowest. */
import { gauss } from "../core/gauss.ts";

/** Values whose two highest modes are above this part of them may be summed wrongly by their points. */
const ROUGH = 1e-3;

/** The Lagrange polynomials of a Gauss rule at a place in [−1, 1], each over its own mean. */
export function lagrangeAt(place: number, count: number): Float64Array {
  const { points, weights } = gauss(count);
  return points.map((own, p) =>
    points.reduce((product, other, q) => q === p ? product : product * (place - other) / (own - other), 1 / weights[p])
  );
}

const strideOf = (grid: readonly number[], axis: number): number => grid.slice(axis + 1).reduce((a, b) => a * b, 1);

/** Whether values on a Gauss grid are far from resolved along an axis. */
export function isRoughAlong(values: Float64Array, grid: readonly number[], axis: number): boolean {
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
  return high > ROUGH ** 2 * all;
}

const reductions = new Map<string, Float64Array[]>();

/** For each point of a fine rule, what its value adds to those of a coarse one. */
function reductionOf(fine: number, coarse: number): Float64Array[] {
  const key = `${fine} ${coarse}`, { points, weights } = gauss(fine);
  if (!reductions.has(key)) {
    reductions.set(key, Array.from(points, (x, j) => lagrangeAt(x, coarse).map((value) => weights[j] * value)));
  }
  return reductions.get(key)!;
}

/** Values on a grid with only `count` points along an axis, which have the same sums against polynomials below that degree. */
export function reducedAlong(
  values: Float64Array,
  grid: readonly number[],
  { axis, count }: { axis: number; count: number },
): Float64Array {
  const fine = grid[axis], stride = strideOf(grid, axis), reduction = reductionOf(fine, count);
  const reduced = new Float64Array(values.length / fine * count);
  for (let i = 0; i < values.length; i++) {
    const line = Math.floor(i / stride), shares = reduction[line % fine];
    const first = Math.floor(line / fine) * count * stride + i % stride;
    for (let p = 0; p < count; p++) reduced[first + p * stride] += shares[p] * values[i];
  }
  return reduced;
}
