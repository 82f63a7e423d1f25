/** Moves a patch's weights from one box to another, axis by axis. */
import { remember } from "../core/remember.ts";
import type { Box } from "../expression/cells.ts";
import type { Interval } from "../expression/types.ts";
import { gauss } from "../numerics/gauss.ts";
import { lineTables, modesOf } from "../solution/patches/basis.ts";
import { evaluatePatches } from "../solution/patches/evaluate.ts";
import type { Patch, Sides } from "../solution/patches/tree.ts";

/** Ends that rounding has moved off a half, a quarter and so on are put back, so that equal parts share their tables. */
function snapped(x: number): number {
  const round = Math.round(x * 2 ** 24) / 2 ** 24;
  return Math.abs(x - round) < 1e-14 ? round + 0 : x;
}

/** A part of an interval, in coordinates that take the interval to [−1, 1]. */
export function within([low, high]: Interval, part: Interval): Interval {
  const local = (x: number): number => snapped(((x - low) - (high - x)) / (high - low));
  const [from, to] = [local(part[0]), local(part[1])];
  // A part that is tiny beside the whole is still not flat.
  return part[0] < part[1] && from >= to ? [from, from + 2 * Number.EPSILON] : [from, to];
}

const matrices = new Map<string, Float64Array>();

/** Entry (i, j) is the weight of function i on a part of [−1, 1], in function j of the whole. */
function restriction(degree: number, [low, high]: Interval): Float64Array {
  const key = `${degree} ${low} ${high}`, size = degree + 1;
  if (!matrices.has(key)) {
    const { points, weights } = gauss(degree + 4), n = points.length, matrix = new Float64Array(size * size);
    const [own] = lineTables(points, degree, 0);
    const [whole] = lineTables(points.map((x) => (low * (1 - x) + high * (1 + x)) / 2), degree, 0);
    // A constant is kept exactly, however large.
    matrix[0] = 1;
    for (let i = 0; i < (low < high ? size : 1); i++) {
      for (let j = 1; j < size; j++) {
        for (let p = 0; p < n; p++) matrix[i * size + j] += weights[p] * own[i * n + p] * whole[j * n + p];
      }
    }
    if (matrices.size > 500) matrices.clear();
    matrices.set(key, matrix);
  }
  return matrices.get(key)!;
}

type Modes = readonly (readonly number[])[];

const lineLists = remember((modes: Modes) =>
  modes[0].map((_, axis) => [...Map.groupBy(modes.keys(), (m) => modes[m].with(axis, 0).join()).values()])
);

/** The modes in lines along one axis: each line has those that agree in the other axes, by rising degree. */
export const linesAlong = (modes: Modes, axis: number): Modes => lineLists(modes)[axis];

function transform({ degree, weights }: Patch, local: Box, transposed: boolean): Patch {
  const size = degree + 1, fields = weights.length / modesOf(local.length, degree).length;
  const [down, across] = transposed ? [1, size] : [size, 1];
  local.forEach((part, axis) => {
    if (part[0] === -1 && part[1] === 1) return;
    const matrix = restriction(degree, part), from = weights, to = weights = new Float64Array(from.length);
    for (const line of linesAlong(modesOf(local.length, degree), axis)) {
      for (let i = 0; i < line.length; i++) {
        for (let j = line.length - 1; j >= 0; j--) {
          const entry = matrix[i * down + j * across];
          for (let f = 0; f < fields; f++) to[line[i] * fields + f] += entry * from[line[j] * fields + f];
        }
      }
    }
  });
  return { degree, weights };
}

/** The same function on a part of its box, given in the patch's own coordinates. Along a flat axis it is constant. */
export const restrict = (patch: Patch, part: Box): Patch => transform(patch, part, false);

/** The projection onto a box of a function that is zero but on one part of it, over that part's share of the box. */
export const spread = (patch: Patch, part: Box): Patch => transform(patch, part, true);

/** The same patch at another degree: higher modes are dropped, or are zero. */
export function atDegree({ weights }: Patch, degree: number, [dimensions, fields]: readonly number[]): Patch {
  const resized = new Float64Array(modesOf(dimensions, degree).length * fields);
  resized.set(weights.subarray(0, resized.length));
  return { degree, weights: resized };
}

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
