/** The weights of residuals. Each is divided by what it changes when each field changes by its own size across the patch. */
import { remember } from "../../core/remember.ts";
import type { Box } from "../../expression/cells.ts";
import type { Derivative } from "../../solution/patches/evaluate.ts";
import type { Leaf, Seam } from "../mesh/leaf.ts";
import type { Mesh } from "../mesh/mesh.ts";
import type { PatchSite } from "../mesh/site.ts";
import { HINGE, ISLAND_CONTRAST, ROW_WEIGHTS, SEAM_SHARE } from "../tuning.ts";

// Stiff islands, such as a grain of metal in a plastic. Only the small flux through the matrix sets an island's level,
// so beside its own stiffness that flux would be lost in rounding. Its residuals are therefore scaled by the geometric
// mean of the two materials, as in the energy norm.

const readsValue = ({ form: { terms, jets } }: PatchSite, field: number, residual?: number): boolean =>
  terms.some((term) =>
    (residual ?? term.residual) === term.residual && jets[term.jet].field === field &&
    !jets[term.jet].orders.some(Boolean)
  );

/** For each field, what the equations change by when it changes by 1 across the whole step. */
function stiffnessOf({ box, own: [equations], layout: { box: whole, shape: { fields } } }: Leaf): number[] {
  const rates = equations.rates(fields, box.map(([low, high], k) => (whole[k][1] - whole[k][0]) / (high - low)));
  return Array.from({ length: fields }, (_, f) => Math.max(...rates.map((own) => own[f])));
}

/** For each node, the narrowest width on the widest path to it from one of the sources. */
function bottlenecks(neighbours: readonly number[][], widths: readonly number[], sources: readonly number[]): number[] {
  const found = widths.map(() => 0), waiting = sources.map((node) => (found[node] = widths[node], node));
  for (const node of waiting) {
    for (const next of neighbours[node]) {
      const width = Math.min(found[node], widths[next]);
      if (!(width > found[next])) continue;
      found[next] = width;
      waiting.push(next);
    }
  }
  return found;
}

/** For each site and field, how many times stiffer its patch is than what ties it to a boundary value. */
const contrastsOf = remember((leaves: readonly Leaf[]): Map<PatchSite, number[]> => {
  const owners = new Map(leaves.flatMap(({ sites }, leaf) => sites.map((site) => [site, leaf] as const)));
  const neighbours = leaves.map(({ seams }) => seams.map(({ seam, side }) => owners.get(seam.sides[1 - side])!));
  const stiffnesses = leaves.map(stiffnessOf);
  const contrasts = stiffnesses[0].map((_, f) => {
    const widths = stiffnesses.map((own) => own[f]), order = [...leaves.keys()].sort((a, b) => widths[b] - widths[a]);
    const held = order.filter((i) => leaves[i].own.some((site) => site.kind === "boundary" && readsValue(site, f)));
    return bottlenecks(neighbours, widths, held.length > 0 ? held : order.slice(0, 1))
      .map((tie, leaf) => tie > 0 ? widths[leaf] / tie : 1);
  });
  return new Map([...owners].map(([site, leaf]) => [site, contrasts.map((own) => own[leaf])]));
});

/** The part of a field's size by which it is taken to vary in one residual of a site: 1 but on an island. */
function variationAt(leaves: readonly Leaf[], site: PatchSite, residual: number, field: number): number {
  if (leaves[0].layout.model.fluxForm.fluxes.size === 0) return 1;
  if (site.kind !== "equation" && readsValue(site, field, residual)) return 1;
  return Math.min(Math.sqrt(ISLAND_CONTRAST / contrastsOf(leaves).get(site)![field]), 1) || 1;
}

/** The largest share that the terms which differentiate a jet further along an axis have in any of a site's equations. */
function shareBeyond(
  equations: PatchSite,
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
function weightOfGap({ sides: [{ form }], across }: Weighed, residual: number, { sizes, mesh }: Scales): number {
  const jets = form.terms.filter((term) => term.residual === residual).map(({ jet }) => form.jets[jet]);
  const { start, box } = mesh.layout, hinge = !start && jets.every(({ orders }) => !orders.some(Boolean));
  const weight = (hinge ? HINGE : 1) * ROW_WEIGHTS.seam;
  if (!across || box.length < 3) return weight;
  const { axis, equations } = across;
  const share = Math.max(...equations.flatMap((site) => jets.map((jet) => shareBeyond(site, jet, { axis, sizes }))));
  return weight * Math.min(Math.max(share / SEAM_SHARE.whole, SEAM_SHARE.least), 1);
}

/** What residuals are scaled by: the fields' sizes, the weight of each entry of `data`, and any factor on a whole patch. */
interface Scales {
  readonly mesh: Mesh;
  readonly sizes: readonly number[];
  readonly dataWeights: readonly number[];
  readonly tilt?: (box: Box) => number;
}

/** One site, or the two sides of a seam. */
export type Weighed = { readonly sides: readonly PatchSite[] } & Pick<Seam, "across">;

/** A weight for each residual. */
export function weightsFor(weighed: Weighed, system: Scales): number[] {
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
      : ROW_WEIGHTS[form === forms.initial ? "initial" : kind];
    return tilt * weight / (Math.max(scales[0][i], scales.at(-1)![i]) || sides[0].magnitudes()[i] || 1);
  });
}
