/** The sizes that the errors of patches are relative to, and the error that earlier steps have handed on. */
import { addScaled, dot } from "../core/vectors.ts";
import type { PatchFit } from "../fit/patches/patch_fit.ts";
import type { PatchSystem } from "../fit/patches/system.ts";
import type { Start } from "../residuals.ts";
import type { Moments } from "./moments.ts";
import type { PatchError } from "./patch_error.ts";

/** A field below this part of the size that its equations would give it is zero. */
const ZERO = 1e-6;

export function momentsIn({ system }: PatchFit): Moments[] {
  const { norms, sizes } = system, x = system.centred(system.x), means = norms.means(x);
  return norms.squares(norms.less(x, means)).map((square, f) => {
    const variation = Math.sqrt(square), size = Math.hypot(variation, means[f]);
    return size > ZERO * sizes[f]
      ? { size, mean: means[f], variation }
      : { size: sizes[f], mean: 0, variation: sizes[f] };
  });
}

/** What has become, over the step, of the error that it started with. */
async function propagated(
  system: PatchSystem,
  { state, error }: Required<Pick<Start, "state" | "error">>,
): Promise<Float64Array> {
  const { leaves, layout: { forms } } = system.mesh, rows = new Float64Array(system.rows.length);
  // Where the handed quantities are plain fields, the error is handed by itself, with no large field to round it.
  const plain = forms.handed.residuals.every(({ kind }) => kind === "field");
  for (const [site, values] of system.handedTo(leaves, plain ? { network: error } : { ...state, less: error })) {
    site.add(rows, plain ? values : values.map((column, i) => addScaled(site.targets![i], -1, column)));
  }
  return system.centred((await system.solve({ rows }, { level: "estimate", tolerance: 1e-3 })).x);
}

/** The step's own error with all that was handed on: its weights, and each field's root mean square with its part of the doubt. */
export async function carriedError(
  system: PatchSystem,
  own: PatchError,
  { start: { state, error } = {}, yardsticks }: { start?: Partial<Start>; yardsticks: readonly number[] },
): Promise<{ weights: Float64Array; errors: number[] }> {
  const known = state && error ? addScaled(own.weights, 1, await propagated(system, { state, error })) : own.weights;
  const shares = system.norms.squares(own.weights).map((square, f) => Math.sqrt(square) / own.norm || yardsticks[f]);
  const along = dot(known, system.norms.weighted(own.lasting, yardsticks.map((size) => size ** -2)));
  return {
    weights: addScaled(known, along < 0 ? -1 : 1, own.lasting),
    errors: system.norms.squares(known).map((square, f) => Math.sqrt(square) + shares[f] * own.doubt),
  };
}
