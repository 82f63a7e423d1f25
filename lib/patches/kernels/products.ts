/**
 * Products with a table at scattered points, such as those of a patch that a wall crosses. The whole table would take many
 * times the memory of the patch's factor, so only its functions along each axis are kept, and are multiplied at each use.
 */
import { corner, type Matrix, type Program } from "../../numerics/wasm/program.ts";
import type { Shape } from "../../solution/patches/basis.ts";
import { clear, weigh } from "./rows.ts";

/** For each of two or three axes, a row for each degree and a column for each of `count` points. */
export interface Scattered {
  readonly shape: Shape;
  readonly count: number;
  readonly lines: readonly Matrix[];
}

/** The doubles of scratch space that these products need at `spare`. */
export const spareFor = ({ degree }: Shape, count: number): number => 2 * (degree + 1) * count;

function workArrays({ shape, count }: Scattered, spare: number): [Matrix, Matrix] {
  return [[spare, count], [spare + spareFor(shape, count) / 2, count]];
}

/** A ← B, with each row multiplied entry by entry with the vector `by`. */
function product(program: Program, a: Matrix, b: Matrix, size: readonly [number, number], by: number): void {
  clear(program, a, size);
  weigh(program, a, b, size, by);
}

/** The modes of one degree along the middle axis: their place in a cube of weights, and their extent along the others. */
interface Slice {
  readonly weights: Matrix;
  readonly extent: number;
  /** The address of that function of the middle axis, if there is one. */
  readonly middle?: number;
}

function slicesOf({ shape: { degree }, lines }: Scattered, cube: number): Slice[] {
  const row = degree + 1, count = lines.length > 2 ? degree + 1 : 1;
  return Array.from({ length: count }, (_, j) => ({
    weights: [cube + j * row, count * row],
    extent: degree - j + 1,
    middle: lines.length > 2 ? corner(lines[1], j)[0] : undefined,
  }));
}

const workOn = (slices: readonly Slice[], count: number): number =>
  count * slices.reduce((sum, { extent }) => sum + extent * (2 * extent + 6), 0);

/** The addresses of a cube of weights, of the values at the points, and of scratch space. */
type Places = Readonly<Record<"cube" | "values" | "spare", number>>;

/** Records the values from the weights, and returns the work. */
export function scatteredForward(program: Program, table: Scattered, { cube, values, spare }: Places): number {
  const { count, lines } = table, [sums, own] = workArrays(table, spare), slices = slicesOf(table, cube);
  if (lines.length > 2) clear(program, sums, [slices[0].extent, count]);
  for (const { weights, extent, middle } of slices) {
    program.multiply(middle ? own : sums, weights, lines.at(-1)!, { size: [extent, count, extent] });
    if (middle) weigh(program, sums, own, [extent, count], middle);
  }
  clear(program, [values, 0], [1, count]);
  for (let i = 0; i < slices[0].extent; i++) {
    weigh(program, [values, 0], corner(sums, i), [1, count], corner(lines[0], i)[0]);
  }
  return workOn(slices, count);
}

/** Records the adding of the transposed product to the weights, and returns the work. */
export function scatteredBackward(program: Program, table: Scattered, { cube, values, spare }: Places): number {
  const { count, lines } = table, [along, own] = workArrays(table, spare), slices = slicesOf(table, cube);
  product(program, along, lines[0], [slices[0].extent, count], values);
  for (const { weights, extent, middle } of slices) {
    if (middle) product(program, own, along, [extent, count], middle);
    const how = { size: [extent, extent, count], transpose: "b", update: "add" } as const;
    program.multiply(weights, middle ? own : along, lines.at(-1)!, how);
  }
  return workOn(slices, count);
}

/** Records the adding of the table, with each column multiplied by its entry of `by`, to a row for each mode. */
export function addScattered(
  program: Program,
  table: Scattered,
  { into, by, spare }: { into: Matrix; by: number; spare: number },
): void {
  const { shape: { modes }, count, lines } = table,
    [along, own] = workArrays(table, spare),
    slices = slicesOf(table, 0);
  product(program, along, lines[0], [slices[0].extent, count], by);
  slices.forEach(({ extent, middle }, j) => {
    if (middle) product(program, own, along, [extent, count], middle);
    modes.forEach((mode, m) => {
      if (middle && mode[1] !== j) return;
      const last = corner(lines.at(-1)!, mode.at(-1)!)[0];
      weigh(program, corner(into, m), corner(middle ? own : along, mode[0]), [1, count], last);
    });
  });
}
