/** What is assumed of unknown functions and of the noise, and how likely each such assumption is before the data. */
import { normal, type Random } from "../core/random.ts";
import type { Spectrum } from "./cosine_series.ts";
import type { Unknown } from "./tied_fit.ts";

/** A function is its constant and a Gaussian process. */
export interface Process extends Spectrum {
  /** The size of the function, or 1 if its series is its logarithm. */
  readonly size: number;
  /** The standard deviation of the process. */
  readonly amplitude: number;
}

export interface Prior {
  /** For each unknown. */
  readonly processes: readonly Process[];
  /** For each entry of the model's `data`, the standard deviation of its noise. */
  readonly noises: readonly number[];
}

/** A constant, or the level of a function, is free to move by this many times its size, which is as good as freely. */
export const FREE = 10;

/** The spectra on offer. Lengths go in steps of √2, from what the series can hold to where they no longer matter. */
const SMOOTHNESS = [1, 1.5, 2.5, 4, 8, 32], LENGTHS = { least: 0.02, usual: 0.5, most: 2 } as const;

/** Where the search starts, and what stands for a function with features all over. */
export const OPENING = { length: LENGTHS.usual, smoothness: 2.5 } as const;
const ROUGH = { length: 0.18, smoothness: 2.5 } as const;

/** The same prior with features all over, as large as each function. */
export function roughened({ processes, noises }: Prior): Prior {
  const rough = ({ size, lengths }: Process): Process => (
    { size, amplitude: size, smoothness: ROUGH.smoothness, lengths: lengths.map(() => ROUGH.length) }
  );
  return { noises, processes: processes.map(rough) };
}

/** The spectra one step from this one: in smoothness, in all lengths, or in one length. */
export function neighbours({ lengths, smoothness }: Spectrum): Spectrum[] {
  const stepped = (length: number, by: number): number => 2 ** (Math.round(2 * Math.log2(length) + by) / 2);
  return (lengths.length > 0 ? [1, -1] : []).flatMap((way) => [
    { smoothness, lengths: lengths.map((length) => stepped(length, way)) },
    { lengths, smoothness: SMOOTHNESS[SMOOTHNESS.indexOf(smoothness) + way] },
    ...lengths.map((length, k) => ({
      smoothness,
      lengths: lengths.with(k, stepped(length, lengths[1] ? 2 * way : way)),
    })),
  ]).filter(({ lengths, smoothness }) => smoothness && lengths.every((l) => l >= LENGTHS.least && l <= LENGTHS.most));
}

/**
 * Minus the logarithm of a process's probability before the data. A function is taken to vary by about its size until
 * the data show otherwise: were no variation as likely as some, a field that they cannot see would seem known.
 */
export function implausibility({ size, amplitude, lengths }: Process): number {
  const logs = lengths.map((length) => Math.log(length / LENGTHS.usual)), part = Math.log(amplitude / size);
  const mean = logs.reduce((a, b) => a + b, 0) / logs.length;
  const shape = logs.reduce((sum, log) => sum + Math.abs(log - mean) + Math.abs(mean), 0);
  return shape + (part < 0 ? -part / 2 : part);
}

/** The standard deviation of every coefficient. */
export function deviations(unknowns: readonly Unknown[], { processes }: Prior): Float64Array {
  const all = new Float64Array(unknowns.reduce((sum, { series }) => sum + series.size, 0));
  unknowns.forEach(({ series, start }, i) => {
    all.set(series.variances(processes[i]).map((variance) => processes[i].amplitude * Math.sqrt(variance)), start);
    all[start] = FREE * processes[i].size;
  });
  return all;
}

export const drawFrom = (unknowns: readonly Unknown[], prior: Prior, random: Random): Float64Array =>
  deviations(unknowns, prior).map((deviation) => deviation * normal(random));
