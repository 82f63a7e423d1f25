/** Mean squares of the fields of a vector of all weights. */
import type { Box } from "../../expression/cells.ts";
import type { Interval } from "../../expression/types.ts";
import { volumeOf } from "../../geometry/partition.ts";
import { gauss } from "../../numerics/gauss.ts";
import { sumOfSquares } from "../../numerics/vectors.ts";
import type { Engine } from "../../numerics/wasm/engine.ts";
import { lineTables, type Shape } from "../../solution/patches/basis.ts";
import { PatchJacobian, type RowBlock } from "../kernels/jacobian.ts";
import type { Nodes } from "../kernels/tables.ts";
import type { Layout } from "../mesh/forms.ts";
import type { Leaf } from "../mesh/leaf.ts";
import { MOST_EMPHASIS, THINNEST } from "../tuning.ts";

// The fields at the points of some patches, weighted so that their sums of squares are means.

/** Some fields of one patch, or one derivative of each. */
export interface Sampled {
  readonly leaf: number;
  readonly nodes: Nodes;
  readonly orders: readonly number[];
  readonly fields: readonly number[];
}

function blockOf({ nodes, nodes: { count }, orders, fields }: Sampled): RowBlock {
  const table = nodes.table(orders);
  const roots = nodes.shares.map(Math.sqrt), slopes = new Float64Array(fields.length * count);
  fields.forEach((_, i) => slopes.set(roots, i * count));
  return {
    ...{ nodes, count, slopes, rows: slopes.length, mean: roots, boost: 1, place: { row: 0, slopes: 0, jets: 0 } },
    jets: fields.map((field) => ({ field, table })),
    terms: fields.map((_, i) => ({ residual: i, jet: i })),
  };
}

export class NormRows implements Disposable {
  readonly #blocks: Map<Sampled, RowBlock>;
  readonly #jacobian: PatchJacobian;

