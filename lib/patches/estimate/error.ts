/**
 * The error of a fit by patches, and the patches at which it arises.
 *
 * The error e of a fit with residuals r obeys J e = r, which is solved on the same patches with a degree two higher. A
 * second solve gives the dual weights w, by which a residual anywhere turns into error (Becker and Rannacher). They
 * charge the error to the patches that cause it, which at a singular corner are not those that have it. And they say what
 * the residual that e leaves unexplained could still do, which is the whole error while a layer is hidden.
 */
import { remember } from "../../core/remember.ts";
import type { Box } from "../../expression/cells.ts";
import { batch, every, negative } from "../../geometry/sampling/batch.ts";
import { norm, norm as length } from "../../numerics/vectors.ts";
import { lineTables, modesOf } from "../../solution/patches/basis.ts";
import { relativeWidths } from "../fit/norms.ts";
import type { PatchSystem } from "../fit/system.ts";
import { scaleMeans } from "../kernels/jacobian.ts";
import { type Leaf, placed } from "../mesh/leaf.ts";
import type { PatchSite } from "../mesh/site.ts";
import {
  ALIASING,
  DISTANT,
  ESTIMATE_TOLERANCE,
  GAP_PROBES,
  HIDDEN_LAYER,
  LEAK,
  MOST_CONTRACTION,
  NEIGHBOURS,
} from "../tuning.ts";
import { dualLoad, unresolvedDual } from "./dual.ts";

// Residuals whose effects seem to cancel, and do not. The dual weights are polynomials on the same patches and are summed at
// the same points, so they share the fit's blindness to two things: the peak of a singular source, and a gap in a patch.

/** Marks the points of a wall that face the same patch again, across a gap. The true dual weights jump there. */
function facingAGap({ box, layout: { model } }: Leaf, { nodes, normals }: PatchSite): Uint8Array {
  const facing = new Uint8Array(nodes.count), points = placed(box, nodes);
  const isInside = every(model.inside.map(({ level }) => negative(level)));
  for (const part of GAP_PROBES) {
    const moved = points.map((column, k) =>
      column.map((x, p) => x + part * (box[k][1] - box[k][0]) * (normals![k]?.[p] ?? 0))
    );
    isInside(batch(model.coordinates, moved, nodes.count)).forEach((inside, p) => {
      if (inside && box.every(([low, high], k) => moved[k][p] >= low && moved[k][p] <= high)) facing[p] = 1;
    });
  }
  return facing;
}

const gapsOf = remember((leaf: Leaf): [PatchSite, Uint8Array][] =>
  leaf.own.filter(({ normals }) => normals).map((site): [PatchSite, Uint8Array] => [site, facingAGap(leaf, site)])
    .filter(([, facing]) => facing.includes(1))
);

/**
 * The error that a patch's residuals could cause at its blind spots, with dual weights as large as those of its equations.
 * `left` is what a higher degree leaves of the `rows`. It lowers those round a small hole, and not those along a gap.
 */
function blindEffectOf(
  leaf: Leaf,
  { rows, left, dual }: Record<"rows" | "left" | "dual", Float64Array>,
): number {
  const singular = leaf.own.filter(({ tail }) => tail > 0).map((site) => site.tail * norm(site.part(rows)));
  const gaps = gapsOf(leaf).map(([site, facing]) => {
    const [before, after] = [rows, left].map((all) =>
      norm(site.part(all).map((row, i) => facing[i % site.count] * row))
    );
    return before * Math.min(after / before || 0, 1) ** 4;
  });
  const size = Math.hypot(...singular, ...gaps);
  return size && size * norm(leaf.own[0].part(dual));
}

