/** The Jacobian of all patches' residuals, applied without being formed. */
import type { Shape } from "../patches/shape.ts";
import type { Engine } from "./engine.ts";
import { Arena, view } from "./memory.ts";
import { type Job, run } from "./pool.ts";
import { corner, type Matrix, Program } from "./program.ts";
import { clear, permute, stretch, weigh } from "./row_kernels.ts";
import { cubePlaces, type Table } from "./tables.ts";
import { jobOf, type Task, workOf } from "./tasks.ts";
import { SCRATCH } from "./wat.ts";

/** Some residuals at some points of one patch, linearised. Its rows run by residual, then by point. */
export interface RowBlock {
  readonly count: number;
  readonly rows: number;
  /** The derivatives of fields that the residuals read. */
  readonly jets: readonly { readonly field: number; readonly table: Table }[];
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

/** Records the forming of a block's Jacobian for so many modes, with a row for each weight, in `into`, which is zero. */
export function formJacobian(
  program: Program,
  { count, rows, jets, terms, place, boost }: RowBlock,
  { into, modes, fields }: { into: Matrix; modes: number; fields: number },
): void {
  terms.forEach(({ residual, jet }, t) => {
    const { field, table } = jets[jet], rows: Matrix = [corner(into, field, residual * count)[0], fields * into[1]];
    weigh(program, rows, table.dense(), [modes, count], place.slopes + t * count);
  });
  for (let first = 0; first < rows && boost !== 1; first += count) {
    stretch(program, corner(into, 0, first), [modes * fields, count], place.jets - count, boost);
  }
}

function boostMeans(program: Program, { count, rows, place, boost }: RowBlock, all: number): void {
  if (boost !== 1) stretch(program, [all + place.row, count], [rows / count, count], place.jets - count, boost);
}

/** Records products with tables for one patch. Scratch holds each field's weights as a cube, and three work arrays. */
class Products {
  readonly program: Program = new Program();
  work = 0;
  readonly #cubes = new Set<number>();
  readonly #modes: number;
  readonly #side: number;
  readonly #cube: number;
  readonly #room: number;

  constructor(readonly shape: Shape, readonly weights: number, blocks: readonly RowBlock[]) {
    this.#modes = shape.modes.length;
    this.#side = shape.degree + 1;
    this.#cube = this.#side ** shape.dimensions;
    this.#room = blocks.reduce((most, { count }) => Math.max(most, count), this.#cube);
  }

  get task(): Task {
    return { program: this.program, work: this.work, scratch: this.shape.fields * this.#cube + 3 * this.#room };
  }

  /** One of the work arrays. */
  array(index: number): number {
    return SCRATCH + this.shape.fields * this.#cube + index * this.#room;
  }

  #permute(way: "scatter" | "gather", field: number): void {
    const { fields } = this.shape, places = [cubePlaces(this.shape), this.#modes] as const;
    permute(this.program, way, SCRATCH + field * this.#cube, [this.weights + field, fields], places);
  }

  #cubeOf(field: number, filled: boolean): number {
    const cube = SCRATCH + field * this.#cube;
    if (this.#cubes.has(field)) return cube;
    this.#cubes.add(field);
    clear(this.program, [cube, 0], [1, this.#cube]);
    if (filled) this.#permute("scatter", field);
    return cube;
  }

  /** Each product takes the first axis away and puts the new one last, so that after all of them the order is as before. */
  #byAxes({ factors, count }: Table, from: number, to: number, transposed: boolean): void {
    let size = transposed ? count : this.#cube;
    factors!.forEach(({ byDegree, byPoint, count }, k) => {
      const [gone, made] = transposed ? [count, this.#side] : [this.#side, count], rest = size / gone;
      const last = k + 1 === factors!.length, into = last ? to : this.array(k), line = transposed ? byPoint : byDegree;
      const update = last && transposed ? "add" : undefined, source: Matrix = [from, rest];
      if (made > 1) {
        this.program.multiply([into, made], source, line, { size: [rest, made, gone], transpose: "a", update });
      } else this.program.multiply([into, rest], line, source, { size: [1, rest, gone], transpose: "a", update });
      this.work += 3 * size * made;
      [from, size] = [into, rest * made];
    });
  }

  /** The jet's values from the weights. */
  forward({ field, table }: RowBlock["jets"][number], values: number): void {
    if (table.factors) return this.#byAxes(table, this.#cubeOf(field, true), values, false);
    const size = [1, table.count, this.#modes] as const;
    this.program.multiply([values, 0], [this.weights + field, this.shape.fields], table.dense(), {
      size,
      transpose: "a",
    });
    this.work += 6 * table.count * this.#modes;
  }

  /** Adds the transposed product to the weights, or to their cube. */
  backward({ field, table }: RowBlock["jets"][number], values: number): void {
    if (table.factors) return this.#byAxes(table, values, this.#cubeOf(field, false), true);
    const product = { size: [this.#modes, 1, table.count], transpose: "b", update: "add" } as const;
    this.program.multiply([this.weights + field, this.shape.fields], table.dense(), [values, 0], product);
    this.work += 6 * table.count * this.#modes;
  }

  gatherCubes(): void {
    for (const field of this.#cubes) this.#permute("gather", field);
  }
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
      const tasks = blocks.map((own, i) => this[way](new Products(shape, weights + i * this.width, own), own, rows));
      return { ...jobOf(this.#arena, tasks), work: workOf(tasks) };
    };
    this.#jobs = { forward: job("forward"), backward: job("backward") };
  }

  private forward(products: Products, blocks: readonly RowBlock[], rows: number): Task {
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

  private backward(products: Products, blocks: readonly RowBlock[], rows: number): Task {
    const { program } = products, sum: Matrix = [products.array(2), 0];
    clear(program, [products.weights, 0], [1, this.width]);
    for (const block of blocks) {
      const { count, jets, terms, place } = block;
      boostMeans(program, block, rows);
      jets.forEach((wanted, j) => {
        clear(program, sum, [1, count]);
        terms.forEach(({ residual, jet }, t) => {
          if (jet === j) {
            weigh(program, sum, [rows + place.row + residual * count, 0], [1, count], place.slopes + t * count);
          }
        });
        products.backward(wanted, sum[0]);
      });
    }
    products.gatherCubes();
    return products.task;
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

  /** J x. */
  apply(x: Float64Array): Float64Array {
    this.#weights.set(x);
    this.#run("forward");
    return this.joinSeams(this.#rows.slice());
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
