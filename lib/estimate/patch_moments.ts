/** The sizes that the errors of patches are relative to, and the error that earlier steps have handed on. */
import { addScaled } from "../core/vectors.ts";
import type { PatchSystem } from "../fit/patches/system.ts";
import type { Start } from "../residuals.ts";
import type { Moments } from "./moments.ts";

/** A field below this part of the size that its equations would give it is zero. */
const ZERO = 1e-6;

export function momentsIn(system: PatchSystem): Moments[] {
  const { norms, sizes } = system, x = system.centred(system.x), means = norms.means(x);
  return norms.squares(norms.less(x, means)).map((square, f) => {
    const variation = Math.sqrt(square), size = Math.hypot(variation, means[f]);
    return size > ZERO * sizes[f]
      ? { size, mean: means[f], variation }
      : { size: sizes[f], mean: 0, variation: sizes[f] };
  });
}

/** The weights of the step's `own` error, with what has become of the error that it started with. */
export async function carriedError(system: PatchSystem, own: Float64Array, start?: Start): Promise<Float64Array> {
  if (!start?.state || !start.error) return own;
  const { leaves, layout: { forms } } = system.mesh, rows = new Float64Array(system.rows.length);
  // Where the handed quantities are linear, the error is handed by itself, with no large field to round it.
  const linear = forms.handed.residuals.every(({ kind }) => kind === "field");
  const state = linear ? { network: start.error } : { ...start.state, less: start.error };
  for (const [site, values] of system.handedTo(leaves, state)) {
    site.add(rows, linear ? values : values.map((column, i) => addScaled(site.targets![i], -1, column)));
  }
  const { x } = await system.solve({ rows }, { level: "estimate", tolerance: 1e-3 });
  return addScaled(own, 1, system.centred(x));
}
