/** The parallel lines or planes that a figure shows. */
import { distinctLabels } from "../solution/text.ts";
import type { Solution } from "../solution/solution.ts";
import { listed, quote, refuse } from "../core/wording.ts";
import { isMapping, listOf } from "./options.ts";
import type { QuantityOptions } from "./quantity.ts";
import { type Grid, gridOf, meetsRegion, placeNotes, rangeOf, viewOf } from "./view.ts";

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
export function heldValues(at: QuantityOptions["at"] = {}): Map<string, number[]> {
  if (!isMapping(at)) refuse("at", `expected coordinates with values, such as { t: [0, 0.5] }, not ${quote(at)}.`);
  const held = new Map(Object.entries(at).map(([name, values]) => [name, listOf(values, "at")]));
  const several = [...held].filter(([, { length }]) => length > 1), count = several[0]?.[1].length;
  if (several.length > 1) {
    refuse("at", `${listed(several.map(([name]) => name))} each have several values. Only one coordinate may.`);
  }
  return count > MOST_SLICES ? refuse("at", `it has ${count} values, and the limit is ${MOST_SLICES}.`) : held;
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
): Slices {
  const at = new Map([...held].map(([name, [first]]) => [name, first])), first = viewOf(solution, at, axes);
  const given = [...held].find(([, { length }]) => length > 1);
  const chosen = given ? undefined : spread([...first.fixed.keys()].filter((name) => !at.has(name)));
  const [name, values] = given ?? (chosen ? [chosen[0], evenValues(solution, ...chosen)] : ["", []]);
  const views = name
    ? values.map((value) => viewOf(solution, new Map([...first.fixed, [name, value]]), first.axes))
    : [first];
  const labels = distinctLabels(values),
    slices = views.flatMap((view, i) => {
      if (meetsRegion(solution, view)) return { ...gridOf(solution, view), label: name && `${name} = ${labels[i]}` };
      return chosen ? [] : refuse("at", `${placeNotes(view.fixed)[0].slice(0, -1)}, no point is in the region.`);
    });
  if (slices.length === 0) return slicesOf(solution, held, axes, () => undefined);
  return { slices, notes: placeNotes([...first.fixed].filter(([other]) => other !== name)) };
}
