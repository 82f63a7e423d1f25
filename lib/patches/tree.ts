/** A function on a box, held as a k-d tree of patches that share one hidden layer. It is plain data. */
import type { Interval } from "../expression/types.ts";

/** One interval for each coordinate. */
export type Box = readonly Interval[];

/** A leaf of the tree: the output layer of a small network on its box. */
export interface Patch {
  /** The total degree of its hidden layer; −1 if it lies outside the region, and so has no weights. */
  readonly degree: number;
  /** Mode after mode, the weight of each field, in the field's own units. */
  readonly weights: Float64Array;
}

/** A box that is cut in two. A point on the cut belongs to the part below it. */
export interface Cut {
  /** The index of the coordinate that is cut. */
  readonly axis: number;
  /** The value of that coordinate. */
  readonly at: number;
  /** The part up to the cut. */
  readonly below: Patches;
  /** The part past it. */
  readonly above: Patches;
}

/** A box as one patch, or cut in two. */
export type Patches = Patch | Cut;

/** The two parts of a box. */
export function halves(box: Box, { axis, at }: Pick<Cut, "axis" | "at">): [Box, Box] {
  return [box.with(axis, [box[axis][0], at]), box.with(axis, [at, box[axis][1]])];
}

/** The patches that hold some of the region, each with its box. */
export function patchesIn(tree: Patches, box: Box, found: [Patch, Box][] = []): [Patch, Box][] {
  if ("axis" in tree) {
    const [below, above] = halves(box, tree);
    patchesIn(tree.below, below, found);
    patchesIn(tree.above, above, found);
  } else if (tree.degree >= 0) found.push([tree, box]);
  return found;
}

/** Trees over consecutive intervals of the last coordinate as one balanced tree. `ends` are where each ends. */
export function joinInTime(trees: readonly Patches[], ends: readonly number[], axis: number): Patches {
  if (trees.length === 1) return trees[0];
  const half = trees.length >> 1;
  return {
    axis,
    at: ends[half - 1],
    below: joinInTime(trees.slice(0, half), ends.slice(0, half), axis),
    above: joinInTime(trees.slice(half), ends.slice(half), axis),
  };
}
