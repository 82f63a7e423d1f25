/** Panels that show a quantity over two coordinates in colour. */
import * as Plot from "@observablehq/plot";
import { modelOf, type Solution } from "../solution/solution.ts";
import { INK, PAPER } from "./colour.ts";
import { inRows, type Panel } from "./figure.ts";
import { framed } from "./frame.ts";
import { thinned } from "./measurements.ts";
import { type FieldLayer, isError, layersAt, type Quantity, titleOf } from "./quantity.ts";
import { colourBar, fieldImage } from "./raster.ts";
import { errorScale, linearScale, type Scale } from "./scale.ts";
import type { Slice } from "./slices.ts";
import { doubtFrom, type Grid } from "./view.ts";

export interface FieldMap {
  readonly title: string;
  readonly grid: Grid;
  readonly values: Float64Array;
  readonly marks?: readonly Plot.Markish[];
}

export function mapPanel({ title, grid, values, marks = [] }: FieldMap, scale: Scale): Panel {
  const [x, y] = grid.axes.map((label, i) => ({ label, domain: grid.ranges[i] }));
  const { box, body, width, height } = framed({ title, x, y, width: grid.width, height: grid.height }, marks);
  const bar = colourBar(scale, box);
  return {
    width: Math.max(width, box.x + box.width + bar.width),
    height,
    body: fieldImage(values, scale, box) + body + bar.body,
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
  const places = thinned(x.length, 300).filter((i) => x[i] <= ranges[0][1] && y[i] <= ranges[1][1]);
  return [Plot.dot(places.map((i) => [x[i], y[i]]), { r: 1.8, fill: PAPER, stroke: INK, strokeWidth: 0.6 })];
}

/** Rows of maps. Values share one colour scale over all slices, and so do errors. */
export function mapRows(solution: Solution, quantity: Quantity, slices: readonly Slice[]): Panel[][] {
  const layers = quantity.layers.filter((layer): layer is FieldLayer => layer !== "data");
  const sampled = slices.map(({ points }) => layersAt(solution, quantity, points));
  const all = (wanted: boolean): Float64Array[] =>
    layers.filter((layer) => isError(layer) === wanted).flatMap((layer) => sampled.map((valuesOf) => valuesOf(layer)));
  const [values, errors] = [linearScale(all(false)), errorScale(all(true))];
  const panels = layers.map((layer) =>
    slices.map((grid, i) =>
      mapPanel({
        title: [titleOf(quantity, layer), grid.label].filter(Boolean).join(", "),
        grid,
        values: sampled[i](layer),
        marks: [...doubtMarks(solution, grid), ...layer === "solution" ? dataMarks(solution, quantity, grid) : []],
      }, isError(layer) ? errors : values)
    )
  );
  const groups = slices.length > 1 ? panels : [panels.flat()];
  return groups.flatMap((group) => inRows(group, group.length === 4 ? 2 : 3));
}
