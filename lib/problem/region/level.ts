import { differentiate } from "../../expression/differentiate.ts";
import { evaluate } from "../../expression/evaluate.ts";
import type { Expression } from "../../expression/types.ts";
import { nodes } from "../../expression/walk.ts";
import { type Geometry, normalSymbol } from "../model.ts";
import { type Batch, magnitude, type Space, type Test } from "./batch.ts";

/** Distances below this share of the box are taken for rounding errors. */
export const ROUNDING = 1e-12;

/** Where a boundary point stands against a level. `flush`: on its zero set, which runs along the boundary there. */
export type Side = "below" | "flush" | "flush, reversed" | "crossing" | "above";

/** The box without time. */
export function spaceOf({ coordinates, box }: Geometry): Space {
  return { names: coordinates.filter((name) => name !== "t"), box: box.filter((_, axis) => coordinates[axis] !== "t") };
}

/** The coordinates that `level` reads. */
export function coordinatesIn(level: Expression): string[] {
  return nodes(level).flatMap((node) =>
    node.kind === "symbol" ? [node.name] : node.kind === "given" ? node.given.coordinates : []
  );
}

/** The gradient of `level` at each point, a column for each name. */
export function gradient(level: Expression, names: readonly string[], points: Batch): Float64Array[] {
  return names.map((name) => evaluate(differentiate(level, name), points.columns, points.count));
}

/** Passes the points at which `level` is negative. */
export function negative(level: Expression): Test {
  return (points: Batch): Uint8Array => {
    const values = evaluate(level, points.columns, points.count), mask = new Uint8Array(points.count);
    for (let i = 0; i < mask.length; i++) mask[i] = values[i] < 0 ? 1 : 0;
    return mask;
  };
}

/** Whether the gradient at point `i` lies along the normal (1), against it (-1) or across it (0). */
function alignment(slopes: readonly Float64Array[], normals: readonly Float64Array[], i: number): number {
  const along = normals.reduce((sum, normal, axis) => sum + normal[i] * slopes[axis][i], 0);
  const across = Math.hypot(...normals.map((normal, axis) => slopes[axis][i] - along * normal[i]));
  // A curve such as x^8 + y^8 = 1 stays within rounding of a face that it only touches, so faces get no tolerance.
  const tolerance = normals.filter((normal) => normal[i] !== 0).length === 1 ? 0 : 1e-9;
  return across > tolerance * Math.abs(along) ? 0 : along < 0 ? -1 : 1;
}

/** Passes the boundary points, which carry their normals, that stand on one of `sides` of `level`. */
export function standing(space: Space, level: Expression, sides: readonly Side[]): Test {
  const blur = space.box.map((interval) => ROUNDING * magnitude(interval));
  return (points: Batch): Uint8Array => {
    const values = evaluate(level, points.columns, points.count), slopes = gradient(level, space.names, points);
    const normals = space.names.map((name) => points.columns.get(normalSymbol(name))!);
    const mask = new Uint8Array(points.count);
    for (let i = 0; i < mask.length; i++) {
      let error = 0;
      for (let axis = 0; axis < blur.length; axis++) error += blur[axis] * Math.abs(slopes[axis][i]);
      let side: Side = values[i] < 0 ? "below" : "above";
      if (Math.abs(values[i]) <= (Number.isFinite(error) ? error : 0)) {
        const aligned = alignment(slopes, normals, i);
        side = aligned === 0 ? "crossing" : aligned > 0 ? "flush" : "flush, reversed";
      }
      mask[i] = sides.includes(side) ? 1 : 0;
    }
    return mask;
  };
}
