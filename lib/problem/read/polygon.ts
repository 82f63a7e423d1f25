/** Reads a polygon of `inside`, and the places that name its edges. */
import { counted, listed, member, quote, refuse, suggest } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import type { Scope } from "../../expression/parse/scope.ts";
import type { Expression, Interval } from "../../expression/types.ts";
import {
  type Edge,
  edgesLevel,
  heightOver,
  Outline,
  type Pair,
  type Plane,
  polygonLevel,
  shapeOf,
  squaredDistance,
} from "../../geometry/polygon.ts";
import type { Geometry, Inequality } from "../../geometry/region.ts";
import { magnitude, NEAR_WALL as BLUR } from "../../geometry/sampling/batch.ts";
import type { Corners, Formula, Polygon } from "../problem.ts";
import { headerFor, PRINTED_DIGITS } from "../tables/rows.ts";
import { readConstant } from "./names.ts";

// From a list of corners to the edges of a simple polygon.

/** Edges that come this close, as a share of the box, touch: the rules could not tell the gap from rounding. */
const TOUCH = 16 * BLUR;

/**
 * One coordinate of the corners, with what was meant to be equal made so: an end of the domain that a file has rounded,
 * and the likes of cos(π/2) and 0.
 */
function snapped(values: readonly number[], side: Interval): number[] {
  const order = [...values.keys()].sort((a, b) => values[a] - values[b]), result = [...values];
  const slack = PRINTED_DIGITS * Math.min(side[1] - side[0], values[order.at(-1)!] - values[order[0]]);
  const blur = 2 * BLUR * magnitude(side);
  let last = -Infinity;
  for (const i of order) {
    const value = side.find((end) => Math.abs(values[i] - end) <= Math.max(slack, blur)) ?? values[i];
    result[i] = last = value - last <= blur ? last : value + 0;
  }
  return result;
}

/** The edges, with their normals to the right. A corner that repeats starts no edge, but keeps its number. */
function edgesOf(corners: readonly Pair[]): Edge[] {
  return corners.flatMap((from, i): Edge[] => {
    const to = corners[(i + 1) % corners.length], length = Math.hypot(to[0] - from[0], to[1] - from[1]);
    const normal: Pair = [(to[1] - from[1]) / length, (from[0] - to[0]) / length];
    return length > 0 ? [{ number: i + 1, from, to, normal }] : [];
  });
}

const isOn = (edge: Edge, point: Pair): boolean => squaredDistance(edge, ...point) <= TOUCH ** 2;
const parts = (edge: Edge, { from, to }: Edge): boolean => heightOver(edge, ...from) * heightOver(edge, ...to) < 0;

/** The first two edges that have more in common than the corner between neighbours, and what they do. */
function firstContact(edges: readonly Edge[]): [Edge, string, Edge] | undefined {
  const outline = new Outline(edges);
  for (const [i, a] of edges.entries()) {
    const [xs, ys] = [0, 1].map((k): Interval => [
      Math.min(a.from[k], a.to[k]) - TOUCH,
      Math.max(a.from[k], a.to[k]) + TOUCH,
    ]);
    for (const j of outline.meeting(xs, ys).filter((j) => j > i)) {
      const b = edges[j], follows = j === i + 1, precedes = i === 0 && j === edges.length - 1;
      const touches = !follows && (isOn(a, b.from) || isOn(b, a.to)) || !precedes && (isOn(a, b.to) || isOn(b, a.from));
      if (touches) return [a, follows || precedes ? "doubles back on" : "touches", b];
      if (!follows && !precedes && parts(a, b) && parts(b, a)) return [a, "crosses", b];
    }
  }
}

