/**
 * Cuts a box, or a wall within it, into curved cubes on each of which some levels keep their signs.
 *
 * This is Saye's reduction of dimension (SIAM J. Sci. Comput. 37, 2015). The box is halved until the zero sets are graphs
 * along one axis. Its base is then cut, in the same way, under the places where they leave the box or meet.
 */
import type { Interval } from "../expression/types.ts";
import { type Box, halves } from "../patches/tree.ts";
import { type Blur, type Bounds, centreOf, least, length, type Level, most } from "./cell_level.ts";
import { onPlane, onWall, type Point, root } from "./cell_level.ts";

/** The range of one coordinate, given those before it. Each end is fixed, or is the root of a level within `side`. */
export interface Layer {
  readonly axis: number;
  readonly side: Interval;
  readonly low: number | Level;
  readonly high: number | Level;
}

/** A curved cube. On a wall, both ends of the last layer are that wall. */
export type Piece = readonly Layer[];

/** A box, and the axes along which it is to be cut up. */
export interface Cell {
  readonly box: Box;
  readonly axes: readonly number[];
  readonly blur: Blur;
}

type Bounded = Bounds & { readonly level: Level };

interface Leaf {
  readonly box: Box;
  readonly axis: number;
  readonly levels: readonly Bounded[];
}

/** A graph's slope along its axis keeps this share of its greatest size. On a circle, each point then gains a digit. */
const STEADY = 0.45;
/** Its other slopes vary by at most this multiple of the steepest, which on a circle allows a turn of about 45°. */
const BEND = 1.5;
/** Each pair of levels is searched for meetings, so a part with more levels than this is halved, down to `CROWDED`. */
const MOST_LEVELS = 4, CROWDED = 2 ** -5;
/** The share of the box at which halving stops: at a corner whose walls suit no common axis, and at any other point. */
const CORNER = 2 ** -12, SMALLEST = 2 ** -30;
/** Halving also stops when this many parts are undecided, as they are along a whole line of singular points. */
const MOST_OPEN = 4096;
/** Places in the unit interval at which a piece is examined. No symmetry makes them special. */
const PROBES = [0.4631, 0.0713, 0.9377];

/** The coordinate of one end of a layer, over a point of the layers before it. */
export function endOf({ axis, side }: Layer, end: number | Level, point: Point): number {
  return typeof end === "number" ? end : root(end, point, axis, side);
}

/** The point of a piece that has these coordinates in the unit cube. */
export function pointOf(piece: Piece, box: Box, unit: (layer: number) => number): Point {
  const point = centreOf(box);
  piece.forEach((layer, i) => {
    const low = endOf(layer, layer.low, point), high = layer.high === layer.low ? low : endOf(layer, layer.high, point);
    point[layer.axis] = Math.min(layer.side[1], low + unit(i) * (high - low));
  });
  return point;
}

/** A few points of a piece. */
export function probesOf(piece: Piece, box: Box): Point[] {
  return PROBES.map((_, k) => pointOf(piece, box, (i) => PROBES[(k + i) % PROBES.length]));
}

/** The sign of a level on a piece: 0 if it is within rounding of zero at all the probes, and NaN if it is undefined. */
export function signOn(level: Level, probes: readonly Point[], blur: Blur): number {
  for (const probe of probes) {
    const value = level.value(probe);
    if (!(Math.abs(value) <= level.noise(probe, blur))) return Math.sign(value);
  }
  return 0;
}

/** A whole cell as one piece. */
export function wholeOf({ box, axes }: Omit<Cell, "blur">): Piece {
  return axes.map((axis) => ({ axis, side: box[axis], low: box[axis][0], high: box[axis][1] }));
}

function changesSign(bounds: Bounds | undefined): bounds is Bounds {
  return bounds !== undefined && bounds.range[0] < -bounds.noise && bounds.range[1] > bounds.noise;
}

