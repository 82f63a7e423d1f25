import type { Solution } from "../solution/solution.ts";
import type { Figure } from "./figure.ts";
import { checkFigureOptions, listOf } from "./options.ts";
import { OVERLAY_KEYS, type OverlayOptions } from "./overlays.ts";
import type { QuantityOptions } from "./quantity.ts";
import { sheetOf } from "./sheet.ts";
import { heldValues, slicesOf, windowOf } from "./slices.ts";

/** The options of {@linkcode plotSolution}. */
export interface SolutionOptions extends QuantityOptions, OverlayOptions {
  /**
   * The coordinates that run across and up, or one for a line. By default the first two of space that `at` leaves
   * free; failing that, time and space.
   */
  axes?: string | readonly string[];
}

/**
 * Maps of a solution, its exact value, and its true and estimated errors, clipped to the region; lines if it has one
 * coordinate; and its measurements, if it has any. A field in two or more dimensions is shown at three times.
 * Contours, arrows and streamlines can be drawn over the maps.
 *
 * @example
 * ```ts
 * import { solve } from "@hlconc/hlconc";
 * import { plotSolution } from "@hlconc/hlconc/plot";
 *
 * const solution = await solve({ domain: { t: [0, 1] }, equations: "u_t = -u", initial: "u = 1" });
 * const figure = plotSolution(solution, { of: ["u", "u_t"], show: ["solution", "estimate"] });
 * ```
 */
export function plotSolution(solution: Solution, options: SolutionOptions = {}): Figure {
  checkFigureOptions(options, ["of", "show", "at", "axes", "range", "mode", ...OVERLAY_KEYS], "plotSolution");
  const axes = options.axes === undefined ? undefined : listOf(options.axes, "axes");
  const slices = slicesOf(
    solution,
    heldValues(options.at),
    axes,
    (free) => free.includes("t") ? ["t", 3] : undefined,
    windowOf(solution, options.range),
  );
  return sheetOf(solution, slices, options);
}
