/**
 * Each patch's own normal equations, factored by itself and in the cache. The
 * modes are listed by degree, so the leading rows of that factor are the factor for any lower degree.
 */
import { remember } from "../../core/remember.ts";
import { type Claim, type Engine, keyOf } from "../../numerics/wasm/engine.ts";
import { Arena, paddedLength, view } from "../../numerics/wasm/memory.ts";
import { type Job, run } from "../../numerics/wasm/pool.ts";
import { corner, type Matrix, type Program } from "../../numerics/wasm/program.ts";
import { SCRATCH } from "../../numerics/wasm/wat.ts";
import type { Shape } from "../../solution/patches/basis.ts";
import {
  applyTransposed,
  blocksOf,
  formJacobian,
  jobOf,
  type PatchBlocks,
  type PatchJacobian,
  type RowBlock,
  TableProducts,
  type Task,
  together,
  workOf,
} from "./jacobian.ts";
import { spareFor } from "./products.ts";
import { addPicked, clear, copy, shiftDiagonal } from "./rows.ts";
import { keep, type Line, type Table, withGrids } from "./tables.ts";

// JᵀJ of residuals on Gauss grids in three coordinates, formed axis by axis and never from J (sum factorisation). Each
// pair of jets gives a sum over the points of a weight times, for each axis, a product of two functions along it. Along an
// axis in which the weight is constant that sum is made once, so constant coefficients cost next to nothing.

/** The products of two lines' functions, times the points' shares: a row for each point, or one row for their sum. */
interface Pairs {
  readonly rows: number;
  readonly table: Matrix;
}

const pairsOf = remember((a: Line) =>
  remember((b: Line): Record<"each" | "summed", Pairs> => {
    const { size, count, shares } = a, square = size * size, table = new Float64Array((count + 1) * square);
    const [left, right] = [a, b].map(({ byPoint }) => view(byPoint[0], size * count));
    for (let p = 0, at = 0; p < count; p++) {
      for (let i = 0; i < square; i++) {
        table[count * square + i] += table[at++] = shares[p] * left[p * size + Math.floor(i / size)] *
          right[p * size + i % size];
      }
    }
    const all: Matrix = [keep(table), square];
    return { each: { rows: count, table: all }, summed: { rows: 1, table: corner(all, count) } };
  })
);

/** One pair of jets: its products along each axis, and its weight for each choice of their rows. */
interface Term {
  readonly pairs: readonly Pairs[];
  readonly weights: Float64Array;
}

/** Coefficients that differ by less than this part are one number, rounded twice. */
const EQUAL = 1e-14;

/** The axes along which values on a grid vary, as bits. */
function variationOf(values: Float64Array, [, ny, nz]: readonly number[]): number {
  let bits = 0;
  const differs = (p: number, q: number): boolean => Math.abs(values[p] - values[q]) > EQUAL * Math.abs(values[q]);
  for (let p = 0; p < values.length && bits < 7; p++) {
    if (differs(p, p % (ny * nz))) bits |= 1;
    if (differs(p, p - p % (ny * nz) + p % nz)) bits |= 2;
    if (differs(p, p - p % nz)) bits |= 4;
  }
  return bits;
}

/** Adds a block's terms to the lists of their pairs of fields. With their transposes they sum to its JᵀJ. */
function collect({ jets, terms, slopes, count, mean }: RowBlock, fields: number, lists: Term[][]): void {
  const grid = jets[0].table.factors!.map(({ count }) => count), [, ny, nz] = grid;
  const coefficients = terms.map((_, t) => mean.map((root, p) => slopes[t * count + p] / root));
  const varies = coefficients.map((values) => variationOf(values, grid)), sums = new Map<number, number[][]>();
  terms.forEach((s, i) =>
    terms.forEach((t, j) => {
      if (s.residual !== t.residual || (jets[s.jet].field - jets[t.jet].field || s.jet - t.jet) > 0) return;
      const key = s.jet * jets.length + t.jet;
      (sums.get(key) ?? sums.set(key, []).get(key)!).push([i, j]);
    })
  );
  for (const [key, products] of sums) {
    const a = jets[Math.floor(key / jets.length)], b = jets[key % jets.length];
    const bits = products.reduce((bits, [i, j]) => bits | varies[i] | varies[j], 0), share = a === b ? 0.5 : 1;
    const pairs = grid.map((_, k) =>
      pairsOf(a.table.factors![k])(b.table.factors![k])[bits >> k & 1 ? "each" : "summed"]
    );
    const [X, Y, Z] = pairs.map(({ rows }) => rows), weights = new Float64Array(X * Y * Z);
    for (const [i, j] of products) {
      const left = coefficients[i], right = coefficients[j];
      for (let x = 0, at = 0; x < X; x++) {
        for (let y = 0; y < Y; y++) {
          for (let p = (x * ny + y) * nz, end = p + Z; p < end; p++) weights[at++] += share * left[p] * right[p];
        }
      }
    }
    (lists[a.field * fields + b.field] ??= []).push({ pairs, weights });
  }
}

/**
 * A shape's modes as pencils along the first axis: the addresses of the lists by which sums are put in their places.
 */
