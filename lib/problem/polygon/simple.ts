/** From a list of corners to the edges of a simple polygon. */
import { counted, refuse } from "../../core/wording.ts";
import type { Interval } from "../../expression/types.ts";
import { magnitude } from "../region/batch.ts";
import { ROUNDING as BLUR } from "../region/level.ts";
import { ROUNDING } from "../rows.ts";
import { type Edge, heightOver, Outline, type Pair, squaredDistance } from "./outline.ts";

/** Edges that come this close, as a share of the box, touch: the rules could not tell the gap from rounding. */
const TOUCH = 16 * BLUR;

/**
 * One coordinate of the corners, with what was meant to be equal made so: an end of the domain that a file has rounded,
 * and the likes of cos(π/2) and 0.
 */
function snapped(values: readonly number[], side: Interval): number[] {
  const order = [...values.keys()].sort((a, b) => values[a] - values[b]), result = [...values];
  const slack = ROUNDING * Math.min(side[1] - side[0], values[order.at(-1)!] - values[order[0]]);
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
export function simpleOutline(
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
