/** The sizes that the errors of patches are relative to, and the error that earlier steps have handed on. */
import type { CarriedError, Moments, StepMoments } from "../../driver/moments.ts";
import { field } from "../../expression/build.ts";
import { volumeOf } from "../../geometry/partition.ts";
import { addScaled, dot, sumOfSquares } from "../../numerics/vectors.ts";
import type { Start } from "../../residuals.ts";
import { type Approximation, patchesOver } from "../../solution/patches/tree.ts";
import { sample } from "../../solution/sample.ts";
import type { PatchFit } from "../fit/fit.ts";
import type { PatchSystem } from "../fit/system.ts";
import { named, placed } from "../mesh/leaf.ts";
import {
  HANDED_TOLERANCE,
  LEAST_EXPLAINED,
  MOST_FINE,
  RESIDUAL_FLOOR,
  ROUGH_GAIN,
  SMALL_FIELD,
  SMEARING,
  WITHIN_ERROR,
} from "../tuning.ts";
import type { PatchError } from "./error.ts";

// The part of the error that is too fine for the estimate's patches to hold.
//
// The fit less its estimated error is in effect a march at the higher degree. Where the solution is smooth, that march
// leaves a far smaller residual than the fit. At a jump or kink that travels it leaves nearly as much, for it smears the
// jump as well. What it smears away is missing from the estimate, and equations without dissipation keep it for ever. So
// that residual is turned into a root mean square for each field, which is handed from step to step.

/** The error that a step started with, as its patches carry it on: the weights, the rows that were fitted and what is left of them. */
export type Propagated = Readonly<Record<"weights" | "rows" | "left", Float64Array>>;

/** What a step knows of its error. */
export interface Known {
  /** The weights of the error that it adds. */
  readonly own: Float64Array;
  readonly handed?: Propagated & { readonly error: Approximation; readonly tooFine?: readonly number[] };
  readonly errorScales: readonly number[];
}

/** The patches' squared residuals, each patch counting by its share, without the extra weight on means. */
function squareOf({ sites }: PatchSystem, rows: Float64Array, shares: readonly number[]): number {
  const plain = rows.slice();
  let sum = 0;
  sites.forEach((own, leaf) => {
    for (const site of own.filter(({ kind }) => kind !== "data")) {
      site.unboost(plain);
      sum += shares[leaf] * sumOfSquares(site.part(plain));
    }
  });
  return sum;
}

/**
 * The part of the handed error's square that least squares takes from it, and not the equations. The leftover l of
 * rows b is at right angles to what is fitted, so b·l = l·l, and the start falls short by about twice that.
 */
function smeared(system: PatchSystem, { rows, left }: Propagated): number {
  const areas = system.mesh.leaves.map(({ box }) => volumeOf(box.slice(0, -1)));
  return 1 - (1 - Math.min(squareOf(system, left, areas) / squareOf(system, rows, areas), 1)) ** 2;
}

/** The square of the fine error that the step adds, over that of the resolved error that it adds. */
function fineShare(system: PatchSystem, { own, handed }: Known): number {
  const { rows } = system, explained = system.jacobian.apply(own);
  const ownLeft = addScaled(rows, -dot(explained, rows) / sumOfSquares(explained) || 0, explained);
  // The two leftovers cancel where the step only smooths what the last one left ragged, so they are added first.
  const [before, after, all] = [rows, ownLeft, handed ? addScaled(ownLeft, 1, handed.left) : ownLeft]
    .map((rows) => squareOf(system, rows, system.norms.shares));
  // Rounding is rough too, but is counted elsewhere.
  const left = Math.max(all - RESIDUAL_FLOOR ** 2, 0);
  // A residual that the higher degree lowers well is smooth, and the estimate's own margin covers what is left of it.
  const roughness = Math.min(left / before, 1) ** 2;
  return ROUGH_GAIN * roughness * left / Math.max(before - after, LEAST_EXPLAINED * before) || 0;
}

