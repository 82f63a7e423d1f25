/** A block's true errors, for the report. Nothing that trains, chooses or stops reads them. */
import { sample, type State } from "../engine/sample.ts";
import { field } from "../expression/build.ts";
import type { Columns, Expression } from "../expression/types.ts";
import { groupsOf } from "../problem/fields.ts";
import type { Interval, Model } from "../problem/model.ts";
import { sampleInterior } from "../problem/points.ts";
import type { Errors } from "./report.ts";
import { rms } from "../core/vectors.ts";

/** One of the user's fields: each of its one or two real parts, followed by that part's exact value. */
export interface ExactField {
  readonly name: string;
  readonly pairs: readonly Expression[];
}

/** In the order of `exact`. */
export function exactFields(model: Model): ExactField[] {
  const { fields, exact } = model, groups = groupsOf(model);
  return [...exact.keys()].flatMap((first) => groups.filter(({ members }) => fields[members[0]] === first))
    .map(({ name, members }) => ({ name, pairs: members.flatMap((f) => [field(fields[f]), exact.get(fields[f])!]) }));
}

/** For each field, the size of its exact value and of its error at each point. */
export function comparedAt(
  state: State,
  { fields, points }: Exact,
  threads?: number,
): { truth: Float64Array; error: Float64Array }[] {
  const values = sample(state, fields.flatMap(({ pairs }) => pairs), points, threads);
  return fields.map(({ pairs }) => {
    const [re, exactRe, im, exactIm] = values.splice(0, pairs.length);
    if (!im) return { truth: exactRe, error: re.map((value, p) => Math.abs(value - exactRe[p])) };
    return {
      truth: exactRe.map((value, p) => Math.hypot(value, exactIm[p])),
      error: re.map((value, p) => Math.hypot(value - exactRe[p], im[p] - exactIm[p])),
    };
  });
}

/** The exact fields, and points at which to compare with them. */
export interface Exact {
  readonly fields: readonly ExactField[];
  readonly points: Columns;
}

/** One field's root mean square, and its error's root mean square and largest value. */
export interface Gap {
  readonly name: string;
  readonly size: number;
  readonly rms: number;
  readonly largest: number;
}

export function exactOn(model: Model, span: Interval | undefined, count: number): Exact {
  const points = model.exact.size > 0 ? sampleInterior(model, { count, seed: 1, span }) : new Map();
  return { fields: exactFields(model), points };
}

/** Fields whose exact values are not all finite are left out. */
export function gapsFrom(exact: Exact, state: State): Gap[] {
  return comparedAt(state, exact).map(({ truth, error }, i) => {
    const { name } = exact.fields[i];
    return { name, size: rms(truth), rms: rms(error), largest: error.reduce((a, b) => Math.max(a, b), 0) };
  }).filter((gap) => Number.isFinite(gap.rms));
}

/** The paper's errors. They are absolute where the exact field is zero. */
export function errorsOf({ size, rms, largest }: Gap): Errors {
  return { l2: rms / (size || 1), linf: largest / (size || 1) };
}

/** The l2 error of the first exact field, if there is one. */
export function firstError(exact: Exact, state: State): number | undefined {
  return gapsFrom({ ...exact, fields: exact.fields.slice(0, 1) }, state).map(errorsOf)[0]?.l2;
}
