/**
 * The hidden layer that all patches share, in each patch's own coordinates [−1, 1]ᵈ.
 *
 * Along one axis its nodes are 1, sin αx, cos 2αx, sin 3αx, …, and a mode is a product of such nodes, which is a sum of
 * sines of the coordinates. Taken as they are, the nodes are nearly dependent. But they span the polynomials in sin αx,
 * so their orthonormal combinations obey a three-term recurrence, and can be evaluated to full precision. Modes are
 * listed by total degree, so the weights of a lower degree are the first weights of a higher one.
 */
import { gauss } from "../../numerics/gauss.ts";
import type { Patch } from "./tree.ts";

/** α, the lowest frequency. A straight line is then met to a factor 2/α = 16 more closely with each degree. */
export const FREQUENCY = 1 / 8;

/** The highest degree that the recurrence is prepared for. */
export const MOST_DEGREE = 32;

/**
 * With y = sin αx / sin α, the orthonormal functions obey y φⱼ = bⱼ₊₁ φⱼ₊₁ + bⱼ φⱼ₋₁. These are the bⱼ, by Stieltjes.
 */
export const RECURRENCE: Float64Array = ((): Float64Array => {
  const { points, weights } = gauss(MOST_DEGREE + 12), b = new Float64Array(MOST_DEGREE + 1);
  const y = points.map((x) => Math.sin(FREQUENCY * x) / Math.sin(FREQUENCY));
  let before = y.map(() => 0), last = y.map(() => 1);
  for (let j = 1; j <= MOST_DEGREE; j++) {
    const next = y.map((y, p) => y * last[p] - b[j - 1] * before[p]);
    b[j] = Math.sqrt(next.reduce((sum, value, p) => sum + weights[p] * value * value, 0));
    [before, last] = [last, next.map((value) => value / b[j])];
  }
  return b;
})();

const BINOMIALS = [[1], [1, 1], [1, 2, 1], [1, 3, 3, 1], [1, 4, 6, 4, 1]];

/**
 * For each derivative up to `order`, the functions along one axis at `points`: a row for each degree up to `degree`.
 */
export function lineTables(points: ArrayLike<number>, degree: number, order: number): Float64Array[] {
  const count = points.length, y: Float64Array[] = [], tables: Float64Array[] = [];
  for (let m = 0; m <= order; m++) {
    const size = (m & 2 ? -1 : 1) * FREQUENCY ** m / Math.sin(FREQUENCY), wave = m & 1 ? Math.cos : Math.sin;
    const table = tables[m] = new Float64Array((degree + 1) * count), slopes = y[m] = new Float64Array(count);
    for (let p = 0; p < count; p++) slopes[p] = size * wave(FREQUENCY * points[p]);
    if (m === 0) table.fill(1, 0, count);
    for (let j = 0; j < degree; j++) {
      const row = j * count, next = row + count, scale = 1 / RECURRENCE[j + 1], back = RECURRENCE[j] * scale;
      if (j > 0) { for (let p = 0; p < count; p++) table[next + p] = -back * table[row - count + p]; }
      for (let l = 0; l <= m; l++) {
        const times = BINOMIALS[m][l] * scale, factor = y[l], lower = tables[m - l];
        for (let p = 0; p < count; p++) table[next + p] += times * factor[p] * lower[row + p];
      }
    }
  }
  return tables;
}

/** The number of modes up to a total degree. */
export function widthOf(dimensions: number, degree: number): number {
  let width = 1;
  for (let k = 1; k <= dimensions; k++) width = width * (degree + k) / k;
  return width;
}

const modeLists = new Map<number, readonly (readonly number[])[]>();

function withSum(dimensions: number, sum: number): number[][] {
  if (dimensions === 1) return [[sum]];
  return Array.from({ length: sum + 1 }, (_, i) => withSum(dimensions - 1, i).map((rest) => [sum - i, ...rest])).flat();
}

/** Each mode's degree along each axis, for all modes up to a total degree. */
export function modesOf(dimensions: number, degree: number): readonly (readonly number[])[] {
  const key = 100 * dimensions + degree;
  if (!modeLists.has(key)) {
    modeLists.set(key, Array.from({ length: degree + 1 }, (_, sum) => withSum(dimensions, sum)).flat());
  }
  return modeLists.get(key)!;
}

const productLists = new Map<number, readonly (readonly number[])[]>();

/** The same for a patch over so many coordinates. If time has a degree of its own, that runs slowest. */
export function modesIn(
  { degree, timeDegree }: Omit<Patch, "weights">,
  dimensions: number,
): readonly (readonly number[])[] {
  if (timeDegree === undefined) return modesOf(dimensions, degree);
  const key = 100 * (100 * dimensions + degree) + timeDegree;
  if (!productLists.has(key)) {
    const inSpace = modesOf(dimensions - 1, degree);
    productLists.set(key, Array.from({ length: timeDegree + 1 }, (_, k) => inSpace.map((mode) => [...mode, k])).flat());
  }
  return productLists.get(key)!;
}

// The modes that the patches of one fit have.

/** Each patch has, mode after mode, a weight for each field. */
export interface Shape {
  readonly dimensions: number;
  /** The degree of the estimate, which is two above that of the fit. */
  readonly degree: number;
  readonly fields: number;
  /** Each mode's degree along each axis, by rising degree in all. The first are the constant and one for each axis. */
  readonly modes: readonly (readonly number[])[];
  /** The same for all shapes that have the same modes. */
  readonly key: string;
}

export function shapeOf({ dimensions, degree, fields }: Pick<Shape, "dimensions" | "degree" | "fields">): Shape {
  return { dimensions, degree, fields, modes: modesOf(dimensions, degree), key: `${dimensions} ${degree}` };
}

/** The number of a patch's weights up to a degree. They are its first. */
export const widthAt = ({ dimensions, fields }: Shape, degree: number): number => fields * widthOf(dimensions, degree);
