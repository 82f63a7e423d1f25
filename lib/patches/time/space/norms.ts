/**
 * Means over the region. They are sums of squares of the weights, in modes that are orthonormal over each patch's part.
 */
import type { Box } from "../../../expression/cells.ts";
import { range } from "../../../numerics/wasm/wat.ts";
import type { Moments } from "../../../driver/moments.ts";
import type { Mesh } from "../../mesh/mesh.ts";
import { type Pole, weightsNear } from "../../fit/poles.ts";
import { remember } from "../../../core/remember.ts";
import { volumeOf } from "../../../geometry/partition.ts";
import { createEngine, runOnce } from "../../../numerics/wasm/engine.ts";
import { Arena, view } from "../../../numerics/wasm/memory.ts";
import { type Matrix, Program } from "../../../numerics/wasm/program.ts";
import { lineTables, type Shape, widthOf } from "../../../solution/patches/basis.ts";
import { eliminate } from "../../kernels/frontal.ts";
import { addGram } from "../../kernels/normal_equations.ts";
import { shiftDiagonal } from "../../kernels/rows.ts";
import type { Nodes } from "../../kernels/tables.ts";
import type { Leaf } from "../../mesh/leaf.ts";

/** Some points in a patch's own coordinates, with their parts in the mean over its box. */
export type Rule = Pick<Nodes, "columns" | "shares">;

/** One rule in a box's own coordinates from several in the problem's. */
export function joinedRule(rules: readonly Rule[], box: Box): Rule {
  const columns = box.map(([low, high], k) =>
    Float64Array.from(rules.flatMap((rule) => [...rule.columns[k]]), (x) => (x - low - (high - x)) / (high - low))
  );
  return { columns, shares: Float64Array.from(rules.flatMap(({ shares }) => [...shares])) };
}

/** Just above the rounding of a Gram matrix, whose largest entry is the part of the box that the region holds. */
const RIDGE = 1e-14;

/** Writes a row for each mode, with its values at the points times the roots of their shares. */
function writeModes(table: Float64Array, { columns, shares }: Rule, { modes, degree }: Shape): Float64Array {
  const count = shares.length, lines = columns.map((x) => lineTables(x, degree, 0)[0]), roots = shares.map(Math.sqrt);
  modes.forEach((mode, m) => {
    const row = table.subarray(m * count, (m + 1) * count);
    row.set(roots);
    lines.forEach((line, k) => {
      for (let p = 0, at = mode[k] * count; p < count; p++) row[p] *= line[at + p];
    });
  });
  return table;
}

/** The modes at the points of a rule that need not fill their box. */
export class Basis {
  /** The upper triangle R, by rows, for which RᵀR is their Gram matrix. A whole box has none. */
  readonly factor?: Float64Array;

  constructor(readonly rule: Rule, readonly shape: Shape, isWhole: boolean) {
    if (isWhole) return;
    using arena = new Arena();
    const size = shape.modes.length, count = rule.shares.length, program = new Program();
    const table: Matrix = [arena.reserve(size * count), count], gram: Matrix = [arena.allocate(size * size), size];
    writeModes(view(table[0], size * count), rule, shape);
    addGram(program, gram, table, [size, count]);
    shiftDiagonal(program, gram, size, [1 + RIDGE, RIDGE * rule.shares.reduce((a, b) => a + b)]);
    eliminate(program, gram, [size, size]);
    runOnce(createEngine({ engine: "wasm", threads: 1 }), [program]);
    const factor = this.factor = view(gram[0], size * size).slice();
    for (let at = 0; at < factor.length; at += size + 1) factor[at] = factor[at] && 1 / factor[at];
  }

