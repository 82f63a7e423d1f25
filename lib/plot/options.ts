/** Checks what the figures and exports are given. */
import { listed, quote, refuse, suggest } from "../core/errors.ts";
import { type Interval, timesIn } from "../expression/types.ts";
import { leaves } from "../expression/walk.ts";
import type { Model } from "../problem/model.ts";
import { groupsOf, partNames } from "../problem/read/fields.ts";
import { parseQuantity } from "../problem/read/quantity.ts";
import { figures, type Report } from "../solution/report.ts";
import { modelOf, Solution } from "../solution/solution.ts";
import type { FigureOptions } from "./draw/figure.ts";

// Checks what the figures are given.

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !(Symbol.iterator in value);
}

/** Refuses options of the function `owner` other than the `known` ones. */
export function checkKeys(options: object, known: readonly string[], owner: string): void {
  if (!isMapping(options)) refuse(`the options of ${owner}`, `expected a mapping, not ${quote(options)}.`);
  const stray = Object.keys(options).find((key) => !known.includes(key));
  if (stray !== undefined) {
    refuse(`the option ${quote(stray)}`, `${owner} has no such option. ${suggest(stray, known)}`);
  }
}

/** Refuses options of the function `owner` other than `title` and `keys`. */
export function checkFigureOptions(options: FigureOptions, keys: readonly string[], owner: string): void {
  checkKeys(options, [...keys, "title"], owner);
  const { title = "" } = options;
  if (typeof title !== "string") refuse("title", `it must be text, not ${quote(title)}.`);
}

/** One value or several, as a list that is not empty. */
export function listOf<T extends string | number>(given: T | Iterable<T>, key: string): T[] {
  const list = typeof given === "object" && given !== null && Symbol.iterator in given ? [...given] : [given as T];
  return list.length > 0 ? [...new Set(list)] : refuse(key, "the list is empty. Give a value, or leave it out.");
}

/** Two finite numbers, of which the first is the lower. */
export function intervalOf(given: unknown, key: string): Interval {
  const isPair = Array.isArray(given) && given.length === 2 && given.every(Number.isFinite);
  if (isPair && given[0] < given[1]) return [given[0], given[1]];
  refuse(key, `expected a low number and then a higher one, not ${quote(given)}.`);
}

export function reportOf(run: Solution | Report): Report {
  const report = run instanceof Solution ? run.report : run;
  if (Array.isArray(report?.blocks) && report.blocks.length > 0) return report;
  refuse(run instanceof Promise ? "a promise" : quote(run), "give what `await solve(…)` returns, or its report.");
}

// The coordinates of a solution, and the values at which they may be held.

/** A coordinate's range. That of time is what the blocks cover, which may be less than the problem's. */
export function rangeOf(solution: Solution, coordinate: string): Interval {
  const { coordinates, box } = modelOf(solution), { blocks } = solution.report;
  return coordinate === "t" ? [blocks[0].t![0], blocks.at(-1)!.t![1]] : box[coordinates.indexOf(coordinate)];
}

export function checkCoordinate({ report: { coordinates } }: Solution, name: string, key: string): void {
  if (coordinates.includes(name)) return;
  refuse(key, `${quote(name)} is not a coordinate. ${suggest(String(name), coordinates)}`);
}

export function checkFixed(solution: Solution, name: string, value: number, key: string = "at"): void {
  checkCoordinate(solution, name, key);
  if (typeof value !== "number") refuse(key, `${name} must be a number, not ${quote(value)}.`);
  const [low, high] = rangeOf(solution, name), slack = 1e-12 * (high - low);
  if (value >= low - slack && value <= high + slack) return;
  refuse(key, `${name} = ${value} is outside what is solved. Choose a value from ${low} to ${high}.`);
}

