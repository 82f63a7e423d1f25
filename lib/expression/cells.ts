/** Boxes, as the searches for roots and peaks divide them. */
import type { Interval } from "./types.ts";

/** One interval for each coordinate. */
export type Box = readonly Interval[];

/** One interval for each variable. An interval may be a single value. */
export type Cell = readonly Interval[];

/** One value for each variable. */
export type Point = readonly number[];

/** The distance within which two values of a variable differ only by rounding, its own and that of formulas in it. */
export function marginOf([low, high]: Interval): number {
  return Math.max(1e-12 * (high - low), 8 * Number.EPSILON * Math.max(-low, high));
}

/** The middle of a cell. */
export function centreOf(cell: Cell): number[] {
  return cell.map((side) => (side[0] + side[1]) / 2);
}

/** A cell with a margin added all round. */
export function widened(cell: Cell, margins: Point): Cell {
  return cell.map((side, axis) => [side[0] - margins[axis], side[1] + margins[axis]]);
}

/** A cell without what lies within rounding of its faces. */
export function narrowed(cell: Cell, margins: Point): Cell {
  return cell.map((side, axis) => {
    const margin = Math.min(margins[axis], (side[1] - side[0]) / 2);
    return [side[0] + margin, side[1] - margin];
  });
}

/** Those of `axes` along which a cell has some width. */
export function freeAxes(cell: Cell, axes: readonly number[] = [...cell.keys()]): number[] {
  return axes.filter((axis) => cell[axis][1] > cell[axis][0]);
}

/** A cell halved along that of `axes` which is the largest share of `whole`; nothing once it is down to rounding. */
export function bisected(cell: Cell, whole: Cell, axes: readonly number[], margins: Point): Cell[] {
  let best = -1, largest = 0;
  for (const axis of axes) {
    const width = cell[axis][1] - cell[axis][0], share = width / (whole[axis][1] - whole[axis][0]);
    if (width > 4 * margins[axis] && share > largest) [best, largest] = [axis, share];
  }
  if (best < 0) return [];
  const [low, high] = cell[best], middle = (low + high) / 2;
  return [cell.with(best, [low, middle]), cell.with(best, [middle, high])];
}

/** Point `index` of a sequence that spreads evenly over a cell and favours no round number (Roberts's sequence). */
export function scatteredIn(cell: Cell, index: number): number[] {
  let root = 1.5, step = 1;
  for (let i = 0; i < 8; i++) root = (1 + root) ** (1 / (cell.length + 1));
  return cell.map(([low, high]) => low + (high - low) * ((0.5 + (index + 1) * (step /= root)) % 1));
}

/** The two parts of a box. */
export function halves(box: Box, { axis, at }: Readonly<Record<"axis" | "at", number>>): [Box, Box] {
  return [box.with(axis, [box[axis][0], at]), box.with(axis, [at, box[axis][1]])];
}