  /** Solves RᵀR x = b in place. */
  #solve(x: Float64Array): void {
    const { factor } = this, size = x.length;
    if (!factor) return;
    for (let i = 0; i < size; i++) {
      x[i] = factor[i * size + i] && x[i] / factor[i * size + i];
      for (let j = i + 1; j < size; j++) x[j] -= factor[i * size + j] * x[i];
    }
    for (let i = size - 1; i >= 0; i--) {
      for (let j = i + 1; j < size; j++) x[i] -= factor[i * size + j] * x[j];
      x[i] = factor[i * size + i] && x[i] / factor[i * size + i];
    }
  }

  /**
   * The weights that are nearest to each of some columns of values, mode after mode, and the mean squares of their
   * misfits. They may be given at the points of another rule for the same part of the box.
   */
  fit(columns: readonly Float64Array[], rule: Rule = this.rule): { weights: Float64Array; misfits: number[] } {
    const { shape } = this, { shares } = rule, size = shape.modes.length, count = shares.length;
    const table = writeModes(new Float64Array(size * count), rule, shape),
      weights = new Float64Array(size * columns.length);
    const misfits = columns.map((values, c) => {
      // Without a constant, which can be so large that its rounding would hide the rest.
      const constant = weights[c] = values[0],
        left = values.map((value, p) => (value - constant) * Math.sqrt(shares[p]));
      const change = new Float64Array(size);
      // A second round mends what the first has lost to rounding, and to modes that the points sum only nearly.
      for (let round = 0; round < 2 && left.some(Boolean); round++) {
        for (let m = 0; m < size; m++) {
          let sum = 0;
          for (let p = 0; p < count; p++) sum += table[m * count + p] * left[p];
          change[m] = sum;
        }
        this.#solve(change);
        for (let m = 0; m < size; m++) {
          weights[m * columns.length + c] += change[m];
          for (let p = 0; p < count; p++) left[p] -= table[m * count + p] * change[m];
        }
      }
      return left.reduce((sum, value) => sum + value * value, 0);
    });
    return { weights, misfits };
  }

  /** Writes some fields' weights in the orthonormal modes, times a factor. */
  orthonormal(x: Float64Array, into: Float64Array, { first, by }: Record<"first" | "by", number>): void {
    const { factor, shape: { fields, modes: { length: size } } } = this, end = first + size * fields;
    if (!factor) {
      for (let at = first; at < end; at++) into[at] = by * x[at];
      return;
    }
    for (let i = 0; i < size; i++) {
      for (let f = 0; f < fields; f++) {
        let sum = 0;
        for (let entry = i * size + i, at = first + i * fields + f; at < end; at += fields) {
          sum += factor[entry++] * x[at];
        }
        into[first + i * fields + f] = by * sum;
      }
    }
  }
}

export const basisOf: (leaf: Leaf) => Basis = remember((leaf) =>
  new Basis(leaf.inside, leaf.layout.shape, !leaf.trimmed)
);

/** The sizes of one patch's two highest degrees. */
export interface Tail {
  /** Their part in the mean square over the region, with each field over its scale. */
  readonly square: number;
  /** The part of that which each axis is to blame for. */
  readonly byAxis: readonly number[];
  /** The same square of the two degrees below them. */
  readonly below: number;
}

/** Of the orthonormal weights of one patch. */
export function tailOf(y: Float64Array, { modes, degree, dimensions, fields }: Shape, scales: readonly number[]): Tail {
  const byAxis = new Array<number>(dimensions).fill(0);
  for (let m = widthOf(dimensions, degree - 2); m < modes.length; m++) {
    let square = 0, all = 0;
    for (let f = 0; f < fields; f++) square += (y[m * fields + f] / scales[f]) ** 2;
    for (const order of modes[m]) all += order * order;
    for (let k = 0; k < dimensions; k++) byAxis[k] += square * modes[m][k] ** 2 / all;
  }
  let below = 0;
  for (let at = fields * widthOf(dimensions, degree - 4); at < fields * widthOf(dimensions, degree - 2); at++) {
    below += (y[at] / scales[at % fields]) ** 2;
  }
  return { square: byAxis.reduce((a, b) => a + b), byAxis, below };
}

/** A tail with a further square, for which the axes are blamed as they were. */
export function withMore(tail: Tail, more: number): Tail {
  if (more === 0) return tail;
  const square = tail.square + more;
  return { ...tail, square, byAxis: tail.byAxis.map((own) => square * (own / tail.square || 1 / tail.byAxis.length)) };
}

export const sizeOfTails = (tails: readonly Tail[]): number =>
  Math.sqrt(tails.reduce((sum, { square }) => sum + square, 0));

export class Norms {
  /** The volume of the region. */
  readonly volume: number;
  /** For each patch, the first of the orthonormal weights of a field that is 1. */
  readonly ones: readonly number[];
  readonly #patches: readonly { basis: Basis; first: number; by: number }[];
  readonly #orthonormal: Float64Array;
  readonly #width: number;

  readonly shape: Shape;
  /** For each patch near a pole, the factor on each field. */
  readonly #nearPoles: readonly { first: number; factors: readonly number[] }[];

