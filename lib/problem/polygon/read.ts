/** Reads a polygon of `inside`, and the places that name its edges. */
import { LIMITS } from "../../core/limits.ts";
import { counted, listed, member, quote, refuse, suggest } from "../../core/wording.ts";
import type { Scope } from "../../expression/parse.ts";
import type { Expression } from "../../expression/types.ts";
import type { Geometry, Inequality } from "../model.ts";
import { readConstant } from "../names.ts";
import type { Corners, Formula, Polygon } from "../problem.ts";
import { headerFor } from "../rows.ts";
import { edgesLevel, type Plane, polygonLevel, shapeOf } from "./distance.ts";
import { Outline, type Pair } from "./outline.ts";
import { simpleOutline } from "./simple.ts";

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

/** The level of the polygon called `name`. */
export function readPolygon(
  name: string,
  written: Polygon | Corners | string,
  scope: Scope,
  { coordinates, box }: Pick<Geometry, "coordinates" | "box">,
): Expression {
  const key = member("inside", name);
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
