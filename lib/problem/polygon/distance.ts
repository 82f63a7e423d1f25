/** Polygons and their edges as levels, so that whatever reads an inequality reads them too. */
import { given } from "../../expression/build.ts";
import { coordinateOf } from "../../expression/letters.ts";
import type { Expression, Given, Interval } from "../../expression/types.ts";
import { heightOver, nearerEnd, type Outline, type Pair } from "./outline.ts";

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