/** The values of the option `at`, by coordinate. */
export function heldLists(at: Readonly<Record<string, number | Iterable<number>>> = {}): Map<string, number[]> {
  if (!isMapping(at)) refuse("at", `expected coordinates with values, such as { t: [0, 0.5] }, not ${quote(at)}.`);
  return new Map(Object.entries(at).map(([name, values]) => [name, listOf(values, "at")]));
}

/** `At z = 0.5 and t = 1.`, or nothing if no coordinate is fixed. */
export function placeNotes(fixed: Iterable<readonly [string, number]>): string[] {
  const values = [...fixed].map(([name, value]) => `${name} = ${figures(value, 8)}`);
  return values.length > 0 ? [`At ${listed(values)}.`] : [];
}

// The times of an animation or of a series of files.

/** The times that `at` lists, in rising order; or else `frames` even ones over all that is solved. */
export function frameTimes(
  solution: Solution,
  { listed, frames }: { readonly listed?: readonly number[]; readonly frames?: number },
  { usual, most }: { readonly usual: number; readonly most: number },
): number[] {
  if (listed && frames !== undefined) refuse("frames", "at lists the times already. Leave one of the two out.");
  if (listed && listed.length > most) refuse("at", `it has ${listed.length} times, and the limit is ${most}.`);
  if (listed) return listed.toSorted((a, b) => a - b);
  const count = frames ?? usual, [start, end] = rangeOf(solution, "t");
  if (!Number.isInteger(count) || count < 2 || count > most) {
    refuse("frames", `it must be a whole number from 2 to ${most}, not ${quote(frames)}.`);
  }
  return Array.from({ length: count }, (_, i) => i === count - 1 ? end : start + (end - start) * i / (count - 1));
}

// Which fields are the components of a vector.

export interface Vector {
  readonly name: string;
  /** A field or an expression for each coordinate of space, in the order of `spaceOrder`. */
  readonly components: readonly string[];
}

/** The coordinates of space as written, but x, y and z in that order. */
export function spaceOrder({ coordinates }: Model): string[] {
  const space = coordinates.filter((name) => name !== "t");
  return space.every((name) => ["x", "y", "z"].includes(name)) ? space.sort() : space;
}

/** Whether the equations carry or shear these fields. Two species that react and diffuse are also called u and v. */
function isDirected(model: Model, names: readonly string[]): boolean {
  const real = names.flatMap((name) => [name, ...partNames(name)]);
  return leaves(model.equations.flatMap(({ left, right }) => [left, right])).some((leaf) =>
    leaf.kind === "field" && real.includes(leaf.name) && spaceOrder(model).some((x) => timesIn(leaf.by, x) % 2 === 1)
  );
}

/** Fields named as `Ex, Ey` or `q_r, q_z`; or, if the equations give them a direction, as `u, v, w` or `u1, u2`. */
export function vectorsOf(model: Model): Vector[] {
  const space = spaceOrder(model), fields = groupsOf(model).map(({ name }) => name);
  if (space.length < 2 || space.length > 3) return [];
  const suffixed = (suffixes: readonly string[]): Vector[] =>
    fields.filter((name) => name.endsWith(suffixes[0]) && name !== suffixes[0]).map((name) => {
      const stem = name.slice(0, -suffixes[0].length);
      return { name: stem.replace(/_$/, ""), components: suffixes.map((suffix) => stem + suffix) };
    });
  const letters = (space.length === 2 ? ["uv", "uw", "vw"] : ["uvw"]).flatMap((name) => [name, name.toUpperCase()]);
  const exists = ({ components }: Vector): boolean => components.every((name) => fields.includes(name));
  const lettered = letters.map((name) => ({ name, components: [...name] })).filter(exists).slice(0, 1);
  const guessed = [...lettered, ...suffixed(space.map((_, k) => `${k + 1}`)).filter(exists)];
  return [...guessed.filter(({ components }) => isDirected(model, components)), ...suffixed(space).filter(exists)];
}

// The options that say what is drawn over a map.

