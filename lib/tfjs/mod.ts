/**
 * TensorFlow.js. Importing this module makes `engine: "tfjs"` available to `solve`, on whichever backend is active, and
 * {@linkcode toTensorFlow} turns a solution into a differentiable function and into model files.
 *
 * @example
 * ```ts
 * import { solve } from "@hlconc/hlconc";
 * import "@hlconc/hlconc/tfjs";
 *
 * const decay = { domain: { t: [0, 1] }, equations: "u_t = -u", initial: "u = 1" };
 * const { report } = await solve(decay, { engine: "tfjs", hidden: [4, 4], points: 20, blocks: 1, iterations: 5 });
 * console.log(report.engine);
 * ```
 *
 * @module
 */
import { OBJECTIVES } from "../pinn/method.ts";
import { tensorObjective } from "./objective.ts";

export { type ConversionOptions, type ConversionReport, type TensorFlowSolution, toTensorFlow } from "./convert.ts";

OBJECTIVES.set("tfjs", tensorObjective);
