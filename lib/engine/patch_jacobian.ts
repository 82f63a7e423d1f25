/** The Jacobian of all patches' residuals, applied without being formed. */
import type { Shape } from "../patches/shape.ts";
import type { Engine } from "./engine.ts";
import { Arena, view } from "./memory.ts";
import { type Job, run } from "./pool.ts";
import { corner, type Matrix, type Program } from "./program.ts";
import { clear, stretch, weigh } from "./row_kernels.ts";
import { addScattered } from "./scattered_products.ts";
import { type Jet, TableProducts } from "./table_products.ts";
import type { Nodes } from "./tables.ts";
import { jobOf, type Task, workOf } from "./tasks.ts";

/** Some residuals at some points of one patch, linearised. Its rows run by residual, then by point. */
export interface RowBlock {
  readonly nodes: Nodes;
  readonly count: number;
  readonly rows: number;
  /** The derivatives of fields that the residuals read. */
  readonly jets: readonly Jet[];
  /** The nonzero derivatives of a residual by a jet, and for each its weighted values at the points. */
  readonly terms: readonly { readonly residual: number; readonly jet: number }[];
  readonly slopes: Float64Array;
  /** The unit vector along which a residual is its mean, and how many times more than the rest that part of it counts. */
  readonly mean: Float64Array;
  readonly boost: number;
  /** Set by the Jacobian that holds it: the index of its first row, and the addresses of its slopes and jets. */
  readonly place: { row: number; slopes: number; jets: number };
}

/** The same quantities on both sides of a seam. Each side's rows are half the gap to the other. */
export interface SeamBlocks {
  readonly sides: readonly [RowBlock, RowBlock];
  readonly size: number;
  readonly uses: 2;
}

/** All the rows of one patch. */
export interface PatchBlocks {
  readonly own: readonly RowBlock[];
  readonly seams: readonly { readonly seam: SeamBlocks; readonly side: 0 | 1 }[];
}

export const blocksOf = ({ own, seams }: PatchBlocks): RowBlock[] => [
  ...own,
  ...seams.map(({ seam, side }) => seam.sides[side]),
];

/** Multiplies the mean of each of a block's residuals, within a vector of all rows. */
export function scaleMeans(rows: Float64Array, { count, mean, place, rows: length }: RowBlock, factor: number): void {
  for (let first = place.row; first < place.row + length && factor !== 1; first += count) {
    let along = 0;
    for (let p = 0; p < count; p++) along += mean[p] * rows[first + p];
    along *= factor - 1;
    for (let p = 0; p < count; p++) rows[first + p] += along * mean[p];
  }
}

/**
 * Records the forming of a block's Jacobian for so many modes, with a row for each weight, in `into`, which is zero.
 * `spare` is scratch space for scattered points.
 */
export function formJacobian(
  program: Program,
  { count, rows, jets, terms, place, boost }: RowBlock,
  { into, modes, fields, spare }: { into: Matrix; modes: number; fields: number; spare: number },
): void {
  terms.forEach(({ residual, jet }, t) => {
    const { field, table } = jets[jet], rows: Matrix = [corner(into, field, residual * count)[0], fields * into[1]];
    const by = place.slopes + t * count;
    if (table.scattered) addScattered(program, table.scattered, { into: rows, by, spare });
    else weigh(program, rows, table.dense(), [modes, count], by);
  });
  for (let first = 0; first < rows && boost !== 1; first += count) {
    stretch(program, corner(into, 0, first), [modes * fields, count], place.jets - count, boost);
  }
}

function boostMeans(program: Program, { count, rows, place, boost }: RowBlock, all: number): void {
  if (boost !== 1) stretch(program, [all + place.row, count], [rows / count, count], place.jets - count, boost);
}

/** Records the product of some blocks' transposed Jacobian with their rows, which lie where `rowsOf` says. */
export function applyTransposed(
  products: TableProducts,
  blocks: readonly RowBlock[],
  rowsOf: (block: RowBlock, residual: number) => number | undefined,
): Task {
  const { program, weights, shape: { fields, modes } } = products, sum: Matrix = [products.array(2), 0];
  clear(program, [weights, 0], [1, fields * modes.length]);
  for (const block of blocks) {
    const { count, jets, terms, place } = block;
    jets.forEach((wanted, j) => {
      let read = false;
      terms.forEach(({ residual, jet }, t) => {
        const rows = jet === j ? rowsOf(block, residual) : undefined;
        if (rows === undefined) return;
        if (!read) clear(program, sum, [1, count]);
        weigh(program, sum, [rows, 0], [1, count], place.slopes + t * count);
        read = true;
      });
      if (read) products.backward(wanted, sum[0]);
    });
  }
  products.gatherCubes();
  return products.task;
}

