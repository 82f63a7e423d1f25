/**
 * Each patch's own normal equations, factored by itself and in the cache. The
 * modes are listed by degree, so the leading rows of that factor are the factor for any lower degree.
 */
import { remember } from "../core/remember.ts";
import type { Engine } from "./engine.ts";
import { type Claim, keyOf } from "./factor_store.ts";
import { addGridNormal } from "./grid_normal.ts";
import { Arena, paddedLength, view } from "./memory.ts";
import {
  applyTransposed,
  blocksOf,
  formJacobian,
  type PatchBlocks,
  type PatchJacobian,
  type RowBlock,
} from "./patch_jacobian.ts";
import { type Job, run } from "./pool.ts";
import { corner, type Matrix, type Program } from "./program.ts";
import { clear, copy, shiftDiagonal } from "./row_kernels.ts";
import { spareFor } from "./scattered_products.ts";
import { TableProducts } from "./table_products.ts";
import type { Table } from "./tables.ts";
import { jobOf, type Task, together, workOf } from "./tasks.ts";
import { SCRATCH } from "./wat.ts";

/** A patch whose factor stands for as long as its `version` does. */
export interface FactoredPatch extends PatchBlocks {
  readonly version: number;
  /** The region holds only a part of it, so some of its modes are all but undetermined. */
  readonly trimmed: boolean;
  /** Other patches, in this fit or a later one, may well have the same rows. */
  readonly recurs?: boolean;
}

/** An approximate inverse of JᵀJ. */
export interface Inverse {
  /** It is exact, up to rounding, for the Jacobian that was factored. */
  readonly direct: boolean;
  apply(gradient: Float64Array): Float64Array;
}

/**
 * Added to the diagonal, relative to it: just above the rounding of the Gram product, and more where modes are
 * undetermined. It damps a step, and does not move the solution. The absolute part is for a weight that nothing reads.
 */
const RIDGE = 1e-14, TRIMMED_RIDGE = 1e-12, LEAST_PIVOT = 1e-280;
/** The rows of the Jacobian that are formed at once. */
const MOST_ROWS = 4096;

/** Records A ← A + J Jᵀ, for J with a row for each weight. */
export function addGram(program: Program, a: Matrix, j: Matrix, [width, rows]: readonly [number, number]): void {
  if (rows > 0) {
    program.multiply(a, j, j, { size: [width, width, rows], transpose: "b", update: "add", symmetric: true });
  }
}

/** Records the adding of these blocks' JᵀJ to A, from J itself. */
function addDenseNormal(
  program: Program,
  blocks: readonly RowBlock[],
  { a, jacobian: { width, shape, shape: { fields } } }: { a: Matrix; jacobian: PatchJacobian },
): Omit<Task, "program"> {
  let work = 0, scratch = 0;
  for (let start = 0, end = 0; start < blocks.length; start = end) {
    let rows = 0, column = 0;
    while (end < blocks.length && (rows === 0 || rows + blocks[end].rows <= MOST_ROWS)) rows += blocks[end++].rows;
    const j: Matrix = [SCRATCH, paddedLength(rows)], spare = SCRATCH + width * j[1];
    clear(program, j, [width, rows]);
    for (const block of blocks.slice(start, end)) {
      formJacobian(program, block, { into: corner(j, 0, column), modes: width / fields, fields, spare });
      column += block.rows;
    }
    addGram(program, a, j, [width, rows]);
    [work, scratch] = [work + rows * width * (width + 16), Math.max(scratch, width * j[1] + spareFor(shape, rows))];
  }
  return { work, scratch };
}

/** Records the adding of these blocks' JᵀJ to A. `arena` must last until it has run. */
export function addNormal(
  program: Program,
  blocks: readonly RowBlock[],
  { a, jacobian, arena }: { a: Matrix; jacobian: PatchJacobian; arena: Arena },
): Omit<Task, "program"> {
  const { shape, width } = jacobian,
    onGrid = ({ nodes, jets }: RowBlock): boolean => nodes.grid?.length === 3 && jets.length > 0;
  const grids = blocks.filter(onGrid),
    parts = [addDenseNormal(program, blocks.filter((b) => !onGrid(b)), { a, jacobian })];
  if (grids.length === 0) return parts[0];
  parts.push(addGridNormal(program, grids, { a, shape, arena }));
  // The extra weight on a residual's mean adds a matrix of rank one.
  const means = grids.flatMap((block) => Array.from({ length: block.rows / block.count }, (_, i) => ({ block, i })));
  const vectors: Matrix = [arena.reserve(means.length * width), width];
  means.forEach(({ block, block: { count, place, boost }, i }, row) => {
    const vector = corner(vectors, row), products = new TableProducts(shape, vector[0], count, program);
    parts.push(applyTransposed(products, [block], (_, residual) => residual === i ? place.jets - count : undefined));
    copy(program, vector, vector, [1, width], Math.sqrt(boost ** 2 - 1));
  });
  program.multiply(a, vectors, vectors, {
    size: [width, width, means.length],
    transpose: "a",
    update: "add",
    symmetric: true,
  });
  return together([...parts, { work: means.length * width ** 2, scratch: 0 }]);
}

export function addRidge(program: Program, a: Matrix, width: number, { trimmed }: FactoredPatch): void {
  shiftDiagonal(program, a, width, [1 + (trimmed ? TRIMMED_RIDGE : RIDGE), LEAST_PIVOT]);
}

let tables = 0;
const numberOf = remember((_: Table): number => tables++);

/** The same for patches with the same Jacobian, whose seams have the same `degree`. */
export function keyOfPatch(patch: FactoredPatch, degree: number): number {
  const blocks = blocksOf(patch), layout = [degree, patch.own.length];
  for (const { jets, terms, rows, boost } of blocks) {
    layout.push(rows, boost, terms.length);
    for (const { residual, jet } of terms) layout.push(residual, jets[jet].field, numberOf(jets[jet].table));
  }
  return keyOf([layout, ...blocks.map(({ slopes }) => slopes)]);
}

/** One patch's factor. */
export interface Local {
  readonly version: number;
  readonly claim: Claim;
  readonly rows: Matrix;
}

/** Frees the factors of patches that are gone or have changed. */
export function dropStale(locals: Map<PatchBlocks, Local>, patches: readonly PatchBlocks[]): void {
  const present = new Set(patches);
  for (const [patch, { version, claim }] of locals) {
    if (present.has(patch) && (patch as FactoredPatch).version === version) continue;
    claim[Symbol.dispose]();
    locals.delete(patch);
  }
}

/** Jobs that turn a vector of all weights into another, in place. */
export class Sweeps implements Disposable {
  readonly arena: Arena = new Arena();
  readonly vector: number;
  #jobs: Job[] = [];
  work = 0;

  constructor(readonly engine: Engine, readonly length: number) {
    this.vector = this.arena.reserve(length);
  }

  record(stages: readonly Task[][]): void {
    this.#jobs = stages.map((tasks) => jobOf(this.arena, tasks));
    this.work = workOf(stages.flat());
  }

  apply(x: Float64Array): Float64Array {
    const vector = view(this.vector, this.length);
    vector.set(x);
    for (const job of this.#jobs) run(job, this.engine);
    return vector.slice();
  }

  [Symbol.dispose](): void {
    this.arena[Symbol.dispose]();
  }
}
