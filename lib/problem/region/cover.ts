import type { Expression } from "../../expression/types.ts";
import type { Interval } from "../model.ts";
import { magnitude, type Space } from "./batch.ts";
import { enclose } from "../../expression/enclose.ts";

/** A node of a binary tree of boxes. */
export interface Cell {
  readonly box: readonly Interval[];
  /** Every limit holds throughout it. */
  readonly whole: boolean;
  /** A half that cannot meet the set is left out. */
  split?: { readonly axis: number; readonly halves: readonly (Cell | undefined)[] };
}

/** Boxes that together hold a set, however small its parts are. */
export interface Cover {
  readonly root: Cell | undefined;
  readonly leaves: readonly Cell[];
  /** The smallest box around the leaves. */
  readonly bounds: readonly Interval[];
  /** A larger budget would change nothing. */
  readonly isFinal: boolean;
}

/** The set to cover: where no limit is positive, and `zero` vanishes. */
export interface Target {
  readonly limits: readonly Expression[];
  readonly zero?: Expression;
  /** The axes along which cells are halved. */
  readonly axes: readonly number[];
  /** Halving stops when this many cells are undecided. */
  readonly budget: number;
}

/** Halvings of each axis: the smallest cell is 6e-8 of the box. */
const DEPTH = 24;
/** Cells are judged a little too large, so that rounding cannot lose a surface that lies between two of them. */
const PADDING = 1e-11;

/** The smallest box around some cells. */
function boundsOf(space: Space, cells: readonly Cell[]): readonly Interval[] {
  if (cells.length === 0) return space.box;
  return space.box.map((_, axis) => [
    cells.reduce((low, cell) => Math.min(low, cell.box[axis][0]), Infinity),
    cells.reduce((high, cell) => Math.max(high, cell.box[axis][1]), -Infinity),
  ]);
}

/** Halves the box again and again, dropping the cells that interval arithmetic shows to miss the target. */
export function cover(space: Space, target: Target): Cover {
  const limits = target.limits.map((limit) => enclose(limit, space.names));
  const zero = target.zero && enclose(target.zero, space.names);
  const padding = space.box.map((interval) => PADDING * magnitude(interval));
  const judge = (box: readonly Interval[]): Cell | undefined => {
    const padded = box.map((side, axis): Interval => [side[0] - padding[axis], side[1] + padding[axis]]);
    const level = zero?.(padded);
    if (level && (level[0] > 0 || level[1] < 0)) return undefined;
    let whole = !zero;
    for (const limit of limits) {
      const range = limit(padded);
      if (range[0] > 0) return undefined;
      whole &&= range[1] < 0;
    }
    return { box, whole };
  };

  const root = judge(space.box), leaves: Cell[] = [];
  let open = root ? [root] : [];
  for (let step = 0; step < DEPTH * target.axes.length && open.length < target.budget; step++) {
    const axis = target.axes[step % target.axes.length], next: Cell[] = [];
    for (const cell of open) {
      if (cell.whole) {
        leaves.push(cell);
        continue;
      }
      const [low, high] = cell.box[axis], middle = (low + high) / 2;
      const halves = [judge(cell.box.with(axis, [low, middle])), judge(cell.box.with(axis, [middle, high]))];
      cell.split = { axis, halves };
      for (const half of halves) if (half) next.push(half);
    }
    open = next;
  }
  leaves.push(...open);
  return { root, leaves, bounds: boundsOf(space, leaves), isFinal: open.length < target.budget };
}

/** The volume of a box along some of its axes. */
export function volume(box: readonly Interval[], axes: readonly number[]): number {
  return axes.reduce((product, axis) => product * (box[axis][1] - box[axis][0]), 1);
}
