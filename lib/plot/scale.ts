/** Ranges and ticks, for axes and colour bars alike. */
import type { Interval } from "../problem/model.ts";
import { distinctLabels, exponential } from "../solution/text.ts";

export interface Scale {
  readonly domain: Interval;
  readonly log?: boolean;
  /** The range of the values, where it is wider than the domain. */
  readonly reach?: Interval;
}

export interface Tick {
  readonly value: number;
  readonly label: string;
}

// Beyond this, a range's width or its next power of ten overflows.
const HUGE = 1e300;

/** Whether a value has a place on a linear or logarithmic scale. */
export function fits(value: number, log: boolean = false): boolean {
  return Math.abs(value) < HUGE && (!log || value > 1 / HUGE);
}

function extent(lists: readonly Iterable<number>[], log: boolean): Interval | undefined {
  let low = Infinity, high = -Infinity;
  for (const list of lists) {
    for (const value of list) {
      if (!fits(value, log)) continue;
      low = Math.min(low, value);
      high = Math.max(high, value);
    }
  }
  return low <= high ? [low, high] : undefined;
}

/** The range of the values, widened at each end by the share `pad`. A constant gets a range around it. */
export function linearScale(lists: readonly Iterable<number>[], pad: number = 0): Scale {
  const [low, high] = extent(lists, false) ?? [0, 0], size = Math.max(-low, high);
  if (size < 1 / HUGE) return { domain: [-1, 1] };
  const margin = high - low > 1e-12 * size ? pad * (high - low) : size / 10;
  return { domain: [low - margin, high + margin] };
}

/** An extreme is a spike if a map falls from it by this share of the way to the median within so many pixels. */
const SPIKE = { fall: 0.3, pixels: 12 };
/** The share of a map's pixels that lie beyond its scale at a spike. */
const BEYOND = 0.005;
/** A pole has a tail, where a narrow spot on level ground has only noise: this share of the spike's height. */
const LEAST_TAIL = 2e-3;

/**
 * The scale of maps' colours. A singular corner's value says only how near a pixel happens to lie, and would leave the
 * rest in one colour, so the scale stops short of it. `limits` are obeyed in place of all that.
 */
export function colourScale(lists: readonly Float64Array[], limits?: Interval): Scale {
  const reach = extent(lists, false);
  if (limits) return { domain: limits, reach };
  const ends = lists.flatMap((list) => {
    const sorted = list.filter((value) => fits(value)).sort(), { length } = sorted, median = sorted[length >> 1];
    return length === 0 ? [] : [(i: number) => sorted[i], (i: number) => sorted[length - 1 - i]].map((ranked) => {
      const rank = Math.floor(BEYOND * length),
        left = (i: number): number => (ranked(i) - median) / (ranked(0) - median);
      return ranked(rank > SPIKE.pixels && left(SPIKE.pixels) < 1 - SPIKE.fall && left(rank) > LEAST_TAIL ? rank : 0);
    });
  });
  return { ...linearScale([ends]), reach };
}

/** Whether values pass a scale's low end, and its high end. */
export function overflows({ domain, reach = domain }: Scale): [boolean, boolean] {
  return [reach[0] < domain[0], reach[1] > domain[1]];
}

/** Whole decades around the positive values, and at most `decades` of them down from the largest. */
export function logScale(lists: readonly Iterable<number>[], decades: number = Infinity): Scale {
  const [low, high] = extent(lists, true) ?? [1e-16, 1e-16], top = Math.ceil(Math.log10(high));
  const bottom = Math.min(Math.max(Math.floor(Math.log10(low)), top - decades), top - 1);
  return { domain: [Number(`1e${bottom}`), Number(`1e${top}`)], log: true };
}

/**
 * A logarithmic scale for sizes of errors. They dip without limit where an error changes sign, so it reaches only a
 * little below the lowest tenth of them.
 */
export function errorScale(lists: readonly Float64Array[]): Scale {
  return logScale(
    lists.map((list) => {
      const sorted = list.filter((value) => fits(value, true)).sort();
      return sorted.subarray(Math.floor(sorted.length / 10));
    }),
    12,
  );
}

/** Where a value lies, from 0 at the scale's low end to 1 at its high end. */
export function share({ domain: [low, high], log }: Scale, value: number): number {
  if (!log) return (value - low) / (high - low);
  return (Math.log(value) - Math.log(low)) / (Math.log(high) - Math.log(low));
}

function multiples([low, high]: Interval, step: number): number[] {
  const first = Math.ceil(low / step - 1e-9), count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, i) => (first + i) * step + 0);
}

function roundStep(least: number): number {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= least * (1 - 1e-9))!;
}

/** Round values that cut the scale in at most `most` steps. With `whole`, only whole numbers. */
export function ticksOf({ domain: [low, high], log }: Scale, most: number, whole: boolean = false): Tick[] {
  if (!log) {
    const step = Math.max(roundStep((high - low) / most), Number(whole)), values = multiples([low, high], step);
    const digits = Math.ceil(Math.log10(Math.max(-low, high) / step)) + 1;
    return distinctLabels(values, Math.min(Math.max(digits, 1), 17)).map((label, i) => ({ value: values[i], label }));
  }
  const powers: Interval = [Math.log10(low), Math.log10(high)], decades = powers[1] - powers[0];
  const factors = decades < 1.5 ? [1, 2, 5] : decades < 2.5 && most >= 4 ? [1, 3] : [1];
  return multiples(powers, Math.ceil(decades / most - 1e-9))
    .flatMap((power) => factors.map((factor) => Number(`${factor}e${power}`)))
    .filter((value) => value <= high).map((value) => ({ value, label: exponential(value) }));
}
