/** The k-d tree of boxes from which a mesh is made. It starts as a solution's patches, and is cut further. */
import type { Box } from "../../patches/tree.ts";

/** A box of the tree: a leaf until it is cut. */
export interface Node {
  readonly box: Box;
  /** The box of the patch that it lies in, beside which it is small or large. */
  readonly patch: Box;
  /** How many cells the patch's degree asks for across it. */
  readonly steps: number;
  cut?: { readonly axis: number; readonly at: number; readonly below: Node; readonly above: Node };
  /** Whether it is known to hold none of the region. */
  outside?: boolean;
  /** The indices of the levels whose zero may pass through it. */
  near: readonly number[];
  /** Along each axis, the error of linear interpolation over the one that is allowed; as last measured or inherited. */
  bends?: readonly number[];
}

/** The leaves that may hold some of the region. */
export function leavesOf(node: Node, found: Node[] = []): Node[] {
  if (node.cut) {
    leavesOf(node.cut.below, found);
    leavesOf(node.cut.above, found);
  } else if (!node.outside) found.push(node);
  return found;
}

/** Halves a leaf along each of the axes, and gives the new leaves. */
export function halve(node: Node, [axis, ...others]: readonly number[]): Node[] {
  if (axis === undefined) return [node];
  const { box, patch, steps, near } = node, [low, high] = box[axis], at = (low + high) / 2;
  const bends = node.bends?.with(axis, node.bends[axis] / 4);
  const [below, above] = [box.with(axis, [low, at]), box.with(axis, [at, high])]
    .map((box): Node => ({ box, patch, steps, near, bends }));
  node.cut = { axis, at, below, above };
  return [...halve(below, others), ...halve(above, others)];
}

/** How many such boxes would reach across the patch along an axis. */
export function fineness({ box, patch }: Node, axis: number): number {
  return (patch[axis][1] - patch[axis][0]) / (box[axis][1] - box[axis][0]);
}

/** The corners and the middles of boxes, 3ᵈ for each, as a column for each axis. The first axis runs fastest. */
export function latticeOf(nodes: readonly Node[]): Float64Array[] {
  const size = 3 ** nodes[0].box.length;
  return nodes[0].box.map((_, axis) => {
    const column = new Float64Array(nodes.length * size), stride = 3 ** axis;
    nodes.forEach(({ box }, i) => {
      const [low, high] = box[axis], places = [low, (low + high) / 2, high];
      for (let p = 0; p < size; p++) column[i * size + p] = places[Math.floor(p / stride) % 3];
    });
    return column;
  });
}

/**
 * Each axis's part in the error of linear interpolation, from the values on one box's lattice, which begin at `start`.
 * It is NaN if no line along that axis has three values.
 */
export function bendsOf(values: Float64Array, start: number, dimensions: number): number[] {
  const size = 3 ** dimensions, bends: number[] = [];
  for (let axis = 0, stride = 1; axis < dimensions; axis++, stride *= 3) {
    let most = -1;
    for (let p = 0; p < size; p++) {
      if (Math.floor(p / stride) % 3 !== 1) continue;
      const at = start + p, bend = Math.abs(values[at] - (values[at - stride] + values[at + stride]) / 2);
      if (bend > most) most = bend;
    }
    bends.push(most < 0 ? NaN : most);
  }
  // A simplex also misses the twist, as of x*y, which is straight along every axis. Its two axes share the blame.
  const centre = start + (size - 1) / 2;
  for (let a = 0; a < dimensions; a++) {
    for (let b = 0; b < a; b++) {
      const plus = 3 ** a + 3 ** b, minus = 3 ** a - 3 ** b;
      const twist = values[centre + plus] + values[centre - plus] - values[centre + minus] - values[centre - minus];
      for (const axis of [a, b]) bends[axis] += Math.abs(twist) / 8 || 0;
    }
  }
  return bends;
}
