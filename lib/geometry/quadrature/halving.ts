/** Halves a cell until interval arithmetic shows its levels to be simple in each part. */
import { type Box, centreOf, halves, widened } from "../../expression/cells.ts";
import type { Interval } from "../../expression/types.ts";
import { gapTo, heightOver, type Shape } from "../polygon.ts";
import { type Blur, type Bounds, type Facet, least, length, type Level, most, PROBES, root, signOn } from "./level.ts";

/** A box, and the axes along which it is to be cut up. */
export interface Cell {
  readonly box: Box;
  readonly axes: readonly number[];
  readonly blur: Blur;
}

type Bounded = Bounds & { readonly level: Level };

/** A part of a cell, the levels that cross it, and the axis along which they are graphs. */
export interface Leaf {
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
/**
 * Enclosures that say nothing are trusted up to this many undecided parts, more than a few singular points keep open.
 */
const MANY_OPEN = 128;

function changesSign(bounds: Bounds | undefined): bounds is Bounds {
  return bounds !== undefined && bounds.range[0] < -bounds.noise && bounds.range[1] > bounds.noise;
}

/** Where a level changes sign along the one axis of a cell. A mere touch is no root. */
export function rootsOf(level: Level, { box, axes: [axis], blur }: Cell): number[] {
  const knots = [...box[axis]], smallest = Math.max(SMALLEST * length(box[axis]), blur[axis]);
  for (let open = [box], guess = false; open.length > 0 && open.length < MOST_OPEN;) {
    guess ||= open.length > MANY_OPEN;
    open = open.flatMap((part) => {
      const bounds = level.bounds(part, blur, guess), at = centreOf(part)[axis];
      const isSimple = !changesSign(bounds) || least(bounds.slopes[axis]) > 0 || length(part[axis]) < smallest;
      // Both ends of a simple part may be roots, so its own sign is read between them.
      knots.push(isSimple ? part[axis][0] + PROBES[0] * length(part[axis]) : at);
      return isSimple ? [] : halves(part, { axis, at });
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

/** Whether a level changes by no more than rounding along an axis. */
export function isConstant({ slopes, noise }: Bounds, box: Box, axis: number): boolean {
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

function isGentle(bounds: Bounds, part: Cell): boolean {
  return part.axes.some((axis) => isGraph(bounds, part, axis));
}

/** The axes along which all levels are graphs. If the first is a wall, the others need only bend little. */
function suitedAxes(levels: readonly Bounded[], part: Cell, hasWall: boolean): number[] {
  return part.axes.filter((axis) =>
    levels.every((f, i) => {
      if (hasWall && i === 0) return isGraph(f, part, axis);
      return isConstant(f, part.box, axis) || (hasWall ? isGentle(f, part) : isGraph(f, part, axis));
    })
  );
}

/** The axis along which to halve a part of `whole`; undefined if that would gain too little. */
function axisToHalve(levels: readonly Bounded[], part: Cell, whole: Box, isSuited: boolean): number | undefined {
  if (isSuited && levels.length <= MOST_LEVELS) return undefined;
  const { box, axes, blur } = part, rough = isSuited ? undefined : levels.find((f) => !isGentle(f, part));
  const read = axes.filter((axis) => (rough ? [rough] : levels).some((f) => !isConstant(f, box, axis)));
  const share = (axis: number): number => length(box[axis]) / length(whole[axis]);
  // The axis along which the slope of a rough level varies most, or failing that the longest.
  const variation = (axis: number): number => rough ? length(rough.slopes[axis]) * length(box[axis]) : 0;
  const isTelling = read.some((axis) => variation(axis) < Infinity) && read.some((axis) => variation(axis) > 0);
  const axis = best(read, (axis) => share(axis) * (isTelling ? variation(axis) : 1));
  const smallest = rough ? SMALLEST : isSuited ? CROWDED : CORNER;
  return read.length > 0 && share(axis) > smallest && length(box[axis]) > blur[axis] ? axis : undefined;
}

/** Halves a cell until its levels are graphs along one axis. With a wall, only the parts that it may reach are kept. */
export function leavesOf(levels: readonly Level[], cell: Cell, wall?: Level): Leaf[] {
  const { axes, blur } = cell, leaves: Leaf[] = [];
  for (let open = [{ box: cell.box, levels }], guess = false; open.length > 0;) {
    const isExhausted = open.length > MOST_OPEN;
    guess ||= open.length > MANY_OPEN;
    open = open.flatMap(({ box, levels }) => {
      const part = { box, axes, blur }, own = wall?.bounds(box, blur, guess);
      if (wall && !(own && least(own.range) <= own.noise)) return [];
      const others = levels.flatMap((level): Bounded[] => {
        const bounds = level.bounds(box, blur, guess);
        return changesSign(bounds) ? [{ level, ...bounds }] : [];
      });
      const all = wall ? [{ level: wall, ...own! }, ...others] : others;
      const suited = suitedAxes(all, part, wall !== undefined);
      const halved = isExhausted ? undefined : axisToHalve(all, part, cell.box, suited.length > 0);
      if (halved !== undefined) {
        const remaining = others.map(({ level }) => level);
        return halves(box, { axis: halved, at: centreOf(box)[halved] }).map((box) => ({ box, levels: remaining }));
      }
      const axis = best(suited.length > 0 ? suited : axes, (axis) => {
        const graphs = wall ? [all[0]] : all.filter((f) => !isConstant(f, box, axis));
        return Math.min(1, ...graphs.map((f) => transversality(f, part, axis)));
      });
      leaves.push({ box, axis, levels: all });
      return [];
    });
  }
  return leaves;
}

// A polygon is one level by its sign, but cuts a cell by its edges, each of which is a plane of its own.

/** What gives the edges of a shape that meet a box. */
export function facetFinder({ plane, outline }: Shape, names: readonly string[]): (box: Box) => Facet[] {
  if (!outline) return () => [];
  const i = names.indexOf(plane[0]), j = names.indexOf(plane[1]);
  const facets = outline.edges.map((edge): Facet => {
    const { normal } = edge, gradient = names.map((_, axis) => axis === i ? normal[0] : axis === j ? normal[1] : 0);
    const slopes = gradient.map((slope): Interval => [slope, slope]);
    const noiseOf = (blur: Blur): number => blur[i] * Math.abs(normal[0]) + blur[j] * Math.abs(normal[1]);
    const a = normal[0] > 0 ? 0 : 1, b = normal[1] > 0 ? 0 : 1;
    return {
      edge,
      axes: [i, j],
      value: (point) => heightOver(edge, point[i], point[j]),
      gradient: () => gradient,
      noise: (_, blur) => noiseOf(blur),
      bounds: (box, blur) => ({
        range: [heightOver(edge, box[i][a], box[j][b]), heightOver(edge, box[i][1 - a], box[j][1 - b])],
        slopes,
        noise: noiseOf(blur),
      }),
    };
  });
  return (box) => outline.meeting(box[i], box[j]).map((index) => facets[index]);
}

const meets = ({ edge, axes }: Facet, box: Box): boolean => gapTo(edge, box[axes[0]], box[axes[1]]) === 0;

/** The smooth levels that make up a wall in a cell, each with a part of the cell in which its zero set is all wall. */
export function sheetsOf(wall: Level, cell: Cell): { readonly sheet: Level; readonly cell: Cell }[] {
  if (!wall.facets) return [{ sheet: wall, cell }];
  return wall.facets(widened(cell.box, cell.blur)).flatMap((sheet) => {
    const { edge: { from, to }, axes } = sheet, box = [...cell.box];
    const shares = axes.map((axis, k) => Math.abs(to[k] - from[k]) / length(box[axis])), longest = Math.max(...shares);
    // The part ends with the edge along the axis that the edge follows most, and leaves it room along the other.
    axes.forEach((axis, k) => {
      const room = k === shares.indexOf(longest) ? 0 : longest * length(box[axis]), [low, high] = box[axis];
      box[axis] = [Math.max(low, Math.min(from[k], to[k]) - room), Math.min(high, Math.max(from[k], to[k]) + room)];
    });
    return axes.every((axis) => length(box[axis]) > cell.blur[axis]) ? [{ sheet, cell: { ...cell, box } }] : [];
  });
}

/** For each axis of a cell, where the corners lie at which it is to be cut. */
function cornersIn(facets: readonly Facet[], { box, axes, blur }: Cell, onFaces: boolean): number[][] {
  const places = axes.map((): number[] => []);
  for (const { edge, axes: own } of facets) {
    for (const corner of [edge.from, edge.to]) {
      const depths = own.map((axis, k) => Math.min(corner[k] - box[axis][0], box[axis][1] - corner[k]) / blur[axis]);
      // An edge that ends on a face runs right through the cell, unless the cell is that face.
      if (depths.some((depth, k) => onFaces || !axes.includes(own[k]) ? depth < -1 : depth <= 1)) continue;
      own.forEach((axis, k) => depths[k] > 1 && places[axes.indexOf(axis)]?.push(corner[k]));
    }
  }
  return places;
}

/**
 * A cell in parts that hold no corner, each with its smooth levels: a polygon has given way to the edges that cross it.
 * With `onFaces`, corners on a part's faces count too, as they must for a wall that may lie there.
 */
export function smoothParts(
  levels: readonly Level[],
  cell: Cell,
  { onFaces = false } = {},
): { readonly levels: readonly Level[]; readonly cell: Cell }[] {
  const smooth = levels.filter(({ facets }) => !facets), { axes, blur } = cell;
  if (smooth.length === levels.length) return [{ levels, cell }];
  const inward = blur.map((margin, axis) => axes.includes(axis) ? -margin / 2 : margin);
  function visit(box: Box, near: readonly Facet[]): ReturnType<typeof smoothParts> {
    const around = widened(box, blur),
      facets = near.filter((facet) => meets(facet, around)),
      part = { box, axes, blur };
    const places = cornersIn(facets, part, onFaces).map((list) => list.sort((a, b) => a - b));
    const spreads = places.map((list, k) =>
      list.length > 0 ? (list.at(-1)! - list[0]) / length(cell.box[axes[k]]) : -1
    );
    const k = spreads.indexOf(Math.max(0, ...spreads));
    if (k >= 0) {
      return halves(box, { axis: axes[k], at: places[k][places[k].length >> 1] }).flatMap((half) =>
        visit(half, facets)
      );
    }
    const within = widened(box, inward);
    return [{ levels: [...smooth, ...facets.filter((facet) => meets(facet, within))], cell: part }];
  }
  return visit(cell.box, levels.flatMap(({ facets }) => facets?.(widened(cell.box, blur)) ?? []));
}
