import { InputError } from "../core/errors.ts";
import { coordinateOf } from "../expression/letters.ts";
import type { Given } from "../expression/types.ts";
import { seededRandom } from "../core/random.ts";
import { member, quote, refuse } from "../core/wording.ts";
import type { Interval } from "./model.ts";

/** A user's function of the coordinates. */
export type Callback = (point: Readonly<Record<string, number>>) => number;

type Sampler = (at: readonly number[]) => number;

// Nine points give the first two derivatives to eighth order, and the next two to sixth.
const REACH = 4, SIZE = 2 * REACH + 1;

/** The derivative of each Lagrange polynomial at 0, for points one apart of which `behind` lie below 0. */
function stencil(order: number, behind: number): number[] {
  return Array.from({ length: SIZE }, (_, i) => {
    let series = [1, 0, 0, 0, 0];
    for (let j = 0; j < SIZE; j++) {
      if (j !== i) series = series.map((c, k, all) => ((behind - j) * c + k * (all[k - 1] ?? 0)) / (i - j));
    }
    return series[order];
  });
}

/** A derivative along one axis. Near an end the stencil leans inwards, since `f` may have no value beyond it. */
function difference(f: Sampler, axis: number, order: number, step: number, [low, high]: Interval): Sampler {
  const stencils = Array.from({ length: SIZE }, (_, behind) => stencil(order, behind));
  return (at: readonly number[]): number => {
    const x = at[axis], moved = [...at];
    const room = (distance: number): number => Math.max(0, Math.min(SIZE - 1, Math.floor(distance / step)));
    const behind = Math.max(Math.min(REACH, room(x - low)), SIZE - 1 - room(high - x));
    let total = 0;
    for (let i = 0; i < SIZE; i++) {
      moved[axis] = x + (i - behind) * step;
      total += stencils[behind][i] * f(moved);
    }
    return total / step ** order;
  };
}

/** Fixed points, spread over a box. */
export function probes(box: readonly Interval[], count: number): number[][] {
  const random = seededRandom(0);
  return Array.from({ length: count }, () => box.map(([low, high]) => low + random() * (high - low)));
}

/** The step at which halving it changes the derivative least: there truncation and rounding are in balance. */
function bestStep(f: Sampler, axis: number, order: number, box: readonly Interval[]): number {
  const points = probes(box, 24), [low, high] = box[axis];
  // A power of two is added to a coordinate without rounding.
  let step = 2 ** Math.floor(Math.log2((high - low) / 32)), best = step, least = Infinity;
  let coarse = points.map(difference(f, axis, order, step, box[axis]));
  for (let halvings = 0; halvings < 14; halvings++, step /= 2) {
    const fine = points.map(difference(f, axis, order, step / 2, box[axis]));
    const change = fine.reduce((total, value, i) => total + (Math.abs(value - coarse[i]) || 0), 0);
    // Steps that are whole periods of a wave agree that it is flat, so size is part of the measure.
    const size = fine.reduce((total, value) => total + (Math.abs(value) || 0), 0);
    if (change / size < least) [best, least] = [step / 2, change / size];
    coarse = fine;
  }
  return best;
}

/** A user's function, with derivatives by finite differences. `box` is asked for only once the domain is known. */
export function fromCallback(
  name: string,
  callback: Callback,
  coordinates: readonly string[],
  box: () => readonly Interval[],
): Given {
  const key = member("where", name);
  function sample(at: readonly number[]): number {
    const point: Record<string, number> = {};
    coordinates.forEach((coordinate, i) => point[coordinate] = at[i]);
    let value: unknown;
    try {
      value = callback(point);
    } catch (cause) {
      if (cause instanceof InputError) throw cause;
      throw new InputError(`Cannot use ${key}: at ${JSON.stringify(point)} the function threw ${cause}`, { cause });
    }
    if (typeof value === "number") return value;
    refuse(key, `the function must return a number, but at ${JSON.stringify(point)} it returned ${quote(value)}.`);
  }

  const derivatives = new Map<string, Sampler>([["", sample]]);
  function derivative(by: string): Sampler {
    if (!derivatives.has(by)) {
      const rest = by.replaceAll(by[0], ""),
        axis = coordinates.indexOf(coordinateOf(by[0])),
        order = by.length - rest.length;
      // A mixed derivative suffers rounding as a pure one of its whole order does.
      const step = bestStep(sample, axis, by.length, box());
      derivatives.set(by, difference(derivative(rest), axis, order, step, box()[axis]));
    }
    return derivatives.get(by)!;
  }
  return { name, coordinates, value: (at, by) => derivative(by)(at) };
}
