/** The one partition of an eigenproblem: its first patches, and where it must be cut for all the modes. */
import { remember } from "../../core/remember.ts";
import { type Division, inHalf } from "../../geometry/partition.ts";
import type { Eigenvalue } from "../../problem/model.ts";
import type { PatchFit } from "../fit/fit.ts";
import type { Leaf } from "../mesh/leaf.ts";
import { mark } from "../refine/marking.ts";
import { cutsOfPatch } from "../refine/refine.ts";
import type { Drift } from "./frozen.ts";
import { type Candidate, errorScalesOf, Pencil, relativeError } from "./modes.ts";
import { firstShift } from "./shift.ts";
import { FIRST_PATCHES, SHOWN } from "./tuning.ts";
import { wallModesIn } from "./wall_modes.ts";

// The first patches and the first shift of an eigenproblem.

/** Halves patches along the axes on which they are too long to show a mode. No estimate would miss one that is not shown. */
async function cutWhile(fit: PatchFit, isTooLong: (leaf: Leaf, axis: number) => boolean): Promise<void> {
  const { mesh } = fit.system;
  while (!mesh.unresolved) {
    const marks = mesh.leaves.map((leaf): [Leaf, Division[]] => [
      leaf,
      inHalf(mesh.openAxes(leaf).filter((axis) => isTooLong(leaf, axis))),
    ]).filter(([, cuts]) => cuts.length > 0);
    if (marks.length === 0) return;
    const patches = marks.reduce((sum, [, cuts]) => sum + 2 ** cuts.length - 1, mesh.leaves.length);
    if (patches > FIRST_PATCHES[mesh.layout.box.length - 1]) mesh.unresolved = marks[0][0].box;
    else await fit.cut(new Map(marks), fit.degree);
  }
}

/** Cuts until the modes that are asked for can show, and moves to the first shift, which it returns. */
export async function prepare(fit: PatchFit, asked: Eigenvalue, drift?: Drift): Promise<number> {
  const { near } = asked, pencil = new Pencil(fit.system), { mesh } = fit.system, { degree, step: { model } } = fit;
  if (drift) await cutWhile(fit, ({ box }, k) => drift.across(box)[k] > SHOWN.growth);
  const modesIn = remember(({ box }: Leaf) => wallModesIn(model, box).filter(({ edge }) => (near ?? -Infinity) < edge));
  await cutWhile(fit, (leaf, k) => {
    const width = leaf.box[k][1] - leaf.box[k][0];
    return modesIn(leaf).some(({ rate, normal }) => rate * Math.abs(normal[k]) * width > SHOWN.decay * degree);
  });
  const rate = mesh.leaves.flatMap(modesIn).reduce((most, own) => Math.max(most, own.rate), 0);
  pencil.moveTo(firstShift(asked, pencil.scales(Math.PI / rate)));
  if (near !== undefined) await cutWhile(fit, (leaf, k) => pencil.outruns(leaf, k, SHOWN.radians * degree));
  return pencil.shift;
}

// Where one partition must be cut for all its modes.

/** The patches to cut, the worst first, each as the mode that has most error from it would have it; all, if modes are lacking. */
export function marksOf(
  pencil: Pencil,
  candidates: readonly Candidate[],
  { count, error, goal }: Record<"count" | "error" | "goal", number>,
): { marked: Leaf[]; marks: Map<Leaf, Division[]> } {
  const { system, shift } = pencil, { mesh } = system, errorScales = errorScalesOf(system);
  const marks = new Map<Leaf, Division[]>();
  if (candidates.length < count) {
    for (const leaf of mesh.leaves) marks.set(leaf, inHalf(mesh.openAxes(leaf)));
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
    const cuts = cutsOfPatch(system, leaf, { found, errorScales });
    if (cuts.length > 0) marks.set(mesh.leaves[leaf], cuts);
  }
  return { marked: marked.map((leaf) => mesh.leaves[leaf]), marks };
}
