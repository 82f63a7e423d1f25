/** Small dense matrices: linear systems, least squares and eigenvalues. */
import { addScaled, dot } from "./vectors.ts";

// Elimination on small dense matrices.

type Matrix = readonly (readonly number[])[];

/** The relative size of a pivot that counts. */
const PIVOT = 1e-10;

/** The columns that are zero in every solution of a homogeneous system, by Gauss-Jordan elimination. */
export function determinedBy(matrix: Matrix): number[] {
  const largest = (row: readonly number[]): number => Math.max(...row.map(Math.abs));
  const scales = matrix[0].map((_, j) => largest(matrix.map((row) => row[j])) || 1);
  const rows = matrix.map((row) => row.map((entry, j) => entry / scales[j]))
    .map((row) => row.map((entry) => entry / largest(row) || 0));
  for (const row of rows) {
    const size = largest(row), j = row.findIndex((entry) => Math.abs(entry) === size), pivot = row[j];
    row.forEach((entry, k) => row[k] = size > PIVOT ? entry / pivot : 0);
    for (const other of rows.filter((other) => other !== row)) {
      const factor = other[j];
      row.forEach((entry, k) => other[k] -= factor * entry);
    }
  }
  return rows.flatMap((row) => {
    const used = [...row.keys()].filter((j) => Math.abs(row[j]) > PIVOT);
    return used.length === 1 ? used : [];
  });
}

/** The X of A X = B, with partial pivoting. It is not finite if A is singular. */
export function solveDense(a: Matrix, b: Matrix): number[][] {
  const size = a.length, rows = a.map((row, i) => [...row, ...b[i]]);
  for (let k = 0; k < size; k++) {
    let best = k;
    for (let i = k + 1; i < size; i++) if (Math.abs(rows[i][k]) > Math.abs(rows[best][k])) best = i;
    const pivot = rows[best].map((entry) => entry / rows[best][k]);
    rows[best] = rows[k];
    for (let i = 0; i < size; i++) rows[i] = i === k ? pivot : rows[i].map((entry, j) => entry - rows[i][k] * pivot[j]);
  }
  return rows.map((row) => row.slice(size));
}

/** The X of least ‖A X − B‖, by modified Gram-Schmidt. It is not finite if the columns of A are dependent. */
export function leastSquares(a: Matrix, b: Matrix): number[][] {
  const size = a[0].length, rows = a.map((row, i) => [...row, ...b[i]]);
  const columns: Float64Array[] = rows[0].map((_, j) => Float64Array.from(rows, (row) => row[j]));
  const upper = columns.slice(0, size).map((_, k) => {
    const own = columns[k], square = dot(own, own);
    return columns.map((column, j) => {
      const factor = j < k ? 0 : dot(own, column) / square;
      if (j > k) columns[j] = addScaled(column, -factor, own);
      return factor;
    });
  });
  return solveDense(upper.map((row) => row.slice(0, size)), upper.map((row) => row.slice(size)));
}

// Eigenvalues and eigenvectors of a small dense real matrix, by its complex Schur form.

/** Complex vectors have their parts in turn: re, im, re, im. */
export interface DensePair {
  readonly re: number;
  readonly im: number;
  readonly vector: Float64Array;
}

type Complex = readonly [number, number];
/** The unitary matrix with the rows (c̄, s̄) and (−s, c). */
type Rotation = readonly [number, number, number, number];

/** The shifted QR algorithm takes two or three sweeps for each eigenvalue. Every tenth has an odd shift, to break a cycle. */
const SWEEPS = { most: 100, odd: 10 } as const;

const times = ([a, b]: Complex, [c, d]: Complex): Complex => [a * c - b * d, a * d + b * c];
const minus = ([a, b]: Complex, [c, d]: Complex): Complex => [a - c, b - d];
const size = ([a, b]: Complex): number => Math.hypot(a, b);
const over = (z: Complex, [c, d]: Complex): Complex => times(z, [c / (c * c + d * d), -d / (c * c + d * d)]);
const entry = (row: Float64Array, j: number): Complex => [row[2 * j], row[2 * j + 1]];

function root(z: Complex): Complex {
  const modulus = Math.sqrt(size(z)), angle = Math.atan2(z[1], z[0]) / 2;
  return [modulus * Math.cos(angle), modulus * Math.sin(angle)];
}

/** The rotation that takes (a, b) to (r, 0). */
function rotationOf(a: Complex, b: Complex): Rotation {
  const r = Math.hypot(...a, ...b);
  return r > 0 ? [a[0] / r, a[1] / r, b[0] / r, b[1] / r] : [1, 0, 0, 0];
}

