/** Panels that show a quantity along one coordinate. */
import type { Solution } from "../solution/solution.ts";
import { chart, type Series } from "./chart.ts";
import { INK, seriesColour } from "./colour.ts";
import type { Key, Panel } from "./figure.ts";
import { type FieldLayer, layersAt, type Quantity, titleOf } from "./quantity.ts";
import { errorScale } from "./scale.ts";
import type { Slice } from "./slices.ts";
import { doubtFrom } from "./view.ts";

/** A panel of values and one of errors, with a line for each slice. Exact values and estimates are dashed. */
export function linePanels(solution: Solution, quantity: Quantity, slices: readonly Slice[]): Panel[] {
  const [{ axes: [label], ranges: [domain] }] = slices, x = { label, domain };
  const rule = label === "t" ? doubtFrom(solution) : undefined;
  const sampled = slices.map(({ points }) => layersAt(solution, quantity, points));
  const has = (layer: FieldLayer): boolean => quantity.layers.includes(layer);
  const lines = (layer: FieldLayer, look: Partial<Series> = {}): (Series & { y: Float64Array })[] =>
    !has(layer) ? [] : slices.map(({ points, label: place }, i) => ({
      ...{ label: place, colour: seriesColour(i, slices.length), ...look },
      ...{ x: points.get(label)!, y: sampled[i](layer) },
    }));
  const dashed = (panel: Panel, label: string, shown: boolean): Panel => {
    const key: Key = { label, colour: INK, style: "dashed" };
    return { ...panel, keys: [...panel.keys!, ...shown ? [key] : []] };
  };

  const panels: Panel[] = [],
    bothValues = has("solution") && has("exact"),
    bothErrors = has("error") && has("estimate");
  const dashes = [bothValues && "exact", bothErrors && "estimated error"].filter(Boolean).join(", or ");
  const over = { label: "", style: "dashed" } as const;
  const values = [...lines("solution"), ...lines("exact", bothValues ? { ...over, colour: INK } : {})];
  if (values.length > 0) {
    const title = titleOf(quantity, has("solution") ? "solution" : "exact");
    panels.push(dashed(chart({ title, x, y: { label: quantity.name }, series: values, rule }), dashes, bothValues));
  }
  // Among several slices, only its colour says whose estimate a line is.
  const estimate = { ...over, ...slices.length === 1 && { colour: INK } };
  const errors = [...lines("error"), ...lines("estimate", bothErrors ? estimate : {})];
  if (errors.length > 0) {
    const title = titleOf(quantity, has("error") ? "error" : "estimate");
    const y = { ...errorScale(errors.map(({ y }) => y)), label: "absolute error" };
    panels.push(dashed(chart({ title, x, y, series: errors, rule }), dashes, bothErrors));
  }
  return panels;
}
