/** A function on a box, held as a k-d tree of patches that share one hidden layer. It is plain data. */
import { type Box, halves } from "../../expression/cells.ts";
import type { Curve } from "../../geometry/region.ts";
import type { Input, Network, Output } from "../../network.ts";

/** A leaf of the tree: the output layer of a small network on its box. */
export interface Patch {
  /** The total degree of its hidden layer; −1 if it lies outside the region, and so has no weights. */
  readonly degree: number;
  /** If time has a degree of its own, `degree` is that of space alone, and each mode of space has all those of time. */
  readonly timeDegree?: number;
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
  readonly below: PatchTree;
  /** The part past it. */
  readonly above: PatchTree;
}

/** A box that a curved break crosses. Both sides keep the whole box, and neither is cut along an axis. */
export interface CurvedCut {
  /** Where the break lies. */
  readonly curve: Curve;
  /** The highest degree of its patches. */
  readonly degree: number;
  /** The side on which the curve's level is negative. */
  readonly below: Patch | CurvedCut;
  /** The other side, with the curve itself. */
  readonly above: Patch | CurvedCut;
}

/** A box as one patch, or cut in two. */
export type PatchTree = Patch | Cut | CurvedCut;

/** The fields of a block that patches have solved. */
export interface Patches {
  /** The coordinates, whose ranges are the block. */
  readonly inputs: readonly Input[];
  /** The fields. */
  readonly outputs: readonly Output[];
  /** The patches, and the cuts between them. */
  readonly patches: PatchTree;
}

/** The fields of a block: one network, or patches. Only the first has `weights`, and only the second `patches`. */
export type Approximation =
  | Network & { readonly patches?: undefined }
  | Patches & { readonly layers?: undefined; readonly weights?: undefined };

/** A block of these patches. They repeat by a seam, so no input is periodic. */
export function patchesOver(patches: PatchTree, { inputs, outputs }: Omit<Patches, "patches">): Patches {
  return { inputs: inputs.map(({ name, low, high }) => ({ name, low, high })), outputs, patches };
}

/** What one box holds. */
export type Sides = Patch | CurvedCut;

/** A box with these sides of a curve. */
export function curvedCut(curve: Curve, below: Sides, above: Sides): CurvedCut {
  return { curve, degree: Math.max(below.degree, above.degree), below, above };
}

/** The same sides with each patch changed. */
export function mapSides(sides: Sides, change: (patch: Patch) => Patch): Sides {
  if (!("curve" in sides)) return change(sides);
  return curvedCut(sides.curve, mapSides(sides.below, change), mapSides(sides.above, change));
}

/** The curves along which a tree is cut. */
export function curvesIn(tree: PatchTree, found: Set<Curve> = new Set()): Set<Curve> {
  if ("weights" in tree) return found;
  if ("curve" in tree) found.add(tree.curve);
  return curvesIn(tree.above, curvesIn(tree.below, found));
}

/** The patches that hold some of the region, each with its box. */
export function patchesIn(tree: PatchTree, box: Box, found: [Patch, Box][] = []): [Patch, Box][] {
  if ("axis" in tree) {
    const [below, above] = halves(box, tree);
    patchesIn(tree.below, below, found);
    patchesIn(tree.above, above, found);
  } else if ("curve" in tree) {
    patchesIn(tree.below, box, found);
    patchesIn(tree.above, box, found);
  } else if (tree.degree >= 0) found.push([tree, box]);
  return found;
}

/** Trees over consecutive intervals of the last coordinate as one balanced tree. `ends` are where each ends. */
export function joinTrees(trees: readonly PatchTree[], ends: readonly number[], axis: number): PatchTree {
  if (trees.length === 1) return trees[0];
  const half = trees.length >> 1;
  return {
    axis,
    at: ends[half - 1],
    below: joinTrees(trees.slice(0, half), ends.slice(0, half), axis),
    above: joinTrees(trees.slice(half), ends.slice(half), axis),
  };
}

/** Consecutive blocks as one. */
export function joinInTime(blocks: readonly Patches[]): Patches {
  const [{ inputs, outputs }] = blocks, ends = blocks.map((block) => block.inputs.at(-1)!.high);
  const patches = joinTrees(blocks.map((block) => block.patches), ends, inputs.length - 1);
  return { inputs: inputs.with(-1, { ...inputs.at(-1)!, high: ends.at(-1)! }), outputs, patches };
}
