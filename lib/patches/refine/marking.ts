/** Which patches to cut, along which axes, and at what degree to go on. Every function here is pure. */
import type { Box } from "../../expression/cells.ts";
import { type Division, inHalf } from "../../geometry/partition.ts";
import {
  CORNER,
  FEW_PATCHES,
  GRADING,
  LEAST_DEGREE,
  LEFT_BY_CUTS,
  MOST_DEGREE,
  ROUGH,
  SPARE_DEGREE,
  UNMARKED,
} from "../tuning.ts";

/**
 * Dörfler's marking: the fewest patches whose `parts` of the error leave the rest within the goal. The largest is first.
 * If that one is rough it will need many rounds, and least squares spreads its misfit, so far smaller parts are its doing.
 */
export function mark(
  parts: ArrayLike<number>,
  { error, goal, contractions }: { error: number; goal: number; contractions?: ArrayLike<number> },
): number[] {
  const order = Array.from(parts, (_, i) => i).sort((a, b) => parts[b] - parts[a]);
  const total = order.reduce((sum, i) => sum + parts[i], 0);
  let left = total * Math.max(UNMARKED.error, UNMARKED.goal * Math.min(goal / error, 1) ** 2);
  while (order.length > 1 && (left -= parts[order.at(-1)!]) >= 0) order.pop();
  const least = contractions && contractions[order[0]] > ROUGH ? UNMARKED.besideRough * parts[order[0]] : 0;
  return order.filter((i) => !(parts[i] < least));
}

/** Of the `open` axes, those along which to halve a patch. `left` is the part of its squared error that some would leave. */
function axesToCut(open: readonly number[], left: (axes: readonly number[]) => number): number[] {
  const axes: number[] = [];
  for (let now = 1; now > LEFT_BY_CUTS && axes.length < open.length;) {
    const trials = open.filter((k) => !axes.includes(k)).map((k) => [k, left([...axes, k])]);
    const [axis, next] = trials.reduce((best, trial) => trial[1] < best[1] ? trial : best);
    if (next > (1 - LEFT_BY_CUTS) * now) break;
    axes.push(axis);
    now = next;
  }
  return axes;
}

/**
 * The cuts of one patch: in half along the most useful axes, or, if it is rough, near each side that its detail leans to
 * and stays `still` at. A front that passes through would leave such a thin patch at once.
 */
export function cutsOf(
  open: readonly number[],
  { left, leaning, contraction, still }: {
    contraction: number;
    still: (axis: number, side: 0 | 1) => boolean;
    left: (axes: readonly number[]) => number;
    leaning: readonly { position: number; share: number }[];
  },
): Division[] {
  const graded = open.filter((k) =>
    contraction > ROUGH && Math.abs(leaning[k].position) > GRADING.leaning && leaning[k].share > GRADING.share &&
    still(k, leaning[k].position < 0 ? 0 : 1)
  );
  return [
    ...inHalf(axesToCut(open, left).filter((axis) => !graded.includes(axis))),
    ...graded.map((axis) => ({ axis, part: leaning[axis].position < 0 ? GRADING.part : 1 - GRADING.part })),
  ];
}

/** The least and the most degree of a problem's patches. */
export type Degrees = Readonly<Record<"least" | "most", number>>;

export function degreesFor(goal: number, { dimensions, fields }: { dimensions: number; fields: number }): Degrees {
  // The cost goes with the cube of the weights, so several fields get about as many as one and a half would.
  const shared = dimensions > 1 ? Math.min(1.5 / fields, 1) ** (1 / dimensions) : 1;
  const most = Math.max(Math.round(MOST_DEGREE[dimensions - 1] * shared), LEAST_DEGREE);
  const least = Math.round(SPARE_DEGREE[dimensions - 1] - Math.log10(goal));
  return { least: Math.min(Math.max(least, LEAST_DEGREE), most), most };
}

/**
 * The highest degree on offer, and the degree to go on with after cuts, since a high one does not pay
 * on a rough solution. The error is in `marked` of the patches, and two degrees more leave `contraction` of the residual.
 */
export function nextDegrees(
  { degree, patches, marked, contraction }: Readonly<Record<"degree" | "patches" | "marked" | "contraction", number>>,
  { least, most }: Degrees,
): { offered: number; after: number } {
  if (patches <= FEW_PATCHES) return { offered: most, after: degree };
  return {
    offered: 2 * marked > patches ? Math.min(degree + 2, most) : degree,
    after: contraction > ROUGH ? least : degree,
  };
}

// Singular corners of a steady problem in a plane. Detail that has leaned into a corner once will do so at every scale,
// and in every patch that meets there, so those are graded by several levels in one round. Every function here is pure.

export type Point = readonly number[];

/** The corner of a patch that these cuts close in on along both axes, if they do. */
export function cornerOf(box: Box, cuts: readonly Division[]): Point | undefined {
  const parts = box.map((_, k) => cuts.find(({ axis }) => axis === k)?.part ?? 0.5);
  return parts.includes(0.5) ? undefined : parts.map((part, k) => box[k][part < 0.5 ? 0 : 1]);
}

/** The cuts of a patch that has one of these corners, if its error is to fall by the factor `excess`. */
export function cutsInto(box: Box, corners: readonly Point[], excess: number): Division[] | undefined {
  const held = corners.filter((corner) => corner.every((value, k) => box[k].includes(value)));
  if (held.length !== 1) return undefined;
  const levels = Math.min(Math.max(Math.ceil(Math.log(excess) / Math.log(CORNER.gain)), 1), CORNER.levels);
  const level = held[0].map((value, axis) => ({
    axis,
    part: value === box[axis][0] ? GRADING.part : 1 - GRADING.part,
  }));
  // The longer side first, which leaves the squarer patches.
  if (box[1][1] - box[1][0] > box[0][1] - box[0][0]) level.reverse();
  return Array.from({ length: levels }, () => level).flat();
}
