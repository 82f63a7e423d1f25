/** Panels that show a quantity over two coordinates in colour. */
import { figures } from "../../solution/report.ts";
import { modelOf, type Solution } from "../../solution/solution.ts";
import { type Panel, pathOf } from "../draw/figure.ts";
import { bled, colourBar, fieldImage, framed, tickMarks } from "../draw/frame.ts";
import {
  colourScale,
  errorScale,
  INK,
  overflows,
  PAPER,
  type Point,
  type Scale,
  share,
  simplified,
  ticksOf,
} from "../draw/scale.ts";
import type { Overlays } from "../options.ts";
import { type FieldLayer, isError, layersAt, type Look, type Quantity, titleOf } from "../quantity.ts";
import { doubtFrom, eventTimesIn, type Grid } from "../view.ts";
import { thinned } from "./measurements.ts";
import type { Slice } from "./slices.ts";
import * as Plot from "@observablehq/plot";
// @ts-types="@types/d3-contour"
import { contours as marchingSquares } from "d3-contour";

// Contour lines of a map.

/** Values at the centres of pixels, row by row from the top. NaN where there is none. */
export interface Pixels {
  readonly values: Float64Array;
  readonly width: number;
  readonly height: number;
}

export interface Contours {
  readonly levels: readonly number[];
  /** The solution's relative error. Ripples of that size on level ground get no lines. */
  readonly noise: number;
  /** To tell them from streamlines. */
  readonly isDashed?: boolean;
}

/** A level this near an end of the scale would only trace the noise of a plateau or of a wall. */
const MARGIN = 0.01;
/** Ripples of the error are taken to be at least this many pixels long, and no higher than this share of the scale. */
const RIPPLE = { pixels: 10, most: 0.01 };
/** Below this share of the scale the colours are dark, and lines are light. */
const DARK = 0.4;

/** The given levels; or round ones, as near as may be to the given count. */
function levelsOf(choice: number | readonly number[], scale: Scale): readonly number[] {
  if (typeof choice !== "number") return choice;
  // Round steps lie up to 2.5 times apart, so this is within its root of the count.
  const round = ticksOf(scale, choice * Math.sqrt(2.5)).map(({ value }) => value);
  return round.filter((level) => Math.abs(share(scale, level) - 0.5) < 0.5 - MARGIN);
}

/** The lines, in pixels, at which the values pass `level`, if somewhere they pass it by more than `least` a pixel. */
function contourLines({ values, width, height }: Pixels, level: number, least: number): Point[][] {
  // d3 gives the rims of the areas above the level, through the middles of the edges between pixels. They also run along
  // the map's frame and the region's boundary, where an edge lacks a value.
  const rims = marchingSquares().size([width, height]).smooth(false).contour(values as unknown as number[], level)
    .coordinates.flat();
  const valueAt = (x: number, y: number): number => x < 0 || x >= width ? NaN : values[y * width + x] ?? NaN;
  function crossing([x, y]: number[]): { point: Point; rise: number } {
    const [column, row] = [Math.ceil(x - 1), Math.ceil(y - 1)], isAcross = Number.isInteger(x);
    const first = valueAt(column, row), rise = valueAt(Math.floor(x), Math.floor(y)) - first;
    const part = (level - first) / rise;
    return { point: isAcross ? [column + 0.5 + part, y] : [x, row + 0.5 + part], rise };
  }
  return rims.flatMap((rim) => {
    const all = rim.map(crossing), gap = all.findIndex(({ rise }) => Number.isNaN(rise));
    const lines: (typeof all)[] = [[]];
    for (const own of gap < 0 ? all : [...all.slice(gap, -1), ...all.slice(0, gap)]) {
      if (Number.isNaN(own.rise)) lines.push([]);
      else lines.at(-1)!.push(own);
    }
    return lines.filter((line) => line.length > 1 && line.some(({ rise }) => Math.abs(rise) > least));
  }).map((line) => line.map(({ point }) => point));
}

/** A path for each level, dark on light colours and light on dark ones. */
function contourMarkup(pixels: Pixels, { levels, noise, isDashed }: Contours, scale: Scale): string {
  const least = Math.min(noise, RIPPLE.most) * (scale.domain[1] - scale.domain[0]) / RIPPLE.pixels;
  const paths = levels.map((level) => {
    const d = pathOf(contourLines(pixels, level, least).map((line) => simplified(line, 0.1)));
    return d &&
      `<path d="${d}" stroke="${share(scale, level) < DARK ? PAPER : INK}"><title>${+level.toPrecision(
        12,
      )}</title></path>`;
  });
  const dashes = isDashed ? ' stroke-dasharray="2,2"' : "";
  return `<g aria-label="contours" fill="none" stroke-width="0.7" stroke-opacity="0.75"${dashes}>${paths.join("")}</g>`;
}

export interface FieldMap {
  readonly title: string;
  readonly grid: Grid;
  readonly values: Float64Array;
  readonly marks?: readonly Plot.Markish[];
  /** The values at which to draw contours. */
  readonly contours?: Contours;
  /** Markup over the colours, in pixels from the map's top left. */
  readonly over?: readonly string[];
}

