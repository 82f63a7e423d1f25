/** The Jacobian of all patches' residuals, applied without being formed. */
import { CHUNK } from "../../numerics/wasm/pointwise.ts";
import type { Engine } from "../../numerics/wasm/engine.ts";
import { Arena, view } from "../../numerics/wasm/memory.ts";
import { type Job, record, run } from "../../numerics/wasm/pool.ts";
import { corner, type Matrix, Program } from "../../numerics/wasm/program.ts";
import { SCRATCH } from "../../numerics/wasm/wat.ts";
import type { Shape } from "../../solution/patches/basis.ts";
import { addScattered, scatteredBackward, scatteredForward, spareFor } from "./products.ts";
import { clear, permute, stretch, weigh } from "./rows.ts";
import { cubePlaces, type Line, type Nodes, type Table } from "./tables.ts";

// Many small programs as jobs: bundled so that each thread's share is worth waking it for.

/** A program that writes to places of its own, with its cost in operations and the scratch space that it needs. */
export interface Task {
  readonly program: Program;
  readonly work: number;
  readonly scratch: number;
}

/** Operations that take about as long as waking a thread, and as the gap between two pauses. */
const LEAST = 4e5, MOST = 2e9;

export const workOf = (tasks: readonly Task[]): number => tasks.reduce((sum, { work }) => sum + work, 0);

/** What it takes to run these parts of one program, which use the same scratch space in turn. */
export const together = (parts: readonly Omit<Task, "program">[]): Omit<Task, "program"> => ({
  work: parts.reduce((sum, { work }) => sum + work, 0),
  scratch: parts.reduce((most, { scratch }) => Math.max(most, scratch), 0),
});

/** The tasks as one job. Their results do not depend on how they are bundled. */
export function jobOf(arena: Arena, tasks: readonly Task[]): Job {
  const share = Math.max(LEAST, workOf(tasks) / 32), bundles: { programs: Program[]; work: number }[] = [];
  let scratch = 0;
  for (const task of tasks) {
    if (!(bundles.length > 0 && bundles.at(-1)!.work + task.work < 2 * share)) {
      bundles.push({ programs: [], work: 0 });
    }
    const bundle = bundles.at(-1)!;
    bundle.programs.push(task.program);
    bundle.work += task.work;
    scratch = Math.max(scratch, task.scratch);
  }
  return record(arena, bundles.sort((a, b) => b.work - a.work).map(({ programs }) => programs), scratch);
}

/** Runs tasks once, with pauses. Returns their work, with that of any which were spared and have no program. */
export async function runTasks(engine: Engine, all: readonly Task[]): Promise<number> {
  const tasks = all.filter(({ program }) => program.words.length > 0);
  for (let start = 0, end = 0; start < tasks.length; start = end) {
    for (let work = 0; end < tasks.length && (work < MOST || end - start < engine.threads); end++) {
      work += tasks[end].work;
    }
    {
      using arena = new Arena();
      run(jobOf(arena, tasks.slice(start, end)), engine);
    }
    await engine.pause();
  }
  return workOf(all);
}

// Products of one patch's weights with its tables. On a grid they go axis by axis (sum factorisation).

/** One derivative of one field at some points. */
export interface Jet {
  readonly field: number;
  readonly table: Table;
}

/** The orders in which axes are taken, by the first. A face begins with its flat axis, which leaves least to do. */
const ORDERS = [[], [[0]], [[0, 1], [1, 0]], [[0, 1, 2], [1, 0, 2], [2, 0, 1]]];

/**
 * Records such products. Scratch holds three work arrays, then each field's weights as a cube for each order of the
 * axes.
 */
export class TableProducts {
  work = 0;
  readonly #cubes = new Set<number>();
  readonly #cube: number;
  readonly #room: number;
  #spare = 0;

  /** No table has more points than `count`. */
  constructor(
    readonly shape: Shape,
    readonly weights: number,
    count: number,
    readonly program: Program = new Program(),
  ) {
    this.#cube = (shape.degree + 1) ** shape.dimensions;
    this.#room = Math.max(count, this.#cube);
  }

  get task(): Task {
    return { program: this.program, work: this.work, scratch: this.#taken + this.#spare };
  }

  /** The scratch space of the work arrays and the cubes. */
  get #taken(): number {
    return 3 * this.#room + this.shape.dimensions * this.shape.fields * this.#cube;
  }

  /** One of the work arrays. */
  array(index: number): number {
    return SCRATCH + index * this.#room;
  }

  #permute(way: "scatter" | "gather", index: number): void {
    const { shape, shape: { fields, dimensions, modes } } = this;
    const places = cubePlaces(shape, ORDERS[dimensions][Math.floor(index / fields)]);
    const weights: Matrix = [this.weights + index % fields, fields];
    permute(this.program, way, this.array(3) + index * this.#cube, weights, [places, modes.length]);
  }

