/** Gauss rules on the pieces of a cell, with no more points than a fit needs. */
import { type Box, centreOf } from "../../expression/cells.ts";
import type { Interval } from "../../expression/types.ts";
import { gauss } from "../../numerics/gauss.ts";
import type { Geometry } from "../region.ts";
import { clamp, magnitude, NEAR_WALL } from "../sampling/batch.ts";
import type { Cell } from "./halving.ts";
import { type Blur, length, type Level, type Point, signOn } from "./level.ts";
import { endOf, type Piece, pointOf, sheetOf } from "./pieces.ts";

/** Points with positive weights. The arrays may be shared between calls: do not change them. */
export interface Quadrature {
  /** One column for each of the model's coordinates. */
  readonly columns: Float64Array[];
  /** The measure that each point stands for, with the box scaled to a unit cube. */
  readonly shares: Float64Array;
}

/** Points on the boundary. */
export interface BoundaryQuadrature extends Quadrature {
  /** The outward unit normal, in physical coordinates: one column for each space coordinate. */
  readonly normals: Float64Array[];
}

/** How many points a rule has. */
export interface Density {
  /** The number along each axis of a whole box. */
  readonly count: number;
  /** Every piece gets at least that many, however small it is. */
  readonly exact: boolean;
}

/** A point of a rule. */
export interface Node {
  readonly point: Point;
  readonly share: number;
  /** The index of its piece. */
  readonly piece: number;
}

/**
 * Points, as multiples of those of a whole box: spare ones are handed out up to the first, and the second is the limit.
 */
const AMPLE = 1.5, MOST = 3;
/** The points that a piece gets along each axis beyond its share by size, if the limit allows. */
const SPARE = 2;
/** A closed curve gets this multiple of the count, however small it is. */
const ROUND = 2.5;
/** For an exact rule: how often a piece may be halved, and the fewest points along an axis, which reach about 1e-10. */
const MOST_HALVINGS = 8, LEAST_EXACT = 10;

function boundsOf(points: readonly Point[]): Interval[] {
  return points[0].map((_, axis) => [
    points.reduce((low, point) => Math.min(low, point[axis]), Infinity),
    points.reduce((high, point) => Math.max(high, point[axis]), -Infinity),
  ]);
}

function angle(a: readonly number[], b: readonly number[]): number {
  const dot = a.reduce((sum, value, axis) => sum + value * b[axis], 0);
  return Math.acos(Math.min(1, dot / Math.hypot(...a) / Math.hypot(...b))) || 0;
}

/** For each piece, its length along each layer, as a share of the box around all of them. */
function sizesOf(pieces: readonly Piece[], { box, axes, blur }: Cell, wall?: Level): number[][] {
  const layers = axes.length - (wall ? 1 : 0);
  const corners = pieces.map((piece) =>
    Array.from({ length: 2 ** layers }, (_, corner) => pointOf(piece, box, (i) => corner >> i & 1))
  );
  const widths = boundsOf(corners.flat()).map((side, axis) => Math.max(length(side), blur[axis]));
  const distance = (a: Point, b: Point): number =>
    Math.max(
      wall && !wall.facets ? ROUND * angle(wall.gradient(a), wall.gradient(b)) / (2 * Math.PI) : 0,
      ...axes.map((axis) => Math.abs(a[axis] - b[axis]) / widths[axis]),
    );
  return corners.map((points) =>
    Array.from(
      { length: layers },
      (_, i) =>
        Math.max(...points.map((point, corner) => corner >> i & 1 ? 0 : distance(point, points[corner | 1 << i]))),
    )
  );
}

/** Gauss points on each layer of each piece, as many as `counts` says. A last layer without a count is a wall. */
function lay(pieces: readonly Piece[], box: Box, counts: readonly (readonly number[])[]): Node[] {
  const nodes: Node[] = [], point = centreOf(box);
  function visit(piece: number, depth: number, share: number): void {
    const layer = pieces[piece][depth], count = counts[piece][depth];
    if (!layer) return void nodes.push({ point: point.slice(), share, piece });
    const { axis } = layer, low = endOf(layer, layer.low, point);
    if (count === undefined) return visit(piece, depth + 1, share);
    const width = endOf(layer, layer.high, point) - low, { points, weights } = gauss(count);
    for (let i = 0; i < count && width > 0; i++) {
      point[axis] = low + width * (1 + points[i]) / 2;
      visit(piece, depth + 1, share * weights[i] * width / length(box[axis]));
    }
  }
  pieces.forEach((_, piece) => visit(piece, 0, 1));
  return nodes;
}

