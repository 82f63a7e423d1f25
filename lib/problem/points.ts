/** Points in a model's region and on its boundary. */
import { remember } from "../core/remember.ts";
import { evaluate } from "../expression/evaluate.ts";
import type { Columns, Expression } from "../expression/types.ts";
import { leaves } from "../expression/walk.ts";
import { type Condition, type Geometry, normalSymbol, type Place } from "../geometry/region.ts";
import { type Batch, spaceOf } from "../geometry/sampling/batch.ts";
import { draw, partsOf, rivalsOf, type SampleOptions, type Source } from "../geometry/sampling/draw.ts";
import { interiorOf, surfacesOf } from "../geometry/sampling/surfaces.ts";
import type { Functional, Model, Pin } from "./model.ts";

export type { SampleOptions };

/** Where one place of `boundary` lies on one face of the box, or on the zero set of one inequality. */
export interface Piece {
  /** The place as written, with the surface if that adds anything: `all (x = 0)`. */
  readonly name: string;
  readonly place: Place;
  /** Its length or area in space; 1 for an end point. If it moves, that of all the points which it ever holds. */
  readonly measure: number;
  /** The number of its free dimensions, time included. */
  readonly dimension: number;
  readonly conditions: readonly Condition[];
  /** What `samplePiece` draws from. */
  readonly source: Source;
}

function columnsOf(points: Batch, names: readonly string[]): Columns {
  return new Map(names.map((name) => [name, points.columns.get(name)!]));
}

/** `count` points spread over the region and the span; one point if they have no free dimension. */
export function sampleInterior(geometry: Geometry, options: SampleOptions): Columns {
  return columnsOf(draw(geometry, { subset: interiorOf(geometry) }, options), geometry.coordinates);
}

const piecesOf: (geometry: Geometry) => readonly Piece[] = remember((geometry) =>
  geometry.boundary.flatMap(({ place, conditions }) =>
    partsOf(geometry, place, rivalsOf(geometry, place)).map(({ surface, measure, subset, timed }): Piece => {
      const named = place.on.kind === "face" || (place.on.kind === "inside" && place.on.name === surface.own?.name);
      const name = named ? place.text : `${place.text} (${surface.name})`;
      return {
        name,
        place,
        measure,
        dimension: geometry.coordinates.length - 1,
        conditions,
        source: { subset, timed },
      };
    })
  )
);

/** For each entry of `boundary` in order, a piece for each surface on which it has positive measure. */
export function boundaryPieces(geometry: Geometry): readonly Piece[] {
  return piecesOf(geometry);
}

/**
 * `count` points spread over a piece, with the outward unit normal under `normalSymbol`. A piece with no free dimension
 * gives one point, and one that is narrowed by time may give fewer than `count`, or none.
 */
export function samplePiece(geometry: Geometry, piece: Piece, options: SampleOptions): Columns {
  const names = [...geometry.coordinates, ...spaceOf(geometry).names.map(normalSymbol)];
  return columnsOf(draw(geometry, piece.source, options), names);
}

/** Points at which a pin holds: at most `count`, and one if it leaves no coordinate free. */
export function samplePin(geometry: Geometry, { at }: Pin, options: SampleOptions): Columns {
  const { coordinates } = geometry, count = at.includes(undefined) ? options.count : 1;
  const points = sampleInterior(geometry, { ...options, count, ...count === 1 && { sampling: "halton" } });
  return new Map(coordinates.map((name, axis) => [name, points.get(name)!.map((x) => at[axis] ?? x)]));
}

/** Points on the low face of a periodic coordinate, where it borders the region; none if it does not. */
export function samplePeriodic(geometry: Geometry, coordinate: string, options: SampleOptions): Columns {
  const low = surfacesOf(geometry).find(({ face }) => face?.coordinate === coordinate && face.side === 0);
  if (!low) return new Map(geometry.coordinates.map((name) => [name, new Float64Array()]));
  return columnsOf(draw(geometry, { subset: low.subset }, options), geometry.coordinates);
}

// The coordinates on which an expression depends, and values for those on which it does not.

/** In a quantity, which belongs to no model, a functional is a symbol that is listed here. */
export const FUNCTIONAL_OF: WeakMap<Expression, Functional> = new WeakMap();

/** In the model's order. */
export function dependenceOf(
  e: Expression | readonly Expression[],
  { coordinates, reduced, functionals }: Pick<Model, "coordinates" | "reduced" | "functionals">,
): string[] {
  const used = leaves(e).flatMap((leaf) => {
    if (leaf.kind === "given") return leaf.given.coordinates;
    if (leaf.kind === "field") return reduced.get(leaf.name) ?? functionals.get(leaf.name)?.coordinates ?? coordinates;
    if (leaf.name.startsWith(normalSymbol(""))) return coordinates.filter((name) => name !== "t");
    return FUNCTIONAL_OF.get(leaf)?.coordinates ?? [leaf.name];
  });
  return coordinates.filter((name) => used.includes(name));
}

/** Points of the region from which the missing coordinates are tried. */
const CANDIDATES = 256;

/** The points with the coordinates that they lack: the first time, and places in space that keep them in the region. */
export function completed(geometry: Geometry, points: Columns, count: number): Columns {
  const { coordinates, box, inside } = geometry, missing = coordinates.filter((name) => !points.has(name));
  if (missing.length === 0) return points;
  const all = new Map(points), space = missing.filter((name) => name !== "t");
  for (const name of missing) {
    const [low, high] = box[coordinates.indexOf(name)];
    all.set(name, new Float64Array(count).fill(name === "t" ? low : (low + high) / 2));
  }
  if (inside.length === 0 || space.length === 0) return all;
  const levelAt = (values: ReadonlyMap<string, Float64Array | number>): Float64Array =>
    inside.map(({ level }) => evaluate(level, values, count)).reduce((a, b) => a.map((x, i) => Math.max(x, b[i])));
  const least = levelAt(all), candidates = sampleInterior(geometry, { count: CANDIDATES, seed: 0 });
  for (let k = 0; k < candidates.get(space[0])!.length && !least.every((level) => level < 0); k++) {
    const tried = space.map((name) => [name, candidates.get(name)![k]] as const);
    levelAt(new Map<string, Float64Array | number>([...all, ...tried])).forEach((level, i) => {
      if (least[i] < 0 || !(level < least[i] || Number.isNaN(least[i]))) return;
      least[i] = level;
      for (const [name, value] of tried) all.get(name)![i] = value;
    });
  }
  return all;
}