export class PatchJacobian implements Disposable {
  /** The weights of one patch, and the rows of all. */
  readonly width: number;
  readonly rows: number;
  /** Operations so far. */
  work = 0;
  readonly #arena = new Arena();
  readonly #weights: Float64Array;
  readonly #rows: Float64Array;
  readonly #jobs: Record<"forward" | "backward", Job & { work: number }>;

  constructor(readonly engine: Engine, readonly patches: readonly PatchBlocks[], readonly shape: Shape) {
    const blocks = patches.map(blocksOf), all = blocks.flat();
    this.width = shape.fields * shape.modes.length;
    this.rows = all.reduce((sum, { rows }) => sum + rows, 0);
    const size = patches.length * this.width,
      weights = this.#arena.reserve(size),
      rows = this.#arena.reserve(this.rows);
    let row = 0,
      next = this.#arena.reserve(all.reduce((sum, b) => sum + b.slopes.length + (1 + b.jets.length) * b.count, 0));
    for (const block of all) {
      Object.assign(block.place, { row, slopes: next, jets: next + block.slopes.length + block.count });
      [row, next] = [row + block.rows, block.place.jets + block.jets.length * block.count];
      this.load(block);
      view(block.place.jets - block.count, block.count).set(block.mean);
    }
    [this.#weights, this.#rows] = [view(weights, size), view(rows, this.rows)];
    const job = (way: "forward" | "backward"): Job & { work: number } => {
      const tasks = blocks.map((own, i) => {
        const most = own.reduce((most, { count }) => Math.max(most, count), 0);
        return this[way](new TableProducts(shape, weights + i * this.width, most), own, rows);
      });
      return { ...jobOf(this.#arena, tasks), work: workOf(tasks) };
    };
    this.#jobs = { forward: job("forward"), backward: job("backward") };
  }

  private forward(products: TableProducts, blocks: readonly RowBlock[], rows: number): Task {
    for (const block of blocks) {
      const { count, jets, terms, place, rows: length } = block;
      clear(products.program, [rows + place.row, 0], [1, length]);
      jets.forEach((jet, j) => products.forward(jet, place.jets + j * count));
      terms.forEach(({ residual, jet }, t) => {
        const into: Matrix = [rows + place.row + residual * count, 0];
        weigh(products.program, into, [place.jets + jet * count, 0], [1, count], place.slopes + t * count);
      });
      boostMeans(products.program, block, rows);
    }
    return products.task;
  }

  private backward(products: TableProducts, blocks: readonly RowBlock[], rows: number): Task {
    for (const block of blocks) boostMeans(products.program, block, rows);
    return applyTransposed(products, blocks, ({ place, count }, residual) => rows + place.row + residual * count);
  }

  /** Takes up a block's slopes after they have changed. */
  load({ slopes, place }: RowBlock): void {
    view(place.slopes, slopes.length).set(slopes);
  }

  /** A block's jets, in the patch's own coordinates, at the weights that were last applied. */
  jetsOf({ jets, count, place }: RowBlock): Float64Array {
    return view(place.jets, jets.length * count);
  }

  /** Replaces each side's values on every seam by half its gap to the other side. */
  joinSeams(rows: Float64Array): Float64Array {
    for (const { seams } of this.patches) {
      for (const { seam: { sides, size }, side } of seams) {
        const a = sides[0].place.row, b = sides[1].place.row;
        for (let i = 0; side === 0 && i < size; i++) rows[b + i] = -(rows[a + i] = (rows[a + i] - rows[b + i]) / 2);
      }
    }
    return rows;
  }

  #run(way: "forward" | "backward"): void {
    run(this.#jobs[way], this.engine);
    this.work += this.#jobs[way].work;
  }

  /** J x, which the next product overwrites. */
  applyInPlace(x: Float64Array): Float64Array {
    this.#weights.set(x);
    this.#run("forward");
    return this.joinSeams(this.#rows);
  }

  /** J x. */
  apply(x: Float64Array): Float64Array {
    return this.applyInPlace(x).slice();
  }

  /** Jᵀ r, for rows whose seams are joined. */
  applyTransposed(rows: Float64Array): Float64Array {
    this.#rows.set(rows);
    this.#run("backward");
    return this.#weights.slice();
  }

  [Symbol.dispose](): void {
    this.#arena[Symbol.dispose]();
  }
}