/**
 * At most `limit` of the nodes. Those in one cell of a Chebyshev grid are merged into the one nearest to their centre
 * of mass. That keeps the measure and leaves no gaps, but gives up the high order. Nodes of different kinds stay apart.
 */
function thin(nodes: readonly Node[], axes: readonly number[], limit: number, kind: (node: Node) => number): Node[] {
  const bounds = boundsOf(nodes.map(({ point }) => point)), kinds = nodes.map(kind);
  const units = axes.map((axis) =>
    nodes.map(({ point }) => Math.acos(2 * (point[axis] - bounds[axis][0]) / length(bounds[axis]) - 1) / Math.PI || 0)
  );
  const groups = new Map<number, number[]>();
  for (let cells = Math.ceil(2 * limit ** (1 / axes.length));; cells = Math.floor(0.9 * cells)) {
    groups.clear();
    nodes.forEach((_, i) => {
      const key = units.reduce((key, unit) => key * cells + Math.min(cells - 1, Math.floor(unit[i] * cells)), kinds[i]);
      if (!groups.get(key)?.push(i)) groups.set(key, [i]);
    });
    if (groups.size <= limit || cells === 1) break;
  }
  return [...groups.values()].map((group) => {
    const share = group.reduce((sum, i) => sum + nodes[i].share, 0);
    const centre = units.map((unit) => group.reduce((sum, i) => sum + nodes[i].share * unit[i], 0) / share);
    const distance = (i: number): number => units.reduce((sum, unit, j) => sum + (unit[i] - centre[j]) ** 2, 0);
    return { ...nodes[group.reduce((nearest, i) => distance(i) < distance(nearest) ? i : nearest)], share };
  });
}

/** Gauss points on pieces, weighted by the area of the wall if they lie on one. */
function weighted(pieces: readonly Piece[], box: Box, counts: readonly (readonly number[])[], wall?: Level): Node[] {
  const nodes = lay(pieces, box, counts);
  return !wall ? nodes : nodes.map(({ point, share, piece }) => {
    const scaled = sheetOf(pieces[piece]).gradient(point).map((slope, axis) => slope * length(box[axis]));
    return { point, piece, share: share * Math.hypot(...scaled) / Math.abs(scaled[pieces[piece].at(-1)!.axis]) };
  }).filter(({ share }) => share > 0 && share < Infinity);
}

/** A plane piece, halved along its base until two rules agree on its moments, as a rippled wall needs. */
function converged(piece: Piece, cell: Cell, count: number, wall?: Level, halvings: number = MOST_HALVINGS): Piece[] {
  const { box, blur } = cell, [base, top] = piece, { axis, low, high } = base;
  if (typeof low !== "number" || typeof high !== "number" || halvings === 0) return [piece];
  if (typeof top.low === "number" && typeof top.high === "number") return [piece];
  const [coarse, fine] = [count, count + 1].map((n) => {
    const nodes = weighted([piece], box, [wall ? [n] : [n, 1]], wall);
    return [0, 1].map((k) =>
      nodes.reduce((sum, { point, share }) => sum + share * ((point[axis] - low) / (high - low)) ** k, 0)
    );
  });
  const tolerance = Math.max(...cell.axes.map((j) => blur[j] / length(box[j])));
  if (coarse.every((moment, k) => Math.abs(moment - fine[k]) <= tolerance)) return [piece];
  const middle = (low + high) / 2;
  return [{ ...base, high: middle }, { ...base, low: middle }]
    .flatMap((half) => converged([half, top], cell, count, wall, halvings - 1));
}

/** The nodes of a rule on some pieces of a cell, which may be those of a wall. */
export function nodesOn(pieces: readonly Piece[], cell: Cell, { count, exact }: Density, wall?: Level): Node[] {
  const { box, axes } = cell, layers = axes.length - (wall ? 1 : 0);
  if (exact) {
    const n = Math.max(count, LEAST_EXACT), counts = new Array<number>(layers).fill(n);
    return pieces.flatMap((whole, piece) => {
      const parts = axes.length === 2 ? converged(whole, cell, n, wall) : [whole];
      return weighted(parts, box, parts.map(() => counts), wall).map(({ point, share }) => ({ point, share, piece }));
    });
  }
  const sizes = sizesOf(pieces, cell, wall);
  const total = (lists: number[][]): number => lists.reduce((sum, list) => sum + list.reduce((a, b) => a * b, 1), 0);
  const whole = count ** layers * (wall ? Math.max(1, total(sizes) / AMPLE) : 1);
  const countsWith = (spare: number): number[][] =>
    sizes.map((list) => list.map((size) => Math.min(count, Math.max(1, Math.ceil(count * size)) + spare)));
  // Some smooth curve passes through two points of every edge, and a fit to those alone would never see the corners.
  let spare = wall?.facets ? SPARE : 1;
  while (spare < count && total(countsWith(spare + 1)) <= (spare < SPARE ? MOST : AMPLE) * whole) spare++;
  const nodes = weighted(pieces, box, countsWith(spare), wall);
  // Points on a curve are few beside those of the plane around it, and not worth the loss of order.
  const limit = Math.max(MOST * whole, layers === 1 ? count ** 2 / 2 : 0);
  if (nodes.length <= limit || wall?.facets) return nodes;
  // The two sides of a thin solid must both keep their points.
  const facing = ({ point, piece }: Node): number => wall ? +(wall.gradient(point)[pieces[piece].at(-1)!.axis] > 0) : 0;
  return thin(nodes, axes, limit, facing);
}

