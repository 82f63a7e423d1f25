/** Figures of one solution's quantities, along lines or over planes. */
import { refuse } from "../core/errors.ts";
import { neededFor } from "../solution/points.ts";
import { foundConstants } from "../solution/report.ts";
import { modelOf, type Solution } from "../solution/solution.ts";
import { type Figure, figure, inRows, type Panel } from "./draw/figure.ts";
import {
  checkCoordinate,
  checkFigureOptions,
  listOf,
  OVERLAY_KEYS,
  type OverlayOptions,
  overlaysOf,
  speedOf,
} from "./options.ts";
import { flowOf } from "./panels/flow.ts";
import { mapPanels } from "./panels/maps.ts";
import { dataPanels } from "./panels/measurements.ts";
import { heldValues, linePanels, type Slices, slicesOf, windowOf, zoomed } from "./panels/slices.ts";
import { modeLabel, modesOf, quantitiesOf, type Quantity, type QuantityOptions } from "./quantity.ts";
import { cautions } from "./view.ts";

// Sets the quantities of one solution, along lines or over planes, in one figure.

export function sheetOf(
  whole: Solution,
  { slices: plain, notes }: Slices,
  options: QuantityOptions & OverlayOptions,
): Figure {
  const model = modelOf(whole), modes = modesOf(whole, options.mode), remarks = new Set<string>();
  const overlays = overlaysOf(model, options, plain[0].axes);
  // Modes are many, and are compared by their shapes.
  const show = options.show ?? (modes.length > 1 ? "solution" : undefined);
  const quantities = quantitiesOf(whole, { of: options.of ?? speedOf(overlays), show });
  const count = modes.length * plain.length * quantities.flatMap(({ layers }) => layers).length;
  const slices = zoomed(whole, plain, options.zoom, count === 1 ? 2 : 1);
  const fieldRows = modes.flatMap((mode) => {
    const { solution } = mode, flow = flowOf(solution, overlays, slices);
    const look = { ...overlays, caption: modeLabel(mode), flow: flow.markup };
    flow.notes.forEach((note) => remarks.add(note));
    return quantities.flatMap((one: Quantity): Panel[][] => {
      // What depends on one coordinate alone, as b(t) or a total mass does, is a line along it.
      const needed = neededFor([one.expression], model), isAlone = needed.length === 1 && model.coordinates.length > 1;
      const window = new Map([...windowOf(solution, options.range)].filter(([name]) => name === needed[0]));
      const own = isAlone ? slicesOf(solution, new Map(), needed, () => undefined, window).slices : slices;
      if (own[0].axes.length === 1) return [linePanels(solution, one, own, look)];
      const { panels, notes } = mapPanels(solution, one, own, look);
      notes.forEach((note) => remarks.add(note));
      return (own.length > 1 ? panels : [panels.flat()]).flatMap((group) => inRows(group, group.length === 4 ? 2 : 3));
    });
  });
  const rows: Panel[][] = [
    ...fieldRows,
    ...quantities.flatMap((one) => one.layers.includes("data") ? [dataPanels(whole, one)] : []),
  ].filter(({ length }) => length > 0);
  const isSliced = quantities.some(({ layers }) => layers.some((layer) => layer !== "data"));
  const isColumn = rows.every(({ length }) => length === 1);
  const omitsNoise = whole.report.noiseError && quantities.some(({ layers }) => layers.includes("estimate"));
  return figure(isColumn ? inRows(rows.flat(), rows.length === 4 ? 2 : 3) : rows, {
    title: options.title,
    notes: [
      ...cautions(whole),
      ...isSliced ? notes : [],
      ...remarks,
      ...foundConstants(whole.report),
      ...omitsNoise ? ["The estimated error drawn leaves out what the noise in the data causes."] : [],
    ],
  });
}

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
