import { listed, nearest, quote, refuse } from "../../core/errors.ts";
import { parseLevels } from "../../expression/parse/parse.ts";
import type { Scope } from "../../expression/parse/scope.ts";
import { canonical, plainText } from "../../expression/parse/tokens.ts";
import type { Expression } from "../../expression/types.ts";
import { leaves } from "../../expression/walk.ts";
import { shapeOf } from "../../geometry/polygon.ts";
import type { Geometry, Place } from "../../geometry/region.ts";
import { axesOf } from "../coordinates.ts";
import type { Part, Pin } from "../model.ts";
import { PRINTED_DIGITS } from "../tables/rows.ts";
import { readConstant, written } from "./names.ts";
import { readEdges } from "./polygon.ts";
import { endNamed } from "./stretch.ts";

/** What the places of a problem can refer to. */
export type Layout = Pick<Geometry, "coordinates" | "system" | "box" | "inside" | "stretched"> & {
  readonly parts?: readonly Pick<Part, "name" | "indicator">[];
};

export const AND = /(?<![\p{L}\p{N}_])and(?![\p{L}\p{N}_])/u;
/** `plate edge 2`, or `plate edges 1, 3-5`. */
const EDGES = /^(\S+)\s+edges?(?![\p{L}_])(.*)$/u;

/** Inequalities joined by `and`, `or` and `not`, as levels that are all negative where they hold. */
export function readLevels(text: string, scope: Scope, key: string, coordinates: readonly string[]): Expression[] {
  const levels = parseLevels(text, scope, key);
  for (const leaf of leaves(levels)) {
    const uses = leaf.kind === "given" ? leaf.given.coordinates : [leaf.kind === "symbol" ? leaf.name : ""];
    if (uses.some((name) => !coordinates.includes(name))) {
      refuse(key, `it depends on ${written(leaf)}, and may depend only on ${listed(coordinates)}.`);
    }
  }
  return levels;
}

function readHeld(
  name: string,
  text: string,
  { scope, key, layout: { stretched } }: { scope: Scope; key: string; layout: Layout },
): number {
  return name === stretched?.coordinate ? endNamed(stretched, text, scope, key) : readConstant(text, scope, key);
}

function readFace(text: string, scope: Scope, key: string, layout: Layout): Place["on"] {
  const { coordinates, box } = layout, cut = text.indexOf("="), name = text.slice(0, cut).trim();
  const axis = coordinates.findIndex((coordinate) => canonical(coordinate) === canonical(name));
  if (name === "t") refuse(key, "time has no boundary. Put what holds at the first time under initial.");
  if (axis < 0) {
    const space = listed(coordinates.filter((coordinate) => coordinate !== "t"), "or");
    refuse(key, `a face is ${space} = one end of its interval. For a curved boundary, name an inequality in inside.`);
  }
  if (text[cut + 1] === "=") refuse(key, 'write a face with one "=".');
  if (/\sor\s|=/.test(text.slice(cut + 1))) refuse(key, "a place names one face. Give each its own key, or use all.");
  const value = readHeld(coordinates[axis], text.slice(cut + 1), { scope, key, layout }), [low, high] = box[axis];
  const side = box[axis].findIndex((end) => Math.abs(value - end) <= PRINTED_DIGITS * (high - low));
  if (side < 0) {
    refuse(key, `${name} = ${value} is not on the boundary. The faces are ${name} = ${low} and ${name} = ${high}.`);
  }
  return { kind: "face", coordinate: coordinates[axis], side: side as 0 | 1 };
}

