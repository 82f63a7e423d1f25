/** A tree of patches as flat tables, through which a graph without control flow can find each point's patch. */
import { type Box, halves, type Patch, type Patches } from "../patches/tree.ts";

/** A cut, or a leaf. A leaf is both of its own parts, so a point that has arrived stays. */
export interface RouteNode {
  readonly axis: number;
  readonly at: number;
  readonly below: number;
  readonly above: number;
  /** In a leaf: the patches of which a point takes the nearest. */
  readonly choices: readonly number[];
}

export interface Routes {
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
  readonly patch?: number;
};

function numbered(tree: Patches, box: Box, patches: [Patch, Box][]): Numbered {
  if (!("axis" in tree)) return { box, patch: tree.degree < 0 ? undefined : patches.push([tree, box]) - 1 };
  const [below, above] = halves(box, tree);
  return { ...tree, below: numbered(tree.below, below, patches), above: numbered(tree.above, above, patches) };
}

/** The patches that touch a box. */
function touching(tree: Numbered, box: Box, found: number[] = []): number[] {
  if ("axis" in tree) {
    if (box[tree.axis][0] <= tree.at) touching(tree.below, box, found);
    if (box[tree.axis][1] >= tree.at) touching(tree.above, box, found);
  } else if (tree.patch !== undefined) found.push(tree.patch);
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

/** A point on the region's edge can fall in a patch without weights, so such a leaf offers the patches that touch it. */
export function routesOf(tree: Patches, whole: Box): Routes {
  const patches: [Patch, Box][] = [], root = numbered(tree, whole, patches), nodes: RouteNode[] = [];
  let depth = 0;
  function add(node: Numbered, level: number): number {
    depth = Math.max(depth, level);
    if ("axis" in node) {
      const below = add(node.below, level + 1), above = add(node.above, level + 1);
      return nodes.push({ axis: node.axis, at: node.at, below, above, choices: [] }) - 1;
    }
    const choices = node.patch === undefined ? touching(root, node.box) : [node.patch];
    const cut = choices.length > MOST_CHOICES && cutAmong(choices.map((i) => patches[i][1]), node.box);
    if (!cut) return nodes.push({ axis: 0, at: 0, below: nodes.length, above: nodes.length, choices }) - 1;
    const [below, above] = halves(node.box, cut);
    return add({ ...cut, below: { box: below }, above: { box: above } }, level);
  }
  add(root, 0);
  return { patches, nodes, depth };
}