  /** The address of a cube, which at its first use is given the weights, or zeros for a transposed product. */
  #cubeAt(index: number, transposed: boolean): number {
    const cube = this.array(3) + index * this.#cube;
    if (this.#cubes.has(index)) return cube;
    this.#cubes.add(index);
    clear(this.program, [cube, 0], [1, this.#cube]);
    if (!transposed) this.#permute("scatter", index);
    return cube;
  }

  #scattered({ field, table: { scattered, count } }: Jet, values: number, transposed: boolean): void {
    const places = { cube: this.#cubeAt(field, transposed), values, spare: SCRATCH + this.#taken };
    this.work += (transposed ? scatteredBackward : scatteredForward)(this.program, scattered!, places);
    this.#spare = Math.max(this.#spare, spareFor(this.shape, count));
  }

  /**
   * Each product takes the first axis away and puts the new one last, so that after all of them the order is as before.
   */
  #byAxes({ field, table: { factors, count } }: Jet, values: number, transposed: boolean): void {
    const first = Math.max(factors!.findIndex(({ count }) => count === 1), 0),
      index = first * this.shape.fields + field;
    const cube = this.#cubeAt(index, transposed), lines = ORDERS[factors!.length][first].map((k) => factors![k]);
    // The flat axis is made last of all, and in front.
    const flat = transposed && lines[0].count === 1;
    let [from, size] = transposed ? [values, count] : [cube, this.#cube];
    (flat ? [...lines.slice(1), lines[0]] : lines).forEach((line: Line, k) => {
      const [gone, made] = transposed ? [line.count, line.size] : [line.size, line.count], rest = size / gone;
      const last = k + 1 === lines.length, into = !last ? this.array(k) : transposed ? cube : values;
      const update = last && transposed ? "add" : undefined, source: Matrix = [from, rest];
      const matrix = transposed ? line.byPoint : line.byDegree;
      if (made === 1 || flat && last) {
        this.program.multiply([into, rest], matrix, source, { size: [made, rest, gone], transpose: "a", update });
      } else this.program.multiply([into, made], source, matrix, { size: [rest, made, gone], transpose: "a", update });
      this.work += 3 * size * made;
      [from, size] = [into, rest * made];
    });
  }

  /** The jet's values from the weights. */
  forward(jet: Jet, values: number): void {
    const { field, table } = jet, { fields, modes: { length } } = this.shape;
    if (table.factors) return this.#byAxes(jet, values, false);
    if (table.scattered) return this.#scattered(jet, values, false);
    const product = { size: [1, table.count, length], transpose: "a" } as const;
    this.program.multiply([values, 0], [this.weights + field, fields], table.dense(), product);
    this.work += 6 * table.count * length;
  }

  /** Adds the transposed product to the weights, or to their cube. */
  backward(jet: Jet, values: number): void {
    const { field, table } = jet, { fields, modes: { length } } = this.shape;
    if (table.factors) return this.#byAxes(jet, values, true);
    if (table.scattered) return this.#scattered(jet, values, true);
    const product = { size: [length, 1, table.count], transpose: "b", update: "add" } as const;
    this.program.multiply([this.weights + field, fields], table.dense(), [values, 0], product);
    this.work += 6 * table.count * length;
  }

  gatherCubes(): void {
    for (const index of this.#cubes) this.#permute("gather", index);
  }
}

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
  /**
   * The unit vector along which a residual is its mean, and how many times more than the rest that part of it counts.
   */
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

export function boostMeans(program: Program, { count, rows, place, boost }: RowBlock, all: number): void {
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
  /** Where its products read and write the weights and the rows. */
  readonly addresses: Readonly<Record<"weights" | "rows", number>>;
  readonly #arena = new Arena();
  readonly #weights: Float64Array;
  readonly #rows: Float64Array;
  /** For each seam, the first row of each side and their length. */
  readonly #seams: Int32Array;
  readonly #jobs: Record<"forward" | "backward", Job & { work: number }>;

  constructor(readonly engine: Engine, readonly patches: readonly PatchBlocks[], readonly shape: Shape) {
    const blocks = patches.map(blocksOf), all = blocks.flat();
    this.width = shape.fields * shape.modes.length;
    this.rows = all.reduce((sum, { rows }) => sum + rows, 0);
    const size = patches.length * this.width,
      weights = this.#arena.reserve(size),
      rows = this.#arena.reserve(this.rows);
    let row = 0,
      next = this.#arena.reserve(all.reduce((sum, b) => sum + b.slopes.length + (1 + b.jets.length) * b.count, CHUNK));
    for (const block of all) {
      Object.assign(block.place, { row, slopes: next, jets: next + block.slopes.length + block.count });
      [row, next] = [row + block.rows, block.place.jets + block.jets.length * block.count];
      this.load(block);
      view(block.place.jets - block.count, block.count).set(block.mean);
    }
    [this.#weights, this.#rows] = [view(weights, size), view(rows, this.rows)];
    this.addresses = { weights, rows };
    const seams = patches.flatMap(({ seams }) => seams.filter(({ side }) => side === 0));
    this.#seams = Int32Array.from(
      seams.flatMap(({ seam: { sides: [a, b], size } }) => [a.place.row, b.place.row, size]),
    );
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
    for (let at = 0, seams = this.#seams; at < seams.length; at += 3) {
      const a = seams[at], b = seams[at + 1], size = seams[at + 2];
      for (let i = 0; i < size; i++) rows[b + i] = -(rows[a + i] = (rows[a + i] - rows[b + i]) / 2);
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
    return this.transposeOwnRows().slice();
  }

  /** The same for the rows at its own address, which it spoils. The next product overwrites the result. */
  transposeOwnRows(): Float64Array {
    this.#run("backward");
    return this.#weights;
  }

  [Symbol.dispose](): void {
    this.#arena[Symbol.dispose]();
  }
}
