/**
 * Residuals whose effects seem to cancel, and do not. The dual weights are polynomials on the same patches and are summed at
 * the same points, so they share the fit's blindness to two things: the peak of a singular source, and a gap in a patch.
 */
import { remember } from "../core/remember.ts";
import { norm } from "../core/vectors.ts";
import { type Leaf, placed } from "../fit/patches/leaf.ts";
import type { Site } from "../fit/patches/site.ts";
import { batch, every } from "../problem/region/batch.ts";
import { negative } from "../problem/region/level.ts";

/** The region is looked for at these parts of a patch's width beyond its walls. */
const BEYOND = [1 / 2, 1 / 4, 1 / 8, 1 / 64, 1 / 512];

/** Marks the points of a wall that face the same patch again, across a gap. The true dual weights jump there. */
function facingAGap({ box, layout: { model } }: Leaf, { nodes, normals }: Site): Uint8Array {
  const facing = new Uint8Array(nodes.count), points = placed(box, nodes);
  const isInside = every(model.inside.map(({ level }) => negative(level)));
  for (const part of BEYOND) {
    const moved = points.map((column, k) =>
      column.map((x, p) => x + part * (box[k][1] - box[k][0]) * (normals![k]?.[p] ?? 0))
    );
    isInside(batch(model.coordinates, moved, nodes.count)).forEach((inside, p) => {
      if (inside && box.every(([low, high], k) => moved[k][p] >= low && moved[k][p] <= high)) facing[p] = 1;
    });
  }
  return facing;
}

const gapsOf = remember((leaf: Leaf): [Site, Uint8Array][] =>
  leaf.own.filter(({ normals }) => normals).map((site): [Site, Uint8Array] => [site, facingAGap(leaf, site)])
    .filter(([, facing]) => facing.includes(1))
);

/**
 * The error that a patch's residuals could cause at its blind spots, with dual weights as large as those of its equations.
 * `left` is what a higher degree leaves of the `rows`. It lowers those round a small hole, and not those along a gap.
 */
export function blindEffectOf(
  leaf: Leaf,
  { rows, left, dual }: Record<"rows" | "left" | "dual", Float64Array>,
): number {
  const singular = leaf.own.filter(({ tail }) => tail > 0).map((site) => site.tail * norm(site.part(rows)));
  const gaps = gapsOf(leaf).map(([site, facing]) => {
    const [before, after] = [rows, left].map((all) =>
      norm(site.part(all).map((row, i) => facing[i % site.count] * row))
    );
    return before * Math.min(after / before || 0, 1) ** 4;
  });
  const size = Math.hypot(...singular, ...gaps);
  return size && size * norm(leaf.own[0].part(dual));
}
