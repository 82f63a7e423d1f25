/** Carries out the controller's decision on a fit by patches, within the limits on patches and memory. */
import type { Inspector } from "../collocation/features.ts";
import type { Division } from "../collocation/partition.ts";
import { LIMITS } from "../core/limits.ts";
import type { Leaf } from "../fit/patches/leaf.ts";
import type { PatchFit } from "../fit/patches/patch_fit.ts";
import { widthOf } from "../patches/basis.ts";
import { ALLOWANCE, RAISED } from "./constants.ts";
import type { Round } from "./controller.ts";
import type { nextDegrees } from "./marking.ts";

/** An estimate, and the refinement that it calls for. */
export interface Refinement extends ReturnType<typeof nextDegrees> {
  readonly round: Round;
  /** The factor by which two degrees more lower the residual. */
  readonly contraction: number;
  /** What a degree in time should count for from here on. */
  readonly timeWeight?: number;
  /** The patches to cut, the worst first. */
  readonly marks: ReadonlyMap<Leaf, readonly Division[]>;
  /** What their parts must be cut for in turn. */
  readonly further?: Inspector;
  readonly trouble: readonly number[];
}

/** The patches that can still be added. */
export function roomIn({ system: { memory, mesh: { leaves: { length } } } }: PatchFit): number {
  const most = Math.min(LIMITS.patches, length * ALLOWANCE.memory / memory);
  return most < 1.1 * length ? 0 : most - length;
}

/** The highest degree up to `offered` at which the same patches' factors would still fit. */
export function affordableDegree({ system: { memory, mesh: { layout } }, degree }: PatchFit, offered: number): number {
  const width = (degree: number): number => widthOf(layout.shape.dimensions, degree + 2);
  while (offered > degree && memory * (width(offered) / width(degree)) ** 2 > RAISED * ALLOWANCE.memory) offered--;
  return offered;
}

export function refine(
  fit: PatchFit,
  { marks, round, contraction, offered, after, timeWeight = 1, further }: Refinement,
  { remedy, goal }: { remedy: "cut" | "raise"; goal: number },
): void {
  if (remedy === "raise") {
    const needed = Math.ceil(2 * Math.log(goal / 2 / round.error) / Math.log(contraction));
    return fit.setResolution({ degree: Math.min(fit.degree + (needed > 1 ? needed : 1), offered), timeWeight });
  }
  let room = roomIn(fit);
  const afforded = new Map([...marks].filter(([, cuts], i) => (room -= 2 ** cuts.length - 1) >= 0 || i === 0));
  fit.cut(afforded, { degree: after, timeWeight }, further);
}
