/** The one patch of a low degree that lies nearest to a whole tree. */
import { type Box, halves } from "../expression/cells.ts";
import type { Interval } from "../expression/types.ts";
import { gauss } from "../numerics/gauss.ts";
import { lineTables, modesOf } from "../solution/patches/basis.ts";
import { evaluatePatches } from "../solution/patches/evaluate.ts";
import { type Patch, type Patches, patchesIn, type Sides } from "../solution/patches/tree.ts";

/** One patch for a whole box. The patch of each side of a curve is wild on the other, so it is fitted to their values. */
export function flattened(sides: Sides, box: Box, fields: number): Patch {
  if (!("curve" in sides)) return sides;
  const { degree } = sides, { points, weights } = gauss(degree + 2), n = points.length;
  const indexOf = (p: number, k: number): number => Math.floor(p / n ** k) % n, length = n ** box.length;
  const columns = box.map(([low, high], k) =>
    Float64Array.from({ length }, (_, p) => low + (high - low) * (1 + points[indexOf(p, k)]) / 2)
  );
  const wanted = Array.from({ length: fields }, (_, field) => ({ field, orders: box.map(() => 0) }));
  const [line] = lineTables(points, degree, 0), modes = modesOf(box.length, degree);
  // Axis by axis, an index that counted points comes to count degrees.
  const cubes = evaluatePatches([sides, box], wanted, columns).map((values) =>
    box.reduce((cube, _, k) =>
      cube.map((_, p) => {
        const j = indexOf(p, k), first = p - j * n ** k;
        return j > degree ? 0 : weights.reduce((sum, w, i) => sum + w * line[j * n + i] * cube[first + i * n ** k], 0);
      }), values)
  );
  const placeOf = (mode: readonly number[]): number => mode.reduce((place, j, k) => place + j * n ** k, 0);
  return { degree, weights: Float64Array.from(modes.flatMap((mode) => cubes.map((cube) => cube[placeOf(mode)]))) };
}

function withoutCurves(tree: Patches, box: Box, fields: number): Patches {
  if (!("axis" in tree)) return flattened(tree, box, fields);
  const [below, above] = halves(box, tree);
  return { ...tree, below: withoutCurves(tree.below, below, fields), above: withoutCurves(tree.above, above, fields) };
}

/** Entry (i, j) is the mean, over the whole interval, of its function i times function j of a part, zero outside it. */
function overlaps([low, high]: Interval, [start, end]: Interval, degree: number): Float64Array {
  // The functions are not quite polynomials, so the rule has points to spare.
  const { points, weights } = gauss(degree + 4), count = points.length, share = (high - low) / (end - start);
  const [local] = lineTables(points, degree, 0), left = 2 * (low - start) / (end - start) - 1;
  const [whole] = lineTables(points.map((x) => left + share * (x + 1)), degree, 0), size = degree + 1;
  return new Float64Array(size * size).map((_, at) => {
    const i = Math.floor(at / size) * count, j = at % size * count;
    return share * weights.reduce((sum, weight, p) => sum + weight * whole[i + p] * local[j + p], 0);
  });
}

/**
 * The least-squares fit over the whole box. A patch's modes above `degree` are left out, since they are all but
 * orthogonal to the fit. Where patches have no weights, each field is taken to stand at its mean over the rest.
 */
export function project([tree, whole]: readonly [Patches, Box], fields: number, degree: number): Patch {
  const modes = modesOf(whole.length, degree), weights = new Float64Array(modes.length * fields);
  const patches = patchesIn(withoutCurves(tree, whole, fields), whole), known = new Map<string, Float64Array>();
  const volumes = patches.map(([, box]) =>
    box.reduce((volume, [low, high], k) => volume * (high - low) / (whole[k][1] - whole[k][0]), 1)
  );
  const covered = volumes.reduce((a, b) => a + b, 0);
  const means = new Float64Array(fields).map((_, field) =>
    patches.reduce((sum, [patch], p) => sum + volumes[p] * patch.weights[field], 0) / covered
  );
  for (const [patch, box] of patches) {
    const tables = box.map((side, k) => {
      const key = `${k} ${side}`;
      return known.get(key) ?? known.set(key, overlaps(side, whole[k], degree)).get(key)!;
    });
    for (let j = Math.min(modes.length, patch.weights.length / fields) - 1; j >= 0; j--) {
      for (let i = 0; i < modes.length; i++) {
        let overlap = 1;
        for (let k = 0; k < box.length; k++) overlap *= tables[k][modes[i][k] * (degree + 1) + modes[j][k]];
        for (let field = 0; field < fields; field++) {
          weights[i * fields + field] += overlap * (patch.weights[j * fields + field] - (j ? 0 : means[field]));
        }
      }
    }
  }
  means.forEach((mean, field) => weights[field] += mean);
  return { degree, weights };
}
