/** Reads a problem's `parts`, and the conditions where they meet. */
import { member, refuse } from "../../core/errors.ts";
import { call, neg, number, sub } from "../../expression/build.ts";
import { canonical } from "../../expression/parse/tokens.ts";
import { select } from "../../expression/switches.ts";
import type { Condition, Inequality } from "../../geometry/region.ts";
import type { Part } from "../model.ts";
import type { Problem } from "../problem.ts";
import { type Context, itemsOf, readEquation } from "./conditions.ts";
import { AND } from "./places.ts";

export type Piece = Pick<Part, "name" | "level" | "indicator">;

/** The conditions at one key of `boundary` that names two parts. */
export interface Met {
  readonly key: string;
  readonly between: readonly [number, number];
  readonly conditions: readonly Condition[];
}

export const isRest = (shape: unknown): boolean => typeof shape === "string" && shape.trim() === "rest";

/** `shapes` are all but any rest, which comes last. A point on the edge of two belongs to the later. */
export function piecesOf({ parts = {} }: Problem, shapes: readonly Inequality[]): Piece[] {
  const [rest, second] = Object.keys(parts ?? {}).filter((name) => isRest(parts[name]));
  if (second) refuse(member("parts", second), `${rest} is the rest already. Give this one an inequality or a polygon.`);
  const others = (): Inequality["level"] => neg(shapes.map(({ level }) => level).reduce((a, b) => call("min", a, b)));
  const all = rest === undefined ? shapes : [...shapes, { name: rest, level: others() }];
  let left = number(1);
  return all.map(({ name, level }, i) => {
    const within = select({ kind: "below", level, orZero: false }, number(1), number(0));
    const indicator = i < all.length - 1 ? call("gate", left, within) : left;
    left = sub(left, indicator);
    return { name, level, indicator };
  });
}

/** The entries of `boundary` that name two parts, and the others. */
export function readMeetings(
  { boundary }: Problem,
  pieces: readonly Piece[],
  context: Context,
): { outer: Problem["boundary"]; met: Met[] } {
  const met: Met[] = [];
  const outer = Object.entries(boundary ?? {}).filter(([text, items]) => {
    const key = member("boundary", text);
    const between = text.split(AND).map((word) =>
      pieces.findIndex(({ name }) => canonical(name) === canonical(word.trim()))
    );
    if (between.every((index) => index < 0)) return true;
    const [first, second] = between;
    if (between.length !== 2 || between.includes(-1) || first === second) {
      refuse(key, `a part is no place by itself. Name two that meet, as in "${pieces[0].name} and ${pieces[1].name}".`);
    }
    if (met.some((other) => other.between.includes(first) && other.between.includes(second))) {
      refuse(key, "this meeting has an entry already. Put all its conditions in one list.");
    }
    const conditions = itemsOf(items, key).flatMap(([item, key]) =>
      readEquation(item, key, context, (side) => `${side} between ${text}`)
    );
    met.push({ key, between: [first, second], conditions });
    return false;
  });
  return { outer: Object.fromEntries(outer), met };
}
