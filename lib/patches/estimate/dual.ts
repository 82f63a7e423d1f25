/** The dual problem of a fit by patches: the directions in which errors are looked for, and whether it is resolved. */
import { addScaled, dot, norm, sumOfSquares } from "../../numerics/vectors.ts";
import { orderOf } from "../../problem/model.ts";
import type { PatchSystem } from "../fit/system.ts";
import { DUAL_GROWTH } from "../tuning.ts";

/** Of each of the three directions in which errors are looked for. */
const SHARE = 3 ** -0.5;

/** A plane with no symmetry. The mode of degree one along an axis is about √3 times that coordinate of the patch. */
function probeOf(system: PatchSystem, sizes: readonly number[]): Float64Array {
  const { mesh: { leaves, layout: { box: whole } }, x, jacobian: { width } } = system,
    probe = new Float64Array(x.length);
  const slopes = whole.map(([low, high], k) => 1 / (high - low) / (k + 1));
  leaves.forEach(({ box }, leaf) => {
    const mean = box.reduce((sum, [low, high], k) => sum + slopes[k] * ((low + high) / 2 - whole[k][0]), 0.3);
    [mean, ...box.map(([low, high], k) => slopes[k] * (high - low) / Math.sqrt(12))].forEach((weight, mode) =>
      sizes.forEach((size, f) => probe[leaf * width + mode * sizes.length + f] = size * weight)
    );
  });
  return system.centred(probe);
}

/** With time, a field that has no value of its own is free by any function of time, in which no error can be measured. */
const factorsOf = ({ mesh }: PatchSystem, errorScales: readonly number[], floating: readonly boolean[]): number[] =>
  errorScales.map((size, f) => floating[f] && mesh.layout.start ? 0 : size ** -2);

/** Makes a load blind to a constant in the `floating` fields, by measuring them from their means. */
function levelled(
  { norms, jacobian: { width } }: PatchSystem,
  load: Float64Array,
  floating: readonly boolean[],
): Float64Array {
  floating.forEach((floats, f) => {
    if (!floats) return;
    const all = norms.shares.reduce((sum, _, leaf) => sum + load[leaf * width + f], 0);
    norms.modeMeans().forEach((means, leaf) =>
      means.forEach((mean, m) => load[leaf * width + m * floating.length + f] -= all * mean)
    );
  });
  return load;
}

/** For each field, whether nothing but a pin gives it a level. */
function floatingButForPins({ mesh: { layout: { model, forms } } }: PatchSystem): boolean[] {
  const stated = model.boundary.map(({ conditions }) => forms.boundary.get(conditions)!);
  const read = [forms.equations, forms.initial, ...stated, ...forms.data].flatMap(({ jets }) => jets);
  return model.fields.map((_, f) => !read.some(({ field, orders }) => field === f && !orders.some(Boolean)));
}

/** The load whose product with an error is that error's size in the directions of e, of a plane and of the fields. */
export function dualLoad(
  system: PatchSystem,
  e: Float64Array,
  errorScales: readonly number[],
): Float64Array {
  const { norms, x, floating } = system, factors = factorsOf(system, errorScales, floating);
  const sum = [e, probeOf(system, errorScales), norms.less(x, norms.means(x))].reduce<Float64Array>(
    (all, direction) => {
      const load = norms.weighted(direction, factors), size = Math.sqrt(dot(load, direction));
      return size > 0 ? addScaled(all, (dot(load, e) < 0 ? -SHARE : SHARE) / size, load) : all;
    },
    new Float64Array(e.length),
  );
  return levelled(system, sum, floating);
}

function unitSum(parts: readonly number[]): number[] {
  const all = parts.reduce((a, b) => a + b);
  return parts.map((part) => part / all || 0);
}

/**
 * Least squares leaves out a mode that it cannot represent to within that mode's own small residual, such as growth after
 * a deep decay, and so does the estimate. Only the dual weights show it, by still changing with the degree. If they do,
 * this gives the dual solution and each patch's part of its highest modes.
 */
export async function unresolvedDual(
  system: PatchSystem,
  errorScales: readonly number[],
): Promise<{ guide: Float64Array; parts: number[] } | undefined> {
  const { norms, fitted, jacobian: { width, rows } } = system;
  // The dual weights of a value at one point are singular, and no patches resolve them.
  const floating = floatingButForPins(system);
  // Nor do they resolve those of a pressure, which has no state of its own to grow.
  const { model } = system.mesh.layout, evolves = model.fields.map((name) => orderOf(model.equations, name, "t") > 0);
  const constrains = (f: number): boolean => evolves.includes(true) && !evolves[f];
  const factors = factorsOf(system, errorScales, floating).map((factor, f) => constrains(f) ? 0 : factor);
  const load = norms.weighted(probeOf(system, errorScales), factors);
  const side = { rows: new Float64Array(rows), load: levelled(system, load, floating) };
  const fine = await system.solve(side, { level: "estimate", tolerance: 0.03 });
  const coarse = await system.solve(side, { level: "fit", tolerance: 0.03 });
  const { dimensions } = system.mesh.layout.shape;
  if (norm(fine.left) <= DUAL_GROWTH[dimensions - 1] * norm(coarse.left)) return undefined;
  const further = (x: Float64Array, leaf: number): Float64Array =>
    x.subarray(leaf * width + fitted, (leaf + 1) * width);
  // A mode that is left out shows in the further modes' size. A singular corner shows only in what they gain.
  const gradient = addScaled(side.load, 1, system.jacobian.applyTransposed(coarse.left));
  const sizes = unitSum(norms.shares.map((share, i) => share * sumOfSquares(further(fine.x, i))));
  const gains = unitSum(norms.shares.map((_, i) => Math.abs(dot(further(fine.x, i), further(gradient, i)))));
  const parts = sizes.map((size, i) => size + gains[i]);
  return { guide: fine.x, parts };
}