/** Errors are relative, in a norm over all the fields together. */
export interface PatchError {
  /** The error that the step adds, as weights, and its norm. */
  readonly weights: Float64Array;
  readonly norm: number;
  /** The remainder estimate: what the residual that it leaves may add to that. */
  readonly remainder: number;
  /** Their sum; infinite where either is not a number. */
  readonly error: number;
  /** Each patch's part of both. */
  readonly parts: readonly number[];
  /** The factor by which the two further degrees lower the residual, in all and in each patch. */
  readonly contraction: number;
  readonly contractions: readonly number[];
  /** The largest norm of a patch's residuals. */
  readonly residual: number;
  /** The linear solves converged, and what lies at blind spots is not most of an error that counts. */
  readonly trusted: boolean;
  /** The part of the remainder that chance decides, as an error of that size which later steps can inherit. */
  readonly lasting: Float64Array;
  /** The weights whose highest modes show how to cut. */
  readonly guide: Float64Array;
  /** The problem amplifies residuals by more than these patches can tell, so nothing is known of the error. */
  readonly unstable?: boolean;
}

/** How errors are measured: for each field what it is relative to. */
export interface Measure {
  readonly errorScales: readonly number[];

  /** An error this small would be accepted, so it is first made sure that the dual weights are resolved. */
  readonly goal: number;
}
/** Once the error is known to be too large, the dual weights only say where to cut. */
const FOR_MARKING = { level: "estimate", tolerance: 0.25 } as const;

/** Sums over one patch's sites, without the extra weight on their means. */
interface Leftover {
  /** The squares of its residuals, before and after e is taken off. */
  before: number;
  after: number;
  /** The error that what is left causes by the dual weights, the same if no sites cancelled, and the square of what it could by aliasing. */
  effect: number;
  apart: number;
  rough: number;
}

function leftoverOn(
  { sites, trimmed }: { sites: readonly PatchSite[]; trimmed: boolean },
  { rows, left, dual }: Record<"rows" | "left" | "dual", Float64Array>,
): Leftover {
  const sums = { before: 0, after: 0, effect: 0, apart: 0, rough: 0 };
  for (const site of sites) {
    if (site.kind === "data") continue;
    const aliased = site.count > 1 && (trimmed || !site.plain && !site.isIntegrated);
    site.unboost(rows);
    site.unboost(left);
    scaleMeans(dual, site, site.boost);
    for (let first = site.place.row; first < site.place.row + site.rows; first += site.count) {
      let before = 0, after = 0, weight = 0, effect = 0;
      for (let p = first; p < first + site.count; p++) {
        before += rows[p] * rows[p];
        after += left[p] * left[p];
        weight += dual[p] * dual[p];
        effect += left[p] * dual[p];
      }
      sums.before += before;
      sums.after += after;
      sums.effect += effect;
      sums.apart += Math.abs(effect);
      // A residual that further degrees do not lower is rough, and at its points looks partly like a smooth one.
      if (aliased && before > 0) sums.rough += after * weight / site.count * Math.min(after / before, 1) ** 2;
    }
  }
  return sums;
}

const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);

/**
 * The part of a patch's effect that counts however it is cancelled. A thin patch lets a flux jump at little cost, so a fit
 * can lead the flux past a layer that it does not resolve. The leaks on the layer's two sides then seem to cancel, but
 * they add, in proportion to the patches' faces.
 */
function uncancellable(box: Box, whole: Box): number {
  const [thinnest, ...others] = relativeWidths(box, whole), face = others.reduce((a, b) => a * b, 1);
  return Math.max(face * Math.min(LEAK.width / thinnest, LEAK.most), NEIGHBOURS);
}

/**
 * The error that the leftover residuals could still cause. Their effects sum to zero by construction. Where neighbours
 * cancel, as round a corner, that is to be believed. Where distant parts do, the dual weights are wrong, as they are
 * while a layer is hidden. So the effects are summed against a few smooth functions of their places.
 */
function uncancelled({ mesh: { leaves, layout: { box: whole } } }: PatchSystem, rest: readonly Leftover[]): number {
  const lines = whole.map(([low, high], k) =>
    lineTables(leaves.map(({ box }) => (box[k][0] + box[k][1] - low - high) / (high - low)), DISTANT, 0)[0]
  );
  const moments = modesOf(whole.length, DISTANT).map((mode) =>
    sum(rest.map(({ effect }, i) => mode.reduce((product, j, k) => product * lines[k][j * rest.length + i], effect)))
  );
  const kept = sum(rest.map(({ apart }, i) => uncancellable(leaves[i].box, whole) * apart));
  return Math.max(...moments.map(Math.abs), kept);
}

