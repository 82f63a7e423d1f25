/**
 * Stiff islands, such as a grain of metal in a plastic. Only the small flux through the matrix sets an island's level,
 * so beside its own stiffness that flux would be lost in rounding. Its residuals are therefore scaled by the geometric
 * mean of the two materials, as in the energy norm.
 */
import { remember } from "../../core/remember.ts";
import type { Leaf } from "./leaf.ts";
import type { Site } from "./site.ts";

/** Up to this contrast, an island's own scale serves. */
const MILD = 30;

const readsValue = ({ form: { terms, jets } }: Site, field: number, residual?: number): boolean =>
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
const contrastsOf = remember((leaves: readonly Leaf[]): Map<Site, number[]> => {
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
export function variationAt(leaves: readonly Leaf[], site: Site, residual: number, field: number): number {
  if (leaves[0].layout.model.fluxForm.fluxes.size === 0) return 1;
  if (site.kind !== "equation" && readsValue(site, field, residual)) return 1;
  return Math.min(Math.sqrt(MILD / contrastsOf(leaves).get(site)![field]), 1) || 1;
}
