/** The values of a tree of patches at any points, each found in a time logarithmic in the number of patches. */
import { type Box, halves } from "../../expression/cells.ts";
import { evaluate } from "../../expression/evaluate.ts";
import type { Curve } from "../../geometry/region.ts";
import { lineTables, modesIn, modesOf } from "./basis.ts";
import type { Patch, PatchTree, Sides } from "./tree.ts";

/** A field by its index, and how often it is differentiated along each axis. */
export interface Derivative {
  readonly field: number;
  readonly orders: readonly number[];
}

/** Points are taken this many at a time, so that their tables stay in the cache. */
const RUN = 128;

/** Adds the modes of a total degree to `values`, with every `stride`-th of the weights and a table for each axis. */
function addModes(
  values: Float64Array,
  { degree, weights, stride }: { degree: number; weights: Float64Array; stride: number },
  tables: readonly Float64Array[],
): void {
  const modes = modesOf(tables.length, degree), count = values.length;
  const ones = new Float64Array(count).fill(1), [x, y = ones, z = ones] = tables;
  // The small weights first, so that a large constant is rounded once.
  for (let m = modes.length - 1; m >= 0; m--) {
    const weight = weights[m * stride], mode = modes[m];
    const i = mode[0] * count, j = mode.length > 1 ? mode[1] * count : 0, k = mode.length > 2 ? mode[2] * count : 0;
    for (let p = 0; p < count; p++) values[p] += weight * x[i + p] * y[j + p] * z[k + p];
  }
}

/** Each derivative of one patch, at points in its own coordinates. */
export function evaluatePatch(
  [patch, box]: readonly [Patch, Box],
  wanted: readonly Derivative[],
  local: readonly Float64Array[],
): Float64Array[] {
  const { degree, timeDegree, weights } = patch, count = local[0].length;
  const stride = weights.length / modesIn(patch, box.length).length;
  const degrees = box.map(() => degree).with(-1, timeDegree ?? degree);
  const all = local.map((points, k) => lineTables(points, degrees[k], Math.max(...wanted.map((w) => w.orders[k]))));
  return wanted.map(({ field, orders }) => {
    const values = new Float64Array(count), tables = orders.map((order, k) => all[k][order]);
    if (timeDegree === undefined) addModes(values, { degree, weights: weights.subarray(field), stride }, tables);
    else {
      const inTime = tables.pop()!, inSpace = new Float64Array(count), length = weights.length / (timeDegree + 1);
      for (let k = timeDegree; k >= 0; k--) {
        addModes(inSpace.fill(0), { degree, weights: weights.subarray(k * length + field), stride }, tables);
        for (let p = 0; p < count; p++) values[p] += inSpace[p] * inTime[k * count + p];
      }
    }
    const scale = orders.reduce((scale, order, k) => scale * (2 / (box[k][1] - box[k][0])) ** order, 1);
    for (let p = 0; p < count; p++) values[p] *= scale;
    return values;
  });
}

/** A curve's level at some of the points. */
export function levelAt(curve: Curve, points: readonly Float64Array[], indices: Uint32Array): Float64Array {
  const columns = curve.coordinates.map((name, k) => {
    const column = new Float64Array(indices.length), source = points[k];
    for (let p = 0; p < column.length; p++) column[p] = source[indices[p]];
    return [name, column] as const;
  });
  return evaluate(curve.level, new Map(columns), indices.length);
}

/** The nearest box that has weights. A point on the region's edge can fall in one that has none. */
function nearest(root: PatchTree, whole: Box, point: readonly number[]): [Sides, Box] | undefined {
  const distanceTo = (box: Box): number =>
    Math.hypot(
      ...box.map(([low, high], k) => Math.max(low - point[k], point[k] - high, 0) / (whole[k][1] - whole[k][0])),
    );
  let best: [Sides, Box] | undefined, least = Infinity;
  function visit(tree: PatchTree, box: Box): void {
    if (!(distanceTo(box) < least)) return;
    if ("axis" in tree) {
      const [below, above] = halves(box, tree), parts = [[tree.below, below], [tree.above, above]] as const;
      for (const [part, within] of point[tree.axis] <= tree.at ? parts : parts.toReversed()) visit(part, within);
    } else if (tree.degree >= 0) [best, least] = [[tree, box], distanceTo(box)];
  }
  visit(root, whole);
  return best;
}

/** The patch on whose side a point lies. */
export function patchAt(sides: Sides, point: readonly number[]): Patch {
  if (!("curve" in sides)) return sides;
  const [level] = levelAt(sides.curve, point.map((x) => Float64Array.of(x)), Uint32Array.of(0));
  return patchAt(level < 0 ? sides.below : sides.above, point);
}

/** Each derivative at points that are given as a column for each coordinate. */
export function evaluatePatches(
  [root, whole]: readonly [PatchTree, Box],
  wanted: readonly Derivative[],
  points: readonly Float64Array[],
): Float64Array[] {
  const count = points[0].length, results = wanted.map(() => new Float64Array(count).fill(NaN));
  const order = new Uint32Array(count).map((_, i) => i);

  function fill([patch, box]: [Patch, Box], indices: Uint32Array): void {
    const local = box.map(([low, high], k) => {
      const column = new Float64Array(indices.length), source = points[k];
      for (let p = 0; p < column.length; p++) {
        column[p] = ((source[indices[p]] - low) - (high - source[indices[p]])) / (high - low);
      }
      return column;
    });
    evaluatePatch([patch, box], wanted, local).forEach((values, w) => {
      for (let p = 0; p < values.length; p++) results[w][indices[p]] = values[p];
    });
  }

  function visit(tree: PatchTree, box: Box, start: number, end: number): void {
    if (start === end) return;
    if ("axis" in tree) {
      const column = points[tree.axis], [below, above] = halves(box, tree);
      let middle = start;
      for (let p = start; p < end; p++) {
        const index = order[p];
        if (column[index] > tree.at) continue;
        order[p] = order[middle];
        order[middle++] = index;
      }
      visit(tree.below, below, start, middle);
      visit(tree.above, above, middle, end);
    } else if ("curve" in tree) {
      const levels = levelAt(tree.curve, points, order.subarray(start, end));
      let middle = start;
      for (let p = start; p < end; p++) {
        if (levels[p - start] < 0) [order[p], order[middle++]] = [order[middle], order[p]];
      }
      visit(tree.below, box, start, middle);
      visit(tree.above, box, middle, end);
    } else if (tree.degree >= 0) {
      for (let p = start; p < end; p += RUN) fill([tree, box], order.subarray(p, Math.min(p + RUN, end)));
    } else {
      for (let p = start; p < end; p++) {
        const found = nearest(root, whole, points.map((column) => column[order[p]]));
        if (found) visit(...found, p, p + 1);
      }
    }
  }

  if (wanted.length > 0) visit(root, whole, 0, count);
  return results;
}
