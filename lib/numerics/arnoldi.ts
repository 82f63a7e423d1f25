/** Block Arnoldi with thick restarts: the eigenvalues of largest size of an operator that can only be applied. */
import { type DensePair, densePairs } from "./dense.ts";
import { addScaled, dot, norm } from "./vectors.ts";

// Real vectors for the eigenvalues of a small real matrix, whether those are simple, repeated or complex.

/** An eigenvalue, with a unit vector from the real invariant subspace of it, its repeats and its conjugate. */
export interface RitzPair {
  readonly re: number;
  readonly im: number;
  readonly vector: Float64Array;
}

/** Rounding parts a repeated eigenvalue by up to this part of the largest one. */
const REPEAT_SPREAD = 1e-13;

/** So many orthonormal vectors in the span of these, by Gram-Schmidt with pivoting. */
function orthonormal(vectors: readonly Float64Array[], count: number): Float64Array[] {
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
    const reach = repeated * sizeOf(pair) + REPEAT_SPREAD * sizeOf(pairs[0]);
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

export interface Operator {
  apply(x: Float64Array): Promise<Float64Array>;
  /** The vector whose plain product with another is their inner product. */
  weighted(x: Float64Array): Float64Array;
}

export type Value = Pick<RitzPair, "re" | "im">;

export interface Pair extends RitzPair {
  /** The operator applied to the vector. */
  readonly image: Float64Array;
  /** The part of the image that lies outside the subspace, relative to the eigenvalue. */
  readonly residual: number;
}

export interface Search {
  /** How many of these values, which fall in size, must be accurate. */
  wanted(values: readonly Value[]): number;
  /** The relative residual that is sought, and the relative gap within which eigenvalues are one. */
  readonly accuracy: number;
  readonly repeated: number;
  readonly iterations: number;
}

export interface Found {
  /** The wanted pairs and their guards. There are fewer if the operator has no more. */
  readonly pairs: readonly Pair[];
  /** All the Ritz values, of which the further ones are rough. */
  readonly values: readonly (Value & { vectors(): Pick<Pair, "vector" | "image"> })[];
}

/** Further pairs are followed to this residual, so that one which belongs among the wanted has time to show it. */
const GUARDED = 1e-2;
/** The basis is cut back when it holds so many blocks, and no fewer vectors than this. */
const RESTART = { blocks: 4, least: 60 } as const;
/** A vector of which orthogonalisation leaves this part is rounding, and so is an eigenvalue this far below the largest. */
const DEPENDENT = 1e-11;

/** The width of the block for so many wanted pairs. It bounds the multiplicity that can be found. */
export const blockFor = (wanted: number): number => wanted + Math.max(3, Math.ceil(wanted / 4));

function combined(vectors: readonly Float64Array[], factors: Float64Array): Float64Array {
  const sum = new Float64Array(vectors[0].length);
  vectors.forEach((vector, j) => {
    const factor = factors[j];
    for (let i = 0; i < sum.length; i++) sum[i] += factor * vector[i];
  });
  return sum;
}

/** An orthonormal basis, with its images and the operator's matrix in it. */
class Subspace {
  basis: Float64Array[] = [];
  images: Float64Array[] = [];
  #duals: Float64Array[] = [];
  #matrix: number[][] = [];

  constructor(readonly operator: Operator) {}

  get matrix(): Float64Array[] {
    const { images } = this;
    return this.#duals.map((dual, i) => {
      const row = this.#matrix[i] ??= [];
      while (row.length < images.length) row.push(dot(dual, images[row.length]));
      return Float64Array.from(row);
    });
  }

  lengthOf(x: Float64Array): number {
    return Math.sqrt(dot(x, this.operator.weighted(x)));
  }

  #outside(x: Float64Array): Float64Array {
    if (this.basis.length === 0) return x;
    return addScaled(x, -1, combined(this.basis, Float64Array.from(this.#duals, (dual) => dot(dual, x))));
  }

  /** Takes in what is new in a vector, and says whether anything was. */
  async add(x: Float64Array): Promise<boolean> {
    const rest = this.#outside(this.#outside(x)), dual = this.operator.weighted(rest);
    const length = Math.sqrt(dot(rest, dual));
    if (!(length > DEPENDENT * this.lengthOf(x))) return false;
    const unit = rest.map((value) => value / length), image = await this.operator.apply(unit);
    if (!image.every(Number.isFinite)) return false;
    this.basis.push(unit);
    this.images.push(image);
    this.#duals.push(dual.map((value) => value / length));
    return true;
  }

  /** A Ritz pair of its `matrix` in full, and the part of the image that lies outside the subspace. */
  pairOf({ re, im, vector }: RitzPair, matrix: readonly Float64Array[]): { pair: Pair; rest: Float64Array } {
    const image = combined(this.images, vector), inside = Float64Array.from(matrix, (row) => dot(row, vector));
    const rest = addScaled(image, -1, combined(this.basis, inside)),
      residual = this.lengthOf(rest) / Math.hypot(re, im);
    return { pair: { re, im, vector: combined(this.basis, vector), image, residual }, rest };
  }

  /** Keeps only the span of these combinations. */
  keep(combinations: readonly Float64Array[]): void {
    const kept = orthonormal(combinations, combinations.length);
    [this.basis, this.images, this.#duals] = [this.basis, this.images, this.#duals].map((vectors) =>
      kept.map((factors) => combined(vectors, factors))
    );
    this.#matrix = [];
  }
}

/** The Ritz pairs, largest first, after so many steps of plain Arnoldi from one vector. `residual` is relative. */
export async function krylovPairs(
  operator: Operator,
  start: Float64Array,
  steps: number,
): Promise<(Value & { pair(): Pair })[]> {
  const space = new Subspace(operator);
  while (space.basis.length < steps && await space.add(space.images.at(-1) ?? start));
  const { matrix } = space;
  return ritzPairs(matrix, 0).map((own) => ({ re: own.re, im: own.im, pair: () => space.pairOf(own, matrix).pair }));
}

export async function arnoldi(operator: Operator, start: readonly Float64Array[], search: Search): Promise<Found> {
  const space = new Subspace(operator);
  let found: Found = { pairs: [], values: [] }, fresh = start;
  for (let iteration = 0; iteration < search.iterations; iteration++) {
    let grown = false;
    for (const x of fresh) grown = await space.add(x) || grown;
    if (!grown) break;
    const { matrix } = space,
      basis = [...space.basis],
      images = [...space.images],
      all = ritzPairs(matrix, search.repeated);
    const values = all.filter(({ re, im }) => Math.hypot(re, im) > DEPENDENT * Math.hypot(all[0].re, all[0].im));
    const wanted = search.wanted(values), block = blockFor(wanted), open: Float64Array[] = [];
    const pairs = values.slice(0, block).map((own, i) => {
      const { pair, rest } = space.pairOf(own, matrix);
      if (pair.residual > (i < wanted ? search.accuracy : Math.max(GUARDED, search.accuracy))) open.push(rest);
      return pair;
    });
    const rough = values.map(({ re, im, vector }) => ({
      ...{ re, im },
      vectors: () => ({ vector: combined(basis, vector), image: combined(images, vector) }),
    }));
    [found, fresh] = [{ pairs, values: rough }, open];
    const most = Math.max(RESTART.blocks * block, RESTART.least);
    if (basis.length + open.length > most) space.keep(values.slice(0, most / 2).map(({ vector }) => vector));
  }
  return found;
}
