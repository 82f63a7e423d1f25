/** The coordinates of a solution, and the values at which they may be held. */
import { listed, quote, refuse, suggest } from "../core/wording.ts";
import type { Interval } from "../problem/model.ts";
import { modelOf, type Solution } from "../solution/solution.ts";
import { figures } from "../solution/text.ts";
import { isMapping, listOf } from "./options.ts";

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
