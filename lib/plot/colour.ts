/** Colours that keep their order in grey and with the common kinds of colour blindness. */
// @ts-types="@types/d3-scale-chromatic"
import { interpolateMagma, interpolateViridis } from "d3-scale-chromatic";
import { type Scale, share } from "./scale.ts";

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