/** A pixel's colour reaches this many pixels beyond the region, so that none is missing up to the outline. */
const BLEED = 2;

/** Paper over all that is outside the region, and a line round it. A clip path would need an id. */
function trimmed({ ranges: [[left, right], [bottom, top]], width, height, outline }: Grid): string {
  const loops = outline()?.map((loop) =>
    loop.map(([x, y]): Point => [width * (x - left) / (right - left), height * (top - y) / (top - bottom)])
  );
  if (!loops) return "";
  const d = pathOf(loops.map((loop) => simplified(loop, 0.04)));
  return `<path d="M-1,-1h${width + 2}v${height + 2}H-1z${d}" fill="${PAPER}" fill-rule="evenodd"/>` +
    `<path aria-label="outline" d="${d}" fill="none" stroke="${INK}" stroke-width="0.7" stroke-linejoin="round"/>`;
}

export function mapPanel({ title, grid, marks = [], contours, over = [], ...map }: FieldMap, scale: Scale): Panel {
  const [x, y] = grid.axes.map((label, i) => ({ label, domain: grid.ranges[i] }));
  const { box, body, width, height } = framed({ title, x, y, width: grid.width, height: grid.height }, marks);
  const bar = colourBar(scale, box, contours?.levels), trim = trimmed(grid);
  const values = trim ? bled(map.values, grid.width, BLEED) : map.values;
  const drawn = [...contours ? [contourMarkup({ ...grid, values }, contours, scale)] : [], ...over, trim];
  return {
    width: Math.max(width, box.x + box.width + bar.width),
    height,
    body: [
      fieldImage(values, scale, box),
      `<g transform="translate(${box.x},${box.y})">`,
      ...drawn,
      "</g>",
      body,
      bar.body,
    ]
      .join("\n"),
  };
}

/** A dashed line at the time up to which the solution is trusted. It is light on dark, to show on any colour. */
function doubtMarks(solution: Solution, { axes }: Grid): Plot.Markish[] {
  const t = doubtFrom(solution), rule = axes[0] === "t" ? Plot.ruleX : Plot.ruleY;
  if (t === undefined || !axes.includes("t")) return [];
  return [rule([t], { stroke: INK }), rule([t], { stroke: PAPER, strokeDasharray: "3,3" })];
}

function eventMarks(solution: Solution, { axes, ranges }: Grid): Plot.Markish[] {
  const times = axes[0] === "t" ? eventTimesIn(solution, ranges[0]) : [];
  return times.length > 0 ? [tickMarks(times)] : [];
}

/** Where a quantity was measured, if the map holds those places. */
function dataMarks(solution: Solution, { name, layers }: Quantity, { axes, fixed, ranges }: Grid): Plot.Markish[] {
  if (!layers.includes("data") || fixed.size > 0) return [];
  const { points } = modelOf(solution).data.find(({ field }) => field === name)!;
  const [x, y] = axes.map((axis) => points.get(axis)!);
  const places = thinned(x.length, 300).filter((i) =>
    [x[i], y[i]].every((at, k) => at >= ranges[k][0] && at <= ranges[k][1])
  );
  return [Plot.dot(places.map((i) => [x[i], y[i]]), { r: 1.8, fill: PAPER, stroke: INK, strokeWidth: 0.6 })];
}

/** For each layer a map of each slice, and notes on them. Values share one colour scale, and so do errors. */
export function mapPanels(
  solution: Solution,
  quantity: Quantity,
  slices: readonly Slice[],
  { caption, limits, contours: choice, streamlines, flow }: Look & Overlays & {
    readonly flow?: readonly string[][];
  },
): { panels: Panel[][]; notes: string[] } {
  const layers = quantity.layers.filter((layer): layer is FieldLayer => layer !== "data");
  const sampled = slices.map(({ points }) => layersAt(solution, quantity, points));
  const all = (wanted: boolean): Float64Array[] =>
    layers.filter((layer) => isError(layer) === wanted).flatMap((layer) => sampled.map((valuesOf) => valuesOf(layer)));
  const [values, errors] = [colourScale(all(false), limits), errorScale(all(true))];
  const contours = choice
    ? { levels: levelsOf(choice, values), noise: solution.report.estimate, isDashed: streamlines !== undefined }
    : undefined;
  const panels = layers.map((layer) =>
    slices.map((grid, i) =>
      mapPanel({
        title: titleOf(quantity, layer, caption, grid.label),
        grid,
        values: sampled[i](layer),
        marks: [
          ...doubtMarks(solution, grid),
          ...eventMarks(solution, grid),
          ...layer === "solution" ? dataMarks(solution, quantity, grid) : [],
        ],
        contours: isError(layer) ? undefined : contours,
        over: layer === "solution" ? flow?.[i] : undefined,
      }, isError(layer) ? errors : values)
    )
  );
  const reach = values.reach?.map((end) => figures(end)).join(" to ");
  const isCut = overflows(values).includes(true);
  return {
    panels,
    notes: isCut ? [`${titleOf(quantity, "solution", caption)} runs from ${reach}, beyond its colours.`] : [],
  };
}
