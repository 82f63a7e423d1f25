import { figures } from "../solution/text.ts";
import type { Report } from "../solution/report.ts";
import type { Solution } from "../solution/solution.ts";
import { quote, refuse } from "../core/wording.ts";
import { shownBlocks } from "./blocks.ts";
import { chart, type Series } from "./chart.ts";
import { FAINT, INK } from "./colour.ts";
import { type Figure, figure, type FigureOptions } from "./figure.ts";
import { checkFigureOptions, reportOf } from "./options.ts";
import { logScale } from "./scale.ts";
import { fitSlope, measuredMoments } from "./slope.ts";

/** The options of {@linkcode plotErrorAgainstLoss}. */
export interface ErrorAgainstLossOptions extends FigureOptions {
  /** One block, counted from 1. By default all blocks are fitted together. */
  block?: number;
}

/** A figure with a fitted line. */
export interface SlopeFigure extends Figure {
  /** The p for which the error goes as the loss to the power p, by least squares in logarithms. */
  readonly slope: number;
}

/**
 * The true error against the loss along an `adam-lbfgs` run, with the fitted slope beside the theory's ½. The problem
 * needs `exact`.
 *
 * @example
 * ```ts
 * import { solve } from "@hlconc/hlconc";
 * import { plotErrorAgainstLoss } from "@hlconc/hlconc/plot";
 *
 * const decay = { domain: { t: [0, 1] }, equations: "u_t = -u", initial: "u = 1", exact: { u: "exp(-t)" } };
 * const solution = await solve(decay, { method: "adam-lbfgs", hidden: [6, 6], points: 50, blocks: 1, iterations: 100 });
 * const { slope, svg } = plotErrorAgainstLoss(solution);
 * ```
 */
export function plotErrorAgainstLoss(run: Solution | Report, options: ErrorAgainstLossOptions = {}): SlopeFigure {
  checkFigureOptions(options, ["block"], "plotErrorAgainstLoss");
  const all = reportOf(run).blocks, { block, title } = options;
  if (block !== undefined && !(Number.isInteger(block) && block >= 1 && block <= all.length)) {
    refuse("block", `it must be a whole number from 1 to ${all.length}, not ${quote(block)}.`);
  }
  const blocks = block === undefined ? all : [all[block - 1]], { shown, notes } = shownBlocks({ blocks });
  const moments = measuredMoments(blocks.flatMap(({ history }) => history));
  const { slope, intercept } = fitSlope(moments) ?? refuse(
    "this solution for error against loss",
    'it recorded no errors along its training. Solve a problem that has exact with the method "adam-lbfgs".',
  );
  const losses = Float64Array.from(moments, ({ loss }) => loss).sort(), ends = [losses[0], losses.at(-1)!];
  // The theory gives no constant, so its line crosses the fitted one halfway.
  const middle = Math.sqrt(ends[0]) * Math.sqrt(ends[1]), level = 10 ** intercept * middle ** slope;
  const line = (power: number): Pick<Series, "x" | "y"> => ({
    x: ends,
    y: ends.map((loss) => level * (loss / middle) ** power),
  });
  const series: Series[] = [
    ...shown.map(({ block, colour, label }): Series => {
      const own = measuredMoments(block.history);
      return { label, colour, style: "dots", x: own.map(({ loss }) => loss), y: own.map(({ l2 }) => l2) };
    }),
    { label: `fitted slope ${figures(slope, 2)}`, colour: INK, ...line(slope) },
    { label: "the theory's ½", colour: FAINT, style: "dashed", ...line(0.5) },
  ];
  const panel = chart({
    title: `error against loss${block === undefined ? "" : `, block ${block}`}`,
    x: { label: "loss", ...logScale([ends]) },
    y: { label: "relative l2 error", log: true },
    series,
  });
  return Object.assign(figure([[panel]], { title, notes }), { slope });
}
