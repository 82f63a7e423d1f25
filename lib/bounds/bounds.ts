/** The paper's bound on the total error, carried from block to block. */
import { modelOf, runOf, type Solution } from "../solution/solution.ts";
import { quote, refuse } from "../core/wording.ts";
import { formOf } from "./form.ts";
import { measureBlocks } from "./integrals.ts";
import { type BlockBound, type ErrorBounds, NOT_FOR_PATCHES, outsideTheory, summarise } from "./report.ts";
import { stepOf, weighted } from "./theorems.ts";
import { checkKeys } from "../core/option_keys.ts";

export type { BlockBound, ErrorBounds };

/** The options of {@linkcode errorBounds}. */
export interface BoundsOptions {
  /** The least number of midpoints inside each block; 30,000 by default, and at most a million. */
  points?: number;
}

/** log(exp(a) + exp(b)). The bound for Burgers' equation leaves float64 within a few blocks. */
function logSum(a: number, b: number): number {
  const most = Math.max(a, b);
  return Number.isFinite(most) ? most + Math.log1p(Math.exp(Math.min(a, b) - most)) : most;
}

/**
 * The paper's theorem for a solution of `heat`, `burgers`, `wave` or `kleinGordon`: each block's generalisation error,
 * the cumulative loss, and the bound on the total error. The bound is very loose; `report.estimate` is the figure to
 * use. Throws an `InputError` for a problem that no theorem covers.
 *
 * @example
 * ```ts
 * import { errorBounds, heat, solve } from "@hlconc/hlconc";
 *
 * const problem = heat({ exact: "exp(-t)*sin(x)", domain: { t: [0, 1] } });
 * const { blocks, summary } = errorBounds(await solve(problem, { blocks: 1, tolerance: 1e-3 }), { points: 1000 });
 * console.log(blocks[0].error, blocks[0].bound, summary);
 * ```
 */
export function errorBounds(solution: Solution, options: BoundsOptions = {}): ErrorBounds {
  checkKeys(options, ["points"], "errorBounds");
  const { points = 30_000 } = options;
  if (!Number.isInteger(points) || points < 16 || points > 1e6) {
    refuse('the option "points"', `it must be a whole number from 16 to 1,000,000, not ${quote(points)}.`);
  }
  const model = modelOf(solution), { problem, blocks: trained, report } = runOf(solution);
  const form = formOf(model, problem.family), networks = trained.map(({ network }) => network);
  // Where training used midpoints too, only a finer grid is sure to be fresh.
  const used = report.options.sampling === "midpoint" ? Math.max(...report.blocks.map(({ points }) => points)) : 0;
  const measured = measureBlocks({
    ...{ model, form, networks, extended: report.marching !== "basic", threads: report.options.threads },
    points: { interior: Math.max(points, 2 * used), face: Math.max(points / 8, 2 * used) },
  });

  const isSolved = model.exact.has(model.fields[0]);
  // The logarithm of C_G exp(rate Δt), which bounds the squared error at every moment of the latest block.
  let logPeak = -Infinity, cumulativeLoss = 0, cumulativeGeneralisation = 0;
  const blocks = measured.map((block, i): BlockBound => {
    const { low, high } = networks[i].inputs.at(-1)!, { loss } = trained[i].report;
    const { generalisation, added, rate } = stepOf(form, block, high - low);
    logPeak = logSum(Math.log(added), Math.LN2 + logPeak) + rate * (high - low);
    cumulativeLoss += loss;
    cumulativeGeneralisation += generalisation;
    const log10Bound = (logPeak + Math.log(high - low)) / 2 / Math.LN10;
    const [size, error] = [block.size, block.error].map((integrals) => Math.sqrt(weighted(form.norm, integrals)));
    return {
      t: [low, high],
      ...{ loss, cumulativeLoss, generalisation, cumulativeGeneralisation, rate },
      ...{ bound: 10 ** log10Bound, log10Bound, size },
      ...isSolved && { error, ...error > 0 && { looseness: log10Bound - Math.log10(error) } },
    };
  });
  return {
    family: form.family,
    norm: form.fields.length > 1 ? "energy" : "L2",
    constants: isSolved ? "exact" : "network",
    outside: outsideTheory(networks, report.marching),
    summary: summarise(blocks, report.estimate) +
      (networks.some(({ patches }) => patches) ? ` ${NOT_FOR_PATCHES}` : ""),
    blocks,
  };
}