function readPart(text: string, scope: Scope, key: string, layout: Layout): Place["on"] {
  if (text === "all" || text === "rest") return { kind: text };
  const named = layout.inside.find(({ name }) => canonical(name) === canonical(text));
  if (named !== undefined) return { kind: "inside", name: named.name };
  if (/[<>]/.test(text)) refuse(key, `an inequality only narrows a place. Write ${quote(`all and ${text}`)}.`);
  if (text.includes("=")) return readFace(text, scope, key, layout);
  const words = text.split(/[^\p{L}\p{N}]+|(?<=\p{L})(?=\d)/u).map(canonical);
  const polygon = layout.inside.find(({ name, level }) => shapeOf(level) && words.includes(canonical(name)));
  if (polygon) {
    const edge = `${polygon.name} edge ${words.findLast((word) => /^\d+$/.test(word)) ?? 1}`;
    refuse(key, `unknown place ${quote(text)}. Write an edge as ${quote(edge)}, or several as "edges 1, 3-5".`);
  }
  const names = ["all", "rest", ...layout.inside.map(({ name }) => name)], meant = nearest(text, names);
  const face = `a face such as "${layout.coordinates[0]} = ${layout.box[0][0]}"`;
  const advice = meant === undefined ? `Use ${listed([...names, face], "or")}.` : `Did you mean ${quote(meant)}?`;
  refuse(key, `unknown place ${quote(text)}. ${advice}`);
}

/** The values of the coordinates at a key of `boundary` that is a point, and not a face. */
export function readPoint(text: string, scope: Scope, key: string, layout: Layout): Pin["at"] | undefined {
  const { coordinates, box } = layout, space = coordinates.filter((name) => name !== "t");
  const parts = plainText(text).split(AND), isEquality = (part: string): boolean => /^[^<>=]*=[^=]*$/.test(part);
  if (!parts.slice(space.length === 1 && parts.length === 1 ? 0 : 1).some(isEquality)) return undefined;
  const example = quote(space.map((name, axis) => `${name} = ${box[axis][0]}`).join(" and "));
  const form = `A point gives each space coordinate one value, as in ${example}. To narrow a place, use < or >.`;
  const at = coordinates.map((): number | undefined => undefined);
  for (const part of parts) {
    const [name, formula] = part.split("=").map((side) => side.trim());
    const axis = space.findIndex((coordinate) => canonical(coordinate) === canonical(name));
    if (parts.length === 1 && axis < 0) return undefined;
    if (name === "t") refuse(key, "a condition at a point holds at all times. Leave t out.");
    if (!isEquality(part) || axis < 0 || at[axis] !== undefined) refuse(key, `it is no point. ${form}`);
    const value = readHeld(space[axis], formula, { scope, key, layout }), [low, high] = box[axis];
    const end = box[axis].find((end) => Math.abs(value - end) <= PRINTED_DIGITS * (high - low));
    if (parts.length === 1 && (end !== undefined || value < low || value > high)) return undefined;
    if (end === undefined && (value < low || value > high)) {
      refuse(key, `${name} = ${value} is outside the domain's [${low}, ${high}].`);
    }
    at[axis] = end ?? value;
  }
  const free = space.filter((_, axis) => at[axis] === undefined);
  if (free.length > 0) refuse(key, `it gives no value of ${listed(free, "or")}. ${form}`);
  return at;
}

/** A key of `boundary` that is no point. */
export function readPlace(text: string, scope: Scope, key: string, layout: Layout): Place {
  const [part, ...narrowings] = plainText(text).split(AND);
  const [, whole = part.trim(), list] = EDGES.exec(part.trim()) ?? [], on = readPart(whole, scope, key, layout);
  const narrowed: Expression[] = [];
  if (list !== undefined) {
    const own = layout.inside.find(({ name }) => on.kind === "inside" && name === on.name);
    narrowed.push(
      ...readEdges(own ?? refuse(key, "only a polygon of inside has edges. Put its name first."), list, key),
    );
    if (/^\s*(edges?\s*)?\d+\s*$/.test(narrowings[0] ?? "")) {
      refuse(key, `"and" narrows a place. List edges with commas, as in "${whole} edges 1, 3-5".`);
    }
  }
  if (narrowings.length > 0) narrowed.push(...readLevels(narrowings.join("and"), scope, key, layout.coordinates));
  const spared = on.kind === "face" ? [] : axesOf(layout);
  return { text, on, narrowed, ...spared.length > 0 && { spared } };
}
