import { InputError } from "../core/errors.ts";
import { evaluate } from "../expression/evaluate.ts";
import type { Columns, Expression, Interval } from "../expression/types.ts";
import type { Geometry, Place } from "../geometry/region.ts";
import {
  type Batch,
  batch,
  clamp,
  coordinatesIn,
  gradient,
  indicesOf,
  magnitude,
  measureOf,
  negative,
  pick,
  spaceOf,
  withColumn,
} from "../geometry/sampling/batch.ts";
import { draw, type Part, partsOf, rivalsOf } from "../geometry/sampling/draw.ts";
import { interiorOf, surfacesOf } from "../geometry/sampling/surfaces.ts";
import { boundaryPieces } from "./points.ts";

/** What writing a coordinate with seven digits may move it by, but never a visible share of the box. */
function slackOf(side: Interval): number {
  return Math.min(1e-6 * magnitude(side), 1e-4 * (side[1] - side[0]));
}

/** Marks the points that a move within the slack brings to where `level` is not positive. */
function nearlyHolds(geometry: Geometry, level: Expression, points: Batch): Uint8Array {
  const names = [...points.columns.keys()], box = names.map((name) => geometry.box[geometry.coordinates.indexOf(name)]);
  const values = evaluate(level, points.columns, points.count), slopes = gradient(level, names, points);
  const slack = box.map(slackOf);
  const mask = new Uint8Array(points.count).map((_, i) => {
    const change = slopes.reduce((sum, slope, axis) => sum + slack[axis] * Math.abs(slope[i]), 0);
    return Number(values[i] <= (Number.isFinite(change) ? change : 0));
  });
  // The gradient is no guide where the level jumps, or is undefined just outside.
  names.forEach((name, axis) => {
    for (const step of [-slack[axis], slack[axis]]) {
      const moved = points.columns.get(name)!.map((x) => clamp(x + step, box[axis]));
      for (const i of indicesOf(negative(level)(withColumn(points, name, moved)))) mask[i] = 1;
    }
  });
  return mask;
}

/**
 * Marks with 1 the points in the region, or on its boundary to about seven digits. Coordinates that `points` lacks are
 * not checked, nor are the inequalities that read them.
 */
export function contains(geometry: Geometry, points: Columns): Uint8Array {
  const names = geometry.coordinates.filter((name) => points.has(name));
  const count = (points.get(names[0]) ?? [...points.values()][0])?.length ?? 0, mask = new Uint8Array(count).fill(1);
  const columns = names.map((name) => {
    const side = geometry.box[geometry.coordinates.indexOf(name)], slack = slackOf(side);
    return points.get(name)!.map((x, i) => {
      if (!(x >= side[0] - slack && x <= side[1] + slack)) mask[i] = 0;
      // A table in an inequality has values in the box only.
      return Number.isNaN(x) ? side[0] : clamp(x, side);
    });
  });
  const clamped = batch(names, columns, count);
  for (const { level } of geometry.inside) {
    if (!coordinatesIn(level).every((name) => names.includes(name))) continue;
    const doubtful = indicesOf(negative(level)(clamped), 0).filter((i) => mask[i] === 1);
    nearlyHolds(geometry, level, pick(clamped, doubtful)).forEach((holds, j) => mask[doubtful[j]] = holds);
  }
  return mask;
}

/** The length, area or volume of the region in space; 1 for an ODE. Exact for a box, and otherwise an estimate. */
export function regionMeasure(geometry: Geometry): number {
  return measureOf(interiorOf(geometry));
}

function quoted(names: readonly string[]): string {
  return [...new Set(names)].map((name) => JSON.stringify(name)).join(", ");
}

function emptyRegion(geometry: Geometry): InputError {
  const alone = geometry.inside.find((inequality) => interiorOf({ ...geometry, inside: [inequality] }).isEmpty);
  const cause = alone
    ? `${quoted([alone.name])} holds nowhere in the domain`
    : `${quoted(geometry.inside.map(({ name }) => name))} hold together nowhere in the domain`;
  return new InputError(
    `Cannot use inside: the region is empty, because ${cause}. ` +
      "Check the direction of each inequality, and that the domain contains the shape.",
  );
}

