/** Carries out the controller's decision on a fit by patches, within the limits on patches and memory. */
import { LIMITS } from "../../core/limits.ts";
import type { Round } from "../../driver/controller.ts";
import type { Division } from "../../geometry/partition.ts";
import type { Inspector } from "../../problem/features/features.ts";
import { widthOf } from "../../solution/patches/basis.ts";
import type { PatchError } from "../estimate/error.ts";
import type { PatchFit } from "../fit/fit.ts";
import type { PatchSystem } from "../fit/system.ts";
import type { Leaf } from "../mesh/leaf.ts";
import { ALLOWANCE, CORNER, RAISED, ROUGH } from "../tuning.ts";
import { detailInTime, type Leaning, leaningOf, leftByCuts } from "./detail.ts";
import { cornerOf, cutsInto, cutsOf, type nextDegrees, type Point } from "./marking.ts";

// Reads from an estimate how to cut each of the marked patches.

interface Reading {
  readonly found: PatchError;
  readonly errorScales: readonly number[];
  readonly goal: number;
  /** The singular corners met so far, to which new ones are added. */
  readonly corners: Point[];
}

/** The cuts that one patch's highest modes call for. `inTime` stands in for those of a trimmed patch. */
export function cutsOfPatch(
  system: PatchSystem,
  leaf: number,
  { found, errorScales, inTime }: Pick<Reading, "found" | "errorScales"> & { inTime?: Leaning },
): Division[] {
  const { mesh } = system, own = mesh.leaves[leaf], leaning = leaningOf(system, found.guide, { leaf, errorScales });
  return cutsOf(mesh.openAxes(own), {
    left: leftByCuts(system, found.guide, { leaf, errorScales, inTime: inTime?.share }),
    leaning: inTime ? leaning.with(-1, inTime) : leaning,
    contraction: found.contractions[leaf],
    still: (axis, side) => !mesh.layout.start || mesh.holdsStill(own, axis, side),
  });
}

/** Patches that cannot be cut are left out. */
export function cutsFor(
  system: PatchSystem,
  marked: readonly number[],
  { found, errorScales, goal, corners }: Reading,
): Map<Leaf, readonly Division[]> {
  const { mesh, mesh: { layout } } = system, all = found.parts.reduce((a, b) => a + b);
  const planar = !layout.start && layout.box.length === 2;
  const details = detailInTime(system, found.guide, { among: marked, errorScales });
  return new Map(marked.flatMap((leaf) => {
    const own = mesh.leaves[leaf], open = mesh.openAxes(own), contraction = found.contractions[leaf];
    let cuts = cutsOfPatch(system, leaf, { found, errorScales, inTime: details.get(leaf) });
    if (planar && open.length === 2 && contraction > ROUGH) {
      const excess = found.parts[leaf] / all * found.error / (CORNER.share * goal) || 1;
      const corner = cornerOf(own.box, cuts), graded = cutsInto(own.box, corners, excess);
      if (graded) cuts = graded;
      else if (corner) corners.push(corner);
    }
    return cuts.length > 0 ? [[own, cuts] as const] : [];
  }));
}

/** An estimate, and the refinement that it calls for. */
export interface Refinement extends ReturnType<typeof nextDegrees> {
  readonly round: Round;
  /** The factor by which two degrees more lower the residual. */
  readonly contraction: number;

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
  { marks, round, contraction, offered, after, further }: Refinement,
  { remedy, goal }: { remedy: "cut" | "raise"; goal: number },
): Promise<void> {
  if (remedy === "raise") {
    const needed = Math.ceil(2 * Math.log(goal / 2 / round.error) / Math.log(contraction));
    return fit.setDegree(Math.min(fit.degree + (needed > 1 ? needed : 1), offered));
  }
  let room = roomIn(fit);
  const afforded = new Map([...marks].filter(([, cuts], i) => (room -= 2 ** cuts.length - 1) >= 0 || i === 0));
  return fit.cut(afforded, after, further);
}