  constructor({ leaves, layout }: Mesh, poles: readonly Pole[]) {
    const shape = this.shape = layout.shape,
      width = this.#width = shape.fields * shape.modes.length,
      bases = leaves.map(basisOf);
    const held = bases.map(({ factor }, i) => volumeOf(leaves[i].box) * (factor?.[0] ?? 1) ** 2);
    const volume = this.volume = held.reduce((a, b) => a + b);
    this.ones = held.map((part) => Math.sqrt(part / volume));
    this.#patches = bases.map((basis, i) => ({
      basis,
      first: i * width,
      by: Math.sqrt(volumeOf(leaves[i].box) / volume),
    }));
    this.#nearPoles = (poles.length > 0 ? leaves : [])
      .map(({ box }, i) => ({ first: i * width, factors: weightsNear(layout, poles, box).map(Math.sqrt) }))
      .filter(({ factors }) => factors.some((factor) => factor < 1));
    this.#orthonormal = new Float64Array(leaves.length * width);
  }

  /** The weights whose squares sum to the fields' mean squares. The next call of any method overwrites them. */
  orthonormal(x: Float64Array): Float64Array {
    for (const own of this.#patches) own.basis.orthonormal(x, this.#orthonormal, own);
    for (const { first, factors } of this.#nearPoles) {
      for (let i = 0; i < this.#width; i++) this.#orthonormal[first + i] *= factors[i % factors.length];
    }
    return this.#orthonormal;
  }

  #addSquares(y: Float64Array, into: Float64Array, share: number): void {
    for (let f = 0, { fields } = this.shape; f < fields; f++) {
      let sum = 0;
      for (let at = f; at < y.length; at += fields) sum += y[at] * y[at];
      into[f] += share * sum;
    }
  }

  /** Adds a share of each field's mean square. */
  addSquares(x: Float64Array, into: Float64Array, share: number = 1): Float64Array {
    this.#addSquares(this.orthonormal(x), into, share);
    return into;
  }

  /** The mean of the product of two vectors, with each field over its scale. */
  product(a: Float64Array, b: Float64Array, scales: readonly number[]): number {
    const first = this.orthonormal(a).slice(), second = this.orthonormal(b);
    let sum = 0;
    for (let f = 0; f < scales.length; f++) {
      for (let at = f; at < first.length; at += scales.length) sum += first[at] / scales[f] * second[at] / scales[f];
    }
    return sum;
  }

  meanOf(x: Float64Array, field: number): number {
    const { fields } = this.shape;
    let mean = 0;
    this.#patches.forEach(({ basis: { factor }, first, by }, i) => {
      let sum = factor ? 0 : x[first + field];
      for (let m = 0; factor && m * fields < this.#width; m++) sum += factor[m] * x[first + m * fields + field];
      mean += this.ones[i] * by * sum;
    });
    return mean;
  }

  /** Takes each of these fields' means from it, in place, and gives them. */
  centre(x: Float64Array, fields: readonly number[]): number[] {
    return fields.map((f) => {
      const mean = this.meanOf(x, f);
      for (let at = f; at < x.length; at += this.#width) x[at] -= mean;
      return mean;
    });
  }

  /** Of each field. It spoils the vector. */
  momentsOf(x: Float64Array): Moments[] {
    const means = this.centre(x, range(this.shape.fields)),
      squares = this.addSquares(x, new Float64Array(means.length));
    return means.map((mean, f) => ({
      size: Math.sqrt(mean * mean + squares[f]),
      mean,
      variation: Math.sqrt(squares[f]),
    }));
  }

  /** For each field, its largest root mean square in any patch. */
  largestOf(x: Float64Array): number[] {
    const y = this.orthonormal(x), largest = new Array<number>(this.shape.fields).fill(0);
    this.#patches.forEach(({ first }, i) => {
      const squares = new Float64Array(largest.length);
      this.#addSquares(y.subarray(first, first + this.#width), squares, this.ones[i] ** -2);
      squares.forEach((square, f) => largest[f] = Math.max(largest[f], Math.sqrt(square)));
    });
    return largest;
  }

  /** Takes the two highest degrees from the patch whose weights begin at `first`, so as to change it least. */
  truncate(x: Float64Array, first: number): void {
    const { fields, dimensions, degree, modes: { length: size } } = this.shape, kept = widthOf(dimensions, degree - 2);
    const { factor } = this.#patches[first / this.#width % this.#patches.length].basis;
    // In a trimmed patch the lower modes make up for them as far as they can.
    for (let f = 0, changes = factor && new Float64Array(size); changes && f < fields; f++) {
      for (let i = size - 1; i >= 0; i--) {
        let sum = 0;
        for (let j = i + 1; i < kept && j < size; j++) sum += factor![i * size + j] * changes[j];
        changes[i] = i < kept ? factor![i * size + i] && -sum / factor![i * size + i] : -x[first + i * fields + f];
        x[first + i * fields + f] += changes[i];
      }
    }
    x.fill(0, first + kept * fields, first + this.#width);
  }

  tails(x: Float64Array, scales: readonly number[]): Tail[] {
    const y = this.orthonormal(x);
    return this.#patches.map(({ first }) => tailOf(y.subarray(first, first + this.#width), this.shape, scales));
  }
}
