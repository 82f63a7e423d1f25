/**
 * JᵀJ of residuals on Gauss grids in three coordinates, formed axis by axis and never from J (sum factorisation). Each
 * pair of jets gives a sum over the points of a weight times, for each axis, a product of two functions along it. Along an
 * axis in which the weight is constant that sum is made once, so constant coefficients cost next to nothing.
 */
import { remember } from "../core/remember.ts";
import type { Shape } from "../patches/shape.ts";
import { type Arena, view } from "./memory.ts";
import type { RowBlock } from "./patch_jacobian.ts";
import { corner, type Matrix, type Program } from "./program.ts";
import { addPicked, clear, copy } from "./row_kernels.ts";
import { keep, type Line, withGrids } from "./tables.ts";
import { type Task, together } from "./tasks.ts";
import { SCRATCH } from "./wat.ts";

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

/** A shape's modes as pencils along the first axis: the addresses of the lists by which sums are put in their places. */
function pencilsOf(
  { key, modes, highest: [, across, last] }: Shape,
): { pencils: { list: number; length: number }[]; pairs: number; columns: number; identity: number } {
  return withGrids(`pencils ${key}`, () => {
    const pencils = [...Map.groupBy(modes.keys(), (m) => modes[m].slice(1).join()).values()];
    const heads = pencils.map(([m]) => modes[m]), columns = new Int32Array(modes.length);
    pencils.forEach((pencil, r) => pencil.forEach((m, i) => columns[m] = i * pencils.length + r));
    const pairs = heads.flatMap(([, j, k]) =>
      heads.map(([, J, K]) => ((j * (across + 1) + J) * (last + 1) + k) * (last + 1) + K)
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
  const { fields, modes } = shape, [X, Y, Z] = shape.highest.map((degree) => (degree + 1) ** 2);
  const { pencils, pairs, columns, identity } = pencilsOf(shape), R = pencils.length, side = shape.highest[0] + 1;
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

/** Records the adding of these blocks' JᵀJ to A, without the extra weight on their means. `arena` must last until it has run. */
export function addGridNormal(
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
