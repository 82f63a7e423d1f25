/** The weights of residuals. Each is divided by what it changes when each field changes by its own size across the patch. */
import type { Derivative } from "../../patches/evaluate.ts";
import { variationAt } from "./islands.ts";
import type { Seam } from "./leaf.ts";
import type { Site } from "./site.ts";
import type { PatchSystem } from "./system.ts";

/**
 * Empirical weights on residuals that have been scaled to their own size. A start that is handed on must not outweigh the seams
 * and the boundary, or a march of short steps amplifies waves. The initial conditions are met only once, and may.
 */
const WEIGHTS = { equation: 20, initial: 8, start: 2, boundary: 3, seam: 3 * Math.SQRT2 } as const;

/** Empirical: a gap counts whole once its terms make up this share of an equation, and never for less than `least`. */
const GAP = { whole: 1 / 3, least: 0.01 } as const;
/** Empirical: in a steady problem a gap in a field's value counts this much more, since a body would bend at it as at a hinge. */
const HINGE = 3;

/** The largest share that the terms which differentiate a jet further along an axis have in any of a site's equations. */
function shareBeyond(
  equations: Site,
  { field, orders }: Derivative,
  { axis, sizes }: { axis: number; sizes: readonly number[] },
): number {
  const { terms, jets, residuals } = equations.form, all = residuals.map(() => 0), beyond = residuals.map(() => 0);
  equations.termRates().forEach((rate, t) => {
    const { residual, jet } = terms[t], own = jets[jet], size = rate * sizes[own.field];
    all[residual] += size;
    if (own.field === field && own.orders[axis] > orders[axis]) beyond[residual] += size;
  });
  return Math.max(...beyond.map((size, i) => size / all[i] || 0));
}

/**
 * A gap at a seam is a source in the equations, as strong as the terms that differentiate across it. Where those are weak,
 * as diffusion is beside a fast flow, holding the gap shut would cost accuracy within the patches, and iterations. Only with
 * three coordinates, where degrees are low, is that worth having.
 */
function weightOfGap({ sides: [{ form }], across }: Weighed, residual: number, { sizes, mesh }: PatchSystem): number {
  const jets = form.terms.filter((term) => term.residual === residual).map(({ jet }) => form.jets[jet]);
  const { start, box } = mesh.layout, hinge = !start && jets.every(({ orders }) => !orders.some(Boolean));
  const weight = (hinge ? HINGE : 1) * WEIGHTS.seam;
  if (!across || box.length < 3) return weight;
  const { axis, equations } = across;
  const share = Math.max(...equations.flatMap((site) => jets.map((jet) => shareBeyond(site, jet, { axis, sizes }))));
  return weight * Math.min(Math.max(share / GAP.whole, GAP.least), 1);
}

/** One site, or the two sides of a seam. */
export type Weighed = { readonly sides: readonly Site[] } & Pick<Seam, "across">;

/** A weight for each residual. */
export function weightsFor(weighed: Weighed, system: PatchSystem): number[] {
  const { sides } = weighed, [{ kind, form, count }] = sides;
  const { sizes, dataWeights, mesh: { leaves, layout: { forms } } } = system;
  const scales = sides.map((site) =>
    site.rates(sizes.length).map((rates, i) =>
      rates.reduce((sum, rate, f) => sum + rate * sizes[f] * variationAt(leaves, site, i, f), 0)
    )
  );
  const tilt = Math.sqrt((system.tilt?.(sides[0].box) ?? 1) * (system.tilt?.(sides.at(-1)!.box) ?? 1));
  return form.residuals.map((_, i) => {
    if (kind === "data") return Math.sqrt(count) * dataWeights[forms.data.indexOf(form)];
    const weight = kind === "seam"
      ? weightOfGap(weighed, i, system)
      : WEIGHTS[form === forms.initial ? "initial" : kind];
    return tilt * weight / (Math.max(scales[0][i], scales.at(-1)![i]) || sides[0].magnitudes()[i] || 1);
  });
}