/** Where a level changes sign along the one axis of a cell. A mere touch is no root. */
function rootsOf(level: Level, { box, axes: [axis], blur }: Cell): number[] {
  const knots = [...box[axis]], smallest = Math.max(SMALLEST * length(box[axis]), blur[axis]);
  for (let open = [box]; open.length > 0 && open.length < MOST_OPEN;) {
    open = open.flatMap((part) => {
      const bounds = level.bounds(part, blur), at = centreOf(part)[axis];
      if (!changesSign(bounds) || least(bounds.slopes[axis]) > 0 || length(part[axis]) < smallest) return [];
      knots.push(at);
      return halves(part, { axis, at });
    });
  }
  const point = centreOf(box), roots: number[] = [];
  let lastKnot = 0, lastSign = 0;
  for (const knot of knots.sort((a, b) => a - b)) {
    point[axis] = knot;
    const found = signOn(level, [point], blur), sign = Number.isNaN(found) ? 1 : found;
    if (sign === 0) continue;
    if (sign === -lastSign) roots.push(root(level, point, axis, [lastKnot, knot]));
    [lastKnot, lastSign] = [knot, sign];
  }
  return roots;
}

function intervalsOf(levels: readonly Level[], cell: Cell): Piece[] {
  const [axis] = cell.axes, side = cell.box[axis], ends = [side[0]];
  for (const at of levels.flatMap((level) => rootsOf(level, cell)).sort((a, b) => a - b)) {
    if (Math.min(at - ends.at(-1)!, side[1] - at) > cell.blur[axis]) ends.push(at);
  }
  return ends.map((low, i) => [{ axis, side, low, high: ends[i + 1] ?? side[1] }]);
}

function isConstant({ slopes, noise }: Bounds, box: Box, axis: number): boolean {
  return most(slopes[axis]) * length(box[axis]) <= noise;
}

function isGraph({ slopes }: Bounds, { box, axes }: Cell, axis: number): boolean {
  if (!(least(slopes[axis]) > STEADY * most(slopes[axis]))) return false;
  const steepest = Math.max(...axes.map((j) => least(slopes[j]) * length(box[j])));
  return axes.every((j) => length(slopes[j]) * length(box[j]) <= BEND * steepest);
}

/** The axis with the highest score; the first, if there is no telling. */
function best(axes: readonly number[], score: (axis: number) => number): number {
  const scores = axes.map((axis) => score(axis) || 0);
  return axes[scores.indexOf(Math.max(...scores))];
}

/** The cosine of the angle between an axis and a level's gradient, in the middle of a part scaled to a cube. */
function transversality({ level }: Bounded, { box, axes }: Cell, axis: number): number {
  const gradient = level.gradient(centreOf(box)), scaled = (j: number): number => gradient[j] * length(box[j]);
  return Math.abs(scaled(axis)) / Math.hypot(...axes.map(scaled));
}

/** Halves a cell until its levels are graphs along one axis. With a wall, only that must be, and it comes first. */
function leavesOf(levels: readonly Level[], cell: Cell, wall?: Level): Leaf[] {
  const { axes, blur } = cell, leaves: Leaf[] = [];
  for (let open = [{ box: cell.box, levels }]; open.length > 0;) {
    const exhausted = open.length > MOST_OPEN;
    open = open.flatMap(({ box, levels }) => {
      const part = { box, axes, blur }, own = wall?.bounds(box, blur);
      if (wall && !(own && least(own.range) <= own.noise)) return [];
      const others = levels.flatMap((level): Bounded[] => {
        const bounds = level.bounds(box, blur);
        return changesSign(bounds) ? [{ level, ...bounds }] : [];
      });
      const all = wall ? [{ level: wall, ...own! }, ...others] : others;
      const isGentle = (f: Bounded): boolean => axes.some((axis) => isGraph(f, part, axis));
      const suited = axes.filter((axis) =>
        wall
          ? isGraph(own!, part, axis) && others.every((f) => isConstant(f, box, axis) || isGentle(f))
          : all.every((f) => isConstant(f, box, axis) || isGraph(f, part, axis))
      );
      const share = (axis: number): number => length(box[axis]) / length(cell.box[axis]);
      const rough = suited.length > 0 ? [] : all.filter((f) => !isGentle(f));
      const smallest = rough.length > 0 ? SMALLEST : suited.length === 0 ? CORNER : CROWDED;
      const culprits = rough.length > 0 ? rough : all;
      const free = axes.filter((axis) =>
        share(axis) > smallest && length(box[axis]) > blur[axis] && culprits.some((f) => !isConstant(f, box, axis))
      );
      if (exhausted || free.length === 0 || (suited.length > 0 && all.length <= MOST_LEVELS)) {
        const graphs = wall ? [all[0]] : all;
        const axis = best(suited.length > 0 ? suited : axes, (axis) => {
          const crossed = graphs.filter((f) => wall || !isConstant(f, box, axis));
          return Math.min(1, ...crossed.map((f) => transversality(f, part, axis)));
        });
        leaves.push({ box, axis, levels: all });
        return [];
      }
      // The axis along which the slope of a rough level varies most, or failing that the longest.
      const variation = (axis: number): number =>
        rough.length > 0 ? length(rough[0].slopes[axis]) * length(box[axis]) : 0;
      const known = free.every((axis) => variation(axis) < Infinity) && free.some((axis) => variation(axis) > 0);
      const axis = best(free, (axis) => share(axis) * (known ? variation(axis) : 1));
      const remaining = others.map(({ level }) => level);
      return halves(box, { axis, at: centreOf(box)[axis] }).map((box) => ({ box, levels: remaining }));
    });
  }
  return leaves;
}