/** Gives each field's mean square, in any network, over the step's start or its end. */
function squaresAt(
  { mesh: { leaves, layout } }: PatchSystem,
  side: "start" | "end",
): (network: Approximation) => number[] {
  const { model } = layout,
    faces = leaves.flatMap(({ box, own, end }) => {
      const nodes = side === "end" ? end : own.find(({ kind }) => kind === "start")?.nodes;
      return nodes ? [{ columns: placed(box, nodes), shares: nodes.shares, area: volumeOf(box.slice(0, -1)) }] : [];
    });
  const shares = faces.flatMap(({ shares, area }) => Array.from(shares, (share) => share * area));
  const points = named(
    model,
    layout.box.map((_, k) => Float64Array.from(faces.flatMap(({ columns }) => [...columns[k]]))),
  );
  const total = shares.reduce((a, b) => a + b, 0);
  const fields = model.fields.map((name) => field(name));
  return (network) =>
    sample({ network }, fields, points, 1).map((values) =>
      values.reduce((sum, v, p) => sum + shares[p] * v * v, 0) / total
    );
}

/** For each field, the mean square of the fine error over the step, and at its end. */
function tooFineIn(system: PatchSystem, known: Known): Record<"within" | "atEnd", number[]> | undefined {
  const { mesh, norms } = system, { model, box, forms, start } = mesh.layout, { own, handed, errorScales } = known;
  // Without time nothing travels, and without space a step hands on its error whole.
  if (!start || box.length === 1) return undefined;
  const share = fineShare(system, known), endSquares = squaresAt(system, "end");
  const inputs = model.coordinates.map((name, k) => ({ name, low: box[k][0], high: box[k][1] }));
  const outputs = model.fields.map((name) => ({ name, scale: 1 }));
  const atEnd = (x: Float64Array): number[] => endSquares(patchesOver(mesh.patches(x), { inputs, outputs }));
  // Fields exchange their errors, so all those that are handed on grow and decay as one.
  const factors = errorScales.map((size, f) => forms.handed.jets.some(({ field }) => field === f) ? size ** -2 : 0);
  const together = (squares: readonly number[]): number => squares.reduce((sum, s, f) => sum + factors[f] * s, 0);
  const first = handed ? together(squaresAt(system, "start")(handed.error)) : 0;
  const total = handed ? addScaled(own, 1, handed.weights) : own, lost = handed ? smeared(system, handed) : 0;
  // Where rates are handed on too, a smooth error in them makes the resolved part grow, which says nothing of the fine one.
  const steepest = forms.handed.jets.some(({ orders }) => orders.at(-1)! > 0) ? 1 : Infinity;

  function over(squares: (x: Float64Array) => number[]): number[] {
    const added = squares(own).map((square) => share * square);
    // The fine part grows and decays as the equations make the resolved part do.
    const growth = handed ? Math.min(together(squares(handed.weights)) / first + SMEARING * lost, steepest) : 0;
    return squares(total).map((resolved, f) =>
      Math.min((growth * (handed?.tooFine?.[f] ?? 0) ** 2 || 0) + added[f], MOST_FINE * resolved)
    );
  }
  return { within: over((x) => norms.squares(x)), atEnd: over(atEnd) };
}
/** Below this a field's square is lost. */
const UNDERFLOW = 1e-150;

/** The moments of a field that has none of its own, from the size that its equations would give it. */
const standIn = (size: number): Moments => ({ size, mean: 0, variation: size });

export function momentsIn({ system }: PatchFit): StepMoments[] {
  const { norms, sizes } = system, x = system.centred(system.x), means = norms.means(x);
  return norms.squares(norms.less(x, means)).map((square, f) => {
    const variation = Math.sqrt(square), size = Math.hypot(variation, means[f]);
    return size < UNDERFLOW ? { ...standIn(sizes[f]), atRest: true } : { size, mean: means[f], variation };
  });
}

