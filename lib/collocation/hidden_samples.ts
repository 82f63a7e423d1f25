/** Finds what a table or a TypeScript function does between the points: values that their interpolant misses. */
import { gauss } from "../core/gauss.ts";
import { type Cell, centreOf, freeAxes, narrowed, type Point } from "../expression/cells.ts";
import { Probe } from "../expression/probe.ts";
import type { Expression } from "../expression/types.ts";
import { type Witness, witnessesOf } from "../problem/dense_samples.ts";
import type { Model } from "../problem/model.ts";
import { pieceAt } from "../problem/spline.ts";
import type { Site } from "./sites.ts";

/** Where to cut a patch, and why. */
export interface Finding {
  readonly axis: number;
  readonly at: number;
  readonly kind: "break" | "feature";
}

/** A miss is hidden if it is so many times the highest modes that the points see. Noise makes it up to about 10. */
const UNSEEN = 30;
/** With so few knots in a patch, cutting at each leaves cubics, and is cheaper than refining around them. */
const FEW_KNOTS = 3;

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

/** Sums away the fastest index of a tensor against `weights`. */
function contract(tensor: ArrayLike<number>, weights: readonly number[]): Float64Array {
  const n = weights.length, result = new Float64Array(tensor.length / n);
  for (let i = 0; i < result.length; i++) for (let j = 0; j < n; j++) result[i] += tensor[i * n + j] * weights[j];
  return result;
}

const transforms: number[][][] = [];

/** The polynomial through a function's values at the Gauss points, and the size of its two highest modes. */
function interpolant(probe: Probe, box: Cell, axes: readonly number[], count: number) {
  const { points, weights } = gauss(count);
  const rows = transforms[count] ??= Array.from(
    points,
    (_, j) => Array.from(points, (x, i) => weights[i] * legendre(x, count)[j]),
  );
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
    axes.reduceRight((tensor: Float64Array, axis) => contract(tensor, legendre(unit(point, axis), count)), modes)[0];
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

function tableFinder(node: GivenNode, model: Model, { limits }: Site, share: number): Finder {
  const knots = node.given.knots!, probe = new Probe([node], model.coordinates), [axis] = probe.axes;
  const floor = floorOf(knots.map((x) => node.given.value([x], node.by)), share), margin = limits.margins[axis];
  function look(box: Cell, count: number): Finding | undefined {
    const [low, high] = box[axis], centre = centreOf(box);
    const inner = knots.slice(pieceAt(knots, low), pieceAt(knots, high) + 2)
      .filter((x) => x > low + margin && x < high - margin);
    if (inner.length === 0) return undefined;
    const { at, tail } = interpolant(probe, box, [axis], count), few = inner.length <= FEW_KNOTS;
    const bar = few ? floor : Math.max(floor, UNSEEN * tail);
    const missed = [low, ...inner, high].map((x) => centre.with(axis, x)).some((p) =>
      Math.abs(probe.at(p) - at(p)) > bar
    );
    const middle = inner.reduce((a, b) => Math.abs(b - centre[axis]) < Math.abs(a - centre[axis]) ? b : a);
    return missed ? { axis, at: middle, kind: few ? "break" : "feature" } : undefined;
  }
  // Patches side by side share their interval of the table.
  const answers = new Map<string, Finding | undefined>();
  return (box, count) => {
    const key = `${box[axis]} ${count}`;
    if (!answers.has(key)) answers.set(key, look(box, count));
    return answers.get(key);
  };
}

function functionFinder(node: GivenNode, model: Model, { extent, limits }: Site, share: number): Finder {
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
export function sampleFinder(node: GivenNode, model: Model, site: Site, share: number): Finder {
  return (node.given.knots ? tableFinder : functionFinder)(node, model, site, share);
}