/** The pieces of a leaf's base, cut where one of `graphs` leaves the leaf or meets a later one of its levels. */
function basesOf({ box, axis, levels }: Leaf, graphs: readonly Level[], { axes, blur }: Cell): Piece[] {
  const side = box[axis], varying = levels.filter((f) => !isConstant(f, box, axis)).map(({ level }) => level);
  const cuts = [
    ...levels.filter((f) => isConstant(f, box, axis)).map(({ level }) => onPlane(level, axis, side[0])),
    ...graphs.flatMap((graph) => [
      ...side.map((at) => onPlane(graph, axis, at)),
      ...varying.slice(varying.indexOf(graph) + 1).map((other) => onWall(other, graph, axis, side)),
    ]),
  ];
  return piecesOf(cuts, { box, axes: axes.filter((j) => j !== axis), blur });
}

/** The pieces into which the zero sets of some levels cut a cell. */
export function piecesOf(levels: readonly Level[], cell: Cell): Piece[] {
  if (levels.length === 0 || cell.axes.length === 0) return [wholeOf(cell)];
  if (cell.axes.length === 1) return intervalsOf(levels, cell);
  return leavesOf(levels, cell).flatMap((leaf) => {
    const { box, axis } = leaf, side = box[axis];
    const graphs = leaf.levels.filter((f) => !isConstant(f, box, axis)).map(({ level }) => level);
    return basesOf(leaf, graphs, cell).flatMap((base) => {
      const probes = graphs.length > 0 ? probesOf(base, box) : [], blur = cell.blur[axis], stack: Piece[] = [];
      const heights = graphs.map((graph) => ({
        graph,
        height: probes.reduce((sum, probe) => sum + root(graph, probe, axis, side) - side[0], 0) / probes.length,
      }));
      let low: number | Level = side[0], floor = 0;
      for (const { graph, height } of heights.sort((a, b) => a.height - b.height)) {
        if (Math.min(height - floor, length(side) - height) <= blur) continue;
        stack.push([...base, { axis, side, low, high: graph }]);
        [low, floor] = [graph, height];
      }
      return [...stack, [...base, { axis, side, low, high: side[1] }]];
    });
  });
}

/** A piece of a zero set, and the signs of its level on the faces below and above it. They differ. */
export interface WallPiece {
  readonly piece: Piece;
  readonly signs: readonly number[];
}

/** The pieces into which some levels cut the zero set of `wall`. One that lies on a face is found from both sides. */
export function wallPiecesOf(wall: Level, levels: readonly Level[], cell: Cell): WallPiece[] {
  return leavesOf(levels, cell, wall).flatMap((leaf) => {
    const { box, axis } = leaf, side = box[axis];
    return basesOf(leaf, [wall], cell).flatMap((base) => {
      const probes = probesOf(base, box), signs = side.map((at) => signOn(onPlane(wall, axis, at), probes, cell.blur));
      const crossed = Math.abs(signs[0] - signs[1]) > 0;
      return crossed ? [{ piece: [...base, { axis, side, low: wall, high: wall }], signs }] : [];
    });
  });
}
