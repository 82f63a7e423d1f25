/** A fit of constants is local. One that leaves much of its data unexplained is made again from other starts. */
import { remember } from "../core/remember.ts";
import { field } from "../expression/build.ts";
import { gather, tabulate } from "../geometry/sampling/batch.ts";
import { dot, mean, rms } from "../numerics/vectors.ts";
import type { Model } from "../problem/model.ts";
import { sample, type State } from "../solution/sample.ts";
import type { Solved, Step } from "./scheme.ts";

// What a fit leaves of its measurements: noise, or a signal, which neighbouring measurements share.

export interface Unexplained {
  /** The misfit over what the measurements vary by: for the worst field, and the mean of its logarithm over all rows. */
  readonly largest: number;
  readonly score: number;
  /** The fields whose misfit is a signal. */
  readonly signals: readonly string[];
}

/** So many rows of a field are looked at. */
const ROWS = 20_000;
/** A correlation counts once it is this many times what chance gives. */
const SIGNIFICANT = 3.5;
/**
 * A misfit is a signal if it has one of these correlations between neighbours, and what they share is that part of the
 * measurements' variation. Real noise is often a little correlated, and a computed reference has a small smooth error.
 */
const SIGNALS = [{ correlation: 0.8, part: 0.005 }, { correlation: 0.3, part: 0.1 }] as const;
/** The halvings of each axis in the order that suits scattered points. */
const BITS = 12;

/** A point's place along Morton's curve, from its coordinates in [0, 1]. */
function mortonKey(parts: readonly number[]): number {
  let key = 0;
  for (let bit = 1; bit <= BITS; bit++) {
    for (const part of parts) key = 2 * key + Math.floor(Math.min(part, 1 - 1e-9) * 2 ** bit) % 2;
  }
  return key;
}

/** For each entry of `data`, some rows, and orders of them in which neighbours follow each other: along each axis, and all round. */
const samplesOf = remember(({ data, coordinates, box }: Model) =>
  data.map(({ field, points, values }) => {
    const count = Math.min(values.length, ROWS), rows = tabulate(count, (i) => Math.floor(i * values.length / count));
    const columns = coordinates.map((name) => gather(points.get(name)!, rows));
    const keys = tabulate(count, (p) => mortonKey(box.map(([low, high], k) => (columns[k][p] - low) / (high - low))));
    const rankings = columns.map((own) => [...columns.filter((other) => other !== own), own]);
    const orders = [...rankings, ...columns.length > 1 ? [[keys]] : []].map((by) =>
      [...rows.keys()].sort((p, q) => by.reduce((order, column) => order || column[p] - column[q], 0))
    );
    return {
      field,
      points: new Map(coordinates.map((name, k) => [name, columns[k]])),
      values: gather(values, rows),
      orders,
    };
  })
);

export function unexplainedBy(model: Model, state: State): Unexplained {
  const entries = samplesOf(model).map(({ field: name, points, values, orders }) => {
    const misfits = sample(state, [field(name)], points, 1)[0].map((value, p) => value - values[p]);
    const level = mean(values), count = values.length;
    const part = rms(misfits) / (rms(values.map((value) => value - level)) || Math.abs(level) || 1);
    const correlation = Math.max(...orders.map((order) => {
      const ordered = gather(misfits, order);
      return dot(ordered.subarray(1), ordered.subarray(0, -1)) / dot(misfits, misfits);
    }));
    const isSignal = correlation * Math.sqrt(count) > SIGNIFICANT &&
      SIGNALS.some((least) => correlation > least.correlation && part * Math.sqrt(correlation) > least.part);
    return { name, count, part: Number.isNaN(part) ? Infinity : part, isSignal };
  });
  const rows = entries.reduce((sum, { count }) => sum + count, 0);
  return {
    largest: Math.max(...entries.map(({ part }) => part)),
    score: entries.reduce((sum, { count, part }) => sum + count / rows * Math.log(Math.max(part, Number.EPSILON)), 0),
    signals: entries.filter(({ isSignal }) => isSignal).map(({ name }) => name),
  };
}

/** A finished fit, and the allowances that it has spent. */
export interface Attempt {
  readonly solved: Solved;
  readonly spent: number;
}

export type Start = Pick<Step, "model" | "followsData">;

/** A misfit above this part of the data's variation may be a signal that too few rows show. */
const SUSPECT = 0.3;
/** The guesses are multiplied by these: all together, then each by itself. */
const FACTORS = [3, 1 / 3, 10, 1 / 10];
/** The most other starts, and the allowances for all of them. */
const EFFORT = { starts: 16, spent: 0.5 } as const;
/** Another fit is better if its misfit is smaller by this part. */
const BETTER = 0.01;

/** The same guesses first. In each, the fields follow the data whatever the constants are, which finds a frequency. */
function otherStarts(model: Model): Start[] {
  const { unknowns } = model, choices = unknowns.length > 1 ? [unknowns, ...unknowns.map((own) => [own])] : [unknowns];
  const moved = choices.flatMap((chosen) =>
    FACTORS.map((factor) =>
      unknowns.map((own) => chosen.includes(own) ? { ...own, guess: (own.guess || 1) * factor } : own)
    )
  );
  const models = [model, ...moved.map((unknowns) => ({ ...model, unknowns }))];
  return models.map((model) => ({ model, followsData: true }));
}

/** The best fit, which has not converged if it still leaves a signal. Without `attempt`, no other start is tried. */
export async function bestFit<A extends Attempt>(
  model: Model,
  first: A,
  attempt?: (start: Start) => Promise<A>,
): Promise<A> {
  if (model.unknowns.length === 0 || model.data.length === 0) return first;
  let best = first, left = unexplainedBy(model, first.solved.state), spent = 0;
  for (const start of attempt ? otherStarts(model).slice(0, EFFORT.starts) : []) {
    if (left.signals.length === 0 && left.largest < SUSPECT || spent > EFFORT.spent) break;
    const other = await attempt!(start), own = unexplainedBy(model, other.solved.state);
    spent += other.spent;
    // Fields that do not obey the equations may pass near any data.
    if (other.solved.trusted && own.score < left.score - BETTER) [best, left] = [other, own];
  }
  return left.signals.length === 0 ? best : { ...best, solved: { ...best.solved, trusted: false, missed: "misfit" } };
}
