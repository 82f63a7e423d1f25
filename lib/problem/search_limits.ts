/** The region, as the searches for roots and peaks see it. */
import { type Cell, marginOf, type Point } from "../expression/cells.ts";
import { Probe } from "../expression/probe.ts";
import type { Limits } from "../expression/roots.ts";
import type { Expression } from "../expression/types.ts";
import type { Geometry } from "./model.ts";

/** Limits that can also judge a point. */
export interface RegionLimits extends Limits {
  holds(point: Point): boolean;
}

/** Keeps a search to the region, and to where none of `levels` is positive. */
export function limitsOf({ coordinates, box, inside }: Geometry, levels: readonly Expression[] = []): RegionLimits {
  const margins = box.map(marginOf), all = [...inside.map(({ level }) => level), ...levels];
  if (all.length === 0) return { margins, allows: () => true, holds: () => true };
  const probe = new Probe(all, coordinates);
  function allows(cell: Cell): boolean {
    // A face or a line may lie on a wall, and miss it by rounding.
    probe.roughlyOver(box.map((_, k) => {
      const side = cell[k];
      return side[0] < side[1] ? side : [side[0] - margins[k] / 2, side[0] + margins[k] / 2];
    }));
    return probe.outputs.every((output) => probe.bounds[output][0] <= 0);
  }
  return { margins, allows, holds: (point) => allows(point.map((x) => [x, x])) };
}
