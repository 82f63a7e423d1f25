/** A tree of patches as flat tables, through which a graph without control flow can find each point's patch. */
import { type Box, type Curve, curvesIn, halves, type Patch, type Patches, type Sides } from "../patches/tree.ts";

/** A cut, or a leaf. A leaf is both of its own parts, so a point that has arrived stays. */
export interface RouteNode {
  readonly axis: number;
  readonly at: number;
  readonly below: number;
  readonly above: number;
  /** In a leaf: the boxes of which a point takes the nearest. */
  readonly choices: readonly number[];
}

/** A curve within a box, or a patch. As above, a patch is both of its own sides. */
export interface SideNode {
  readonly curve: number;
  readonly below: number;
  readonly above: number;
  readonly patch: number;
}

export interface Routes {
  /** Those that have weights, each with the node of `sides` at which its points start. */
  readonly boxes: readonly { readonly box: Box; readonly root: number }[];
  readonly curves: readonly Curve[];
  readonly sides: readonly SideNode[];
  /** The most curves above a patch. */
  readonly sideDepth: number;
  /** Those that have weights. */
  readonly patches: readonly (readonly [Patch, Box])[];
  /** The root is the last. */
  readonly nodes: readonly RouteNode[];
  /** The most cuts above a leaf. */
  readonly depth: number;
}

/** Every point pays for the longest list of choices, so longer ones are cut up. Eight boxes can meet at one corner. */
const MOST_CHOICES = 8;

type Numbered = { readonly axis: number; readonly at: number; readonly below: Numbered; readonly above: Numbered } | {
  readonly box: Box;
  readonly index?: number;
};

function numbered(tree: Patches, box: Box, held: [Sides, Box][]): Numbered {
  if (!("axis" in tree)) return { box, index: tree.degree < 0 ? undefined : held.push([tree, box]) - 1 };
  const [below, above] = halves(box, tree);
  return { ...tree, below: numbered(tree.below, below, held), above: numbered(tree.above, above, held) };
}

/** The boxes with weights that touch a box. */
function touching(tree: Numbered, box: Box, found: number[] = []): number[] {
  if ("axis" in tree) {
    if (box[tree.axis][0] <= tree.at) touching(tree.below, box, found);
    if (box[tree.axis][1] >= tree.at) touching(tree.above, box, found);
  } else if (tree.index !== undefined) found.push(tree.index);
  return found;
}

/** The median of the neighbours' edges that lie within a box, along the axis that has most of them. */
function cutAmong(neighbours: readonly Box[], box: Box): { axis: number; at: number } | undefined {
  const [{ axis, edges }] = box.map(([low, high], axis) => ({
    axis,
    edges: Float64Array.from(new Set(neighbours.flatMap((other) => other[axis]))).filter((at) => low < at && at < high),
  })).sort((a, b) => b.edges.length - a.edges.length);
  return edges.length > 0 ? { axis, at: edges.sort()[edges.length >> 1] } : undefined;
}

function sideRoutes(held: readonly [Sides, Box][], curves: readonly Curve[]): Omit<Routes, "nodes" | "depth"> {
  const patches: [Patch, Box][] = [], sides: SideNode[] = [];
  let sideDepth = 0;
  function add(tree: Sides, box: Box, level: number): number {
    sideDepth = Math.max(sideDepth, level);
    if (!("curve" in tree)) {
      return sides.push({ curve: 0, below: sides.length, above: sides.length, patch: patches.push([tree, box]) - 1 }) -
        1;
    }
    const below = add(tree.below, box, level + 1), above = add(tree.above, box, level + 1);
    return sides.push({ curve: curves.indexOf(tree.curve), below, above, patch: 0 }) - 1;
  }
  const boxes = held.map(([tree, box]) => ({ box, root: add(tree, box, 0) }));
  return { boxes, curves, sides, sideDepth, patches };
}

/** A point on the region's edge can fall in a box without weights, so such a leaf offers the boxes that touch it. */
export function routesOf(tree: Patches, whole: Box): Routes {
  const held: [Sides, Box][] = [], root = numbered(tree, whole, held), nodes: RouteNode[] = [];
  let depth = 0;
  function add(node: Numbered, level: number): number {
    depth = Math.max(depth, level);
    if ("axis" in node) {
      const below = add(node.below, level + 1), above = add(node.above, level + 1);
      return nodes.push({ axis: node.axis, at: node.at, below, above, choices: [] }) - 1;
    }
    const choices = node.index === undefined ? touching(root, node.box) : [node.index];
    const cut = choices.length > MOST_CHOICES && cutAmong(choices.map((i) => held[i][1]), node.box);
    if (!cut) return nodes.push({ axis: 0, at: 0, below: nodes.length, above: nodes.length, choices }) - 1;
    const [below, above] = halves(node.box, cut);
    return add({ ...cut, below: { box: below }, above: { box: above } }, level);
  }
  add(root, 0);
  return { ...sideRoutes(held, [...curvesIn(tree)]), nodes, depth };
}
