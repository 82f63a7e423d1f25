/** Mean squares of the fields of a vector of all weights, over the region and over the step's end. */
import { volumeOf } from "../../collocation/partition.ts";
import { sumOfSquares } from "../../core/vectors.ts";
import type { Engine } from "../../engine/engine.ts";
import type { Nodes } from "../../engine/tables.ts";
import type { Shape } from "../../patches/shape.ts";
import type { Box } from "../../patches/tree.ts";
import { orderOf } from "../../problem/orders.ts";
import type { Layout } from "./layout.ts";
import type { Leaf } from "./leaf.ts";
import { NormRows, type Sampled } from "./norm_rows.ts";

/** One patch's part in a mean. */
interface Piece extends Sampled {
  readonly share: number;
  /** How many times more it counts when a step's error is judged. */
  readonly emphasis: number;
  /** It is all of the patch's box, over which the modes are orthonormal. */
  readonly whole?: boolean;
}

/** A rate at the step's end counts by what it adds over this part of half a patch: about one radian of a resolved wave. */
const RATE = 1 / 4;

/**
 * People look into layers, however little they add to a mean. So in judging a step, a thin patch counts as if it were
 * this part of the step wide, up to a factor that by the number of coordinates keeps singular corners affordable.
 */
const THINNEST = 0.03, MOST_EMPHASIS = [1e4, 30, 1];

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
  readonly #end: Piece[] = [];
  readonly #modes: number;
  readonly #fields: number;
  readonly #setting: { engine: Engine; shape: Shape };
  readonly #rows = new Map<readonly Piece[], NormRows | undefined>();
  #modeMeans?: Float64Array[];

  constructor(engine: Engine, { model, box: whole, shape }: Layout, leaves: readonly Leaf[]) {
    const { dimensions, fields } = shape, all = [...model.fields.keys()];
    [this.#setting, this.#modes] = [{ engine, shape }, shape.modes.length];
    const inTime = (order: number): number[] => whole.map(() => 0).with(-1, order);
    const held = leaves.map(({ box, inside, trimmed }) => volumeOf(box) * (trimmed ? total(inside) : 1));
    const volume = held.reduce((a, b) => a + b), area = (leaf: Leaf): number => volumeOf(leaf.box.slice(0, -1));
    this.#fields = fields;
    this.shares = held.map((part) => part / volume);
    this.#within = leaves.map(({ box, inside: nodes, trimmed }, leaf) => {
      const [thinnest] = relativeWidths(box, whole);
      const emphasis = Math.min(Math.max(THINNEST / thinnest, 1), MOST_EMPHASIS[dimensions - 1]);
      return { leaf, emphasis, share: volumeOf(box) / volume, whole: !trimmed, nodes, orders: inTime(0), fields: all };
    });
    const ending = leaves.reduce((sum, leaf) => sum + (leaf.end ? area(leaf) * total(leaf.end) : 0), 0);
    const orders = model.fields.map((name) => orderOf(model.equations, name, "t"));
    for (let order = 0; order < Math.max(...orders); order++) {
      const fields = all.filter((f) => order < orders[f]);
      leaves.forEach((own, leaf) => {
        const { end: nodes } = own, share = area(own) / ending * RATE ** (2 * order);
        if (nodes) this.#end.push({ leaf, share, emphasis: 1, orders: inTime(order), nodes, fields });
      });
    }
  }

  #rowsOf(pieces: readonly Piece[]): NormRows | undefined {
    if (!this.#rows.has(pieces)) {
      const sampled = pieces.filter(({ whole }) => !whole), all = { ...this.#setting, patches: this.shares.length };
      this.#rows.set(pieces, sampled.length > 0 ? new NormRows(sampled, all) : undefined);
    }
    return this.#rows.get(pieces);
  }

  /** For each field, its mean square. With `into`, the gradient of half of that, times the field's factor, is added to it. */
  #squares(
    pieces: readonly Piece[],
    x: Float64Array,
    judged: boolean,
    into?: Float64Array,
    factors?: readonly number[],
  ): number[] {
    const modes = this.#modes, stride = this.#fields, sums = new Array<number>(stride).fill(0);
    const sampled = this.#rowsOf(pieces), rows = sampled?.of(x);
    for (const piece of pieces) {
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
    return this.#squares(this.#within, x, false);
  }

  /** The same as an error is judged: thin patches count for more, and the step's end `persistence` times. */
  judged(x: Float64Array, persistence: number): number[] {
    const end = persistence > 0 ? this.#squares(this.#end, x, true) : [];
    return this.#squares(this.#within, x, true).map((square, f) => square + persistence * (end[f] ?? 0));
  }

  /** The vector whose product with another is their mean product, as an error is judged, with a factor on each field. */
  weighted(x: Float64Array, factors: readonly number[], persistence: number = 0): Float64Array {
    const into = new Float64Array(x.length);
    this.#squares(this.#within, x, true, into, factors);
    if (persistence > 0) this.#squares(this.#end, x, true, into, factors.map((factor) => persistence * factor));
    return into;
  }

  /** For each patch, what a unit weight of each mode adds to a field's mean over the step. Modes past the list add nothing. */
  modeMeans(): readonly Float64Array[] {
    if (this.#modeMeans) return this.#modeMeans;
    const sampled = this.#rowsOf(this.#within), means = sampled?.transposed(sampled.ofOne()), length = this.#modes;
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
    for (const rows of this.#rows.values()) rows?.[Symbol.dispose]();
  }
}
