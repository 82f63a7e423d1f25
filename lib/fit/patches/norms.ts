/** Mean squares of the fields of a vector of all weights, over the region and over the step's end. */
import { volumeOf } from "../../collocation/partition.ts";
import { view } from "../../engine/memory.ts";
import type { Nodes } from "../../engine/tables.ts";
import type { Box } from "../../patches/tree.ts";
import { orderOf } from "../../problem/orders.ts";
import type { Layout } from "./layout.ts";
import type { Leaf } from "./leaf.ts";

/** One patch's part in a mean. Without a table, the region holds all of it, and its modes are orthonormal. */
interface Piece {
  readonly leaf: number;
  readonly share: number;
  /** How many times more it counts when a step's error is judged. */
  readonly emphasis: number;
  readonly table?: Float64Array;
  readonly nodes: Nodes;
  /** The fields that it counts for. */
  readonly fields: readonly number[];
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

export class Norms {
  /** Each patch's part of the region. */
  readonly shares: number[];
  /** For each patch and field, the weight of its square, which is below one near a pole. */
  nearPoles?: readonly (readonly number[])[];
  readonly #within: Piece[];
  readonly #end: Piece[] = [];
  readonly #modes: number;
  readonly #fields: number;
  #modeMeans?: Float64Array[];

  constructor({ model, box: whole, shape, shape: { dimensions, fields } }: Layout, leaves: readonly Leaf[]) {
    const modes = this.#modes = shape.modes.length, all = [...model.fields.keys()];
    const tableOf = (nodes: Nodes, order: number): Float64Array =>
      view(nodes.table(model.box.map((_, k) => k + 1 === dimensions ? order : 0)).dense()[0], modes * nodes.count);
    const held = leaves.map(({ box, inside, trimmed }) => volumeOf(box) * (trimmed ? total(inside) : 1));
    const volume = held.reduce((a, b) => a + b), area = (leaf: Leaf): number => volumeOf(leaf.box.slice(0, -1));
    this.#fields = fields;
    this.shares = held.map((part) => part / volume);
    this.#within = leaves.map(({ box, inside: nodes, trimmed }, leaf) => {
      const [thinnest] = relativeWidths(box, whole);
      const emphasis = Math.min(Math.max(THINNEST / thinnest, 1), MOST_EMPHASIS[dimensions - 1]);
      return {
        leaf,
        emphasis,
        share: volumeOf(box) / volume,
        table: trimmed ? tableOf(nodes, 0) : undefined,
        nodes,
        fields: all,
      };
    });
    const ending = leaves.reduce((sum, leaf) => sum + (leaf.end ? area(leaf) * total(leaf.end) : 0), 0);
    const orders = model.fields.map((name) => orderOf(model.equations, name, "t"));
    for (let order = 0; order < Math.max(...orders); order++) {
      const fields = all.filter((f) => order < orders[f]);
      leaves.forEach((own, leaf) => {
        const { end: nodes } = own, share = area(own) / ending * RATE ** (2 * order);
        if (nodes) this.#end.push({ leaf, share, emphasis: 1, table: tableOf(nodes, order), nodes, fields });
      });
    }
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
    for (const { leaf, share: plain, emphasis, table, nodes: { count, shares }, fields } of pieces) {
      // Patches are small near a pole, but there is no layer to look into.
      const weights = this.nearPoles?.[leaf], emphasised = judged && !weights?.some((weight) => weight < 1);
      for (const f of fields) {
        const share = (emphasised ? emphasis * plain : plain) * (weights?.[f] ?? 1);
        const first = leaf * modes * stride + f, factor = share * (factors?.[f] ?? 0);
        let sum = 0;
        if (!table) {
          for (let m = 0, at = first; m < modes; m++, at += stride) sum += x[at] * x[at];
          if (into) { for (let m = 0, at = first; m < modes; m++, at += stride) into[at] += factor * x[at]; }
        } else {
          const values = new Float64Array(count);
          for (let m = 0; m < modes; m++) {
            const weight = x[first + m * stride], row = m * count;
            if (weight !== 0) { for (let p = 0; p < count; p++) values[p] += weight * table[row + p]; }
          }
          for (let p = 0; p < count; p++) sum += values[p] * (values[p] *= shares[p]);
          for (let m = 0; into && m < modes; m++) {
            let product = 0;
            for (let p = 0, row = m * count; p < count; p++) product += values[p] * table[row + p];
            into[first + m * stride] += factor * product;
          }
        }
        sums[f] += share * sum;
      }
    }
    return sums;
  }

  /** What the square of one weight of a whole patch adds to a field's mean square. */
  shareOf(leaf: number, field: number): number {
    return this.shares[leaf] * (this.nearPoles?.[leaf][field] ?? 1);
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
    return this.#modeMeans ??= this.#within.map(({ share, table, nodes: { count, shares } }) =>
      table
        ? Float64Array.from(
          { length: this.#modes },
          (_, m) => share * shares.reduce((mean, part, p) => mean + part * table[m * count + p], 0),
        )
        : Float64Array.of(share)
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
}
