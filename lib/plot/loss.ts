import type { Report } from "../solution/report.ts";
import type { Solution } from "../solution/solution.ts";
import { shownBlocks } from "./blocks.ts";
import { chart, type Series } from "./chart.ts";
import { FAINT } from "./colour.ts";
import { type Figure, figure, type FigureOptions } from "./figure.ts";
import { checkFigureOptions, reportOf } from "./options.ts";

/**
 * The value that the trainer minimised at each iteration, with a line for each block; and, if there are several blocks,
 * the loss with which each ended.
 *
 * @example
 * ```ts
 * import { solve } from "@hlconc/hlconc";
 * import { plotLoss } from "@hlconc/hlconc/plot";
 *
 * const solution = await solve({ domain: { t: [0, 1] }, equations: "u_t = -u^2", initial: "u = 1" }, { blocks: 2 });
 * const figure = plotLoss(solution);
 * ```
 */
export function plotLoss(run: Solution | Report, options: FigureOptions = {}): Figure {
  checkFigureOptions(options, [], "plotLoss");
  const report = reportOf(run), { blocks } = report, { shown, notes } = shownBlocks(report);
  const series = shown.map(({ block, colour, label }): Series => {
    const history = block.history.length > 0 ? block.history : [{ iteration: block.iterations, loss: block.loss }];
    const style = history.length > 40 ? "line" : "joined";
    return { label, colour, style, x: history.map(({ iteration }) => iteration), y: history.map(({ loss }) => loss) };
  });
  const last = Math.max(1, ...series.map(({ x }) => x.at(-1)!));
  const training = chart({
    title: `training by ${[...new Set(blocks.map(({ method }) => method))].join(", ")}`,
    x: { label: "iteration", whole: true, domain: [0, 1.04 * last] },
    y: { label: "loss minimised", log: true },
    series,
  });
  const ends = blocks.length < 2 ? [] : [chart({
    title: "at the end of each block",
    x: { label: "block", whole: true },
    y: { label: "loss as written", log: true },
    series: [{
      x: blocks.map((_, i) => i + 1),
      y: blocks.map(({ loss }) => loss),
      colour: FAINT,
      style: blocks.length > 60 ? "line" : "joined",
    }],
  })];
  return figure([[training, ...ends]], { title: options.title, notes });
}
