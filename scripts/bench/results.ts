/** The table of a race to a given error. */
import { duration, figure, small } from "./section.ts";

export interface Result {
  readonly seconds: number;
  readonly error: number;
  readonly setting: string;
}

export const COLUMNS = ["problem", "wanted", "solver", "time", "time over hlconc's", "error", "setting"];

/** One row for each solver. One that misses the error has only a lower bound on its time. */
export function rowsOf(name: string, target: number, results: Record<string, Result | undefined>): string[][] {
  return Object.entries(results).flatMap(([solver, result]) => {
    if (!result) return [];
    const { seconds, error, setting } = result, more = error <= target ? "" : "> ", ours = results.hlconc!;
    const over = result === ours || !(ours.error <= target) ? "" : more + figure(seconds / ours.seconds);
    return [[name, target.toExponential(), solver, more + duration(seconds), over, small(error), setting]];
  });
}