function whyUnmatched(geometry: Geometry, place: Place): string {
  const open = surfacesOf(geometry).filter(({ face }) => !face?.periodic);
  if (spaceOf(geometry).names.length === 0) return "the domain has no space coordinate. Give the condition in initial";
  if (open.length === 0) return "the whole boundary is periodic. Remove the place, or a coordinate from periodic";
  if (place.narrowed.length > 0 && partsOf(geometry, { ...place, narrowed: [] }, []).length > 0) {
    const other = place.on.kind === "rest" ? " that the other places do not cover" : "";
    return `what follows "and" leaves no part of it${other}. Check the inequality`;
  }
  if (place.on.kind === "rest") return "the other places cover all of it. Remove this one";
  return `it does not border the region. Use one that does: ${quoted(open.map(({ name }) => name))}`;
}

/** A point of the part, as words to add to a message. */
function example(geometry: Geometry, part: Part): string {
  const { count, columns } = draw(geometry, part, { count: 1, seed: 0, sampling: "midpoint" });
  if (count === 0) return "";
  const values = geometry.coordinates.flatMap((name, axis) => {
    const [low, high] = geometry.box[axis], digits = clamp(Math.ceil(5 - Math.log10(high - low)), [0, 100]);
    const value = (name === "t" && geometry.negated ? -1 : 1) * columns.get(name)![0];
    return name === "t" && !part.timed ? [] : [`${name} = ${Number(value.toFixed(digits))}`];
  });
  return `, for example at ${values.join(", ")}`;
}

/**
 * Throws an `InputError` if the region is empty, if a periodic coordinate or a place has no boundary, or, with
 * `covered`, if a part of the boundary is neither periodic nor in any place.
 */
export function checkRegion(geometry: Geometry, { covered }: { readonly covered: boolean }): void {
  if (interiorOf(geometry).isEmpty) throw emptyRegion(geometry);
  for (const { coordinate } of geometry.periodic) checkEnds(geometry, coordinate);
  const places = geometry.boundary.map(({ place }) => place);
  for (const place of places) {
    if (boundaryPieces(geometry).some((piece) => piece.place === place)) continue;
    // Many give the axis a condition of symmetry, as the rest.
    if (place.on.kind === "rest" && partsOf(geometry, { ...place, spared: [] }, rivalsOf(geometry, place)).length > 0) {
      continue;
    }
    throw new InputError(
      `Cannot use the place ${quoted([place.text])}: it matches no boundary, because ${whyUnmatched(geometry, place)}.`,
    );
  }
  const bare = covered ? partsOf(geometry, { text: "rest", on: { kind: "rest" }, narrowed: [] }, places) : [];
  if (bare.length === 0) return;
  throw new InputError(
    `Cannot use boundary: there is no condition on ${bare.some(isPartial) ? "part of " : ""}` +
      `${quoted(bare.map(({ surface }) => surface.name))}${example(geometry, bare[0])}. ` +
      'Add a place for it, or "rest" for all that is left; an insulated wall is "u_n = 0".',
  );
}

function isPartial({ surface, subset, timed }: Part): boolean {
  return timed !== undefined || subset !== surface.subset;
}

/** A periodic coordinate joins two faces, so the region must meet both in the same shape. */
function checkEnds(geometry: Geometry, coordinate: string): void {
  const axis = geometry.coordinates.indexOf(coordinate), [low, high] = geometry.box[axis];
  if (geometry.inside.length === 0 || coordinate === "t") return;
  const ends = surfacesOf(geometry).filter(({ face }) => face?.coordinate === coordinate);
  const matched = ends.length === 2 && ends.every(({ face, subset }) => {
    const mirrored = withColumn(subset.probes, coordinate, face!.side === 0 ? high : low);
    return !contains(geometry, mirrored.columns).includes(0);
  });
  if (matched) return;
  throw new InputError(
    `Cannot make ${coordinate} periodic: the region does not meet ${coordinate} = ${low} and ${coordinate} = ${high} ` +
      `in the same shape. Make the inequalities of inside repeat in ${coordinate}, or remove it from periodic.`,
  );
}
