/** Draws points in a region, and on the places of its boundary. */
import { call, neg } from "../../expression/build.ts";
import type { Expression, Interval } from "../../expression/types.ts";
import { deriveSeed, seededRandom } from "../../numerics/random.ts";
import { type Geometry, type Place, spares } from "../region.ts";
import {
  type Batch,
  clamp,
  coordinatesIn,
  every,
  type Filter,
  gather,
  indicesOf,
  join,
  measureOf,
  not,
  pick,
  type Side,
  spaceOf,
  standing,
  type Subset,
  type Test,
  withColumn,
} from "./batch.ts";
import { cover, gridShape, halton, midpoints, type Spread, spread, uniform } from "./cover.ts";
import { type Surface, surfacesOf } from "./surfaces.ts";

/** How many points to draw, and how. */
export interface SampleOptions {
  readonly count: number;
  readonly seed: number;
  /**
   * `halton` (the default) is evenly spread, and scrambled by the seed. `midpoint` keeps about `count` cell centres of
   * a grid, or spreads points evenly over a curved boundary.
   */
  readonly sampling?: "halton" | "random" | "midpoint";
  /** The time block; by default, all the time. Equal ends give a time slice. */
  readonly span?: Interval;
  /** Crowd points towards the ends of the span and of each coordinate that is not periodic, as Chebyshev's are. */
  readonly clustered?: boolean;
}

/** A subset in space, through time. */
export interface Source {
  readonly subset: Subset;
  /** For a place that is narrowed by time. */
  readonly timed?: Filter;
}

const MOST_AT_ONCE = 2 ** 16, MOST_IN_GRID = 2 ** 22;
/** A source that gives no point in this many draws is taken to be empty. */
const PATIENCE = 2 ** 19;

/** Maps the unit interval onto the times in `span` at which a source may have points; undefined if there are none. */
function timesOf(
  geometry: Geometry,
  { subset, timed }: Source,
  { span, clustered = [], grid = false }: { span: Interval; clustered?: readonly string[]; grid?: boolean },
): Spread | undefined {
  const space = { names: [...spaceOf(geometry).names, "t"], box: [...subset.bounds, span] };
  const axes = [subset.bounds.length], found = cover(space, { limits: timed?.limits ?? [], axes, budget: 64 });
  const length = found.leaves.reduce((total, { box }) => total + box[axes[0]][1] - box[axes[0]][0], 0);
  // A place that ends just where the span starts leaves a sliver of the smallest cells.
  return length > 2e-7 * (span[1] - span[0]) ? spread(space, found, { axes, clustered, grid }) : undefined;
}

/** Maps points of the unit cube to a source, and keeps those that hit it. */
interface Sampler {
  readonly spans: readonly number[];
  keep(units: readonly Float64Array[], count: number): Batch;
}

function sampler(geometry: Geometry, source: Source, options: SampleOptions, grid: boolean): Sampler | undefined {
  const { subset, timed } = source, whole: Interval | undefined = geometry.box[geometry.coordinates.indexOf("t")];
  const span = whole && (options.span ?? whole), flowing = span && span[0] < span[1];
  const clustered = geometry.coordinates.filter((name) =>
    options.clustered && !geometry.periodic.some(({ coordinate }) => coordinate === name)
  );
  const times = flowing ? timesOf(geometry, source, { span, clustered, grid }) : undefined;
  if (subset.isEmpty || (flowing && !times)) return undefined;
  const layout = { clustered, grid, random: seededRandom(deriveSeed(options.seed, "tiles")) };
  return {
    spans: times ? [...subset.spans, 1] : subset.spans,
    keep(units: readonly Float64Array[], count: number): Batch {
      const laid = subset.lay(units.slice(0, subset.spans.length), count, layout);
      const points = span ? withColumn(laid.points, "t", times ? times(units.slice(-1))[0] : span[0]) : laid.points;
      const passed = timed?.test(points), hit = passed ? laid.hit.map((mark, i) => mark & passed[i]) : laid.hit;
      return hit.includes(0) ? pick(points, indicesOf(hit)) : points;
    },
  };
}

function drawSequence({ spans, keep }: Sampler, { count, seed, sampling }: SampleOptions, patience: number): Batch {
  const next = (sampling === "random" ? uniform : halton)(spans.length, seed), parts: Batch[] = [];
  let drawn = 0, kept = 0;
  while (kept < count && drawn < patience * (kept + 1)) {
    const expected = drawn === 0 ? count : 1.1 * (count - kept) * drawn / Math.max(kept, 0.25) + 16;
    const size = Math.min(MOST_AT_ONCE, Math.ceil(expected)), part = keep(next(size), size);
    parts.push(part);
    drawn += size;
    kept += part.count;
  }
  return join(parts, count);
}

/** Refines a grid until about `count` of its points hit; undefined if the source is too thin for any grid. */
function drawGrid({ spans, keep }: Sampler, count: number): Batch | undefined {
  let best: Batch | undefined;
  const misfit = (points?: Batch): number => Math.abs(Math.log((points?.count ?? 0) / count));
  for (let round = 0, wanted = count; round < 8 && wanted <= Math.max(4 * count, MOST_IN_GRID); round++) {
    const shape = gridShape(spans, wanted), total = shape.reduce((product, cells) => product * cells, 1);
    const next = midpoints(shape), parts: Batch[] = [];
    for (let left = total; left > 0; left -= MOST_AT_ONCE) {
      const size = Math.min(left, MOST_AT_ONCE);
      parts.push(keep(next(size), size));
    }
    const points = join(parts);
    if (misfit(points) < misfit(best)) best = points;
    if (points.count === total || misfit(points) < 0.1) break;
    wanted *= clamp(count / points.count, [1 / 16, 16]);
  }
  return misfit(best) <= Math.LN2 ? best : undefined;
}

/** Points on a source, with every column that its subset gives, and `t` if there is time. */
export function draw(geometry: Geometry, source: Source, options: SampleOptions): Batch {
  const count = Math.ceil(options.count), plain = sampler(geometry, source, options, false);
  if (!plain || !(count > 0)) {
    const none = pick(source.subset.probes, []);
    return geometry.coordinates.includes("t") ? withColumn(none, "t", 0) : none;
  }
  if (plain.spans.length === 0) return plain.keep([], 1);
  const grid = options.sampling === "midpoint" ? drawGrid(sampler(geometry, source, options, true)!, count) : undefined;
  // A subset that is not empty has points, but a span of time may leave a place with none.
  return grid ?? drawSequence(plain, { ...options, count }, source.timed ? PATIENCE / 32 : PATIENCE);
}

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
