/** Fields as embedded PNG images, because `Plot.raster` needs a canvas and Deno has none. */
import { encode } from "fast-png";
import { bandOf, paletteOf } from "./colour.ts";
import { type Scale, share, ticksOf } from "./scale.ts";
import { label, textWidth } from "./svg.ts";

/** A rectangle in pixels. */
export interface Box {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

/** `bands` run row by row from the top. Band 0 is clear, and the palette follows. */
function image(bands: Uint8Array, columns: number, scale: Scale, { x, y, width, height }: Box): string {
  const colours = paletteOf(scale).map((hex) => [...[1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)), 255]);
  const palette = [[255, 255, 255, 0], ...colours];
  const png = encode({ data: bands, width: columns, height: bands.length / columns, channels: 1, palette }, {
    zlib: { level: 9 },
  });
  const base64 = btoa(Array.from(png, (byte) => String.fromCharCode(byte)).join(""));
  return `<image x="${x}" y="${y}" width="${width}" height="${height}" preserveAspectRatio="none" ` +
    `href="data:image/png;base64,${base64}"/>`;
}

/** An image with one value for each pixel of the box, row by row from the top. NaN is left clear. */
export function fieldImage(values: Float64Array, scale: Scale, box: Box): string {
  const bands = new Uint8Array(values.length).map((_, i) => Number.isNaN(values[i]) ? 0 : 1 + bandOf(scale, values[i]));
  return image(bands, box.width, scale, box);
}

/** A labelled colour bar to the right of `box`, and the width that it needs there. */
export function colourBar(scale: Scale, box: Box): { body: string; width: number } {
  const x = box.x + box.width + 12, { y, height } = box, { length } = paletteOf(scale);
  const bands = new Uint8Array(12 * height).map((_, i) => length - Math.floor(Math.floor(i / 12) / height * length));
  const ticks = ticksOf(scale, Math.max(3, height / 24));
  const marks = ticks.map(({ value, label: text }) => {
    const at = Number((y + height * (1 - share(scale, value))).toFixed(1));
    return `<path d="M${x + 12},${at}h4" stroke="currentColor"/>${label(text, x + 19, at + 4)}`;
  });
  return {
    body: `<g aria-label="colour bar">${image(bands, 12, scale, { x, y, width: 12, height })}${marks.join("")}</g>`,
    width: 37 + Math.max(30, ...ticks.map((tick) => textWidth(tick.label))),
  };
}
