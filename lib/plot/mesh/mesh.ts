/** A mesh of a line, a plane or a solid through a region, for showing a solution. The solver uses none. */
import { boxOf, type Network } from "../../network.ts";
import { type Box, halves, joinInTime, type Patches, patchesIn } from "../../patches/tree.ts";
import type { Geometry } from "../../problem/model.ts";
import { endOf } from "../../solution/pieces.ts";
import type { Node } from "./boxes.ts";
import { clip } from "./clip.ts";
import { levelsOf } from "./levels.ts";
import { refine, type Refinement } from "./refine.ts";
import { type Simplices, triangulate } from "./simplices.ts";

/** Segments, triangles or tetrahedra that meet face to face. Each has a positive size in the order of its points. */
export interface Mesh {
  /** A column for each axis. */
  readonly points: readonly Float64Array[];
  /** The points of one cell after another. A cell has one more than there are axes. */
  readonly cells: Int32Array;
  /** False if the limit on boxes stopped its refinement. */
  readonly isWhole: boolean;
}

/** Where the other coordinates have the values in `fixed`. */
export interface Section {
  readonly axes: readonly string[];
  readonly fixed: ReadonlyMap<string, number>;
}

export interface MeshOptions extends Omit<Refinement, "levels"> {
  /** Blocks whose patches the mesh follows, or else the box to fill. */
  readonly over: { readonly networks: readonly Network[] } | { readonly box: Box };
}

/** One network has no patches to say where its detail is. It starts with this many cells across, by dimension. */
const NETWORK_STEPS = [256, 32, 16];
/** A cell's lattice has two gaps along an axis, so this many cells for each degree sample a patch's highest mode. */
const STEPS_PER_DEGREE = [2, 1 / 2, 1 / 3];

const NO_PATCH: Patches = { degree: Infinity, weights: new Float64Array(0) };

/** The patches that a section meets. */
function treeOf({ coordinates, inside }: Geometry, { axes, fixed }: Section, over: MeshOptions["over"]): Node {
  const near = inside.map((_, index) => index), dimension = axes.length - 1;
  if ("box" in over) return { box: over.box, patch: over.box, steps: NETWORK_STEPS[dimension], near };
  function visit(tree: Patches, whole: Box): Node {
    const box = axes.map((name) => whole[coordinates.indexOf(name)]);
    if (!("axis" in tree)) {
      const degree = Math.max(-1, ...patchesIn(tree, whole).map(([{ degree }]) => degree));
      const steps = tree === NO_PATCH ? NETWORK_STEPS[dimension] : degree * STEPS_PER_DEGREE[dimension];
      return { box, patch: box, steps, near, outside: degree < 0 };
    }
    const { at } = tree, name = coordinates[tree.axis], sides = halves(whole, tree), value = fixed.get(name);
    const part = (side: number): Node => visit(side ? tree.above : tree.below, sides[side]);
    if (value === undefined) {
      return { box, patch: box, steps: 0, near, cut: { axis: axes.indexOf(name), at, below: part(0), above: part(1) } };
    }
    // On a cut, the patches below may lie outside a region that those above it reach.
    return reopened(part(Number(value > at)), value === at && name !== "t");
  }
  const { networks } = over, first = boxOf(networks[0].inputs), ends = networks.map(endOf);
  const tree = joinInTime(networks.map(({ patches = NO_PATCH }) => patches), ends, first.length - 1);
  return visit(tree, first.with(-1, [first.at(-1)![0], ends.at(-1)!]));
}

/** The tree, with no leaf marked as outside if `isOpen`. */
function reopened(node: Node, isOpen: boolean): Node {
  if (isOpen && node.cut) { for (const part of [node.cut.below, node.cut.above]) reopened(part, true); }
  else if (isOpen) node.outside = false;
  return node;
}

/** A cell's size times the factorial of its dimension, with the sign of its points' order. */
export function determinant(points: readonly ArrayLike<number>[], cells: ArrayLike<number>, start: number): number {
  const edge = (i: number, axis: number): number => points[axis][cells[start + 1 + i]] - points[axis][cells[start]];
  if (points.length === 1) return edge(0, 0);
  const minor = (i: number, j: number): number => edge(i, 0) * edge(j, 1) - edge(i, 1) * edge(j, 0);
  return points.length === 2
    ? minor(0, 1)
    : edge(0, 2) * minor(1, 2) - edge(1, 2) * minor(0, 2) + edge(2, 2) * minor(0, 1);
}

/** With every cell turned the right way, and only the points that cells use. */
function finished({ points, cells }: Simplices): Omit<Mesh, "isWhole"> {
  for (let start = 0; start < cells.length; start += points.length + 1) {
    if (determinant(points, cells, start) < 0) [cells[start], cells[start + 1]] = [cells[start + 1], cells[start]];
  }
  const numbers = new Int32Array(points[0].length).fill(-1), used: number[] = [];
  const renumbered = new Int32Array(cells).map((p) => numbers[p] < 0 ? numbers[p] = used.push(p) - 1 : numbers[p]);
  return { cells: renumbered, points: points.map((column) => Float64Array.from(used, (p) => column[p])) };
}

/** Refines boxes, fills them with simplices, and clips those to the region. */
export function meshOf(geometry: Geometry, section: Section, options: MeshOptions): Mesh {
  const root = treeOf(geometry, section, options.over), levels = levelsOf(geometry, section.axes, section.fixed);
  const isWhole = refine(root, { ...options, levels }), simplices = triangulate(root);
  clip(simplices, levels);
  return { ...finished(simplices), isWhole };
}