/** Takes t to G t Gᴴ and q to q Gᴴ, for a rotation G of the indices i and i + 1. */
function rotate(t: Float64Array[], q: Float64Array[], i: number, [cr, ci, sr, si]: Rotation): void {
  const upper = t[i], lower = t[i + 1], k = 2 * i;
  for (let j = 0; j < upper.length; j += 2) {
    const ar = upper[j], ai = upper[j + 1], br = lower[j], bi = lower[j + 1];
    upper[j] = cr * ar + ci * ai + sr * br + si * bi;
    upper[j + 1] = cr * ai - ci * ar + sr * bi - si * br;
    lower[j] = cr * br - ci * bi - sr * ar + si * ai;
    lower[j + 1] = cr * bi + ci * br - sr * ai - si * ar;
  }
  for (const rows of [t, q]) {
    for (const row of rows) {
      const ar = row[k], ai = row[k + 1], br = row[k + 2], bi = row[k + 3];
      row[k] = cr * ar - ci * ai + sr * br - si * bi;
      row[k + 1] = cr * ai + ci * ar + sr * bi + si * br;
      row[k + 2] = cr * br + ci * bi - sr * ar - si * ai;
      row[k + 3] = cr * bi - ci * br - sr * ai + si * ar;
    }
  }
}

/** Wilkinson's shift: of the two eigenvalues of the block that ends at `last`, the one nearer its last entry. */
function shiftOf(t: readonly Float64Array[], last: number): Complex {
  const d = entry(t[last], last), half = times(minus(entry(t[last - 1], last - 1), d), [0.5, 0]);
  const product = times(entry(t[last - 1], last), entry(t[last], last - 1));
  const radical = root(minus(times(half, half), times(product, [-1, 0])));
  const [first, second] = [minus(radical, half), minus(times(radical, [-1, 0]), half)];
  return minus(d, size(first) < size(second) ? first : second);
}

/** Makes t upper triangular, and gathers the rotations in q. Entries below `tiny` count as zero. */
function triangulate(t: Float64Array[], q: Float64Array[], tiny: number): void {
  const eliminate = (i: number, j: number): void => {
    rotate(t, q, i - 1, rotationOf(entry(t[i - 1], j), entry(t[i], j)));
    t[i].fill(0, 2 * j, 2 * j + 2);
  };
  for (let j = 0; j < t.length; j++) for (let i = t.length - 1; i > j + 1; i--) eliminate(i, j);
  for (let last = t.length - 1, sweeps = 0; last > 0;) {
    let first = last;
    while (first > 0 && size(entry(t[first], first - 1)) > tiny) first--;
    if (first > 0) t[first].fill(0, 2 * first - 2, 2 * first);
    if (first === last || ++sweeps > SWEEPS.most) {
      [last, sweeps] = [last - 1, 0];
      continue;
    }
    const shift = minus(shiftOf(t, last), [sweeps % SWEEPS.odd ? 0 : size(entry(t[last], last - 1)), 0]);
    rotate(t, q, first, rotationOf(minus(entry(t[first], first), shift), entry(t[first + 1], first)));
    for (let i = first + 2; i <= last; i++) eliminate(i, i - 2);
  }
}

/** The sum of the products of two complex vectors' entries, from one index up to another. */
function product(a: Float64Array, b: Float64Array, from: number, to: number): Complex {
  let re = 0, im = 0;
  for (let j = 2 * from; j <= 2 * to; j += 2) {
    re += a[j] * b[j] - a[j + 1] * b[j + 1];
    im += a[j] * b[j + 1] + a[j + 1] * b[j];
  }
  return [re, im];
}

/** All eigenpairs of a matrix, given by its rows. Eigenvalues that agree to rounding get independent vectors. */
export function densePairs(matrix: readonly ArrayLike<number>[]): DensePair[] {
  const n = matrix.length;
  const filled = (value: (i: number, j: number) => number): Float64Array[] =>
    matrix.map((_, i) => new Float64Array(2 * n).map((_, j) => j % 2 ? 0 : value(i, j / 2)));
  const t = filled((i, j) => matrix[i][j]), q = filled((i, j) => Number(i === j));
  const tiny = Number.EPSILON * Math.hypot(...t.map((row) => Math.hypot(...row)));
  triangulate(t, q, tiny);
  return t.map((row, k) => {
    const value = entry(row, k), y = new Float64Array(2 * n);
    y[2 * k] = 1;
    for (let i = k - 1; i >= 0; i--) {
      const gap = minus(value, entry(t[i], i));
      if (size(gap) > n * tiny) y.set(over(product(t[i], y, i + 1, k), gap), 2 * i);
    }
    return { re: value[0], im: value[1], vector: Float64Array.from(q.flatMap((row) => product(row, y, 0, k))) };
  });
}
