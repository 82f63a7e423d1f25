/** Fields as embedded PNG images, because `Plot.raster` needs a canvas and Deno has none. */
import { encode } from "fast-png";
import { bandOf, INK, paletteOf } from "./colour.ts";
import { overflows, type Scale, share, ticksOf } from "./scale.ts";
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

/** The values with `rings` pixels added round the region, each the mean of its neighbours, for the outline to trim. */
export function bled(values: Float64Array, width: number, rings: number): Float64Array {
  if (rings === 0) return values;
  const height = values.length / width;
  const grown = values.map((value, i) => {
    if (!Number.isNaN(value)) return value;
    const column = i % width, row = (i - column) / width;
    let sum = 0, count = 0;
    for (let r = Math.max(row - 1, 0); r <= Math.min(row + 1, height - 1); r++) {
      for (let c = Math.max(column - 1, 0); c <= Math.min(column + 1, width - 1); c++) {
        if (Number.isNaN(values[r * width + c])) continue;
        sum += values[r * width + c];
        count++;
      }
    }
    return sum / count;
  });
  return bled(grown, width, rings - 1);
}

/**
 * A labelled colour bar to the right of `box`, and the width that it needs there. It is ruled at the `levels` of
 * contours, and pointed at an end that values pass.
 */
export function colourBar(scale: Scale, box: Box, levels: readonly number[] = []): { body: string; width: number } {
  const x = box.x + box.width + 12, { y, height } = box, { length } = paletteOf(scale);
  const bands = new Uint8Array(12 * height).map((_, i) => length - Math.floor(Math.floor(i / 12) / height * length));
  const ticks = ticksOf(scale, Math.max(3, height / 24));
  const marks = ticks.map(({ value, label: text }) => {
    const at = Number((y + height * (1 - share(scale, value))).toFixed(1));
    return `<path d="M${x + 12},${at}h4" stroke="currentColor"/>${label(text, x + 19, at + 4)}`;
  });
  const rules = levels.map((level) => share(scale, level)).filter((at) => at > 0 && at < 1).map((at) =>
    `<rect x="${x}" y="${(y + height * (1 - at) - 0.3).toFixed(1)}" width="12" height="0.7" fill="${INK}"/>`
  );
  const tips = overflows(scale).map((isPassed, end) => {
    const base = end ? y : y + height, colour = paletteOf(scale).at(-end);
    return isPassed
      ? `<polygon points="${x},${base} ${x + 12},${base} ${x + 6},${base + 8 - 16 * end}" fill="${colour}"/>`
      : "";
  });
  const bar = image(bands, 12, scale, { x, y, width: 12, height });
  return {
    body: `<g aria-label="colour bar">${[bar, ...marks, ...rules, ...tips].join("")}</g>`,
    width: 37 + Math.max(30, ...ticks.map((tick) => textWidth(tick.label))),
  };
}