/** What has become, over the step, of the error that it started with. */
async function propagated(
  system: PatchSystem,
  { state, error }: Required<Pick<Start, "state" | "error">>,
): Promise<Propagated> {
  const { leaves, layout: { forms } } = system.mesh, rows = new Float64Array(system.rows.length);
  // Where the handed quantities are plain fields, the error is handed by itself, with no large field to round it.
  const plain = forms.handed.residuals.every(({ kind }) => kind === "field");
  for (const [site, values] of system.handedTo(leaves, plain ? { network: error } : { ...state, less: error })) {
    site.add(rows, plain ? values : values.map((column, i) => addScaled(site.targets![i], -1, column)));
  }
  const tolerance = HANDED_TOLERANCE[system.mesh.layout.box.length - 1];
  const { x, left } = await system.solve({ rows }, { level: "estimate", tolerance });
  return { weights: system.centred(x), rows, left };
}

export async function carriedError(
  system: PatchSystem,
  own: PatchError,
  { start: { state, error, tooFine } = {}, errorScales }: { start?: Partial<Start>; errorScales: readonly number[] },
): Promise<CarriedError> {
  const { norms } = system,
    handed = state && error && { error, tooFine, ...await propagated(system, { state, error }) };
  const known = handed ? addScaled(own.weights, 1, handed.weights) : own.weights, squares = norms.squares(known);
  const fine = tooFineIn(system, { own: own.weights, handed, errorScales });
  // A field at rest has no rounding error, and its error scale may be far above the size that it will have.
  const moves = norms.squares(system.x).map((square, f) => !(square + squares[f] < UNDERFLOW ** 2) || own.unstable);
  const shares = norms.squares(own.weights).map((square, f) => Math.sqrt(square) / own.norm || errorScales[f]);
  const lasting = own.lasting.map((weight, i) => moves[i % moves.length] ? weight : 0);
  const along = dot(known, norms.weighted(lasting, errorScales.map((size) => size ** -2)));
  return {
    weights: addScaled(known, along < 0 ? -1 : 1, lasting),
    errors: squares.map((square, f) =>
      moves[f] ? Math.sqrt(square + (fine?.within[f] ?? 0)) + shares[f] * own.remainder : 0
    ),
    ...fine && { fineErrors: fine.within.map(Math.sqrt), tooFine: fine.atEnd.map(Math.sqrt) },
  };
}
// Fields that are zero but for their error, as the velocity across a straight channel is. No refinement makes that error
// small beside the field, so it is measured against the size that the equations would give the field.

/** Below this part of that size, a field is the rounding of the other fields. */
const ZERO_FIELD = 1e-13;

/** What the steps before have left: each field's least size, and its error if it was zero but for that. */
interface Before {
  readonly least: readonly number[];
  readonly handed?: readonly number[];
}

/** For each field, whether it cannot be told from zero, when `error` is what the step adds. */
export function vanishingIn(
  { norms, sizes }: PatchSystem,
  { moments, error }: { moments: readonly StepMoments[]; error: Float64Array },
  { least, handed }: Before,
): boolean[] {
  const isSlight = ({ size }: StepMoments, f: number): boolean =>
    Math.max(size, least[f] ?? 0) < SMALL_FIELD * sizes[f];
  const squares = moments.some(isSlight) ? norms.squares(error) : [];
  return moments.map((own, f) =>
    // A field that has since fallen to zero has its stand-in already.
    Boolean(handed?.[f]) && own.size === sizes[f] ||
    isSlight(own, f) &&
      own.size <=
        WITHIN_ERROR.own * Math.sqrt(squares[f]) + WITHIN_ERROR.handed * (handed?.[f] ?? 0) + ZERO_FIELD * sizes[f]
  );
}

/** The moments, with stand-ins for those of the fields that vanish. */
export function withStandIns(
  moments: readonly StepMoments[],
  { sizes }: PatchSystem,
  vanishing: readonly boolean[],
): StepMoments[] {
  return moments.map((own, f) => vanishing[f] ? { ...standIn(sizes[f]), atRest: true } : own);
}