  constructor(
    sampled: readonly Sampled[],
    { engine, shape, patches }: { engine: Engine; shape: Shape; patches: number },
  ) {
    const all = Array.from({ length: patches }, () => ({ own: [] as RowBlock[], seams: [] }));
    this.#blocks = new Map(sampled.map((own) => [own, blockOf(own)]));
    for (const [{ leaf }, block] of this.#blocks) all[leaf].own.push(block);
    this.#jacobian = new PatchJacobian(engine, all, shape);
  }

  /** The rows of a vector of all weights. */
  of(x: Float64Array): Float64Array {
    return this.#jacobian.apply(x);
  }

  /** The gradient by the weights of the rows' product with these. */
  transposed(rows: Float64Array): Float64Array {
    return this.#jacobian.applyTransposed(rows);
  }

  /** The rows of fields that are 1 everywhere. */
  ofOne(): Float64Array {
    const rows = new Float64Array(this.#jacobian.rows);
    for (const { slopes, place } of this.#blocks.values()) rows.set(slopes, place.row);
    return rows;
  }

  /** The part of the rows that holds the field with this index in a sample's list. */
  part(rows: Float64Array, sampled: Sampled, index: number): Float64Array {
    const { place, count } = this.#blocks.get(sampled)!;
    return rows.subarray(place.row + index * count, place.row + (index + 1) * count);
  }

  [Symbol.dispose](): void {
    this.#jacobian[Symbol.dispose]();
  }
}

/** One patch's part in a mean. */
interface Piece extends Sampled {
  readonly share: number;
  /** How many times more it counts when a step's error is judged. */
  readonly emphasis: number;
  /** It is all of the patch's box, over which the modes are orthonormal. */
  readonly whole?: boolean;
}

/** A patch's width over the step's, along each axis, the thinnest first. */
export function relativeWidths(box: Box, whole: Box): number[] {
  return box.map(([low, high], k) => (high - low) / (whole[k][1] - whole[k][0])).sort((a, b) => a - b);
}

const total = ({ shares }: Nodes): number => shares.reduce((a, b) => a + b, 0);

export class Norms implements Disposable {
  /** Each patch's part of the region. */
  readonly shares: number[];
  /** For each patch and field, the weight of its square, which is below one near a pole or where the fields are large. */
  weights?: readonly (readonly number[])[];
  readonly #within: Piece[];
  readonly #modes: number;
  readonly #fields: number;
  readonly #setting: { engine: Engine; shape: Shape };
  #rows?: NormRows;
  #modeMeans?: Float64Array[];

  constructor(engine: Engine, { model, box: whole, shape }: Layout, leaves: readonly Leaf[]) {
    const { dimensions, fields } = shape, all = [...model.fields.keys()];
    [this.#setting, this.#modes] = [{ engine, shape }, shape.modes.length];
    const orders = whole.map(() => 0);
    const held = leaves.map(({ box, inside, trimmed }) => volumeOf(box) * (trimmed ? total(inside) : 1));
    const volume = held.reduce((a, b) => a + b);
    this.#fields = fields;
    this.shares = held.map((part) => part / volume);
    this.#within = leaves.map(({ box, inside: nodes, trimmed }, leaf) => {
      const [thinnest] = relativeWidths(box, whole);
      const emphasis = Math.min(Math.max(THINNEST / thinnest, 1), MOST_EMPHASIS[dimensions - 1]);
      return { leaf, emphasis, share: volumeOf(box) / volume, whole: !trimmed, nodes, orders, fields: all };
    });
  }

  /** Those of the trimmed patches, if there are any. */
  get #sampled(): NormRows | undefined {
    if (this.#rows) return this.#rows;
    const trimmed = this.#within.filter(({ whole }) => !whole);
    if (trimmed.length === 0) return undefined;
    return this.#rows = new NormRows(trimmed, { ...this.#setting, patches: this.shares.length });
  }

  /** For each field, its mean square. With `into`, the gradient of half of that, times the field's factor, is added to it. */
  #squares(x: Float64Array, judged: boolean, into?: Float64Array, factors?: readonly number[]): number[] {
    const modes = this.#modes, stride = this.#fields, sums = new Array<number>(stride).fill(0);
    const sampled = this.#sampled, rows = sampled?.of(x);
    for (const piece of this.#within) {
      const { leaf, share: plain, emphasis, whole, fields } = piece;
      // Patches are small near a pole, but there is no layer to look into.
      const weights = this.weights?.[leaf], emphasised = judged && !weights?.some((weight) => weight < 1);
      fields.forEach((f, i) => {
        const share = (emphasised ? emphasis * plain : plain) * (weights?.[f] ?? 1);
        const first = leaf * modes * stride + f, factor = share * (factors?.[f] ?? 0);
        let sum = 0;
        if (whole) {
          for (let m = 0, at = first; m < modes; m++, at += stride) sum += x[at] * x[at];
          if (into) { for (let m = 0, at = first; m < modes; m++, at += stride) into[at] += factor * x[at]; }
        } else {
          const values = sampled!.part(rows!, piece, i);
          sum = sumOfSquares(values);
          if (into) { for (let p = 0; p < values.length; p++) values[p] *= factor; }
        }
        sums[f] += share * sum;
      });
    }
    if (into) sampled?.transposed(rows!).forEach((value, i) => into[i] += value);
    return sums;
  }

  /** What the square of one weight of a whole patch adds to a field's mean square. */
  shareOf(leaf: number, field: number): number {
    return this.shares[leaf] * (this.weights?.[leaf][field] ?? 1);
  }

  /** Each field's mean square over the step. */
  squares(x: Float64Array): number[] {
    return this.#squares(x, false);
  }

  /** The same as an error is judged: thin patches count for more. */
  judged(x: Float64Array): number[] {
    return this.#squares(x, true);
  }

  /** The vector whose product with another is their mean product, as an error is judged, with a factor on each field. */
  weighted(x: Float64Array, factors: readonly number[]): Float64Array {
    const into = new Float64Array(x.length);
    this.#squares(x, true, into, factors);
    return into;
  }

  /** For each patch, what a unit weight of each mode adds to a field's mean over the step. Modes past the list add nothing. */
  modeMeans(): readonly Float64Array[] {
    if (this.#modeMeans) return this.#modeMeans;
    const sampled = this.#sampled, means = sampled?.transposed(sampled.ofOne()), length = this.#modes;
    return this.#modeMeans = this.#within.map(({ leaf, share, whole }) =>
      whole
        ? Float64Array.of(share)
        : Float64Array.from({ length }, (_, m) => share * means![(leaf * length + m) * this.#fields])
    );
  }

  /** Each field's mean over the step. */
  means(x: Float64Array): number[] {
    const modes = this.#modes, stride = this.#fields, sums = new Array<number>(stride).fill(0);
    this.modeMeans().forEach((means, leaf) =>
      means.forEach((mean, m) => {
        for (let f = 0; f < stride; f++) sums[f] += mean * x[(leaf * modes + m) * stride + f];
      })
    );
    return sums;
  }

  /** A copy with a constant taken from each field. */
  less(x: Float64Array, constants: readonly number[]): Float64Array {
    const copy = x.slice(), width = this.#modes * this.#fields;
    for (let at = 0; at < x.length; at += width) constants.forEach((constant, f) => copy[at + f] -= constant);
    return copy;
  }

  [Symbol.dispose](): void {
    this.#rows?.[Symbol.dispose]();
  }
}

// A field that is fixed only up to a function of time, as a pressure is, loses its mean over space at every time.

/** The patches that span one interval of time. */
interface Slab {
  readonly span: Interval;
  readonly leaves: number[];
}

/** The matrix that takes a function's weights on one interval to its part of those on another, if they overlap. */
function overlapOf(from: Interval, to: Interval, degree: number): Float64Array | undefined {
  const low = Math.max(from[0], to[0]), high = Math.min(from[1], to[1]);
  if (!(high > low)) return undefined;
  const size = degree + 1, { points, weights } = gauss(size + 4), share = (high - low) / (to[1] - to[0]);
  const [source, target] = [from, to].map(([first, last]) =>
    lineTables(points.map((s) => (low - first + high - last + s * (high - low)) / (last - first)), degree, 0)[0]
  );
  return Float64Array.from({ length: size * size }, (_, at) => {
    const i = Math.floor(at / size) * points.length, j = at % size * points.length;
    return share * weights.reduce((sum, weight, p) => sum + weight * target[i + p] * source[j + p], 0);
  });
}

/** Gives the function that takes the drift out of one field of a vector of all weights, in place. */
export function driftRemover(
  { box: whole, shape: { modes, degree, fields } }: Layout,
  leaves: readonly Leaf[],
  norms: Norms,
): (x: Float64Array, field: number) => void {
  const size = degree + 1, duration = whole.at(-1)![1] - whole.at(-1)![0];
  const indices = new Map(modes.map((mode, m) => [mode.join(), m]));
  const still = modes.map((mode) => indices.get(mode.with(-1, 0).join())!);
  const even = Array.from({ length: size }, (_, k) => indices.get(modes[0].with(-1, k).join())!);
  const bySpan = new Map<string, Slab>();
  leaves.forEach(({ box }, leaf) => {
    const span = box.at(-1)!, key = span.join();
    (bySpan.get(key) ?? bySpan.set(key, { span, leaves: [] }).get(key)!).leaves.push(leaf);
  });
  const slabs = [...bySpan.values()], parts = norms.modeMeans();
  const overlaps = slabs.map((to) => slabs.map((from) => overlapOf(from.span, to.span, degree)));
  return (x, field) => {
    const at = (leaf: number, m: number): number => (leaf * modes.length + m) * fields + field;
    const means = slabs.map(({ span, leaves }) => {
      const mean = new Float64Array(size), scale = duration / (span[1] - span[0]);
      for (const leaf of leaves) {
        modes.forEach((mode, m) => mean[mode.at(-1)!] += scale * (parts[leaf][still[m]] ?? 0) * x[at(leaf, m)]);
      }
      return mean;
    });
    slabs.forEach(({ leaves }, to) => {
      const drift = new Float64Array(size);
      overlaps[to].forEach((matrix, from) =>
        matrix?.forEach((entry, i) => drift[Math.floor(i / size)] += entry * means[from][i % size])
      );
      for (const leaf of leaves) drift.forEach((weight, k) => x[at(leaf, even[k])] -= weight);
    });
  };
}
