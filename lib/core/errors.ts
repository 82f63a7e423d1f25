/**
 * A mistake in what the user gave: a problem, an option or a file. Its message names the place, the cause and the fix.
 *
 * @example
 * ```ts
 * import { InputError, solve } from "@hlconc/hlconc";
 *
 * try {
 *   await solve({ domain: { x: [1, 0] }, equations: "u_xx = 1", boundary: { all: "u = 0" } });
 * } catch (error) {
 *   if (!(error instanceof InputError)) throw error;
 *   console.log(error.message);
 * }
 * ```
 */
export class InputError extends Error {
  /** Always `"InputError"`. */
  override name = "InputError";
}
