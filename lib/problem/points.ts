import type { Columns } from "../expression/types.ts";
import { type Condition, type Geometry, normalSymbol, type Pin, type Place } from "./model.ts";
import type { Batch } from "./region/batch.ts";
import { draw, type SampleOptions, type Source } from "./region/draw.ts";
import { spaceOf } from "./region/level.ts";
import { partsOf, rivalsOf } from "./region/places.ts";
import { remember } from "../core/remember.ts";
import { interiorOf, surfacesOf } from "./region/surfaces.ts";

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