/** Rows of equal length as columns. */
export function columnsOf(rows: readonly (readonly number[])[], width: number): Float64Array[] {
  return Array.from({ length: width }, (_, axis) => {
    const column = new Float64Array(rows.length);
    for (let i = 0; i < column.length; i++) column[i] = rows[i][axis];
    return column;
  });
}

/** Nodes as a rule. */
export function ruleOf(nodes: readonly Node[], box: Box): Quadrature {
  const shares = new Float64Array(nodes.map(({ share }) => share));
  return { columns: columnsOf(nodes.map(({ point }) => point), box.length), shares };
}

/** A column once for each of several times. */
export function repeated(column: Float64Array, times: number): Float64Array {
  const result = new Float64Array(times * column.length);
  for (let k = 0; k < times; k++) result.set(column, k * column.length);
  return result;
}

/** The product of a rule in space with Gauss points in time, which is its last column. */
export function throughTime({ columns, shares }: Quadrature, [start, end]: Interval, count: number): Quadrature {
  const { points, weights } = gauss(end > start ? count : 1), size = shares.length;
  const result = { columns: columns.map((c) => repeated(c, points.length)), shares: repeated(shares, points.length) };
  points.forEach((unit, k) => {
    result.columns.at(-1)!.fill(start + (end - start) * (1 + unit) / 2, k * size, (k + 1) * size);
    for (let i = k * size; i < (k + 1) * size; i++) result.shares[i] *= weights[k];
  });
  return result;
}

// What the rules inside a box and on its boundary have in common.

/** Options of a rule. */
export interface RuleOptions {
  /** Spend as many points as integrals need for full accuracy, where a fit would do with fewer. */
  readonly exact?: boolean;
}

/** In a tiny box, what counts as rounding shrinks to this share of it, but not below a few units in the last place. */
const INVISIBLE = 1e-6, FINEST = 4 * Number.EPSILON;
/**
 * The answers kept for each model and purpose: enough for the trimmed boxes of one block, which the next one reuses.
 */
const KEPT = 512;

/** The number of coordinates of space. */
export function dimensionsOf({ coordinates }: Geometry): number {
  return coordinates.length - (coordinates.at(-1) === "t" ? 1 : 0);
}

/** A box as a cell along those of its first `dimensions` axes on which it is not flat. */
export function cellOf(geometry: Geometry, box: Box, dimensions: number): Cell {
  const axes = [...box.keys()].filter((axis) => axis < dimensions && length(box[axis]) > 0);
  const sizes = geometry.box.map(magnitude), narrowest = Math.min(...axes.map((j) => length(box[j]) / sizes[j]));
  return { box, axes, blur: sizes.map((size) => size * clamp(INVISIBLE * narrowest, [FINEST, NEAR_WALL])) };
}

/**
 * The signs of levels on a piece, or just off it in a direction: there a level that vanishes on it follows its slope.
 */
export function signsNear(
  probes: readonly Point[],
  blur: Blur,
): (direction?: readonly number[]) => (level: Level) => number {
  const known = new Map<Level, number>();
  return (direction) => (level) => {
    let sign = known.get(level);
    if (sign === undefined) known.set(level, sign = signOn(level, probes, blur));
    if (sign !== 0 || !direction) return sign;
    return Math.sign(level.gradient(probes[0]).reduce((sum, slope, axis) => sum + slope * direction[axis], 0));
  };
}

/** A store that computes the answer for a key once, and keeps only the latest. */
export function recent<T>(): (key: string, compute: () => T) => T {
  const known = new Map<string, T>();
  return (key, compute) => {
    if (known.has(key)) return known.get(key)!;
    if (known.size >= KEPT) known.delete(known.keys().next().value!);
    const answer = compute();
    known.set(key, answer);
    return answer;
  };
}
