/** The sizes of the fields, by which residuals are scaled, so that physical units drop out. */
import { volumeOf } from "../../collocation/partition.ts";
import { type Balance, fillSizes } from "../../collocation/sizes.ts";
import { sharedByParts } from "../../problem/fields.ts";
import type { Form } from "./forms.ts";
import type { PatchSystem } from "./system.ts";

/**
 * Each residual of the problem, as its sites see it on the scale of the whole step: the largest of what they see, or if it
 * is nonlinear the mean, since its slopes and what a fit leaves of it have no bound at a singular corner.
 */
function balancesOf({ mesh: { leaves, layout: { box: whole, model, forms } } }: PatchSystem): Balance[] {
  const found = new Map<Form, { volume: number; balances: Balance[] }>();
  for (const { own, box } of leaves) {
    const stretch = box.map(([low, high], k) => (whole[k][1] - whole[k][0]) / (high - low));
    for (const site of own.filter(({ form }) => form !== forms.handed)) {
      const values = site.magnitudes(), known = found.get(site.form), volume = (known?.volume ?? 0) + volumeOf(box);
      const joined = (before: number = 0, value: number): number =>
        site.form.linear ? Math.max(before, value) : before + (value - before) * volumeOf(box) / volume;
      const balances = site.rates(model.fields.length, stretch).map((rates, i) => ({
        perUnit: rates.map((rate, f) => joined(known?.balances[i].perUnit[f], rate)),
        value: Math.max(
          joined(known?.balances[i].value, values[i]),
          site.kind === "data" ? Math.abs(site.targets![0][0]) : 0,
        ),
        interior: site.kind === "equation",
      }));
      found.set(site.form, { volume, balances });
    }
  }
  return [...found.values()].flatMap(({ balances }) => balances);
}

/** Each field's root mean square, and not less than `least`; for one that is all but zero, what its equations ask. */
export function sizesOf(system: PatchSystem, least: readonly number[]): number[] {
  const { model } = system.mesh.layout, own = system.norms.squares(system.centred(system.x));
  const measured = sharedByParts(model, own.map((square, f) => Math.max(Math.sqrt(square) || 0, least[f] ?? 0)));
  if (measured.length === 1 && measured[0] > 1e-150) return measured;
  return sharedByParts(model, fillSizes(measured, balancesOf(system)));
}
