/** The weights of residuals. Each is divided by what it changes when each field changes by its own size across the patch. */
import type { Site } from "./site.ts";
import type { PatchSystem } from "./system.ts";

/**
 * Empirical weights on residuals that have been scaled to their own size. A start that is handed on must not outweigh the seams
 * and the boundary, or a march of short steps amplifies waves. The initial conditions are met only once, and may.
 */
const WEIGHTS = { equation: 20, initial: 8, start: 2, boundary: 3, seam: 3 * Math.SQRT2 } as const;

/** For each residual of one site, or of the two sides of a seam. */
export function weightsFor(sides: readonly Site[], system: PatchSystem): number[] {
  const [{ kind, form, count }] = sides, { sizes, dataWeights, mesh: { layout: { forms } } } = system;
  const scales = sides.map((site) =>
    site.rates(sizes.length).map((rates) => rates.reduce((sum, r, f) => sum + r * sizes[f], 0))
  );
  return form.residuals.map((_, i) => {
    if (kind === "data") return Math.sqrt(count) * dataWeights[forms.data.indexOf(form)];
    return WEIGHTS[form === forms.initial ? "initial" : kind] /
      (Math.max(scales[0][i], scales.at(-1)![i]) || sides[0].magnitudes()[i] || 1);
  });
}