function pencilsOf(
  { key, modes, degree }: Shape,
): { pencils: { list: number; length: number }[]; pairs: number; columns: number; identity: number } {
  return withGrids(`pencils ${key}`, () => {
    const pencils = [...Map.groupBy(modes.keys(), (m) => modes[m].slice(1).join()).values()];
    const heads = pencils.map(([m]) => modes[m]), columns = new Int32Array(modes.length);
    pencils.forEach((pencil, r) => pencil.forEach((m, i) => columns[m] = i * pencils.length + r));
    const pairs = heads.flatMap(([, j, k]) =>
      heads.map(([, J, K]) => ((j * (degree + 1) + J) * (degree + 1) + k) * (degree + 1) + K)
    );
    return {
      pencils: pencils.map((pencil) => ({ list: keep(Int32Array.from(pencil)), length: pencil.length })),
      ...{ pairs: keep(Int32Array.from(pairs)), columns: keep(columns), identity: keep(Int32Array.of(0)) },
    };
  });
}

const rowsOf = (groups: Iterable<Pairs>): number => [...groups].reduce((sum, { rows }) => sum + rows, 0);

/** Records the adding of one pair of fields' terms, and of their transposes, to A. */
function addTerms(
  program: Program,
  terms: readonly Term[],
  { a, shape, pair: [f, g], arena }: { a: Matrix; shape: Shape; pair: readonly number[]; arena: Arena },
): Omit<Task, "program"> {
  const { fields, modes } = shape, side = shape.degree + 1, [X, Y, Z] = [side ** 2, side ** 2, side ** 2];
  const { pencils, pairs, columns, identity } = pencilsOf(shape), R = pencils.length;
  const byFirst = Map.groupBy(terms, ({ pairs }) => pairs[0]), depth = rowsOf(byFirst.keys());
  // The first axis's tables, the sums over the other two, and the room in which those are made.
  const firsts: Matrix = [SCRATCH, X], sums: Matrix = [SCRATCH + depth * X, R * R], room = corner(sums, depth)[0];
  let work = 0, most = X * R, row = 0;
  clear(program, sums, [depth, R * R]);
  for (const [first, some] of byFirst) {
    const bySecond = Map.groupBy(some, ({ pairs }) => pairs[1]), inner = rowsOf(bySecond.keys());
    const seconds: Matrix = [room + Y * Z, Y], overLast = corner(seconds, inner)[0];
    copy(program, corner(firsts, row), first.table, [first.rows, X]);
    clear(program, [overLast, 0], [1, first.rows * inner * Z]);
    let at = 0;
    for (const [second, few] of bySecond) {
      copy(program, corner(seconds, at), second.table, [second.rows, Y]);
      for (const { pairs: [, , { rows, table }], weights } of few) {
        const address = arena.store(weights), size = [second.rows, Z, rows] as const;
        for (let x = 0; x < first.rows; x++) {
          const from: Matrix = [address + x * second.rows * rows, rows];
          program.multiply([overLast + (x * inner + at) * Z, Z], from, table, { size, update: "add" });
        }
        work += 2 * weights.length * Z;
      }
      at += second.rows;
    }
    for (let x = 0; x < first.rows; x++, row++) {
      program.multiply([room, Z], seconds, [overLast + x * inner * Z, Z], { size: [Y, Z, inner], transpose: "a" });
      addPicked(program, [corner(sums, row)[0], 0, 1], [room, 0], { rows: [identity, 1], columns: [pairs, R * R] });
    }
    work += first.rows * (2 * inner * Y * Z + 8 * R * R);
    most = Math.max(most, Y * Z + inner * (Y + first.rows * Z));
  }
  pencils.forEach(({ list, length }, r) => {
    program.multiply([room, R], firsts, corner(sums, 0, r * R), { size: [length * side, R, depth], transpose: "a" });
    const places = { rows: [list, length], columns: [columns, modes.length] } as const;
    addPicked(program, [corner(a, f, g)[0], fields * a[1], fields], [room, side * R], places);
    addPicked(program, [corner(a, g, f)[0], fields, fields * a[1]], [room, side * R], places);
  });
  return { work: work + modes.length * (2 * side * R * depth + 20 * modes.length), scratch: room - SCRATCH + most };
}

/**
 * Records the adding of these blocks' JᵀJ to A, without the extra weight on their means. `arena` must last until it has
 * run.
 */
function addGridNormal(
  program: Program,
  blocks: readonly RowBlock[],
  { a, shape, arena }: { a: Matrix; shape: Shape; arena: Arena },
): Omit<Task, "program"> {
  const { fields } = shape, lists: Term[][] = [];
  for (const block of blocks) collect(block, fields, lists);
  return together(lists.flatMap((terms, index) => {
    const pair = [Math.floor(index / fields), index % fields];
    return [addTerms(program, terms, { a, shape, pair, arena })];
  }));
}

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
  /** The result is written `into` a vector, or else into a new one. */
  apply(gradient: Float64Array, into?: Float64Array): Float64Array;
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

/** A trimmed patch's ridge is also kept, in the row after A. */
export function addRidge(program: Program, a: Matrix, width: number, { trimmed }: FactoredPatch): void {
  if (trimmed) copy(program, [corner(a, width)[0], 1], [a[0], a[1] + 1], [width, 1], TRIMMED_RIDGE);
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
  readonly #values: Float64Array;
  #jobs: Job[] = [];
  work = 0;

  constructor(readonly engine: Engine, readonly length: number) {
    this.vector = this.arena.reserve(length);
    this.#values = view(this.vector, length);
  }

  record(stages: readonly Task[][]): void {
    this.#jobs = stages.map((tasks) => jobOf(this.arena, tasks));
    this.work = workOf(stages.flat());
  }

  apply(x: Float64Array, into: Float64Array = new Float64Array(this.length)): Float64Array {
    this.#values.set(x);
    for (const job of this.#jobs) run(job, this.engine);
    into.set(this.#values);
    return into;
  }

  [Symbol.dispose](): void {
    this.arena[Symbol.dispose]();
  }
}
