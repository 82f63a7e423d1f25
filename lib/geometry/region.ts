/** A region and the places on its boundary. */
import { type Cell, marginOf, type Point } from "../expression/cells.ts";
import { Probe } from "../expression/probe.ts";
import type { Limits } from "../expression/search.ts";
import type { Expression, Interval } from "../expression/types.ts";

// The region, as the searches for roots and peaks see it.

/** Cylindrical coordinates are `r`, `theta` or `phi`, and `z`. Spherical ones are `r`, `theta` from the pole, and `phi`. */
export type CoordinateSystem = "cartesian" | "cylindrical" | "spherical";

/** `left = right`, with every name of `where` written out and every derivative taken. */
export interface Condition {
  /** Where it stands in the problem, for messages: `equations[1]`. */
  readonly key: string;
  readonly left: Expression;
  readonly right: Expression;
  /** Its index in the model's `terms`. */
  readonly term: number;
}

/** A named inequality: it holds where `level` is negative. */
export interface Inequality {
  readonly name: string;
  readonly level: Expression;
}

/** One end of a coordinate's interval. */
export interface Face {
  readonly kind: "face";
  readonly coordinate: string;
  readonly side: 0 | 1;
}

/** A part of the boundary, as a key of `boundary` names it. */
export interface Place {
  /** The key as written. */
  readonly text: string;
  readonly on:
    | { readonly kind: "all" | "rest" }
    | Face
    | { readonly kind: "inside"; readonly name: string };
  /** From `and …`: the place keeps the points at which none of these is positive. */
  readonly narrowed: readonly Expression[];
  /** The faces that it leaves out, since they are an axis and no boundary. */
  readonly spared?: readonly Face[];
  /** The auxiliary field for which it was added. A `rest` yields only to places of its own owner. */
  readonly owner?: string;
}

/** A coordinate whose ends move, or are infinite. Its name and its side of the box stand for a fixed one in its place. */
export interface Stretch {
  readonly coordinate: string;
  /** The fixed one's interval, and the true ends. They may read t, and fields of t alone. */
  readonly interval: Interval;
  readonly ends: readonly Expression[];
  /** The true coordinate by the fixed one, the fixed one's slope by the true, and the fixed one by the true. */
  readonly position: Expression;
  readonly rate: Expression;
  readonly inverse: Expression;
}

/** What says where a problem lives and where its conditions hold. */
export interface Geometry {
  readonly stretched?: Stretch;
  /** The space coordinates as written, then `t` if there is time. */
  readonly coordinates: readonly string[];
  /** The system of coordinates, if the problem names one. */
  readonly system?: CoordinateSystem;
  /** One interval for each coordinate. */
  readonly box: readonly Interval[];
  /** Its `t` is minus the user's, so that a backward march runs forward. */
  readonly negated?: true;
  /** Inequalities in the space coordinates alone. */
  readonly inside: readonly Inequality[];
  /** In conditions, `u_n` has become the sum of `normalSymbol(x) * u_x` over the space coordinates. */
  readonly boundary: readonly { readonly place: Place; readonly conditions: readonly Condition[] }[];
  /** Each condition's `left` takes the same value at both ends of the coordinate; its `right` is zero. */
  readonly periodic: readonly { readonly coordinate: string; readonly conditions: readonly Condition[] }[];
}

/** Whether a place leaves out a face. */
export function spares({ spared = [] }: Place, face: Omit<Face, "kind">): boolean {
  return spared.some(({ coordinate, side }) => coordinate === face.coordinate && side === face.side);
}

/** The symbol of one component of the outward unit normal in the box of coordinates. No user's name can take this form. */
export function normalSymbol(coordinate: string): string {
  return `n:${coordinate}`;
}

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

/**
 * The zero set of a smooth function of the coordinates: a curve in a plane, and a surface among three.
 *
 * @internal
 */
export interface Curve {
  readonly level: Expression;
  /** The names by which the level reads the axes. */
  readonly coordinates: readonly string[];
}
