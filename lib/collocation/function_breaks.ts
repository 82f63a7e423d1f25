/** Where a TypeScript function jumps at one value of one coordinate, as far as its samples show. */
import { type Cell, freeAxes, type Point, scatteredIn } from "../expression/cells.ts";
import { valueOrNaN } from "../expression/probe.ts";
import type { Given } from "../expression/types.ts";
import { witnessesOf } from "../problem/dense_samples.ts";
import type { Model } from "../problem/model.ts";
import type { Site } from "./sites.ts";

/** A jump across `axis`. */
export interface FunctionBreak {
  readonly axis: number;
  readonly at: number;
  /** Whether it reaches into a box that its plane crosses. */
  reaches(box: Cell): boolean;
}

interface Jump {
  readonly point: Point;
  readonly size: number;
}

/** Each narrowing divides an interval into so many parts: an odd number, so that no point falls on a round place. */
const PARTS = 5;
/** A jump is so many times any other unevenness in its interval. In rounding noise none stands out for long. */
const ALONE = 4;
/** A jump below this share of the function's range, or of its size, is taken for rounding. */
const SMALLEST = { ofRange: 1e-9, ofSize: 1e-13 } as const;
/** A jump is straight if it keeps its place over this share of each other coordinate. A circle leaves it by the square. */
const STRAIGHT = 1e-4;
/** The samples keep no more jumps than this for sure. More are a rounded function's stairs, and a break must exceed those. */
const MOST = 500, ABOVE_STAIRS = 30;
/** Lines along the axes are searched through so many points, in so many intervals each. */
const ANCHORS = 12, INTERVALS = 499;
/** Points of a patch at which a jump is tried, besides the nearest to where it was found. */
const TRIALS = 8;

type Values = (point: Point) => number;

/** The jump between two points, to within the margins: a change that stays as large while the interval shrinks. */
function jumpBetween(f: Values, [a, b]: readonly [Point, Point], margins: Point, floor: number): Jump | undefined {
  for (let size = 0;;) {
    const points = Array.from({ length: PARTS + 1 }, (_, i) => a.map((x, k) => x + (b[k] - x) * i / PARTS));
    const values = points.map(f), changes = values.slice(1).map((value, i) => value - values[i]);
    const slope = changes.toSorted((p, q) => p - q)[PARTS >> 1], excess = changes.map((c) => Math.abs(c - slope));
    const largest = Math.max(...excess), part = excess.indexOf(largest);
    if (!(largest > Math.max(floor, size / 2) && largest < Infinity)) return undefined;
    if (excess.some((other, i) => i !== part && ALONE * other > largest)) return undefined;
    [a, b, size] = [points[part], points[part + 1], largest];
    if (a.every((x, k) => Math.abs(b[k] - x) < margins[k] / 2)) return { point: a, size };
  }
}

/** The place of a jump to the last bit; a short decimal if that is as good. */
function placeOf(f: Values, { point }: Jump, axis: number, margin: number): number {
  let low = point[axis] - margin, high = point[axis] + margin;
  const below = f(point.with(axis, low)), above = f(point.with(axis, high));
  for (let middle = point[axis]; low < middle && middle < high; middle = (low + high) / 2) {
    if (high - low < Number.EPSILON * margin) break;
    const value = f(point.with(axis, middle));
    if (Math.abs(value - below) < Math.abs(value - above)) low = middle;
    else high = middle;
  }
  const short = Math.abs(low) < margin ? 0 : Number(low.toPrecision(11));
  return short === 0 || Math.abs(short - low) <= 2 * Number.EPSILON * Math.abs(low) ? short : low;
}

/** The intervals of the line through a point along one axis of a box. */
function intervalsThrough(point: Point, axis: number, [low, high]: Cell[number]): [Point, Point][] {
  const at = (i: number): Point => point.with(axis, low + (high - low) * i / INTERVALS);
  return Array.from({ length: INTERVALS }, (_, i) => [at(i), at(i + 1)]);
}

export function functionBreaks(given: Given, model: Model, { extent, limits }: Site): FunctionBreak[] {
  const { margins } = limits, axes = freeAxes(extent), witnesses = witnessesOf(given, model, extent);
  const node = { kind: "given", given, by: "" } as const;
  const f: Values = (point) =>
    point.every((x, k) => x >= extent[k][0] && x <= extent[k][1]) ? valueOrNaN(node, point) : NaN;
  const values = witnesses.map(({ value }) => value), low = Math.min(...values), high = Math.max(...values);
  const floor = Math.max(SMALLEST.ofRange * (high - low), SMALLEST.ofSize * Math.max(-low, high));
  const sides = (point: Point, axis: number): Point[] =>
    [-1, 1].map((side) => point.with(axis, point[axis] + side * margins[axis]));
  function across(point: Point, axis: number): number {
    const [below, above] = sides(point, axis).map(f);
    return Math.abs(above - below);
  }
  const isStraight = ({ point, size }: Jump, axis: number): boolean =>
    across(point, axis) > size / 2 && axes.every((k) => {
      const step = STRAIGHT * (extent[k][1] - extent[k][0]);
      return k === axis || [-step, step].some((by) => across(point.with(k, point[k] + by), axis) > size / 2);
    });

  const found: (Jump & { axis: number })[] = [], anchors = witnesses.slice(0, 1).map(({ point }) => point);
  function search(interval: readonly [Point, Point]): void {
    const jump = jumpBetween(f, interval, margins, floor), axis = jump && axes.find((k) => isStraight(jump, k));
    if (!jump || axis === undefined) return;
    const point = jump.point.with(axis, placeOf(f, jump, axis, margins[axis]));
    const isKnown = found.some((old) => old.axis === axis && Math.abs(old.point[axis] - point[axis]) <= margins[axis]);
    if (isKnown) return;
    found.push({ ...jump, point, axis });
    anchors.push(...sides(point, axis));
  }
  for (const { beside } of witnesses) search(beside);
  // The samples' line crosses each value of its slowest coordinate once, and so may pass two sides of a rectangle by.
  for (let i = 0; axes.length > 1 && i < Math.min(anchors.length, ANCHORS); i++) {
    for (const axis of axes) intervalsThrough(anchors[i], axis, extent[axis]).forEach(search);
  }

  const stairs = found.map(({ size }) => size).sort((a, b) => b - a)[MOST] ?? 0;
  return found.filter(({ size }) => size > ABOVE_STAIRS * stairs).map(({ point, axis, size }) => ({
    axis,
    at: point[axis],
    reaches(box: Cell): boolean {
      const nearest = box.map(([low, high], k) => {
        const inset = Math.min(margins[k], (high - low) / 2);
        return Math.min(Math.max(point[k], low + inset), high - inset);
      });
      return [nearest, ...Array.from({ length: TRIALS }, (_, i) => scatteredIn(box, i))]
        .some((trial) => across(trial.with(axis, point[axis]), axis) > Math.max(floor, size / ABOVE_STAIRS));
    },
  }));
}
