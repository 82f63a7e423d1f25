import { modelOf, type Solution } from "../solution/solution.ts";
import { refuse } from "../core/wording.ts";
import type { Figure } from "./figure.ts";
import { checkFigureOptions } from "./options.ts";
import type { QuantityOptions } from "./quantity.ts";
import { sheetOf } from "./sheet.ts";
import { heldValues, slicesOf, windowOf } from "./slices.ts";
import { checkCoordinate } from "./range.ts";

/** The options of {@linkcode plotProfiles}. */
export interface ProfileOptions extends QuantityOptions {
  /** The coordinate that runs across; by default the first that `at` leaves free. */
  along?: string;
}

/**
 * A solution along one coordinate, beside its errors, with a line for each time or place. By default there are five
 * times, or in a steady problem three values of the next coordinate.
 *
 * @example
 * ```ts
 * import { solve } from "@hlconc/hlconc";
 * import { plotProfiles } from "@hlconc/hlconc/plot";
 *
 * const solution = await solve({ domain: { x: [0, 1], t: [0, 1] }, equations: "u_t = -u", initial: "u = x" });
 * const figure = plotProfiles(solution, { at: { t: [0, 0.5, 1] } });
 * ```
 */
export function plotProfiles(solution: Solution, options: ProfileOptions = {}): Figure {
  checkFigureOptions(options, ["of", "show", "at", "along", "range", "mode"], "plotProfiles");
  const held = heldValues(options.at);
  const along = options.along ?? modelOf(solution).coordinates.find((name) => !held.has(name)) ??
    refuse("at", "it fixes every coordinate. Leave one free to plot along.");
  checkCoordinate(solution, along, "along");
  const slices = slicesOf(solution, held, [along], (free) => {
    if (free.includes("t")) return ["t", 5];
    return free.length > 0 ? [free[0], 3] : undefined;
  }, windowOf(solution, options.range));
  return sheetOf(solution, slices, options);
}
