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
export { type ErrorAgainstLossOptions, plotErrorAgainstLoss, type SlopeFigure } from "./error_against_loss.ts";
export type { Figure, FigureOptions } from "./figure.ts";
export { plotLoss } from "./loss.ts";
export type { ModeChoice } from "./modes.ts";
export type { OverlayOptions, Pair } from "./overlays.ts";
export { type PatchOptions, plotPatches } from "./patches.ts";
export { plotProfiles, type ProfileOptions } from "./profiles.ts";
export type { Layer, QuantityOptions } from "./quantity.ts";
export { plotSolution, type SolutionOptions } from "./solution.ts";
export type { ArrayOptions } from "./vtk/arrays.ts";
export { toVtk, type VtkFile, type VtkOptions } from "./vtk/files.ts";
