/**
 * The error of a fit by patches, and the patches at which it arises.
 *
 * The error e of a fit with residuals r obeys J e = r, which is solved on the same patches with a degree two higher. A
 * second solve gives the dual weights w, by which a residual anywhere turns into error (Becker and Rannacher). They
 * charge the error to the patches that cause it, which at a singular corner are not those that have it. And they say what
 * the residual that e leaves unexplained could still do, which is the whole error while a layer is hidden.
 */
import { centreOf } from "../collocation/partition.ts";
import { dot, sumOfSquares } from "../core/vectors.ts";
import { scaleMeans } from "../engine/patch_jacobian.ts";
import type { PatchSystem } from "../fit/patches/system.ts";
import { modesOf } from "../patches/basis.ts";

/** Errors are relative, in a norm over all the fields together. */
export interface PatchError {
  /** The error that the step adds, as weights, and its norm. */
  readonly weights: Float64Array;
  readonly norm: number;
  /** What the residual that it leaves may add to that. */
  readonly doubt: number;
  /** Their sum; infinite where either is not a number. */
  readonly error: number;
  /** Each patch's part of both. */
  readonly parts: Float64Array;
  /** The factor by which the two further degrees lower the residual. */
  readonly contraction: number;
  /** The largest norm of a patch's residuals. */
  readonly residual: number;
  /** The linear solves converged. */
  readonly converged: boolean;
}

/** How errors are measured: for each field what it is relative to, and how much the step's end counts. */
export interface Measure {
  readonly yardsticks: readonly number[];
  readonly persistence: number;
}

const TOLERANCE = 0.03;
/** Empirical: a rough residual's false means, which its points make of it, add up to this many times their random sum. */
const COHERENT = 3;
/** A contraction above this says only that the solution is rough: a jump's error is then nearly twice what e shows. */
const SATURATED = 0.85;
/** A smooth residual that could cause this many times the error which e explains is a hidden layer's. */
const HIDDEN = 10;
/** The power that keeps only the patches with about the largest residual. */
const PEAKED = 16;

/** A smooth function with no symmetry, in whose direction errors are looked for besides that of e. */
function smoothProbe(
  { mesh: { leaves, layout: { box: whole } }, x, jacobian: { width } }: PatchSystem,
  sizes: readonly number[],
): Float64Array {
  const probe = new Float64Array(x.length);
  leaves.forEach(({ box }, leaf) => {
    const value = centreOf(box).reduce(
      (sum, at, k) => sum + (at - whole[k][0]) / (whole[k][1] - whole[k][0]) / (k + 1),
      0.3,
    );
    sizes.forEach((size, f) => probe[leaf * width + f] = size * value);
  });
  return probe;
}

/** The load whose product with an error is that error's size in the direction of e and of the probe. */
function dualLoad(system: PatchSystem, e: Float64Array, { yardsticks, persistence }: Measure): Float64Array {
  const { norms, floating, mesh: { layout } } = system;
  // With time, a field that has no value of its own is free by any function of time, which no error can be measured in.
  const factors = yardsticks.map((size, f) => floating[f] && layout.start ? 0 : size ** -2);
  const [first, second] = [e, system.centred(smoothProbe(system, yardsticks))].map((direction) => {
    const load = norms.weighted(direction, factors, persistence), length = Math.sqrt(dot(load, direction));
    return load.map((value) => length > 0 ? value / length : 0);
  });
  const sign = dot(second, e) < 0 ? -1 : 1;
  return first.map((value, i) => Math.SQRT1_2 * (value + sign * second[i]));
}

