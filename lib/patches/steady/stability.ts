/**
 * Whether a steady state is stable in the time that its problem lacks. A small disturbance obeys M v_t + J v = 0, so one
 * that grows at the rate λ is an eigenvector of J⁻¹M, with the eigenvalue −1/λ. Arnoldi's method finds the slowest ones,
 * on the factors at hand.
 */
import { krylovPairs, type Operator } from "../../numerics/arnoldi.ts";
import { dot, norm } from "../../numerics/vectors.ts";
import type { Inertia } from "../../problem/inertia.ts";
import { NormRows } from "../fit/norms.ts";
import type { PatchSystem } from "../fit/system.ts";
import { ARNOLDI_STEPS, TRUE_MODE } from "../tuning.ts";

/** A disturbance that grows: its rate, and its weights, at the fields' own size. */
export interface Growth {
  readonly rate: number;
  readonly mode: Float64Array;
}
/** A rate below this part of the equations' own is that of a neutral mode, such as a shift round a ring. */
const NEUTRAL = 1e-6;

/** The rate at which the equations change their fields across the whole domain: the fastest, and the slowest. */
export function ratesOf(
  { mesh: { leaves, layout }, sizes }: PatchSystem,
  inertia: readonly Inertia[],
): [number, number] {
  const rates = leaves.map(({ own: [site], box }) =>
    site.rates(sizes.length, box.map(([low, high], k) => (layout.box[k][1] - layout.box[k][0]) / (high - low)))
  );
  const own = inertia.map(({ equation, field }) =>
    rates.reduce((most, own) => Math.max(most, own[equation][field]), 0)
  );
  return [Math.max(...own), Math.min(...own)];
}

/** The fastest growth that is found, if any. */
export async function growthIn(system: PatchSystem, inertia: readonly Inertia[]): Promise<Growth | undefined> {
  const { engine, sizes, norms, mesh: { leaves, layout: { shape, box } } } = system;
  const fields = inertia.map(({ field }) => field), orders = box.map(() => 0);
  const sampled = leaves.map(({ inside }, leaf) => ({ leaf, nodes: inside, orders, fields }));
  using values = new NormRows(sampled, { engine, shape, patches: leaves.length });
  function mass(v: Float64Array): Float64Array {
    const all = values.of(v), rows = new Float64Array(system.rows.length);
    leaves.forEach(({ own: [site] }, leaf) => {
      const columns = site.form.residuals.map((): Float64Array | number => 0);
      inertia.forEach(({ equation, sign }, k) => {
        columns[equation] = values.part(all, sampled[leaf], k).map((value, p) => sign * value / site.nodes.roots[p]);
      });
      site.add(rows, columns);
    });
    return rows;
  }
  const solve = (v: Float64Array): ReturnType<typeof system.solve> =>
    system.solve({ rows: mass(v) }, { level: "fit", tolerance: TRUE_MODE.residual / 2 });
  const factors = sizes.map((size, f) => fields.includes(f) ? size ** -2 : 0);
  const operator: Operator = {
    weighted: (x) => norms.weighted(x, factors),
    apply: async (v) => system.centred((await solve(v)).x),
  };
  const lengthOf = (v: Float64Array): number => Math.sqrt(dot(v, operator.weighted(v)));
  /** The patches fit a true mode, and its image is about as long as its eigenvalue says. Inexact solves also make false ones. */
  async function isTrue(mode: Float64Array, magnitude: number): Promise<boolean> {
    const { left, x } = await solve(mode);
    return norm(left) < TRUE_MODE.misfit * norm(mass(mode)) &&
      lengthOf(system.centred(x)) < TRUE_MODE.length * magnitude * lengthOf(mode);
  }
  const pairs = await krylovPairs(operator, await operator.apply(system.noise(1)[0]), ARNOLDI_STEPS[box.length - 1]);
  const rateOf = ({ re, im }: (typeof pairs)[number]): number => -re / (re * re + im * im);
  const least = NEUTRAL * ratesOf(system, inertia)[1];
  for (const own of pairs.filter((own) => rateOf(own) > least).sort((a, b) => rateOf(b) - rateOf(a))) {
    const { vector, residual } = own.pair();
    // The rate of a mode that turns faster than it grows is that much less sure.
    if (!(residual * Math.hypot(own.re, own.im) < TRUE_MODE.residual * -own.re)) continue;
    if (await isTrue(vector, Math.hypot(own.re, own.im))) return { rate: rateOf(own), mode: vector };
  }
}
