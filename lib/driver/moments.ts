/** The sizes of fields. */
import { mean, rms } from "../numerics/vectors.ts";

// The size of a field, and of its variation.

/** A field's root mean square over a step, and its mean. */
export interface Moments {
  readonly size: number;
  readonly mean: number;
  /** The root mean square about the mean, which the other two would give only to half the digits. */
  readonly variation: number;
}

/** The moments of values at evenly spread points. */
export function momentsOf(values: Float64Array): Moments {
  const centre = mean(values);
  return { size: rms(values), mean: centre, variation: rms(values.map((value) => value - centre)) };
}

/** The root mean square over two parts, of which the second has this `share` of the whole. */
export function pooledRms(first: number, second: number, share: number): number {
  return Math.hypot(Math.sqrt(1 - share) * first, Math.sqrt(share) * second);
}

/** The moments over two parts, by the update of Chan, Golub and LeVeque. */
export function pooledMoments(first: Moments, second: Moments, share: number): Moments {
  const shift = second.mean - first.mean, within = pooledRms(first.variation, second.variation, share);
  return {
    size: pooledRms(first.size, second.size, share),
    mean: first.mean + share * shift,
    variation: Math.hypot(within, Math.sqrt(share * (1 - share)) * shift),
  };
}

export interface StepMoments extends Moments {
  /**
   * The field is zero, exactly or but for its error. Its size then only stands in for one, and says nothing of what it
   * will be once it moves.
   */
  readonly atRest?: boolean;
}

// The size that a problem's residuals ask of a field which is all but zero.

/** What one residual changes by for each unit of each field, and the size of the residual itself. */
export interface Balance {
  readonly perUnit: readonly number[];
  readonly value: number;
  readonly interior: boolean;
}

export const dot = (a: readonly number[], b: readonly number[]): number => a.reduce((sum, x, i) => sum + x * b[i], 0);

/**
 * Give each field that is all but zero the size at which it would balance the rest of some residual. One of which
 * nothing is asked takes `standIn`.
 */
export function fillSizes(measured: readonly number[], all: readonly Balance[], standIn: number = 1): number[] {
  let sizes = [...measured];
  for (let round = 0; round < sizes.length; round++) {
    sizes = sizes.map((size, f) => {
      const leastAsked = (some: readonly Balance[]): number =>
        Math.min(
          ...some.filter(({ perUnit }) => perUnit[f] > 0)
            .map(({ perUnit, value }) => (value + dot(perUnit.with(f, 0), sizes)) / perUnit[f]).filter((x) => x > 0),
        );
      // A condition such as v = 0 asks only for the rounding that the field already has.
      const byEquations = leastAsked(all.filter(({ interior }) => interior));
      const rounding = (balance: Balance): boolean => leastAsked([balance]) < Math.min(1e-11 * byEquations, 10 * size);
      const least = leastAsked(byEquations < Infinity ? all.filter((balance) => !rounding(balance)) : all);
      return least < Infinity && size < 1e-3 * least ? least : size;
    });
  }
  return sizes.map((size) => size > 1e-150 && size < 1e150 ? size : standIn);
}
