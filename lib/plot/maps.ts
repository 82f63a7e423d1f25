/** Panels that show a quantity over two coordinates in colour. */
import * as Plot from "@observablehq/plot";
import { modelOf, type Solution } from "../solution/solution.ts";
import { figures } from "../solution/text.ts";
import { INK, PAPER } from "./colour.ts";
import { contourMarkup, type Contours, levelsOf } from "./contours.ts";
import type { Panel } from "./figure.ts";
import { framed } from "./frame.ts";
import { thinned } from "./measurements.ts";
import type { Overlays } from "./overlays.ts";
import { type FieldLayer, isError, layersAt, type Look, type Quantity, titleOf } from "./quantity.ts";
import { bled, colourBar, fieldImage } from "./raster.ts";
import { colourScale, errorScale, overflows, type Scale } from "./scale.ts";
import { type Point, simplified } from "./strokes.ts";
import { pathOf } from "./svg.ts";
import type { Slice } from "./slices.ts";
import { doubtFrom, type Grid } from "./view.ts";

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
        marks: [...doubtMarks(solution, grid), ...layer === "solution" ? dataMarks(solution, quantity, grid) : []],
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
