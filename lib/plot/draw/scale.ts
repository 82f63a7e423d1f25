/** From values to places, colours and strokes. */
// @ts-types="@types/d3-scale-chromatic"
import { interpolateMagma, interpolateViridis } from "d3-scale-chromatic";
import type { Interval } from "../../expression/types.ts";
import { distinctLabels, exponential } from "../../solution/report.ts";

// Ranges and ticks, for axes and colour bars alike.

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
function fits(value: number, log: boolean = false): boolean {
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

// Colours that keep their order in grey and with the common kinds of colour blindness.

/** Figures are dark on their own white ground, and so read the same on any page. */
export const INK = "#1b1e23", PAPER = "#ffffff", FAINT = "#5f6670";

// Okabe and Ito's palette, without the yellow that is lost on white.
const DISTINCT = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];

/** The colour of line `i` among `count`: distinct ones for a few, and a ramp for many. */
export function seriesColour(i: number, count: number = 1): string {
  return count <= DISTINCT.length ? DISTINCT[i] : interpolateViridis(0.9 * i / (count - 1));
}

function ramp(interpolate: (share: number) => string, count: number): string[] {
  return Array.from({ length: count }, (_, i) => interpolate((i + 0.5) / count));
}

// Errors are rough, and few bands keep their images small.
const VALUES = ramp(interpolateViridis, 128), ERRORS = ramp(interpolateMagma, 24);

/** A scale's colours from low to high, as `#rrggbb`: viridis for values, and magma for errors on a log scale. */
export function paletteOf({ log }: Scale): readonly string[] {
  return log ? ERRORS : VALUES;
}

/** A value's index in the palette. Values beyond the scale take the colour of its end. */
export function bandOf(scale: Scale, value: number): number {
  const { length } = paletteOf(scale);
  return Math.min(Math.max(Math.floor(share(scale, value) * length), 0), length - 1);
}

// Turns samples into the fewest points that draw the same line.

export type Point = [number, number];

/** The indices that Douglas and Peucker's algorithm keeps: no other point is farther than `slack` from their line. */
function corners(places: readonly Point[], slack: number): number[] {
  const kept = [0], ends = places.length > 1 ? [places.length - 1] : [];
  while (ends.length > 0) {
    const first = kept.at(-1)!, last = ends.at(-1)!, [x, y] = places[first];
    const dx = places[last][0] - x, dy = places[last][1] - y;
    let farthest = first, most = slack;
    for (let i = first + 1; i < last; i++) {
      const px = places[i][0] - x, py = places[i][1] - y;
      const along = Math.min(Math.max((px * dx + py * dy) / (dx * dx + dy * dy) || 0, 0), 1);
      const distance = Math.hypot(px - along * dx, py - along * dy);
      if (distance > most) [farthest, most] = [i, distance];
    }
    if (farthest === first) kept.push(ends.pop()!);
    else ends.push(farthest);
  }
  return kept;
}

/** A line with only the points that move it by more than `slack`. */
export function simplified(line: readonly Point[], slack: number): Point[] {
  return corners(line, slack).map((i) => line[i]);
}

/** Directed links between numbered points, joined into lines. A closed line ends with its first point. */
export function chains(links: readonly (readonly [number, number])[]): number[][] {
  const onward = Map.groupBy(links, ([from]) => from), entered = new Set(links.map(([, to]) => to));
  const starts = links.map(([from]) => from);
  return [...starts.filter((start) => !entered.has(start)), ...starts].flatMap((start) => {
    const line = [start];
    for (let link; (link = onward.get(line.at(-1)!)?.pop());) line.push(link[1]);
    return line.length > 1 ? [line] : [];
  });
}

/** The unbroken runs of points that have a place on the scales. `slack` is a share of the scales; 0 keeps all. */
export function strokesOf(
  [x, y]: readonly [ArrayLike<number>, ArrayLike<number>],
  [across, up]: readonly [Scale, Scale],
  slack: number,
): Point[][] {
  const runs: Point[][] = [[]];
  // A line leaves through the floor and comes back. Drawn along it, it would read as a value.
  const isBelow = (i: number): boolean => !(y[i] >= up.domain[0]);
  for (let i = 0; i < x.length; i++) {
    if (fits(x[i], across.log) && fits(y[i], up.log) && ![i - 1, i, i + 1].every(isBelow)) {
      runs.at(-1)!.push([x[i], y[i]]);
    } else if (runs.at(-1)!.length > 0) runs.push([]);
  }
  const place = ([x, y]: Point): Point => [share(across, x), Math.max(share(up, y), 0)];
  return runs.filter(({ length }) => length > 0)
    .map((run) => slack === 0 ? run : corners(run.map(place), slack).map((i) => run[i]));
}
