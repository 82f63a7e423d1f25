/** The fields at the points of some patches, weighted so that their sums of squares are means. */
import type { Engine } from "../../engine/engine.ts";
import { PatchJacobian, type RowBlock } from "../../engine/patch_jacobian.ts";
import type { Nodes } from "../../engine/tables.ts";
import type { Shape } from "../../patches/shape.ts";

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
