/** What the rules inside a box and on its boundary have in common. */
import type { Box } from "../patches/tree.ts";
import type { Geometry } from "../problem/model.ts";
import { clamp, magnitude } from "../problem/region/batch.ts";
import { ROUNDING } from "../problem/region/level.ts";
import type { Cell } from "./cell_halving.ts";
import { type Blur, length, type Level, type Point, signOn } from "./cell_level.ts";

/** Options of a rule. */
export interface RuleOptions {
  /** Spend as many points as integrals need for full accuracy, where a fit would do with fewer. */
  readonly exact?: boolean;
}

/** In a tiny box, what counts as rounding shrinks to this share of it, but not below a few units in the last place. */
const INVISIBLE = 1e-6, FINEST = 4 * Number.EPSILON;
/**
 * The answers kept for each model and purpose: enough for the trimmed boxes of one block, which the next one reuses.
 */
const KEPT = 512;

/** The number of coordinates of space. */
export function dimensionsOf({ coordinates }: Geometry): number {
  return coordinates.length - (coordinates.at(-1) === "t" ? 1 : 0);
}

/** A box as a cell along those of its first `dimensions` axes on which it is not flat. */
export function cellOf(geometry: Geometry, box: Box, dimensions: number): Cell {
  const axes = [...box.keys()].filter((axis) => axis < dimensions && length(box[axis]) > 0);
  const sizes = geometry.box.map(magnitude), narrowest = Math.min(...axes.map((j) => length(box[j]) / sizes[j]));
  return { box, axes, blur: sizes.map((size) => size * clamp(INVISIBLE * narrowest, [FINEST, ROUNDING])) };
}

/**
 * The signs of levels on a piece, or just off it in a direction: there a level that vanishes on it follows its slope.
 */
export function signsNear(
  probes: readonly Point[],
  blur: Blur,
): (direction?: readonly number[]) => (level: Level) => number {
  const known = new Map<Level, number>();
  return (direction) => (level) => {
    let sign = known.get(level);
    if (sign === undefined) known.set(level, sign = signOn(level, probes, blur));
    if (sign !== 0 || !direction) return sign;
    return Math.sign(level.gradient(probes[0]).reduce((sum, slope, axis) => sum + slope * direction[axis], 0));
  };
}

/** A store that computes the answer for a key once, and keeps only the latest. */
export function recent<T>(): (key: string, compute: () => T) => T {
  const known = new Map<string, T>();
  return (key, compute) => {
    if (known.has(key)) return known.get(key)!;
    if (known.size >= KEPT) known.delete(known.keys().next().value!);
    const answer = compute();
    known.set(key, answer);
    return answer;
  };
}