export async function estimateError(system: PatchSystem, measure: Measure): Promise<PatchError> {
  const { norms, fitted, jacobian: { width }, sites, mesh: { leaves } } = system,
    { errorScales } = measure;
  const fields = errorScales.length;
  const how = { level: "estimate", tolerance: ESTIMATE_TOLERANCE } as const,
    primal = await system.solve({ rows: system.rows }, how);
  const e = system.centred(primal.x), { left, gradient } = primal;
  const norm = Math.sqrt(sum(norms.judged(e).map((square, f) => square / errorScales[f] ** 2)));
  const load = dualLoad(system, e, errorScales);
  const dual = await system.solve(
    { rows: new Float64Array(left.length), load },
    norm > measure.goal ? FOR_MARKING : how,
  );
  const amplification = length(dual.left);
  const vectors = { rows: system.rows.slice(), left, dual: dual.left },
    rest = sites.map((sites, i) => leftoverOn({ sites, trimmed: leaves[i].trimmed }, vectors));
  const blind = leaves.map((leaf) => blindEffectOf(leaf, vectors));
  const smooth = uncancelled(system, rest),
    rough = ALIASING * Math.sqrt(sum(rest.map(({ rough }) => rough)));

  // The fit leaves a gradient only in the further modes. Through it each patch causes error, and gains by those modes.
  const gains: number[] = [],
    caused = leaves.map(({ trimmed }, leaf) => {
      let effect = 0, gain = 0, own = 0;
      for (let i = fitted, at = leaf * width + i; i < width; i++, at++) {
        effect += dual.x[at] * gradient[at];
        gain += e[at] * gradient[at];
        if (!trimmed) own += norms.shareOf(leaf, i % fields) * (e[at] / errorScales[i % fields]) ** 2;
      }
      gains.push(Math.abs(gain) ** 3);
      return Math.max(Math.abs(effect), own / norm || 0) + (ALIASING ** 2 * rest[leaf].rough / rough || 0);
    });
  // Least squares spreads a hidden layer's residual evenly, but it gains by higher modes only where the layer is.
  const hidden = Math.max(smooth - HIDDEN_LAYER * sum(caused), 0) / sum(gains) || 0;

  // Where the further degrees gain little, e is only a part of the error, and the rest is about at right angles to it.
  const [before, after] = (["before", "after"] as const).map((key) =>
    sum(rest.map((own, i) => norms.shares[i] * own[key]))
  );
  const contraction = Math.min(Math.sqrt(after / before) || 0, 0.99);
  const saturation = 1 / Math.sqrt(1 - Math.min(contraction, MOST_CONTRACTION) ** 2);
  const rounding = Number.EPSILON * amplification;
  const remainder = Math.max(Math.hypot(Math.max(smooth, sum(blind)), rough, rounding) - (saturation - 1) * norm, 0);
  const found = {
    weights: e.map((weight) => saturation * weight),
    norm: saturation * norm,
    remainder,
    error: Number.isNaN(norm + remainder) ? Infinity : saturation * norm + remainder,
    parts: caused.map((part, leaf) => part + blind[leaf] + hidden * gains[leaf] || 0),
    contraction,
    contractions: rest.map(({ before, after }) => Math.sqrt(after / before)),
    residual: Math.sqrt(rest.reduce((most, { before }) => Math.max(most, before), 0)),
    trusted: primal.converged && dual.converged && !(sum(blind) > Math.max(norm, measure.goal)),
    guide: e,
    // The dual solution is the shape of the error that residuals cause most easily.
    lasting: system.centred(dual.x).map((weight) =>
      weight * (Math.min(Math.hypot(rough, rounding), remainder) / amplification ** 2 || 0)
    ),
  };
  const unresolved = found.error <= measure.goal && await unresolvedDual(system, errorScales);
  return unresolved ? { ...found, ...unresolved, remainder: 1, error: 1, unstable: true } : found;
}
