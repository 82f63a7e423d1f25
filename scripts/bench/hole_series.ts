/**
 * The harmonic function that is 1 on the edges of [−0.5, 0.5]² and 0 on four circles of radius 0.1 about (±0.3, ±0.3),
 * as a series fitted on the boundary by least squares. By the maximum principle, its error is at most its misfit there.
 */
import { addScaled, dot, norm } from "../../lib/numerics/vectors.ts";

const CENTRE = 0.3, RADIUS = 0.1;
/** Enough for a misfit near rounding. */
const MULTIPOLES = 24, POWERS = 14, SAMPLES = 100;

/** A coordinate's mirror images in the axis and in the two edges, with the sign that u − 1 takes there. */
const images = (z: number): [z: number, sign: number][] => [[z, 1], [-z, 1], [1 - z, -1], [1 + z, -1]];

/** A logarithm and multipoles about the holes and their images, then powers of z⁴. All have the square's symmetry. */
function termsAt(x: number, y: number): Float64Array {
  const terms = new Float64Array(MULTIPOLES + POWERS);
  for (const [a, signA] of images(x)) {
    for (const [b, signB] of images(y)) {
      const r = Math.hypot(a - CENTRE, b - CENTRE) / RADIUS, angle = Math.atan2(b - CENTRE, a - CENTRE) - Math.PI / 4;
      for (let k = 0; k < MULTIPOLES; k++) terms[k] += signA * signB * (k ? Math.cos(k * angle) / r ** k : Math.log(r));
    }
  }
  for (let k = 0; k < POWERS; k++) {
    terms[MULTIPOLES + k] = (2 * (x * x + y * y)) ** (2 * k) * Math.cos(4 * k * Math.atan2(y, x));
  }
  return terms;
}

/** By modified Gram-Schmidt, with the right side as the last column. */
function leastSquares(rows: readonly Float64Array[], side: readonly number[]): Float64Array {
  const n = rows[0].length, r = Array.from(rows[0], () => new Float64Array(n + 1)), x = new Float64Array(n);
  const columns: Float64Array[] = r.map((_, j) => Float64Array.from(rows, (row) => row[j]));
  columns.push(Float64Array.from(side));
  for (let i = 0; i < n; i++) {
    r[i][i] = norm(columns[i]);
    const unit = columns[i].map((value) => value / r[i][i]);
    for (let j = i + 1; j <= n; j++) {
      r[i][j] = dot(unit, columns[j]);
      columns[j] = addScaled(columns[j], -r[i][j], unit);
    }
  }
  for (let i = n - 1; i >= 0; i--) x[i] = (r[i][n] - dot(x, r[i])) / r[i][i];
  return x;
}

export function holeSeries(): (x: number, y: number) => number {
  const rows: Float64Array[] = [], side: number[] = [];
  for (let i = 0; i <= SAMPLES; i++) {
    const part = i / SAMPLES, angle = Math.PI * (0.25 + part);
    rows.push(termsAt(0.5, Math.sin(part * Math.PI / 2) / 2));
    rows.push(termsAt(CENTRE + RADIUS * Math.cos(angle), CENTRE + RADIUS * Math.sin(angle)));
    side.push(1, 0);
  }
  const weights = leastSquares(rows, side);
  return (x, y) => dot(weights, termsAt(x, y));
}
