/** Polygons, as edges and as levels. */
import { given } from "../expression/build.ts";
import { coordinateOf, type Expression, type Given, type Interval } from "../expression/types.ts";

// The edges of a polygon, in a tree of bounding boxes, so that a question costs the logarithm of their number.

/** A point or a direction in a polygon's plane. */
export type Pair = readonly [number, number];

/** A side of a polygon, of positive length. */
export interface Edge {
  /** As the user counts it: edge 1 runs from the first corner to the second. */
  readonly number: number;
  readonly from: Pair;
  readonly to: Pair;
  /** The unit normal that points out of the region. */
  readonly normal: Pair;
}

/** How far a point is from an edge's line, positive on the side of its normal. */
export function heightOver({ from, normal }: Edge, x: number, y: number): number {
  return (x - from[0]) * normal[0] + (y - from[1]) * normal[1];
}

/** The end of an edge that is its nearest point to (x, y); undefined if that lies between the ends. */
function nearerEnd({ from, to }: Edge, x: number, y: number): Pair | undefined {
  const dx = to[0] - from[0], dy = to[1] - from[1];
  if ((x - from[0]) * dx + (y - from[1]) * dy < 0) return from;
  return (x - to[0]) * dx + (y - to[1]) * dy > 0 ? to : undefined;
}

/** The square of the distance from a point to an edge. */
export function squaredDistance(edge: Edge, x: number, y: number): number {
  const end = nearerEnd(edge, x, y);
  return end ? (x - end[0]) ** 2 + (y - end[1]) ** 2 : heightOver(edge, x, y) ** 2;
}

/** The gap between an edge and a rectangle along the best separating axis: at most their distance, and 0 if they meet. */
export function gapTo(edge: Edge, xs: Interval, ys: Interval): number {
  const { from, to, normal } = edge, i = normal[0] > 0 ? 0 : 1, j = normal[1] > 0 ? 0 : 1;
  return Math.max(
    0,
    Math.max(xs[0] - Math.max(from[0], to[0]), Math.min(from[0], to[0]) - xs[1]),
    Math.max(ys[0] - Math.max(from[1], to[1]), Math.min(from[1], to[1]) - ys[1]),
    Math.max(heightOver(edge, xs[i], ys[j]), -heightOver(edge, xs[1 - i], ys[1 - j])),
  );
}

/** The edges from `first` to `last`, and the rectangle around them. Neighbours in the list are near each other. */
interface Run {
  readonly first: number;
  readonly last: number;
  readonly left: number;
  readonly right: number;
  readonly bottom: number;
  readonly top: number;
  readonly halves: readonly [Run, Run] | undefined;
}

function runOf(edges: readonly Edge[], first: number, last: number): Run {
  const middle = (first + last) >> 1, ends = edges.slice(first, last + 1).flatMap(({ from, to }) => [from, to]);
  const [xs, ys] = [0, 1].map((k) => ends.map((end) => end[k]));
  const [left, right, bottom, top] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  const halves = first < last ? [runOf(edges, first, middle), runOf(edges, middle + 1, last)] as const : undefined;
  return { first, last, left, right, bottom, top, halves };
}

function squaredReach({ left, right, bottom, top }: Run, x: number, y: number): number {
  const dx = x < left ? left - x : x > right ? x - right : 0, dy = y < bottom ? bottom - y : y > top ? y - top : 0;
  return dx * dx + dy * dy;
}

function gapToRun({ left, right, bottom, top }: Run, xs: Interval, ys: Interval): number {
  return Math.max(xs[0] - right, left - xs[1], ys[0] - top, bottom - ys[1]);
}

/** One edge or more. */
export class Outline {
  readonly #root: Run;
  #nearest = 0;
  #least = 0;

  constructor(readonly edges: readonly Edge[]) {
    this.#root = runOf(edges, 0, edges.length - 1);
  }

  /** The index of the edge nearest to a point. */
  nearest(x: number, y: number): number {
    this.#nearest = 0;
    this.#least = Infinity;
    this.#descend(this.#root, x, y);
    return this.#nearest;
  }

