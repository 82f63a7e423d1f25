/** Real vectors for the eigenvalues of a small real matrix, whether those are simple, repeated or complex. */
import { addScaled, dot, norm } from "../core/vectors.ts";
import { type DensePair, densePairs } from "./schur.ts";

/** An eigenvalue, with a unit vector from the real invariant subspace of it, its repeats and its conjugate. */
export interface RitzPair {
  readonly re: number;
  readonly im: number;
  readonly vector: Float64Array;
}

/** Rounding parts a repeated eigenvalue by up to this part of the largest one. */
const ROUNDING = 1e-13;

/** So many orthonormal vectors in the span of these, by Gram-Schmidt with pivoting. */
export function orthonormal(vectors: readonly Float64Array[], count: number): Float64Array[] {
  const basis: Float64Array[] = [];
  const without = (v: Float64Array, unit: Float64Array): Float64Array => addScaled(v, -dot(v, unit), unit);
  for (let rest = vectors; basis.length < count;) {
    const longest = basis.reduce(without, rest.reduce((best, v) => norm(v) > norm(best) ? v : best));
    const length = norm(longest), unit = longest.map((value) => value / length);
    if (!(length > 0)) break;
    basis.push(unit);
    rest = rest.map((v) => without(v, unit));
  }
  return basis;
}

function partsOf({ vector }: DensePair): Float64Array[] {
  const length = norm(vector);
  return [0, 1].map((part) => new Float64Array(vector.length / 2).map((_, i) => vector[2 * i + part] / length));
}

/** The largest first. Eigenvalues within the part `repeated` of each other get orthogonal vectors. */
export function ritzPairs(matrix: readonly Float64Array[], repeated: number): RitzPair[] {
  const sizeOf = ({ re, im }: DensePair): number => Math.hypot(re, im);
  const quotient = (v: Float64Array): number => matrix.reduce((sum, row, i) => sum + v[i] * dot(row, v), 0);
  const pairs = densePairs(matrix).sort((a, b) => sizeOf(b) - sizeOf(a)), clusters: DensePair[][] = [];
  for (const pair of pairs) {
    const reach = repeated * sizeOf(pair) + ROUNDING * sizeOf(pairs[0]);
    const isNear = ({ re, im }: DensePair): boolean =>
      Math.hypot(re - pair.re, Math.abs(im) - Math.abs(pair.im)) <= reach;
    const cluster = clusters.find((members) => members.some(isNear));
    if (cluster) cluster.push(pair);
    else clusters.push([pair]);
  }
  return clusters.flatMap((members) =>
    orthonormal(members.flatMap(partsOf), members.length)
      .sort((a, b) => Math.abs(quotient(b)) - Math.abs(quotient(a)))
      .map((vector, i) => ({ ...members[i], vector }))
  );
}
