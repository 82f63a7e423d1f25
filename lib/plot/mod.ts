/**
 * Figures of solutions and of their training, as SVG, and files for ParaView. Figures show inline in Jupyter. Nothing
 * here needs a browser or a permission.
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
export { type Animation, type AnimationOptions, plotAnimation } from "./animation.ts";
export { type ComparisonOptions, plotComparison } from "./comparison.ts";
export { type ErrorAgainstLossOptions, plotErrorAgainstLoss, type SlopeFigure } from "./training.ts";
export type { Figure, FigureOptions } from "./draw/figure.ts";
export { plotLoss } from "./training.ts";
export type { ModeChoice } from "./quantity.ts";
export type { OverlayOptions, Pair } from "./options.ts";
export { type PatchOptions, plotPatches } from "./patches.ts";
export { plotProfiles, type ProfileOptions } from "./solution.ts";
export type { Layer, QuantityOptions } from "./quantity.ts";
export { plotSolution, type SolutionOptions } from "./solution.ts";
export type { ArrayOptions } from "./vtk/frame.ts";
export { toVtk, type VtkFile, type VtkOptions } from "./vtk/files.ts";