/** The fields or expressions that point across and up, such as `["u", "v"]`. `true` finds them by their names. */
export type Pair = boolean | readonly [string, string];

/** What to draw over a map, and its colours. */
export interface OverlayOptions {
  /** Contour lines at about this many round values; `true` is 10. */
  contours?: boolean | number;
  /** Contour lines at these values. */
  levels?: number | readonly number[];
  /** Arrows of a pair. With no `of`, the colours are its length. */
  arrows?: Pair;
  /** Evenly spaced streamlines of a pair. With no `of`, the colours are its length. */
  streamlines?: Pair;
  /** The values at the two ends of the colours, or of a line's upright axis. */
  limits?: readonly [number, number];
  /** Multiplies the size of maps, from 0.5 to 4. By default 1, and more for a map that stands alone. */
  zoom?: number;
}

export const OVERLAY_KEYS: readonly string[] = ["contours", "levels", "arrows", "streamlines", "limits", "zoom"];

/** The options, checked. */
export interface Overlays {
  /** A count, or the levels. */
  readonly contours?: number | readonly number[];
  readonly arrows?: readonly string[];
  readonly streamlines?: readonly string[];
  readonly limits?: Interval;
}

const USUAL_CONTOURS = 10, MOST_CONTOURS = 100;

function contoursOf({ contours = false, levels }: OverlayOptions): Overlays["contours"] {
  if (levels !== undefined) {
    const list = listOf(levels, "levels");
    if (typeof contours === "number") refuse("contours", "levels says where they are. Leave one of the two out.");
    if (list.every(Number.isFinite) && list.length <= MOST_CONTOURS) return list;
    refuse("levels", `expected at most ${MOST_CONTOURS} finite numbers, not ${quote(levels)}.`);
  }
  if (typeof contours === "boolean") return contours ? USUAL_CONTOURS : undefined;
  if (Number.isInteger(contours) && contours >= 1 && contours <= MOST_CONTOURS) return contours;
  refuse(
    "contours",
    `expected a count from 1 to ${MOST_CONTOURS}, not ${quote(contours)}. For given values, use levels.`,
  );
}

function pairOf(model: Model, pair: Pair | undefined, key: string, axes: readonly string[]): string[] | undefined {
  if (pair === undefined || pair === false) return undefined;
  if (pair === true) {
    const [vector] = vectorsOf(model), found = axes.map((name) => vector?.components[spaceOrder(model).indexOf(name)]);
    if (found.every(Boolean)) return pairOf(model, found as [string, string], key, axes);
    refuse(key, `no fields are named as a vector's components along ${listed(axes)}. Name the two.`);
  }
  if (!Array.isArray(pair) || pair.length !== 2) {
    refuse(key, `expected two fields or expressions, along ${listed(axes)}, not ${quote(pair)}.`);
  }
  for (const text of pair) parseQuantity(model, text);
  return pair.map((text) => text.trim());
}

export function overlaysOf(model: Model, options: OverlayOptions, axes: readonly string[]): Overlays {
  for (const key of axes.length === 1 ? ["contours", "levels", "arrows", "streamlines", "zoom"] as const : []) {
    if (options[key] === undefined || options[key] === false) continue;
    refuse(key, `it applies to a map, and this figure is a line along ${axes[0]}. Leave it out.`);
  }
  return {
    contours: contoursOf(options),
    arrows: pairOf(model, options.arrows, "arrows", axes),
    streamlines: pairOf(model, options.streamlines, "streamlines", axes),
    limits: options.limits === undefined ? undefined : intervalOf(options.limits, "limits"),
  };
}

/** The length of the pair that is drawn, as an expression. */
export function speedOf({ arrows, streamlines = arrows }: Overlays): string | undefined {
  const squares = streamlines?.map((text) => /^[\p{L}\p{N}_]+$/u.test(text) ? `${text}^2` : `(${text})^2`);
  return squares && `sqrt(${squares.join(" + ")})`;
}
