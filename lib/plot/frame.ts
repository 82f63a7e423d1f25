/** Draws marks between two labelled axes with Observable Plot, on a document that needs no browser. */
import * as Plot from "@observablehq/plot";
import { DOMParser } from "linkedom";
import type { Panel } from "./figure.ts";
import type { Box } from "./raster.ts";
import { type Scale, type Tick, ticksOf } from "./scale.ts";
import { FONT_SIZE, label, shortened, textWidth } from "./svg.ts";
import { printable } from "../solution/text.ts";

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
