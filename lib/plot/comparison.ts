import { quote, refuse, suggest } from "../core/errors.ts";
import type { Report } from "../solution/report.ts";
import { Solution } from "../solution/solution.ts";
import { type Figure, figure, type FigureOptions, inRows, type Panel } from "./draw/figure.ts";
import { chart, type Series } from "./draw/frame.ts";
import { errorScale, seriesColour } from "./draw/scale.ts";
import { checkFigureOptions, isMapping, placeNotes, reportOf } from "./options.ts";
import { mapPanel } from "./panels/maps.ts";
import { layersAt, quantitiesOf, titleOf } from "./quantity.ts";
import { gridOf, viewOf } from "./view.ts";

/** The options of {@linkcode plotComparison}. */
export interface ComparisonOptions extends FigureOptions {
  /** The field whose errors are compared; the first by default. */
  field?: string;
}

/** A line for each run, with a dot in the middle of each block. Steady runs stand side by side. */
function byBlock(reports: readonly (readonly [string, Report])[], field: string, isTrue: boolean): Panel[] {
  const hasTime = reports.every(([, { blocks }]) => blocks[0].t);
  const x = hasTime ? { label: "t, in the middle of each block" } : { label: "run", whole: true };
  const lines = (valueOf: (block: Report["blocks"][number]) => number): Series[] =>
    reports.map(([label, { blocks }], i) => ({
      label,
      colour: seriesColour(i, reports.length),
      style: blocks.length > 60 ? "line" : "joined",
      x: blocks.map(({ t }) => hasTime ? (t![0] + t![1]) / 2 : i + 1),
      y: blocks.map(valueOf),
    }));
  return [
    chart({
      title: `${isTrue ? "" : "estimated "}error of ${field}`,
      ...{ x, y: { label: "relative l2 error", log: true } },
      series: lines(({ errors, estimates }) => isTrue ? errors?.[field]?.l2 ?? NaN : estimates[field]),
    }),
    chart({ title: "loss", x, y: { label: "loss as written", log: true }, series: lines(({ loss }) => loss) }),
  ];
}

/** Each solution's error on one colour scale, and where those maps lie. */
function errorMaps(
  solutions: readonly (readonly [string, Solution])[],
  field: string,
  isTrue: boolean,
): [Panel[], string[]] {
  const layer = isTrue ? "error" : "estimate",
    maps = solutions.flatMap(([label, solution]) => {
      const [quantity] = quantitiesOf(solution, { of: field }), view = viewOf(solution, new Map());
      if (view.axes.length < 2 || !quantity.layers.includes(layer)) return [];
      const grid = gridOf(solution, view), values = layersAt(solution, quantity, grid.points)(layer);
      return { title: `${label}: ${titleOf(quantity, layer)}`, grid, values };
    });
  const scale = errorScale(maps.map(({ values }) => values));
  return [maps.map((map) => mapPanel(map, scale)), [...new Set(maps.flatMap(({ grid }) => placeNotes(grid.fixed)))]];
}

/**
 * Several solves of one problem, such as extended beside basic marching: the error and the loss block by block, and
 * maps of the error on one scale. The errors are the true ones if every run has them, and otherwise the estimates.
 * A report can stand in for a solution, and then has no map.
 *
 * @example
 * ```ts
 * import { solve } from "@hlconc/hlconc";
 * import { plotComparison } from "@hlconc/hlconc/plot";
 *
 * const decay = { domain: { t: [0, 1] }, equations: "u_t = -u", initial: "u = 1" };
 * const figure = plotComparison({
 *   extended: await solve(decay, { blocks: 3, marching: "extended" }),
 *   basic: await solve(decay, { blocks: 3, marching: "basic" }),
 * });
 * ```
 */
export function plotComparison(
  runs: Readonly<Record<string, Solution | Report>>,
  options: ComparisonOptions = {},
): Figure {
  checkFigureOptions(options, ["field"], "plotComparison");
  if (!isMapping(runs) || runs instanceof Solution || Object.keys(runs).length === 0) {
    refuse("the runs to compare", "give solutions by name, such as { extended: first, basic: second }.");
  }
  const entries = Object.entries(runs), reports = entries.map(([label, run]) => [label, reportOf(run)] as const);
  const { field = reports[0][1].fields[0], title } = options;
  for (const [label, { fields }] of reports) {
    if (!fields.includes(field)) {
      refuse("field", `${quote(label)} has no field ${quote(field)}. ${suggest(`${field}`, fields)}`);
    }
  }
  const isTrue = reports.every(([, { blocks }]) => blocks.some(({ errors = {} }) => Object.hasOwn(errors, field)));
  const solutions = entries.filter((entry): entry is [string, Solution] => entry[1] instanceof Solution);
  const [maps, notes] = errorMaps(solutions, field, isTrue);
  return figure([byBlock(reports, field, isTrue), ...inRows(maps, 2)], { title, notes });
}
