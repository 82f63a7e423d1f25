import { call, neg } from "../../expression/build.ts";
import type { Expression } from "../../expression/types.ts";
import { type Geometry, type Place, spares } from "../model.ts";
import { every, gather, indicesOf, not, pick, type Test, withColumn } from "./batch.ts";
import { type Source, timesOf } from "./draw.ts";
import { coordinatesIn, type Side, spaceOf, standing } from "./level.ts";
import { type Filter, measureOf } from "./subset.ts";
import { midpoints } from "./sequence.ts";
import { type Surface, surfacesOf } from "./surfaces.ts";

/** Where a place lies on one surface. */
export interface Part extends Source {
  readonly surface: Surface;
  /** The measure in space of the points that belong to it at some time. */
  readonly measure: number;
}

/** A level that only touches a surface gives a place no points there, and takes none from `rest`. */
const KEPT: readonly Side[] = ["below", "flush", "flush, reversed"], COVERED: readonly Side[] = [...KEPT, "crossing"];
/** The number of times at which a place that moves is looked for. */
const MOMENTS = 61;

function both(filters: readonly Filter[]): Filter {
  return { limits: filters.flatMap(({ limits }) => limits), test: every(filters.map(({ test }) => test)) };
}

function isTimed({ limits }: Filter): boolean {
  return limits.some((limit) => coordinatesIn(limit).includes("t"));
}

/** What the points of a surface must pass to be in a place, other places aside; undefined if none can. */
function demands(geometry: Geometry, place: Place, surface: Surface, sides: readonly Side[]): Filter[] | undefined {
  const space = spaceOf(geometry), { on } = place, { face } = surface;
  const filter = (limit: Expression, test: Test): Filter => ({ limits: [limit], test });
  const narrowed = place.narrowed.map((level) => filter(level, standing(space, level, sides)));
  if (on.kind === "face") return face?.coordinate === on.coordinate && face.side === on.side ? narrowed : undefined;
  if (face && (face.periodic || spares(place, face))) return undefined;
  if (on.kind !== "inside" || on.name === surface.own?.name) return narrowed;
  const shared = surface.shared.find(({ name }) => name === on.name);
  return shared && [filter(neg(shared.level), standing(space, shared.level, ["flush"])), ...narrowed];
}

/** The same, for the points that are in none of `others`. */
function exclusions(geometry: Geometry, others: readonly Place[], surface: Surface): Filter[] | undefined {
  const filters: Filter[] = [];
  for (const other of others) {
    const needed = demands(geometry, other, surface, COVERED);
    if (needed?.length === 0) return undefined;
    if (!needed) continue;
    const { limits, test } = both(needed);
    filters.push({ limits: [neg(limits.reduce((a, b) => call("max", a, b)))], test: not(test) });
  }
  return filters;
}

function measureThroughTime(geometry: Geometry, source: Required<Source>): number {
  const { subset, timed } = source;
  const times = timesOf(geometry, source, { span: geometry.box[geometry.coordinates.indexOf("t")] });
  let { probes, weights } = subset, measure = 0;
  for (const time of times?.(midpoints([MOMENTS])(MOMENTS))[0] ?? []) {
    const passed = timed.test(withColumn(probes, "t", time)), left = indicesOf(passed, 0);
    if (left.length === probes.count) continue;
    for (const i of indicesOf(passed)) measure += weights[i];
    [probes, weights] = [pick(probes, left), gather(weights, left)];
  }
  return measure;
}

/** The parts of `place` that lie outside all of `others`: one for each surface on which they have positive measure. */
export function partsOf(geometry: Geometry, place: Place, others: readonly Place[]): Part[] {
  return surfacesOf(geometry).flatMap((surface): Part[] => {
    const own = demands(geometry, place, surface, KEPT), excluded = exclusions(geometry, others, surface);
    if (!own || !excluded) return [];
    const filters = [...own, ...excluded], moving = filters.filter(isTimed);
    const subset = surface.narrow({
      limits: both(filters).limits,
      test: both(filters.filter((f) => !isTimed(f))).test,
    });
    const timed = moving.length > 0 ? both(moving) : undefined;
    const measure = timed ? measureThroughTime(geometry, { subset, timed }) : measureOf(subset);
    return measure > 0 ? [{ surface, subset, timed, measure }] : [];
  });
}

/** The places that `place` yields to. A narrowed `rest` is a share of the rest, which a plain `rest` leaves to it. */
export function rivalsOf(geometry: Geometry, place: Place): Place[] {
  if (place.on.kind !== "rest") return [];
  return geometry.boundary.map((entry) => entry.place).filter((other) =>
    other.owner === place.owner &&
    (other.on.kind !== "rest" || place.narrowed.length === 0 && other.narrowed.length > 0)
  );
}

/** Marks the points of a surface that lie in one of the boundary's places. */
export function inPlace(geometry: Geometry, place: Place, surface: Surface): Test {
  const own = demands(geometry, place, surface, COVERED),
    others = exclusions(geometry, rivalsOf(geometry, place), surface);
  return own && others ? both([...own, ...others]).test : ({ count }) => new Uint8Array(count);
}
