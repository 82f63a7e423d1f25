/** Where one partition must be cut for all its modes. */
import { mark } from "../adapt/marking.ts";
import { cutsOfPatch } from "../adapt/patch_cuts.ts";
import type { Division } from "../collocation/partition.ts";
import type { Leaf } from "../fit/patches/leaf.ts";
import { type Candidate, relativeError, yardsticksOf } from "./modes.ts";
import type { Pencil } from "./pencil.ts";

/** The patches to cut, the worst first, each as the mode that has most error from it would have it; all, if modes are lacking. */
export function marksOf(
  pencil: Pencil,
  candidates: readonly Candidate[],
  { count, error, goal }: Record<"count" | "error" | "goal", number>,
): { marked: Leaf[]; marks: Map<Leaf, Division[]> } {
  const { system, shift } = pencil, { mesh } = system, yardsticks = yardsticksOf(system);
  const marks = new Map<Leaf, Division[]>();
  if (candidates.length < count) {
    for (const leaf of mesh.leaves) marks.set(leaf, mesh.openAxes(leaf).map((axis) => ({ axis, part: 0.5 })));
    return { marked: mesh.leaves, marks };
  }
  const parts = candidates.map((own) => {
    const factor = relativeError(own, shift) / own.found.parts.reduce((a, b) => a + b);
    return own.found.parts.map((part) => factor * part || 0);
  });
  const largest = mesh.leaves.map((_, leaf) => Math.max(...parts.map((own) => own[leaf])));
  const marked = mark(largest, { error, goal });
  for (const leaf of marked) {
    const { x, found } = candidates[parts.findIndex((own) => own[leaf] === largest[leaf])];
    system.x = x;
    const cuts = cutsOfPatch(system, leaf, { found, yardsticks });
    if (cuts.length > 0) marks.set(mesh.leaves[leaf], cuts);
  }
  return { marked: marked.map((leaf) => mesh.leaves[leaf]), marks };
}
