/** Patched networks and solutions made by projecting closed forms, for tests of what happens after a solve. */
import { type Box, halves } from "../../lib/expression/cells.ts";
import { gauss } from "../../lib/numerics/gauss.ts";
import { seededRandom } from "../../lib/numerics/random.ts";
import type { Problem } from "../../lib/problem/problem.ts";
import { lineTables, modesOf } from "../../lib/solution/patches/basis.ts";
import { type Patch, patchesIn, patchesOver, type PatchTree } from "../../lib/solution/patches/tree.ts";
import type { Block } from "../../lib/solution/run.ts";
import { madeUpBlock } from "./made_up.ts";

/** The value of each field at a point. */
export type ClosedForm = (...point: number[]) => number[];

export function patchOf(form: ClosedForm, box: Box, degree: number): Patch {
  const { points, weights: shares } = gauss(degree + 3), count = points.length, modes = modesOf(box.length, degree);
  const [table] = lineTables(points, degree, 0), fields = form(...box.map(([low]) => low)).length;
  const weights = new Float64Array(modes.length * fields);
  for (let p = 0; p < count ** box.length; p++) {
    const at = box.map((_, k) => Math.floor(p / count ** k) % count);
    const values = form(...box.map(([low, high], k) => low + (high - low) * (points[at[k]] + 1) / 2));
    modes.forEach((mode, m) => {
      const share = at.reduce((product, i, k) => product * shares[i] * table[mode[k] * count + i], 1);
      values.forEach((value, field) => weights[m * fields + field] += share * value);
    });
  }
  return { degree, weights };
}

export interface TreeOptions {
  /** Whether to cut a box that lies so many cuts down. */
  readonly cuts?: (box: Box, depth: number) => boolean;
  /** Each patch has this degree or up to two more. */
  readonly degree?: number;
  /** Whether a patch has no weights. */
  readonly outside?: (box: Box) => boolean;
  readonly seed?: number;
}

/** A tree that is cut along each axis in turn, at random places. */
export function treeOf(form: ClosedForm, whole: Box, options: TreeOptions = {}): PatchTree {
  const { cuts = (_, depth) => depth < 3, degree = 10, outside, seed = 0 } = options, random = seededRandom(seed);
  function grow(box: Box, depth: number): PatchTree {
    if (outside?.(box)) return { degree: -1, weights: new Float64Array(0) };
    if (!cuts(box, depth)) return patchOf(form, box, degree + Math.floor(3 * random()));
    const axis = depth % box.length, [low, high] = box[axis], at = low + (high - low) * (0.3 + 0.4 * random());
    const [below, above] = halves(box, { axis, at }).map((part) => grow(part, depth + 1));
    return { axis, at, below, above };
  }
  return grow(whole, 0);
}

/** A block that holds a closed form, with an estimated error of a millionth of it. */
export function patchedBlock(
  problem: Problem,
  t: [number, number] | undefined,
  form: ClosedForm,
  options?: TreeOptions,
): Block {
  const block = madeUpBlock(problem, t, 0), box = block.network.inputs.map(({ low, high }) => [low, high] as const);
  const patches = treeOf(form, box, options);
  const error = treeOf((...point) => form(...point).map((value) => 1e-6 * value), box, { ...options, degree: 3 });
  return {
    ...block,
    network: patchesOver(patches, block.network),
    error: [patchesOver(error, block.network)],
    report: { ...block.report, patches: patchesIn(patches, box).length },
  };
}

/** Whether a box lies wholly outside the unit disk. */
export function outsideDisk(box: Box): boolean {
  return Math.hypot(...box.map(([low, high]) => Math.max(low, -high, 0))) >= 1;
}
