/** The size of a field, and of its variation. */
import { mean, rms } from "../core/vectors.ts";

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
