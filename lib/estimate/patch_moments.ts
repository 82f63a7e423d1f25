/** The sizes that the errors of patches are relative to, and the error that earlier steps have handed on. */
import { addScaled, dot } from "../core/vectors.ts";
import type { PatchFit } from "../fit/patches/patch_fit.ts";
import type { PatchSystem } from "../fit/patches/system.ts";
import type { Start } from "../residuals.ts";
import type { Moments } from "./moments.ts";
import type { PatchError } from "./patch_error.ts";
import { type Propagated, tooFineIn } from "./too_fine.ts";

/** By the number of coordinates, the accuracy to which an error is handed on. With three, steps are few and digits are dear. */
const HANDED_TOLERANCE = [1e-3, 1e-3, 1e-2];
/** Below this a field's square is lost. */
const UNDERFLOW = 1e-150;

export interface StepMoments extends Moments {
  /** The field is zero, exactly or but for its error. Its size then only stands in for one, and says nothing of what it will be once it moves. */
  readonly atRest?: boolean;
}

/** A step's error with all that was handed on. Lists are root mean squares, by field. */
export interface CarriedError {
  readonly weights: Float64Array;
  /** With the doubt, and with what is too fine for the weights to hold. */
  readonly errors: readonly number[];
  /** That fine part alone, over the step and at its end. */
  readonly fineErrors?: readonly number[];
  readonly tooFine?: readonly number[];
}

/** The moments of a field that has none of its own, from the size that its equations would give it. */
export const standIn = (size: number): Moments => ({ size, mean: 0, variation: size });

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
  { start: { state, error, tooFine } = {}, yardsticks }: { start?: Partial<Start>; yardsticks: readonly number[] },
): Promise<CarriedError> {
  const { norms } = system,
    handed = state && error && { error, tooFine, ...await propagated(system, { state, error }) };
  const known = handed ? addScaled(own.weights, 1, handed.weights) : own.weights, squares = norms.squares(known);
  const fine = tooFineIn(system, { own: own.weights, handed, yardsticks });
  // A field at rest has no rounding to doubt, and its yardstick may be far above the size that it will have.
  const moves = norms.squares(system.x).map((square, f) => !(square + squares[f] < UNDERFLOW ** 2) || own.unstable);
  const shares = norms.squares(own.weights).map((square, f) => Math.sqrt(square) / own.norm || yardsticks[f]);
  const lasting = own.lasting.map((weight, i) => moves[i % moves.length] ? weight : 0);
  const along = dot(known, norms.weighted(lasting, yardsticks.map((size) => size ** -2)));
  return {
    weights: addScaled(known, along < 0 ? -1 : 1, lasting),
    errors: squares.map((square, f) =>
      moves[f] ? Math.sqrt(square + (fine?.within[f] ?? 0)) + shares[f] * own.doubt : 0
    ),
    ...fine && { fineErrors: fine.within.map(Math.sqrt), tooFine: fine.atEnd.map(Math.sqrt) },
  };
}
