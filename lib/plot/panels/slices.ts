/** The parallel lines or planes that a figure shows, and the panels along one coordinate. */
import { listed, quote, refuse } from "../../core/errors.ts";
import { distinctLabels } from "../../solution/report.ts";
import type { Solution } from "../../solution/solution.ts";
import type { Key, Panel } from "../draw/figure.ts";
import { chart, type Series } from "../draw/frame.ts";
import { errorScale, INK, linearScale, type Scale, seriesColour } from "../draw/scale.ts";
import { checkFixed, heldLists, intervalOf, isMapping, placeNotes, rangeOf } from "../options.ts";
import {
  type FieldLayer,
  isError,
  layersAt,
  type Look,
  type Quantity,
  type QuantityOptions,
  titleOf,
} from "../quantity.ts";
import { doubtFrom, eventTimesIn, type Grid, gridOf, meetsRegion, viewOf, type Window } from "../view.ts";

// The parallel lines or planes that a figure shows.

export interface Slice extends Grid {
  /** Such as `t = 0.5`; empty if there is one slice. */
  readonly label: string;
}

export interface Slices {
  readonly slices: readonly Slice[];
  /** The coordinates that all slices hold at one value, in words. */
  readonly notes: readonly string[];
}

const MOST_SLICES = 24;

/** The values of the option `at`, by coordinate. */
export function heldValues(at: QuantityOptions["at"]): Map<string, number[]> {
  const held = heldLists(at);
  const several = [...held].filter(([, { length }]) => length > 1), count = several[0]?.[1].length;
  if (several.length > 1) {
    refuse("at", `${listed(several.map(([name]) => name))} each have several values. Only one coordinate may.`);
  }
  return count > MOST_SLICES ? refuse("at", `it has ${count} values, and the limit is ${MOST_SLICES}.`) : held;
}

/** The option `range`. */
export function windowOf(solution: Solution, range: QuantityOptions["range"] = {}): Window {
  if (!isMapping(range)) refuse("range", `expected axes with their ends, such as { x: [0, 1] }, not ${quote(range)}.`);
  return new Map(
    Object.entries(range).map(([name, given]) => {
      const ends = intervalOf(given, "range");
      for (const end of ends) checkFixed(solution, name, end, "range");
      return [name, ends];
    }),
  );
}

/** Time from end to end; space short of its ends, where the region may be a single point. */
function evenValues(solution: Solution, name: string, count: number): number[] {
  const [low, high] = rangeOf(solution, name);
  return Array.from(
    { length: count },
    (_, i) => low + (high - low) * (name === "t" ? i / (count - 1) : (i + 0.5) / count),
  );
}

/**
 * A slice for each value of the coordinate that has several. If none has, `spread` may name a coordinate that is
 * still free, with the number of slices to take through it.
 */
export function slicesOf(
  solution: Solution,
  held: ReadonlyMap<string, readonly number[]>,
  axes: readonly string[] | undefined,
  spread: (free: readonly string[]) => readonly [string, number] | undefined,
  window?: Window,
): Slices {
  const at = new Map([...held].map(([name, [first]]) => [name, first])), first = viewOf(solution, at, axes, window);
  const given = [...held].find(([, { length }]) => length > 1);
  const chosen = given ? undefined : spread([...first.fixed.keys()].filter((name) => !at.has(name)));
  const [name, values] = given ?? (chosen ? [chosen[0], evenValues(solution, ...chosen)] : ["", []]);
  const views = name
    ? values.map((value) => viewOf(solution, new Map([...first.fixed, [name, value]]), first.axes, window))
    : [first];
  const labels = distinctLabels(values),
    slices = views.flatMap((view, i) => {
      if (meetsRegion(solution, view)) return { ...gridOf(solution, view), label: name && `${name} = ${labels[i]}` };
      if (chosen) return [];
      if (window?.size) refuse("range", "no point of it is in the region. Move it, or widen it.");
      if (view.fixed.size === 0) return { ...gridOf(solution, view), label: "" };
      refuse("at", `${placeNotes(view.fixed)[0].slice(0, -1)}, no point is in the region.`);
    });
  if (slices.length === 0) return slicesOf(solution, held, axes, () => undefined, window);
  return { slices, notes: placeNotes([...first.fixed].filter(([other]) => other !== name)) };
}

/** Maps at the size that the option `zoom` gives, or else at the `usual` one, as far as a page has room. */
export function zoomed(
  solution: Solution,
  slices: readonly Slice[],
  zoom: number | undefined,
  usual: number,
): readonly Slice[] {
  if (zoom !== undefined && (typeof zoom !== "number" || !(zoom >= 0.5 && zoom <= 4))) {
    refuse("zoom", `it must be a number from 0.5 to 4, not ${quote(zoom)}.`);
  }
  if (slices[0].axes.length === 1 || (zoom ?? usual) === 1) return slices;
  return slices.map((slice) => ({ ...slice, ...gridOf(solution, slice, zoom ?? usual, zoom && Infinity) }));
}

// Panels that show a quantity along one coordinate.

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
  const rule = label === "t" ? doubtFrom(solution) : undefined,
    ticks = label === "t" ? eventTimesIn(solution, domain) : [];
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
        chart({ title, x, y: { ...scales.values, label: quantity.name }, series: values, rule, ticks }),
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
