/** The seams between patches: on the faces of their boxes, and along the curves that cross a box. */
import { pointsOn, type Side } from "../../collocation/curve_rules.ts";
import { moves } from "../../collocation/curves.ts";
import type { Interface } from "../../collocation/subcells.ts";
import { Arena } from "../../engine/memory.ts";
import { marginOf } from "../../expression/cells.ts";
import type { Interval } from "../../expression/types.ts";
import { OTHER } from "../../problem/curved_continuity.ts";
import { normalSymbol } from "../../problem/model.ts";
import { type Leaf, placed, type Seam } from "./leaf.ts";
import { Site } from "./site.ts";

/** A seam and the patches on its two sides. */
export interface Joint {
  readonly seam: Seam;
  readonly below: Leaf;
  readonly above: Leaf;
}

/** The seam where `below` ends and `above` begins, if they meet within the region and anything is continuous there. */
function seamBetween(below: Leaf, above: Leaf, axis: number): Seam | undefined {
  const { model, forms, shape: { degree } } = below.layout, wraps = below.box[axis][1] !== above.box[axis][0];
  const form = wraps ? forms.wraps.get(axis)! : forms.seams[axis], count = degree + 1;
  const common = below.box.map(([low, high], k): Interval =>
    k === axis ? [high, high] : [Math.max(low, above.box[k][0]), Math.min(high, above.box[k][1])]
  );
  const sides = [below, above].flatMap(({ box, subcell }, side) =>
    subcell.sides.map((own): Side => ({ ...own, from: { axis, at: box[axis][1 - side], way: side ? 1 : -1 } }))
  );
  const held = form.residuals.length > 0 ? pointsOn(model, common, { sides, count }) : undefined;
  if (!held) return undefined;
  const arena = new Arena();
  const [first, second] = [below, above].map((leaf, side) => {
    const { box } = leaf, at = box[axis][1 - side];
    const moved = held === "all" ? held : { ...held, columns: held.columns.with(axis, held.shares.map(() => at)) };
    const nodes = leaf.nodesOn(common.with(axis, [at, at]), moved, { count, arena });
    function points(): Map<string, Float64Array | number> {
      // Each side reads its coefficients just inside itself, and so on its own side of a jump.
      const columns = placed(box, nodes), step = Math.min(marginOf(model.box[axis]), (box[axis][1] - box[axis][0]) / 2);
      columns[axis].fill(side ? at + step : at - step);
      return leaf.named(columns);
    }
    return new Site("seam", form, nodes, { box, points });
  });
  const across = { axis, equations: [below.own[0], above.own[0]] };
  return { sides: [first, second], size: first.rows, uses: 2, arena, across };
}

/** The seams between the patches of two boxes, of which the first ends along an axis where the second begins. */
export function jointsBetween(first: readonly Leaf[], second: readonly Leaf[], axis: number): Joint[] {
  return first.flatMap((below) =>
    second.flatMap((above) => {
      const seam = seamBetween(below, above, axis);
      return seam ? [{ seam, below, above }] : [];
    })
  );
}

/** The seam between two patches of one box, if anything is continuous there. */
export function jointAlong({ curve, points }: Interface, below: Leaf, above: Leaf): Joint | undefined {
  const { box, layout: { model, forms } } = below, form = forms.curves![moves(curve) ? "moving" : "still"]!;
  if (form.residuals.length === 0) return undefined;
  const arena = new Arena(), nodes = below.nodesOn(box, points, { arena });
  const normals = model.coordinates.map((name, k) => [normalSymbol(name), points.normals[k]] as const);
  const [first, second] = [[below, above], [above, below]].map(([own, other]) =>
    new Site("seam", form, nodes, {
      box,
      points: () => new Map([...own.named(points.columns), ...other.named(points.columns, OTHER), ...normals]),
    })
  );
  return { seam: { sides: [first, second], size: first.rows, uses: 2, arena }, below, above };
}
