/** Finds what a table or a TypeScript function does between the points: values that their interpolant misses. */
import { type Cell, centreOf, freeAxes, narrowed, type Point } from "../../expression/cells.ts";
import { Probe } from "../../expression/probe.ts";
import type { Expression } from "../../expression/types.ts";
import { gauss } from "../../numerics/gauss.ts";
import { type Witness, witnessesOf } from "../dense_samples.ts";
import type { Model } from "../model.ts";
import { pieceAt } from "../tables/spline.ts";
import type { KnownSite } from "./sites.ts";

/** Where to cut a patch, and why. */
export interface Finding {
  readonly axis: number;
  readonly at: number;
  readonly kind: "break" | "feature";
}

/** A miss is hidden if it is so many times the highest modes that the points see. Noise makes it up to about 10. */
const UNSEEN = 30;
/** Noise is the miss that counts times this, which is about the tolerance. Less of it averages away. */
const NOISE = 100;

/** The Gauss points of a box along `axes`, the last of them running fastest, and its middle along the others. */
export function gaussGrid(box: Cell, axes: readonly number[], units: ArrayLike<number>): Point[] {
  let points = [centreOf(box)];
  for (const axis of axes) {
    const [low, high] = box[axis], next: number[][] = [];
    for (const point of points) {
      for (let i = 0; i < units.length; i++) {
        const moved = point.slice();
        moved[axis] = low + (high - low) * (1 + units[i]) / 2;
        next.push(moved);
      }
    }
    points = next;
  }
  return points;
}

/** The Legendre polynomials below degree `count`, with mean square 1. */
function legendre(x: number, count: number): number[] {
  const values = [1, x];
  for (let j = 1; j + 1 < count; j++) values.push(((2 * j + 1) * x * values[j] - j * values[j - 1]) / (j + 1));
  return values.slice(0, count).map((value, j) => value * Math.sqrt(2 * j + 1));
}

/** The sum of those polynomials with these weights. */
function seriesAt(modes: Float64Array, x: number): number {
  let sum = 0;
  for (let j = 0, value = 1, before = 0; j < modes.length; j++) {
    sum += modes[j] * value * Math.sqrt(2 * j + 1);
    const next = ((2 * j + 1) * x * value - j * before) / (j + 1);
    before = value;
    value = next;
  }
  return sum;
}

/** Sums away the fastest index of a tensor against `weights`. */
function contract(tensor: ArrayLike<number>, weights: ArrayLike<number>): Float64Array {
  const n = weights.length, result = new Float64Array(tensor.length / n);
  for (let i = 0; i < result.length; i++) for (let j = 0; j < n; j++) result[i] += tensor[i * n + j] * weights[j];
  return result;
}

const transforms: Float64Array[][] = [];

/** The rows that take values at so many Gauss points to Legendre modes. */
function transformOf(count: number): Float64Array[] {
  const { points, weights } = gauss(count);
  return transforms[count] ??= Array.from(
    points,
    (_, j) => Float64Array.from(points, (x, i) => weights[i] * legendre(x, count)[j]),
  );
}

/** The polynomial through a function's values at the Gauss points, and the size of its two highest modes. */
function interpolant(
  probe: Pick<Probe, "at">,
  box: Cell,
  axes: readonly number[],
  count: number,
): { at(point: Point): number; tail: number } {
  const { points } = gauss(count), rows = transformOf(count);
  let modes = new Float64Array(gaussGrid(box, axes, points).map((point) => probe.at(point))), tail = 0;
  for (const _ of axes) {
    const turned = new Float64Array(modes.length);
    rows.forEach((row, j) => turned.set(contract(modes, row), j * modes.length / count));
    modes = turned;
  }
  modes.forEach((mode, i) => {
    for (let rest = i; rest > 0; rest = Math.floor(rest / count)) {
      if (rest % count >= count - 2) tail = Math.max(tail, Math.abs(mode));
    }
  });
  const unit = (point: Point, axis: number): number =>
    2 * (point[axis] - box[axis][0]) / (box[axis][1] - box[axis][0]) - 1;
  const at = (point: Point): number =>
    seriesAt(
      axes.slice(1).reduceRight(
        (tensor: Float64Array, axis) => contract(tensor, legendre(unit(point, axis), count)),
        modes,
      ),
      unit(point, axes[0]),
    );
  return { at, tail };
}

type GivenNode = Extract<Expression, { kind: "given" }>;
type Finder = (box: Cell, count: number) => Finding | undefined;

/** The least miss that counts: a share of how much the values vary, and above their rounding. */
function floorOf(values: readonly number[], share: number): number {
  const low = values.reduce((a, b) => Math.min(a, b), Infinity),
    high = values.reduce((a, b) => Math.max(a, b), -Infinity);
  return Math.max(share * (high - low), 256 * Number.EPSILON * Math.max(-low, high));
}

