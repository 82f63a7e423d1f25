/** The parallel lines or planes that a figure shows. */
import { distinctLabels } from "../solution/text.ts";
import type { Solution } from "../solution/solution.ts";
import { listed, quote, refuse } from "../core/wording.ts";
import { intervalOf, isMapping } from "./options.ts";
import type { QuantityOptions } from "./quantity.ts";
import { checkFixed, heldLists, placeNotes, rangeOf } from "./range.ts";
import { type Grid, gridOf, meetsRegion, viewOf, type Window } from "./view.ts";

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
