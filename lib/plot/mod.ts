/**
 * Figures of solutions and of their training, as SVG. They show inline in Jupyter, and need no browser or permission.
 *
 * @example
 * ```ts
 * import { solve } from "@hlconc/hlconc";
 * import { plotSolution } from "@hlconc/hlconc/plot";
 *
 * const solution = await solve({ domain: { t: [0, 1] }, equations: "u_t = -u", initial: "u = 1" });
 * const { svg } = plotSolution(solution, { title: "Decay" });
 * ```
 *
 * @module
 */
export { type ComparisonOptions, plotComparison } from "./comparison.ts";
export { type ErrorAgainstLossOptions, plotErrorAgainstLoss, type SlopeFigure } from "./error_against_loss.ts";
export type { Figure, FigureOptions } from "./figure.ts";
export { plotLoss } from "./loss.ts";
export { type PatchOptions, plotPatches } from "./patches.ts";
export { plotProfiles, type ProfileOptions } from "./profiles.ts";
export type { Layer, QuantityOptions } from "./quantity.ts";
export { plotSolution, type SolutionOptions } from "./solution.ts";
