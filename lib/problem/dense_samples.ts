/** Values that stand for a whole function: all that can be known of a TypeScript function, or the extremes of a grid. */
import { type Cell, centreOf, freeAxes, type Point } from "../expression/cells.ts";
import { valueOrNaN } from "../expression/probe.ts";
import type { Given } from "../expression/types.ts";
import { type Geometry, limitsOf } from "../geometry/region.ts";
import { contains } from "./region.ts";

/** Samples in the whole domain, and on one face of it. They take some tens of milliseconds. */
const IN_DOMAIN = 100_000, ON_FACE = 20_000;
/** Of each run of so many samples the roughest is kept, and so many of the roughest of all. */
const RUN = 64, ROUGHEST = 2048;
/** A function that has no value at so many points is not meant for this part of the domain. */
const FAILURES = 2000;
/** Along each coordinate of a grid. Each block in time then has some of its own extremes. */
const BANDS = 64;

/** A sample that says more than its neighbours do. */
export interface Witness {
  readonly point: Point;
  readonly value: number;
  /** The samples before and after it on its line. */
  readonly beside: readonly [Point, Point];
}

/**
 * Points along a line that winds through the box: a grid, sheared so that no two points share any coordinate. What is
 * narrow in one coordinate only is thus seen as finely as on a line.
 */
function winding(box: Cell, count: number): Float64Array[] {
  const axes = freeAxes(box), turns = Math.floor(count ** (1 / axes.length)) + (Math.sqrt(5) - 1) / 2;
  return box.map(([low, high], axis) => {
    const step = turns ** axes.indexOf(axis) / count;
    return new Float64Array(count).map((_, i) => low + (high - low) * ((i + 0.5) * step % 1));
  });
}

function sample(given: Given, geometry: Geometry, box: Cell): Witness[] {
  const free = freeAxes(box).length, count = free === 0 ? 0 : free === box.length ? IN_DOMAIN : ON_FACE;
  const columns = winding(box, count), pointAt = (i: number): Point => columns.map((column) => column[i]);
  const inside = geometry.inside.length > 0 &&
    contains(geometry, new Map(geometry.coordinates.map((name, axis) => [name, columns[axis]])));
  const f = new Float64Array(count).fill(NaN), node = { kind: "given", given, by: "" } as const;
  for (let i = 0, failures = 0; i < count && failures < FAILURES; i++) {
    if (!inside || inside[i]) failures += Number(Number.isNaN(f[i] = valueOrNaN(node, pointAt(i))));
  }
  // The fourth difference all but removes a smooth background. It means nothing where the line starts a new turn.
  const roughness = f.map((_, i) => {
    if (columns.some((column) => !(column[i - 2] <= column[i + 2]))) return 0;
    const difference = Math.abs(f[i - 2] - 4 * f[i - 1] + 6 * f[i] - 4 * f[i + 1] + f[i + 2]);
    return Number.isFinite(difference) ? difference : 0;
  });
  const bar = roughness.toSorted()[count - ROUGHEST], kept = new Set<number>();
  for (let start = 0; start < count; start += RUN) {
    let roughest = start;
    for (let i = start; i < Math.min(count, start + RUN); i++) {
      if (roughness[i] > roughness[roughest]) roughest = i;
      if (roughness[i] > bar) kept.add(i);
    }
    kept.add(roughest);
  }
  return [...kept].filter((i) => Number.isFinite(f[i])).sort((a, b) => roughness[b] - roughness[a]).map((i) => ({
    point: pointAt(i),
    value: f[i],
    beside: [pointAt(Math.max(0, i - 1)), pointAt(Math.min(count - 1, i + 1))],
  }));
}

/** The highest and lowest node in each band of a grid, among those within a box and the region. */
function extremeNodes(given: Given, geometry: Geometry, box: Cell): Witness[] {
  const axes = given.coordinates.map((name) => geometry.coordinates.indexOf(name)), { holds } = limitsOf(geometry);
  const [xs, ys] = given.knots!.map((places, k) => {
    const [low, high] = box[axes[k]];
    return [...new Set([low, ...places.filter((x) => x > low && x < high), high])];
  });
  const centre = centreOf(box),
    best: Witness[] = [],
    isWhole = geometry.coordinates.every((name) => name === "t" || given.coordinates.includes(name));
  function offer(band: number, sign: number, x: number, y: number, value: number): void {
    const slot = 2 * band + (sign + 1) / 2;
    if (best[slot] && sign * value <= sign * best[slot].value) return;
    const point = centre.with(axes[0], x).with(axes[1], y);
    if (!isWhole || holds(point)) best[slot] = { point, value, beside: [point, point] };
  }
  for (const [i, x] of xs.entries()) {
    for (const [j, y] of ys.entries()) {
      const value = given.value([x, y], ""), row = Math.floor(BANDS * i / xs.length);
      for (let sign = -1; sign <= 1; sign += 2) {
        offer(row, sign, x, y, value);
        offer(BANDS + Math.floor(BANDS * j / ys.length), sign, x, y, value);
      }
    }
  }
  return best.filter(Boolean);
}

const known = new WeakMap<Given, Map<string, readonly Witness[]>>();

/** A few thousand samples that stand for all that were taken in the domain or on a face of it, the roughest first. */
export function witnessesOf(given: Given, geometry: Geometry, box: Cell = geometry.box): readonly Witness[] {
  if (!known.has(given)) known.set(given, new Map());
  const byBox = known.get(given)!, key = box.join();
  if (!byBox.has(key)) byBox.set(key, (given.knots?.length === 2 ? extremeNodes : sample)(given, geometry, box));
  return byBox.get(key)!;
}
