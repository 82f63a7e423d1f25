/** The times of an animation or of a series of files. */
import { quote, refuse } from "../core/wording.ts";
import type { Solution } from "../solution/solution.ts";
import { rangeOf } from "./range.ts";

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
