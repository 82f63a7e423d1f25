/**
 * Singular corners of a steady problem in a plane. Detail that has leaned into a corner once will do so at every scale,
 * and in every patch that meets there, so those are graded by several levels in one round. Every function here is pure.
 */
import type { Division } from "../collocation/partition.ts";
import type { Box } from "../patches/tree.ts";
import { CORNER, GRADING } from "./constants.ts";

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