export async function estimateError(system: PatchSystem, measure: Measure): Promise<PatchError> {
  const { norms, fitted, jacobian: { width }, sites, mesh: { leaves, layout: { shape } } } = system;
  const how = { level: "estimate", tolerance: TOLERANCE } as const,
    primal = await system.solve({ rows: system.rows }, how);
  const e = system.centred(primal.x), { yardsticks, persistence } = measure, { left, gradient } = primal;
  const norm = Math.sqrt(norms.judged(e, persistence).reduce((sum, square, f) => sum + square / yardsticks[f] ** 2, 0));
  const dual = await system.solve({ rows: new Float64Array(left.length), load: dualLoad(system, e, measure) }, how);
  const rows = system.rows.slice();
  for (const site of sites.flat()) {
    site.unboost(rows);
    site.unboost(left);
    scaleMeans(dual.left, site, site.boost);
  }
  const parts = new Float64Array(leaves.length), aliased = new Float64Array(leaves.length), misfits = aliased.slice();
  let smooth = 0, before = 0, after = 0;
  leaves.forEach(({ trimmed }, leaf) => {
    let caused = 0, own = 0, whole = 0;
    for (let i = fitted, at = leaf * width + i; i < width; i++, at++) {
      caused += dual.x[at] * gradient[at];
      if (!trimmed) own += norms.shares[leaf] * (e[at] / yardsticks[i % shape.fields]) ** 2;
    }
    parts[leaf] = Math.max(Math.abs(caused), own / norm || 0);
    for (const site of sites[leaf]) {
      for (let i = 0; site.kind !== "data" && i < site.form.residuals.length; i++) {
        let old = 0, rest = 0, weight = 0, effect = 0;
        for (let p = site.place.row + i * site.count, end = p + site.count; p < end; p++) {
          old += rows[p] * rows[p];
          rest += left[p] * left[p];
          weight += dual.left[p] * dual.left[p];
          effect += left[p] * dual.left[p];
        }
        // Each site's effect counts by itself, since they cancel in the sum by construction.
        smooth += Math.abs(effect);
        // A residual that further degrees do not lower is rough, and looks at its points partly like a smooth one.
        if (site.count > 1 && old > 0) aliased[leaf] += rest * weight / site.count * Math.min(rest / old, 1) ** 2;
        [whole, before, after] = [whole + old, before + norms.shares[leaf] * old, after + norms.shares[leaf] * rest];
      }
    }
    misfits[leaf] = Math.sqrt(whole);
  });
  const rough = COHERENT * Math.sqrt(aliased.reduce((a, b) => a + b)),
    residual = misfits.reduce((a, b) => Math.max(a, b));
  aliased.forEach((square, leaf) => parts[leaf] += COHERENT ** 2 * square / rough || 0);
  // Least squares spreads a smooth residual about, so only its very peaks can show a layer that e does not.
  const caused = parts.reduce((a, b) => a + b), hidden = Math.max(smooth - HIDDEN * caused, 0);
  misfits.forEach((misfit, leaf) => parts[leaf] += hidden * (misfit / residual) ** PEAKED || 0);
  const rounding = Number.EPSILON * Math.sqrt(sumOfSquares(dual.left));
  // Where the further degrees gain little, e is only a part of the error, and the rest is about at right angles to it.
  const contraction = Math.min(Math.sqrt(after / before) || 0, 0.99),
    saturation = 1 / Math.sqrt(1 - Math.min(contraction, SATURATED) ** 2);
  const doubt = Math.max(Math.hypot(smooth, rough, rounding) - (saturation - 1) * norm, 0);
  return {
    ...{ weights: e.map((weight) => saturation * weight), norm: saturation * norm, parts, residual, contraction },
    doubt,
    error: Number.isNaN(norm + doubt) ? Infinity : saturation * norm + doubt,
    converged: primal.converged && dual.converged,
  };
}

/**
 * The part of one patch's squared error that would be left after halving it along some axes, since each halving halves a
 * mode once for each of its degrees. A trimmed patch's modes are wild outside the region, so in space its sides decide.
 */
export function leftByCuts(
  { fitted, jacobian: { width }, mesh: { leaves, layout: { shape, start } } }: PatchSystem,
  e: Float64Array,
  { leaf, yardsticks }: { leaf: number; yardsticks: readonly number[] },
): (axes: readonly number[]) => number {
  const { box, trimmed } = leaves[leaf], first = fitted / shape.fields, space = box.length - (start ? 1 : 0);
  const modes = modesOf(shape.dimensions, shape.degree).slice(first), squares = modes.map(() => 0);
  for (let i = fitted; i < width; i++) {
    squares[Math.floor(i / shape.fields) - first] += (e[leaf * width + i] / yardsticks[i % shape.fields]) ** 2;
  }
  const usable = squares.every(Number.isFinite) && squares.some(Boolean),
    weights = usable ? squares : modes.map(() => 1);
  const left = (axes: readonly number[]): number =>
    modes.reduce((sum, mode, m) => sum + weights[m] / 4 ** axes.reduce((degree, k) => degree + mode[k], 0), 0);
  const total = left([]);
  if (!trimmed) return (axes) => left(axes) / total;
  const sides = box.slice(0, space).map(([low, high]) => (high - low) ** 2), all = sides.reduce((a, b) => a + b);
  const inSpace = start ? 1 - left([...sides.keys()]) / total : 1;
  return (axes) => 1 - axes.reduce((sum, k) => sum + (k < space ? inSpace * sides[k] / all : 1 - inSpace), 0);
}
