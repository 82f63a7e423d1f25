/**
 * Fields that are zero but for their error, as the velocity across a straight channel is. No refinement makes that error
 * small beside the field, so it is measured against the size that the equations would give the field.
 */
import type { PatchSystem } from "../fit/patches/system.ts";
import { standIn, type StepMoments } from "./patch_moments.ts";

/** Such a field is below this part of that size. */
const SLIGHT = 0.01;
/** Below this part, it is the rounding of the other fields. */
const ROUNDING = 1e-13;
/** It is at most this many times the error that its step adds, and this many times that of the step before. */
const WITHIN = { own: 2, handed: 4 } as const;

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
  const isSlight = ({ size }: StepMoments, f: number): boolean => Math.max(size, least[f] ?? 0) < SLIGHT * sizes[f];
  const squares = moments.some(isSlight) ? norms.squares(error) : [];
  return moments.map((own, f) =>
    // A field that has since fallen to zero has its stand-in already.
    Boolean(handed?.[f]) && own.size === sizes[f] ||
    isSlight(own, f) &&
      own.size <= WITHIN.own * Math.sqrt(squares[f]) + WITHIN.handed * (handed?.[f] ?? 0) + ROUNDING * sizes[f]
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
