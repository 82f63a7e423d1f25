/** Draws marks between two labelled axes with Observable Plot, on a document that needs no browser. */
import { encode } from "fast-png";
import * as Plot from "@observablehq/plot";
import { DOMParser } from "linkedom";
import type { Interval } from "../../expression/types.ts";
import { printable } from "../../solution/report.ts";
import { DASHES, FONT_SIZE, type Key, label, type Panel, shortened, type Style, textWidth } from "./figure.ts";
import {
  bandOf,
  INK,
  linearScale,
  logScale,
  overflows,
  paletteOf,
  type Point,
  type Scale,
  share,
  strokesOf,
  type Tick,
  ticksOf,
} from "./scale.ts";

// Fields as embedded PNG images, because `Plot.raster` needs a canvas and Deno has none.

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

export interface Axis extends Scale {
  readonly label: string;
  /** Whether only whole numbers have meaning. */
  readonly whole?: boolean;
}

export interface Frame {
  readonly title: string;
  readonly x: Axis;
  readonly y: Axis;
  /** Of the area between the axes. */
  readonly width: number;
  readonly height: number;
  readonly grid?: boolean;
}

const TOP = 30, BOTTOM = 42, RIGHT = 22;

function widest(ticks: readonly Tick[]): number {
  return Math.max(0, ...ticks.map((tick) => textWidth(tick.label)));
}

/** As many ticks as leave a gap between their labels. */
function ticksAlong(axis: Axis, width: number): Tick[] {
  for (let most = Math.max(2, width / 36);; most--) {
    const ticks = ticksOf(axis, most, axis.whole);
    if (most <= 2 || (ticks.length - 1) * (widest(ticks) + 14) <= width) return ticks;
  }
}

function scaleOptions(axis: Axis, ticks: readonly Tick[], length: number, grid?: boolean): Plot.ScaleOptions {
  const labels = new Map(ticks.map(({ value, label }) => [value, label]));
  return {
    type: axis.log ? "log" : "linear",
    domain: axis.domain,
    clamp: true,
    label: shortened(printable(axis.label), length + 40),
    labelAnchor: "center",
    labelArrow: "none",
    ticks: [...labels.keys()],
    tickFormat: (value: number) => labels.get(value),
    tickSize: 4,
    grid,
  };
}

/** A panel, and the box between its axes. Plot leaves that box clear, so an image can lie beneath. */
export function framed(frame: Frame, marks: readonly Plot.Markish[]): Panel & { readonly box: Box } {
  const { x, y, grid } = frame;
  const xTicks = ticksAlong(x, frame.width), yTicks = ticksOf(y, Math.max(3, frame.height / 28), y.whole);
  const left = 32 + Math.max(widest(yTicks), 36), box = { x: left, y: TOP, width: frame.width, height: frame.height };
  const right = Math.max(RIGHT, Math.ceil(widest(xTicks) / 2));
  const width = left + box.width + right, height = TOP + box.height + BOTTOM;
  const plot = Plot.plot({
    document: new DOMParser().parseFromString("<html></html>", "text/html") as unknown as Plot.PlotOptions["document"],
    width,
    height,
    marginLeft: left,
    marginRight: right,
    marginTop: TOP,
    marginBottom: BOTTOM,
    x: { ...scaleOptions(x, xTicks, box.width, grid), labelOffset: 36 },
    y: { ...scaleOptions(y, yTicks, box.height, grid), labelOffset: widest(yTicks) + 27 },
    marks: [Plot.frame({ strokeOpacity: 0.5 }), ...marks],
  }) as unknown as { children: Iterable<{ localName: string; outerHTML: string }> };
  // Plot's style sheet would reach into any page that holds the figure. A tenth of a pixel is enough for any place.
  const drawn = [...plot.children].filter(({ localName }) => localName !== "style").map(({ outerHTML }) => outerHTML)
    .join("\n").replace(
      / (?:d|transform|c?[xy][12]?)="[^"<>]*"(?=[^<>]*>)/g,
      (place) => place.replace(/\d+\.\d{3,}(?:e-\d+)?/g, (digits) => String(Number(Number(digits).toFixed(1)))),
    );
  const size = FONT_SIZE + 1, title = shortened(frame.title, Math.max(box.width, 150) + right + 20, size);
  const body = `${label(title, left, TOP - 9, `font-size="${size}" font-weight="600"`)}\n` +
    `<g text-anchor="middle">\n${drawn}\n</g>`;
  return { width, height, body, box };
}

// A panel of lines and dots.

export interface Series {
  /** Its entry in the legend, if it has one. */
  readonly label?: string;
  /** A point with no place on the axes, such as NaN, is a gap. */
  readonly x: readonly number[] | Float64Array;
  readonly y: readonly number[] | Float64Array;
  readonly colour: string;
  readonly style?: Style;
}

/** An axis whose range, unless given, is that of the series. */
export type ChartAxis = Omit<Axis, "domain"> & { readonly domain?: Interval };

export interface Chart {
  readonly title: string;
  readonly x: ChartAxis;
  readonly y: ChartAxis;
  readonly series: readonly Series[];
  /** A value of x to mark with a dashed line. */
  readonly rule?: number;
  /** Values of x to mark along the top edge. */
  readonly ticks?: readonly number[];
  /** Values of x to mark with thin lines, beneath the series. */
  readonly seams?: readonly number[];
}

const SIZE = { width: 300, height: 200 };

function complete(axis: ChartAxis, lists: readonly Iterable<number>[]): Axis {
  return { ...axis, domain: axis.domain ?? (axis.log ? logScale(lists) : linearScale(lists, 0.04)).domain };
}

function marksOf({ colour, style = "line" }: Series, strokes: readonly Point[][]): Plot.Markish[] {
  const dashed = style === "dashed", dots = style === "dots" || style === "joined" ? strokes.flat() : [];
  const lines = style === "dots" ? [] : strokes.flatMap((stroke) => [...stroke, [NaN, NaN]]);
  return [
    Plot.line(lines, { stroke: colour, strokeWidth: dashed ? 1.2 : 1.8, ...dashed && { strokeDasharray: DASHES } }),
    Plot.dot(dots, { fill: colour, r: dots.length > 300 ? 1.5 : 2.6, fillOpacity: style === "dots" ? 0.7 : 1 }),
  ];
}

/** Small triangles at these values of x, along the top edge. */
export function tickMarks(values: readonly number[]): Plot.Markish {
  const look = { symbol: "triangle", rotate: 180, r: 2.2, fill: INK, dy: 3 } as const;
  return Plot.dot(values, { x: (value: number) => value, frameAnchor: "top", ...look });
}

export function chart({ title, series, rule, ticks = [], seams, ...axes }: Chart): Panel {
  const x = complete(axes.x, series.map(({ x }) => x)), y = complete(axes.y, series.map(({ y }) => y));
  const marks = series.flatMap((one) => {
    const hasDots = one.style === "dots" || one.style === "joined";
    return marksOf(one, strokesOf([one.x, one.y], [x, y], hasDots ? 0 : 0.25 / SIZE.width));
  });
  if (rule !== undefined) marks.push(Plot.ruleX([rule], { stroke: INK, strokeDasharray: "2,3" }));
  if (ticks.length > 0) marks.push(tickMarks(ticks));
  if (seams) marks.unshift(Plot.ruleX(seams, { stroke: INK, strokeWidth: 0.6 }));
  const keys = series.flatMap(({ label, colour, style }): Key[] => label ? [{ label, colour, style }] : []);
  return { ...framed({ title, x, y, ...SIZE, grid: !seams }, marks), keys };
}