/** The edges of a polygon in a rectangle's plane, with normals that point out of it, or into a `hole`. */
function simpleOutline(
  given: readonly Pair[],
  { box, hole, key }: { readonly box: readonly Interval[]; readonly hole: boolean; readonly key: string },
): Outline {
  const [xs, ys] = box.map((side, k) => snapped(given.map((corner) => corner[k]), side));
  // Nearness is judged in shares of the box, whose sides may be in unlike units.
  const scaled = edgesOf(xs.map((x, i) => [x / magnitude(box[0]), ys[i] / magnitude(box[1])]));
  if (scaled.length < 3) {
    const count = given.length < 3 ? counted(given.length, "corner") : "fewer than three corners that differ";
    refuse(key, `a polygon needs three corners or more, and this has ${count}.`);
  }
  const lengthOf = ({ from, to }: Edge): number => Math.hypot(to[0] - from[0], to[1] - from[1]);
  const longest = scaled.reduce((a, b) => lengthOf(b) > lengthOf(a) ? b : a);
  if (scaled.every(({ from }) => Math.abs(heightOver(longest, ...from)) <= TOUCH)) {
    refuse(key, "the polygon has no area, because its corners lie on one line. Check their coordinates.");
  }
  const contact = firstContact(scaled);
  if (contact) {
    const corner = (i: number): string => `(${given[i % given.length].map((x) => +x.toPrecision(7)).join(", ")})`;
    const shown = ({ number }: Edge): string => `edge ${number}, from ${corner(number - 1)} to ${corner(number)}`;
    refuse(
      key,
      `the polygon ${contact[1] === "crosses" ? "crosses" : "touches"} itself: ${shown(contact[0])}, ${contact[1]} ` +
        `${shown(contact[2])}. List the corners once each, in order round the outline. Give a hole ` +
        "a name of its own in inside.",
    );
  }
  const [x0, y0] = scaled[0].from;
  const area = scaled.reduce(
    (sum, { from, to }) => sum + (from[0] - x0) * (to[1] - y0) - (from[1] - y0) * (to[0] - x0),
    0,
  );
  const sign = area > 0 !== hole ? 1 : -1;
  return new Outline(
    edgesOf(xs.map((x, i) => [x, ys[i]])).map(({ number, from, to, normal }) => {
      return { number, from, to, normal: [sign * normal[0] + 0, sign * normal[1] + 0] };
    }),
  );
}

/** Whether the text of a name of `inside` is the path of a file of corners, and not an inequality. */
export function isPath(text: string): boolean {
  return /^[^<>]+\.(csv|tsv|txt|dat)$/i.test(text.trim());
}

/** The coordinates of a polygon's plane: `over`, or the first two of space, or of those that its columns name. */
export function planeOf(over: unknown, space: readonly string[], key: string, columns: readonly string[] = []): Plane {
  if (space.length < 2) refuse(key, "a polygon needs two space coordinates. On a line, write an inequality.");
  if (over === undefined) {
    const named = space.filter((name) => columns.includes(name)), [first, second] = named.length > 1 ? named : space;
    if (named.length < 3) return [first, second];
    refuse(
      key,
      `its corners give ${listed(named)}, and a polygon is flat. Name two, as in "over: [${first}, ${second}]".`,
    );
  }
  if (!Array.isArray(over) || over.length !== 2 || over[0] === over[1]) {
    refuse(member(key, "over"), `expected two different coordinates, such as [${space[0]}, ${space[1]}].`);
  }
  const stray = over.findIndex((name) => !space.includes(name));
  if (stray < 0) return [over[0], over[1]];
  refuse(
    member(key, "over"),
    `${quote(over[stray])} is no coordinate of space. ${suggest(String(over[stray]), space)}`,
  );
}

