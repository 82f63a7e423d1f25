import type { Interval } from "../model.ts";
import { clamp, type Space, tabulate } from "./batch.ts";
import { type Cell, type Cover, volume } from "./cover.ts";

/** Maps columns of the unit cube, one for each free axis, to coordinates. */
export type Spread = (units: readonly Float64Array[]) => Float64Array[];

/** How to spread. */
export interface SpreadOptions {
  /** The free axes. */
  readonly axes: readonly number[];
  /** The names of the axes with Chebyshev's density. */
  readonly clustered: readonly string[];
  /** Keep a grid a grid, however many of its points then miss the set. */
  readonly grid: boolean;
}

/** The tree of a cover, in coordinates in which the wanted density is even. */
interface Branch {
  readonly box: readonly Interval[];
  readonly mass: number;
  readonly fork?: { readonly axis: number; readonly low: Branch; readonly high: Branch };
}

/** Following the tree spoils some of a sequence's evenness, so it is kept for sets that fill less of their bounds. */
const SPARSE = 0.15;

function descend(root: Branch, units: readonly Float64Array[]): Float64Array[] {
  const columns = units.map((column) => column.slice());
  for (let i = 0; i < columns[0].length; i++) {
    let branch = root;
    while (branch.fork) {
      const { axis, low, high } = branch.fork, share = low.mass / branch.mass, unit = columns[axis][i];
      const lower = unit < share || share === 1;
      columns[axis][i] = lower ? unit / share : (unit - share) / (1 - share);
      branch = lower ? low : high;
    }
    for (let axis = 0; axis < columns.length; axis++) {
      const side = branch.box[axis];
      columns[axis][i] = side[0] + columns[axis][i] * (side[1] - side[0]);
    }
  }
  return columns;
}

/** A map from the unit cube onto a cover, or onto its bounds, that keeps neighbours together. */
export function spread(space: Space, cover: Cover, { axes, clustered, grid }: SpreadOptions): Spread {
  const bent = axes.map((axis) => clustered.includes(space.names[axis])), all = axes.map((_, k) => k);
  const leaf = (sides: readonly Interval[]): Branch => {
    const box = axes.map((axis, k): Interval => {
      const [low, high] = space.box[axis];
      const angle = (x: number): number => Math.acos(clamp(1 - 2 * (x - low) / (high - low), [-1, 1]));
      return bent[k] ? [angle(sides[axis][0]), angle(sides[axis][1])] : sides[axis];
    });
    return { box, mass: volume(box, all) };
  };
  const grow = (cell: Cell | undefined): Branch | undefined => {
    if (!cell?.split) return cell && leaf(cell.box);
    const [low, high] = cell.split.halves.map(grow);
    if (!low || !high) return low ?? high;
    return { box: [], mass: low.mass + high.mass, fork: { axis: axes.indexOf(cell.split.axis), low, high } };
  };
  const bounds = leaf(cover.bounds), tree = grid ? undefined : grow(cover.root);
  const root = tree && tree.mass < SPARSE * bounds.mass ? tree : bounds;

  return (units: readonly Float64Array[]): Float64Array[] => {
    if (axes.length === 0) return [];
    return descend(root, units).map((column, k) => {
      if (!bent[k]) return column;
      const side = space.box[axes[k]], width = side[1] - side[0];
      return tabulate(column.length, (i) => clamp(side[0] + width * Math.sin(column[i] / 2) ** 2, side));
    });
  };
}
