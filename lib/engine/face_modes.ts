/** Orthonormal functions of low degree at the points of a seam, in which the values on it are sought. */
import { gauss } from "../core/gauss.ts";
import { dot } from "../core/vectors.ts";
import { lineTables } from "../patches/basis.ts";
import type { Shape } from "../patches/shape.ts";
import type { Nodes } from "./tables.ts";

/** A function of which less than this part is new, as on a sliver or a curved surface, is left out. */
const DEPENDENT = 1e-4;

/** Grids with as many points have the same modes to the last bit, wherever on a face they lie. */
function columnsOf({ columns, grid, count }: Nodes): readonly Float64Array[] {
  return grid?.map((size, k) => {
    const { points } = gauss(size), stride = grid.slice(k + 1).reduce((a, b) => a * b, 1);
    return Float64Array.from({ length: count }, (_, p) => points[Math.floor(p / stride) % size]);
  }) ?? columns;
}

/** By Gram-Schmidt, from the patches' own modes stretched over the points. Each is weighted as a row is. */
export function faceModes(nodes: Nodes, shape: Shape, degree: number): Float64Array[] {
  const { roots, count } = nodes;
  const lines = columnsOf(nodes).map((x) => {
    const low = x.reduce((a, b) => Math.min(a, b)), high = x.reduce((a, b) => Math.max(a, b));
    return high > low ? lineTables(x.map((x) => (2 * x - low - high) / (high - low)), degree, 0)[0] : undefined;
  });
  const found: Float64Array[] = [];
  for (const mode of shape.modes.filter(([x, y, z]) => x + y + z <= degree)) {
    if (found.length === count || mode.some((j, k) => j > 0 && !lines[k])) continue;
    const values = roots.slice();
    lines.forEach((line, k) => {
      for (let p = 0, row = mode[k] * count; line && p < count; p++) values[p] *= line[row + p];
    });
    const before = dot(values, values);
    for (const other of [...found, ...found]) {
      const along = dot(values, other);
      for (let p = 0; p < count; p++) values[p] -= along * other[p];
    }
    const left = dot(values, values);
    if (left > DEPENDENT ** 2 * before) found.push(values.map((value) => value / Math.sqrt(left)));
  }
  return found;
}