/**
 * Along one axis, on each line of the table that crosses the box: what the product of two interpolants misses, one of
 * them misses on some line.
 */
function tableFinder({ given, by }: GivenNode, model: Model, { limits }: KnownSite, share: number): Finder {
  const grid = given.knots!, axes = given.coordinates.map((name) => model.coordinates.indexOf(name));
  const valueAt = (k: number, x: number, line: number): number =>
    given.value(grid.length === 1 ? [x] : k === 0 ? [x, line] : [line, x], by);
  const floor = floorOf((grid[1] ?? [0]).flatMap((line) => grid[0].map((x) => valueAt(0, x, line))), share);
  function stopsOf(box: Cell, k: number): number[] {
    const [low, high] = box[axes[k]], margin = limits.margins[axes[k]], knots = grid[k];
    const near = knots.slice(pieceAt(knots, low), pieceAt(knots, high) + 2);
    return high > low ? [low, ...near.filter((x) => x > low + margin && x < high - margin), high] : [low];
  }
  function look(box: Cell, k: number, count: number): Finding | undefined {
    const axis = axes[k], [low, high] = box[axis], stops = stopsOf(box, k), inner = stops.slice(1, -1);
    if (inner.length === 0) return undefined;
    let tail = 0, miss = 0;
    for (const line of grid.length === 1 ? [0] : stopsOf(box, 1 - k)) {
      const own = interpolant({ at: ([x]) => valueAt(k, x, line) }, [box[axis]], [0], count);
      tail = Math.max(tail, own.tail);
      for (const x of stops) {
        // At a face of the box the table may jump, and only the value within counts.
        const within = Math.min(Math.max(x, low + limits.margins[axis]), high - limits.margins[axis]);
        miss = Math.max(miss, Math.abs(valueAt(k, within, line) - own.at([within])));
      }
    }
    const centre = (low + high) / 2;
    const middle = inner.reduce((a, b) => Math.abs(b - centre) < Math.abs(a - centre) ? b : a);
    // Points that skip rows take a record's noise for a signal, in each patch another, which no estimate can tell.
    const isAliased = grid.length === 1 && inner.length > count && miss > NOISE * floor;
    return isAliased || miss > Math.max(floor, UNSEEN * tail) ? { axis, at: middle, kind: "feature" } : undefined;
  }
  // Patches that differ only in other coordinates share their part of the table.
  const answers = new Map<string, Finding | undefined>();
  return (box, count) => {
    const key = `${axes.map((axis) => box[axis])} ${count}`;
    if (!answers.has(key)) {
      // The axis with more knots goes first, so that a spot is closed in on from all sides alike.
      const [first, second] = [...grid.keys()].sort((a, b) => stopsOf(box, b).length - stopsOf(box, a).length);
      answers.set(key, look(box, first, count) ?? (second === undefined ? undefined : look(box, second, count)));
    }
    return answers.get(key);
  };
}

function functionFinder(node: GivenNode, model: Model, { extent, limits }: KnownSite, share: number): Finder {
  const probe = new Probe([{ ...node, by: "" }], model.coordinates), witnesses = witnessesOf(node.given, model, extent);
  const floor = floorOf(witnesses.map(({ value }) => value), share);
  const columns = extent.map((_, k) => Float64Array.from(witnesses, ({ point }) => point[k]));
  return (box, count) => {
    const axes = freeAxes(box), within: Witness[] = [];
    // A sample on a break has the value of one side only.
    const inner = narrowed(box, limits.margins);
    for (let i = 0; i < witnesses.length; i++) {
      let k = 0;
      while (k < box.length && columns[k][i] >= inner[k][0] && columns[k][i] <= inner[k][1]) k++;
      if (k === box.length) within.push(witnesses[i]);
    }
    if (within.length === 0 || axes.length === 0) return undefined;
    const { at, tail } = interpolant(probe, box, axes, count), bar = Math.max(floor, UNSEEN * tail);
    const missed = within.find(({ point, value }) => Math.abs(value - at(point)) > bar && limits.holds(point));
    if (!missed) return undefined;
    const { point, value } = missed;
    const misses = axes.map((axis) => {
      const line = box.map((side, k): Cell[number] => k === axis ? side : [point[k], point[k]]);
      return Math.abs(value - interpolant(probe, line, [axis], count).at(point));
    });
    const length = (axis: number): number => (box[axis][1] - box[axis][0]) / (extent[axis][1] - extent[axis][0]);
    const [axis] = axes.filter((_, i) => misses[i] >= Math.max(...misses) / 4).sort((a, b) => length(b) - length(a));
    return axis === undefined ? undefined : { axis, at: centreOf(box)[axis], kind: "feature" };
  };
}

/** The search of one table or function on a site. A miss counts if it is more than `share` of the values' range. */
export function sampleFinder(node: GivenNode, model: Model, site: KnownSite, share: number): Finder {
  return (node.given.knots ? tableFinder : functionFinder)(node, model, site, share);
}