/** A polygon in its long form, with its plane named and each corner a pair. */
export function plainPolygon(
  written: Polygon | Corners | string,
  space: readonly string[],
  key: string,
): Required<Polygon> & { readonly polygon: readonly (readonly Formula[])[]; readonly over: Plane } {
  const { polygon, hole = false, over } = typeof written === "object" && "polygon" in written
    ? written
    : { polygon: written };
  if (typeof polygon === "string") {
    const advice = "Pass the corners themselves, as in [[0, 0], [1, 0], [0, 1]], or solve from the command line.";
    refuse(key, `${quote(polygon)} is a path, and the library reads no files. ${advice}`);
  }
  if (polygon.length > LIMITS.corners) {
    refuse(key, `it has ${counted(polygon.length, "corner")}, and the limit is ${LIMITS.corners}. Leave some out.`);
  }
  const headerOf = (name: string, row: unknown): string | undefined => headerFor(name, Object.keys(row ?? {}), space);
  const plane = planeOf(over, space, key, space.filter((name) => headerOf(name, polygon[0]) !== undefined));
  const pairs = Array.from(polygon, (corner: unknown, i): Formula[] => {
    const pair = typeof corner !== "object" || corner === null
      ? []
      : Array.isArray(corner)
      ? [...corner]
      : plane.map((name) => (corner as Record<string, unknown>)[headerOf(name, corner) ?? name]);
    if (pair.length === 2 && pair.every((x) => typeof x === "string" || Number.isFinite(x))) return pair;
    refuse(key, `corner ${i + 1} is ${quote(corner)}. Give its ${listed(plane)} as two numbers, such as [0, 1.5].`);
  });
  return { polygon: pairs, hole, over: plane };
}

/** The level of the polygon at `key`. */
export function readPolygon(
  key: string,
  written: Polygon | Corners | string,
  scope: Scope,
  { coordinates, box }: Pick<Geometry, "coordinates" | "box">,
): Expression {
  const { polygon, hole, over } = plainPolygon(written, coordinates.filter((name) => name !== "t"), key);
  const corners = polygon.map((pair, i): Pair => {
    const [x, y] = (pair as readonly Formula[]).map((x) => readConstant(x, scope, `corner ${i + 1} of ${key}`));
    return [x, y];
  });
  const sides = over.map((name) => box[coordinates.indexOf(name)]);
  return polygonLevel(key, over, simpleOutline(corners, { box: sides, hole, key }));
}

/** The levels that narrow a polygon to the edges that `list` numbers, such as "2" or "1, 4-6". */
export function readEdges({ name, level }: Inequality, list: string, key: string): Expression[] {
  const { plane, outline } = shapeOf(level) ?? {};
  if (!plane || !outline) {
    refuse(key, `${name} is no polygon, so it has no edges. Narrow it with "and" and an inequality.`);
  }
  const { edges } = outline, last = edges.at(-1)!.number, numbers = new Set<number>();
  for (const item of list.trim().replace(/\s*(?:-|\bto\b)\s*/g, "-").split(/\s*,\s*|\s+/)) {
    const [, from, to = from] = /^(\d+)(?:-(\d+))?$/.exec(item)?.map((digits) => digits && Number(digits)) ?? [];
    if (typeof from !== "number" || typeof to !== "number") {
      refuse(key, `cannot read the edges ${quote(list.trim())}. Write "${name} edge 2" or "${name} edges 1, 3-5".`);
    }
    const stray = [from, to].find((number) => number < 1 || number > last);
    if (stray !== undefined) {
      refuse(key, `${name} has no edge ${stray}. Its edges are 1 to ${last}; edge 1 joins the first two corners.`);
    }
    if (from > to) {
      refuse(key, `the range ${item} runs backward. To go past the last edge, write ${from}-${last}, 1-${to}.`);
    }
    if (!edges.some(({ number }) => number >= from && number <= to)) {
      refuse(
        key,
        `edge ${from} of ${name} has no length, because its corner repeats. The next edge is meant, perhaps.`,
      );
    }
    for (let number = from; number <= to; number++) numbers.add(number);
  }
  const [chosen, others] = [true, false].map((wanted) => edges.filter(({ number }) => numbers.has(number) === wanted));
  if (others.length === 0) return [];
  return [edgesLevel(`${name} edges ${list.trim()}`, plane, new Outline(chosen), new Outline(others))];
}