  #descend({ first, halves }: Run, x: number, y: number): void {
    if (halves) {
      const a = squaredReach(halves[0], x, y), b = squaredReach(halves[1], x, y), near = a <= b ? 0 : 1;
      if (Math.min(a, b) < this.#least) this.#descend(halves[near], x, y);
      if (Math.max(a, b) < this.#least) this.#descend(halves[1 - near], x, y);
      return;
    }
    const distance = squaredDistance(this.edges[first], x, y);
    if (distance >= this.#least) return;
    this.#nearest = first;
    this.#least = distance;
  }

  /** At most the distance from a rectangle to the nearest edge, and 0 only if one meets it. */
  gap(xs: Interval, ys: Interval): number {
    const within = (run: Run, least: number): number => {
      if (least === 0 || gapToRun(run, xs, ys) >= least) return least;
      if (!run.halves) return Math.min(least, gapTo(this.edges[run.first], xs, ys));
      const near = gapToRun(run.halves[0], xs, ys) <= gapToRun(run.halves[1], xs, ys) ? 0 : 1;
      return within(run.halves[1 - near], within(run.halves[near], least));
    };
    return within(this.#root, Infinity);
  }

  /** The indices of the edges that meet a rectangle, rising. */
  meeting(xs: Interval, ys: Interval): number[] {
    const found: number[] = [];
    const visit = (run: Run): void => {
      if (gapToRun(run, xs, ys) > 0) return;
      if (run.halves) run.halves.forEach(visit);
      else if (gapTo(this.edges[run.first], xs, ys) === 0) found.push(run.first);
    };
    visit(this.#root);
    return found;
  }
}

// Polygons and their edges as levels, so that whatever reads an inequality reads them too.

/** The two coordinates of a polygon's plane. Along any others it is a prism. */
export type Plane = readonly [string, string];

/** What a level is made from. */
export interface Shape {
  readonly plane: Plane;
  /** The edges that are its zero set. A level that only picks edges out of a polygon has none of its own. */
  readonly outline?: Outline;
}

/** A value, and its slopes along the plane's coordinates. */
type Jet = readonly [number, number, number];

const shapes = new WeakMap<Given, Shape>();

/** The shape of a level that was made here. */
export function shapeOf(level: Expression): Shape | undefined {
  return level.kind === "given" && level.by === "" ? shapes.get(level.given) : undefined;
}

/** The distance to the nearest edge, negative on the region's side of a closed outline. */
function signedDistance(outline: Outline, x: number, y: number): Jet {
  const { edges } = outline, index = outline.nearest(x, y), edge = edges[index], end = nearerEnd(edge, x, y);
  if (!end) return [heightOver(edge, x, y), edge.normal[0], edge.normal[1]];
  // At a corner, the sum of its two normals tells the sides apart, however sharp or flat it is.
  const { normal } = edges[(index + (end === edge.to ? 1 : edges.length - 1)) % edges.length];
  const dx = x - end[0], dy = y - end[1];
  const side = dx * (edge.normal[0] + normal[0]) + dy * (edge.normal[1] + normal[1]) < 0 ? -1 : 1;
  const distance = side * Math.hypot(dx, dy);
  return [distance, dx / distance, dy / distance];
}

function distance(outline: Outline, x: number, y: number): Jet {
  const jet = signedDistance(outline, x, y);
  return jet[0] < 0 ? [-jet[0], -jet[1], -jet[2]] : jet;
}

/** Bounds on a rectangle of the distance to some edges, from its value at the centre. */
function distances(outline: Outline, [xs, ys]: readonly Interval[], middle: number): Interval {
  const radius = Math.hypot(xs[1] - xs[0], ys[1] - ys[0]) / 2;
  return [Math.max(Math.min(outline.gap(xs, ys), middle), middle - radius), middle + radius];
}

const centreOf = ([xs, ys]: readonly Interval[]): Pair => [(xs[0] + xs[1]) / 2, (ys[0] + ys[1]) / 2];

/** A level that is taken to be flat between its kinks, with slopes of at most 2. */
function levelOf(
  name: string,
  shape: Shape,
  jetAt: (x: number, y: number) => Jet,
  bounds: (box: readonly Interval[]) => Interval,
): Expression {
  const source: Given = {
    name,
    coordinates: shape.plane,
    value: ([x, y], by) => by.length > 1 ? 0 : jetAt(x, y)[by === "" ? 0 : 1 + shape.plane.indexOf(coordinateOf(by))],
    enclose: (box, by) => by === "" ? bounds(box) : by.length === 1 ? [-2, 2] : [-Infinity, Infinity],
  };
  shapes.set(source, shape);
  return given(source);
}

/** The signed distance to a polygon. `name` must differ from every other given function's. */
export function polygonLevel(name: string, plane: Plane, outline: Outline): Expression {
  return levelOf(name, { plane, outline }, (x, y) => signedDistance(outline, x, y), (box) => {
    const [middle] = signedDistance(outline, ...centreOf(box)),
      [least, most] = distances(outline, box, Math.abs(middle));
    const other = least > 0 ? least : Math.min(0, 2 * Math.abs(middle) - most);
    return middle < 0 ? [-most, -other] : [other, most];
  });
}

/** A level that is negative on the edges `chosen`, and positive on the `others`: the difference of the distances. */
export function edgesLevel(name: string, plane: Plane, chosen: Outline, others: Outline): Expression {
  function jetAt(x: number, y: number): Jet {
    const a = distance(chosen, x, y), b = distance(others, x, y);
    return [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
  }
  return levelOf(name, { plane }, jetAt, (box) => {
    const [a, b] = [chosen, others].map((edges) => distances(edges, box, distance(edges, ...centreOf(box))[0]));
    return [a[0] - b[1], a[1] - b[0]];
  });
}
