/** The inequalities of a region, as functions on a line, a plane or a solid through it. */
import { evaluate } from "../expression/evaluate.ts";
import { switchOf } from "../expression/switches.ts";
import type { Expression } from "../expression/types.ts";
import { nodes } from "../expression/walk.ts";
import type { Geometry } from "./region.ts";

/** A function at points that are given as a column for each axis. */
export type Scalar = (points: readonly Float64Array[]) => Float64Array;

export interface Level {
  /** The region is where it is negative. */
  readonly at: Scalar;
  /** Functions that change sign where it has a kink, inner ones first. The region's corners lie on their zeros. */
  readonly switches: readonly Scalar[];
}

/** Each switch costs a pass over the mesh. The corners of a level with more are left to refinement. */
const MOST_SWITCHES = 32;

/** The levels as functions of `axes`, with the other coordinates at their `fixed` values. */
export function levelsOf({ inside }: Geometry, axes: readonly string[], fixed: ReadonlyMap<string, number>): Level[] {
  const scalar = (e: Expression): Scalar => (points) => {
    const columns = axes.map((name, axis) => [name, points[axis]] as const);
    return evaluate(e, new Map<string, Float64Array | number>([...fixed, ...columns]), points[0].length);
  };
  return inside.map(({ level }) => {
    const switches = nodes(level).flatMap((node) => switchOf(node) ?? []);
    return { at: scalar(level), switches: switches.length > MOST_SWITCHES ? [] : switches.map(scalar) };
  });
}

/** The largest of the levels, which is positive where one is undefined. */
export function highest(levels: readonly Level[]): Scalar {
  return (points) => {
    const most = new Float64Array(points[0].length).fill(-Infinity);
    for (const { at } of levels) {
      const values = at(points);
      for (let p = 0; p < most.length; p++) most[p] = Math.max(most[p], Number.isNaN(values[p]) ? Infinity : values[p]);
    }
    return most;
  };
}

/** Marks with 1 the points in the region or on its boundary. */
export function insideAt(levels: readonly Level[], points: readonly Float64Array[]): Uint8Array {
  const values = highest(levels)(points);
  return new Uint8Array(values.length).map((_, p) => Number(values[p] <= 0));
}
