/** Reads from an estimate how to cut each of the marked patches. */
import type { Division } from "../collocation/partition.ts";
import type { PatchError } from "../estimate/patch_error.ts";
import { type Leaning, leaningOf, leftByCuts } from "../estimate/patch_modes.ts";
import { detailInTime } from "../estimate/trimmed_detail.ts";
import type { Leaf } from "../fit/patches/leaf.ts";
import type { PatchSystem } from "../fit/patches/system.ts";
import { CORNER, ROUGH } from "./constants.ts";
import { cornerOf, cutsInto, type Point } from "./corners.ts";
import { cutsOf } from "./marking.ts";

interface Reading {
  readonly found: PatchError;
  readonly yardsticks: readonly number[];
  readonly goal: number;
  /** The singular corners met so far, to which new ones are added. */
  readonly corners: Point[];
}

/** The cuts that one patch's highest modes call for. `inTime` stands in for those of a trimmed patch. */
export function cutsOfPatch(
  system: PatchSystem,
  leaf: number,
  { found, yardsticks, inTime }: Pick<Reading, "found" | "yardsticks"> & { inTime?: Leaning },
): Division[] {
  const { mesh } = system, own = mesh.leaves[leaf], leaning = leaningOf(system, found.guide, { leaf, yardsticks });
  return cutsOf(mesh.openAxes(own), {
    left: leftByCuts(system, found.guide, { leaf, yardsticks, inTime: inTime?.share }),
    leaning: inTime ? leaning.with(-1, inTime) : leaning,
    contraction: found.contractions[leaf],
    still: (axis, side) => mesh.holdsStill(own, axis, side),
  });
}

/** Patches that cannot be cut are left out. */
export function cutsFor(
  system: PatchSystem,
  marked: readonly number[],
  { found, yardsticks, goal, corners }: Reading,
): Map<Leaf, readonly Division[]> {
  const { mesh, mesh: { layout } } = system, all = found.parts.reduce((a, b) => a + b);
  const planar = !layout.start && layout.box.length === 2;
  const details = detailInTime(system, found.guide, { among: marked, yardsticks });
  return new Map(marked.flatMap((leaf) => {
    const own = mesh.leaves[leaf], open = mesh.openAxes(own), contraction = found.contractions[leaf];
    let cuts = cutsOfPatch(system, leaf, { found, yardsticks, inTime: details.get(leaf) });
    if (planar && open.length === 2 && contraction > ROUGH) {
      const excess = found.parts[leaf] / all * found.error / (CORNER.share * goal) || 1;
      const corner = cornerOf(own.box, cuts), graded = cutsInto(own.box, corners, excess);
      if (graded) cuts = graded;
      else if (corner) corners.push(corner);
    }
    return cuts.length > 0 ? [[own, cuts] as const] : [];
  }));
}
