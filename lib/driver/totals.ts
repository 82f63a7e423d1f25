/** What is known of a run of steps: a block, or all that is solved. It is plain JSON with finite numbers. */
import type { Outcome } from "../solution/report.ts";
import { type Moments, pooledMoments, pooledRms, type StepMoments } from "./moments.ts";
import type { Solved } from "./scheme.ts";

export interface Totals {
  /** Of time; 1 in a steady problem. */
  readonly length: number;
  readonly steps: number;
  /** The steps that ended on rounding. */
  readonly rounded: number;
  readonly points: number;
  readonly moments: readonly StepMoments[];
  /** Root mean squares of each field's error: the solver's, and that which noise in the data causes. */
  readonly errors: readonly number[];
  readonly noiseErrors: readonly number[];

  /** The mean square of each term of the loss. */
  readonly squares: readonly number[];
  readonly trusted: boolean;
  /** Why the first step that missed its goal did so. */
  readonly missed?: Outcome;
  /** Where the error arose in that step, or else in the last. */
  readonly trouble?: readonly number[];
}

/** JSON has no infinity. */
export const finite = (value: number): number => Number.isFinite(value) ? value : Number.MAX_VALUE;

function finiteMoments({ size, mean, variation, ...rest }: StepMoments): StepMoments {
  return { size: finite(size), mean: Number.isFinite(mean) ? mean : 0, variation: finite(variation), ...rest };
}

/** The moments that a field has, without any stand-in. */
export const actual = (moments: StepMoments): Moments => moments.atRest ? { size: 0, mean: 0, variation: 0 } : moments;

/** A field's moments over two runs, of which the second has this `share` of the time. */
export function momentsOver(first: StepMoments, second: StepMoments, share: number): StepMoments {
  return first.atRest && second.atRest ? second : pooledMoments(actual(first), actual(second), share);
}

/** The totals of one step. `ended` is "converged" or "rounding" if it met its goal. */
export function totalsOf(solved: Solved, length: number, ended: Outcome): Totals {
  const { points, moments, errors, squares, trusted, inference, trouble } = solved;
  const missed = squares.every(Number.isFinite) ? solved.missed ?? ended : "not-finite";
  return {
    ...{ length, steps: 1, rounded: Number(missed === "rounding"), points, trusted },
    moments: moments.map(finiteMoments),
    errors: errors.map(finite),
    noiseErrors: inference?.noiseErrors ?? errors.map(() => 0),

    squares: squares.map(finite),
    ...missed !== "converged" && missed !== "rounding" && { missed },
    ...trouble?.every(Number.isFinite) && { trouble },
  };
}

/** The totals of one run and the next, each counting by its length. */
export function pooled(first: Totals | undefined, second: Totals): Totals {
  if (!first) return second;
  const length = first.length + second.length, share = second.length / length, missed = first.missed ?? second.missed;
  const trouble = first.missed && first.trouble || second.trouble;
  const rms = (key: "errors" | "noiseErrors"): number[] =>
    first.errors.map((_, f) => finite(pooledRms(first[key][f], second[key][f], share)));
  return {
    length,
    steps: first.steps + second.steps,
    rounded: first.rounded + second.rounded,
    points: first.points + second.points,
    moments: first.moments.map((moments, f) => finiteMoments(momentsOver(moments, second.moments[f], share))),
    errors: rms("errors"),
    noiseErrors: rms("noiseErrors"),

    squares: first.squares.map((square, i) => finite((1 - share) * square + share * second.squares[i])),
    trusted: first.trusted && second.trusted,
    ...missed && { missed },
    ...trouble && { trouble },
  };
}

/** Each field's whole error, relative to its root mean square. */
export function estimatesOf({ errors, noiseErrors, moments }: Totals): number[] {
  return errors.map((error, f) => finite(Math.hypot(error, noiseErrors[f]) / moments[f].size));
}
