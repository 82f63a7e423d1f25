/** A block's true errors, for the report. Nothing that trains, chooses or stops reads them. */
import { sample, type State } from "../engine/sample.ts";
import { field } from "../expression/build.ts";
import type { Columns, Expression } from "../expression/types.ts";
import type { Interval, Model } from "../problem/model.ts";
import { sampleInterior } from "../problem/points.ts";
import type { Errors } from "./report.ts";
import { rms } from "../core/vectors.ts";

/** The exact fields, and points at which to compare with them. */
export interface Exact {
  readonly fields: readonly (readonly [string, Expression])[];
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
  return { fields: [...model.exact], points };
}

/** Fields whose exact values are not all finite are left out. */
export function gapsFrom({ fields, points }: Exact, state: State): Gap[] {
  const values = sample(state, fields.flatMap(([name, exact]) => [field(name), exact]), points);
  return fields.map(([name], i) => {
    const truth = values[2 * i + 1], error = values[2 * i].map((value, p) => Math.abs(value - truth[p]));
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
