/** Panels that show a quantity along one coordinate. */
import type { Solution } from "../solution/solution.ts";
import { chart, type Series } from "./chart.ts";
import { INK, seriesColour } from "./colour.ts";
import type { Key, Panel } from "./figure.ts";
import { type FieldLayer, isError, layersAt, type Look, type Quantity, titleOf } from "./quantity.ts";
import { errorScale, linearScale, type Scale } from "./scale.ts";
import type { Slice } from "./slices.ts";
import { doubtFrom } from "./view.ts";

type Sampled = (layer: FieldLayer) => Float64Array;

interface Scales {
  readonly values: Scale;
  readonly errors: Scale;
}

/** A panel of values and one of errors, with a line for each slice. Exact values and estimates are dashed. */
export function linePanels(solution: Solution, quantity: Quantity, slices: readonly Slice[], look: Look): Panel[] {
  const sampled = slices.map(({ points }) => layersAt(solution, quantity, points));
  return charts(solution, quantity, slices, sampled, { ...look, ...scalesOf(quantity, sampled, look) });
}

/** The same panels for each slice by itself, all on the same scales. */
export function lineFrames(solution: Solution, quantity: Quantity, slices: readonly Slice[], look: Look): Panel[][] {
  const sampled = slices.map(({ points }) => layersAt(solution, quantity, points));
  const scales = scalesOf(quantity, sampled, look);
  return slices.map((slice, i) =>
    charts(solution, quantity, [{ ...slice, label: "" }], [sampled[i]], { ...scales, caption: slice.label })
  );
}

function scalesOf({ layers }: Quantity, sampled: readonly Sampled[], { limits }: Look): Scales {
  const all = (wanted: boolean): Float64Array[] =>
    layers.flatMap((layer) => layer !== "data" && isError(layer) === wanted ? sampled.map((at) => at(layer)) : []);
  return { values: limits ? { domain: limits } : linearScale(all(false), 0.04), errors: errorScale(all(true)) };
}

function charts(
  solution: Solution,
  quantity: Quantity,
  slices: readonly Slice[],
  sampled: readonly Sampled[],
  scales: Scales & Look,
): Panel[] {
  const [{ axes: [label], ranges: [domain] }] = slices, x = { label, domain };
  const rule = label === "t" ? doubtFrom(solution) : undefined;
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
    const title = titleOf(quantity, has("solution") ? "solution" : "exact", scales.caption);
    panels.push(
      dashed(
        chart({ title, x, y: { ...scales.values, label: quantity.name }, series: values, rule }),
        dashes,
        bothValues,
      ),
    );
  }
  // Among several slices, only its colour says whose estimate a line is.
  const estimate = { ...over, ...slices.length === 1 && { colour: INK } };
  const errors = [...lines("error"), ...lines("estimate", bothErrors ? estimate : {})];
  if (errors.length > 0) {
    const title = titleOf(quantity, has("error") ? "error" : "estimate", scales.caption);
    const y = { ...scales.errors, label: "absolute error" };
    panels.push(dashed(chart({ title, x, y, series: errors, rule }), dashes, bothErrors));
  }
  return panels;
}
