/** The sizes that the errors of patches are relative to, and the error that earlier steps have handed on. */
import type { Moments, StepMoments } from "../../driver/moments.ts";
import { addScaled, dot } from "../../numerics/vectors.ts";
import type { Start } from "../../residuals.ts";
import type { PatchFit } from "../fit/fit.ts";
import type { PatchSystem } from "../fit/system.ts";
import { HANDED_TOLERANCE, SMALL_FIELD, WITHIN_ERROR } from "../tuning.ts";
import type { PatchError } from "./error.ts";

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
): Promise<Float64Array> {
  const { leaves, layout: { forms } } = system.mesh, rows = new Float64Array(system.rows.length);
  // Where the handed quantities are plain fields, the error is handed by itself, with no large field to round it.
  const plain = forms.handed.residuals.every(({ kind }) => kind === "field");
  for (const [site, values] of system.handedTo(leaves, plain ? { network: error } : { ...state, less: error })) {
    site.add(rows, plain ? values : values.map((column, i) => addScaled(site.targets![i], -1, column)));
  }
  const tolerance = HANDED_TOLERANCE[system.mesh.layout.box.length - 1];
  const { x } = await system.solve({ rows }, { level: "estimate", tolerance });
  return system.centred(x);
}

/** A block's error with all that was handed on: its weights, and each field's root mean square with the remainder. */
export async function carriedError(
  system: PatchSystem,
  own: PatchError,
  { start: { state, error } = {}, errorScales }: { start?: Partial<Start>; errorScales: readonly number[] },
): Promise<{ weights: Float64Array; errors: number[] }> {
  const { norms } = system, handed = state && error && await propagated(system, { state, error });
  const known = handed ? addScaled(own.weights, 1, handed) : own.weights, squares = norms.squares(known);
  // A field at rest has no rounding error, and its error scale may be far above the size that it will have.
  const moves = norms.squares(system.x).map((square, f) => !(square + squares[f] < UNDERFLOW ** 2) || own.unstable);
  const shares = norms.squares(own.weights).map((square, f) => Math.sqrt(square) / own.norm || errorScales[f]);
  const lasting = own.lasting.map((weight, i) => moves[i % moves.length] ? weight : 0);
  const along = dot(known, norms.weighted(lasting, errorScales.map((size) => size ** -2)));
  return {
    weights: addScaled(known, along < 0 ? -1 : 1, lasting),
    errors: squares.map((square, f) => moves[f] ? Math.sqrt(square) + shares[f] * own.remainder : 0),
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
