/** True errors, against exact fields. Nothing that trains, chooses or stops reads them. */
import { counted, member, quote, refuse, suggest } from "../core/errors.ts";
import { checkKeys } from "../core/options.ts";
import { field } from "../expression/build.ts";
import type { Columns, Expression, Interval } from "../expression/types.ts";
import { batch, indicesOf, pick, tabulate } from "../geometry/sampling/batch.ts";
import { rms } from "../numerics/vectors.ts";
import type { Model } from "../problem/model.ts";
import { sampleInterior } from "../problem/points.ts";
import { groupsOf } from "../problem/read/fields.ts";
import { contains } from "../problem/region.ts";
import type { Approximation } from "./patches/tree.ts";
import type { Errors } from "./report.ts";
import { sample, type State } from "./sample.ts";
import { modelOf, runOf, type Solution } from "./solution.ts";

// A block's true errors, for the report. Nothing that trains, chooses or stops reads them.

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
function comparedAt(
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

/** The l2 error of each exact field, for the history of training. */
export function errorsNow(exact: Exact, state: State): Record<string, number> {
  return Object.fromEntries(gapsFrom(exact, state).map((gap) => [gap.name, errorsOf(gap).l2]));
}

// The paper's l2 and l∞ errors, on a regular grid in each block.

/** The options of {@linkcode measureErrors}. */
export interface MeasureOptions {
  /**
   * The points along every coordinate of a block, or along each by name, with both ends. By default a block has about
   * a million: the paper's 1000 × 1000 for one space coordinate and time. More than twenty blocks share twenty million.
   */
  grid?: number | Readonly<Record<string, number>>;
}

/** True errors, for each field in `exact`. */
export interface MeasuredErrors {
  /** Over all that is solved, with each block weighted by its length. */
  readonly errors: Readonly<Record<string, Errors>>;
  /** In each block, in order of time. */
  readonly blocks: readonly { readonly t?: readonly [number, number]; readonly errors: Record<string, Errors> }[];
}

const SLICE = 2 ** 16, MOST_POINTS = 1e9;
/** By default: the points of one block, of all blocks together, and the fewest that sharing leaves a block. */
const USUAL = 1e6, USUAL_IN_ALL = 2e7, FEWEST = 1e4;

/** The mean squares of an error and of the exact field, and the largest error. */
interface Moments {
  error: number;
  exact: number;
  largest: number;
}

function shapeOf({ coordinates }: Model, blocks: number, grid: MeasureOptions["grid"]): number[] {
  const points = Math.min(USUAL, Math.max(USUAL_IN_ALL / blocks, FEWEST));
  const usual = Math.min(10_000, Math.round(points ** (1 / coordinates.length)));
  const named = typeof grid === "object" && grid !== null ? new Map(Object.entries(grid)) : undefined;
  for (const name of named?.keys() ?? []) {
    if (!coordinates.includes(name)) {
      refuse("grid", `${quote(name)} is not a coordinate. ${suggest(name, coordinates)}`);
    }
  }
  const shape = coordinates.map((name) => {
    const count = (named ? named.get(name) : grid) ?? usual;
    if (typeof count === "number" && Number.isInteger(count) && count >= 2) return count;
    refuse(named ? member("grid", name) : "grid", `it must be a whole number, 2 or more, not ${quote(count)}.`);
  });
  if (shape.reduce((a, b) => a * b) <= MOST_POINTS) return shape;
  refuse("grid", `${shape.join(" × ")} is above the limit of ${counted(MOST_POINTS, "point")} in a block.`);
}

/** The grid's points that lie in the region, a slice at a time. */
function* slices(model: Model, box: readonly Interval[], shape: readonly number[]): Generator<Columns> {
  const total = shape.reduce((a, b) => a * b);
  for (let start = 0; start < total; start += SLICE) {
    const count = Math.min(SLICE, total - start);
    const columns = box.map(([low, high], axis) => {
      const stride = shape.slice(0, axis).reduce((a, b) => a * b, 1), size = shape[axis];
      return tabulate(count, (i) => {
        const share = Math.floor((start + i) / stride) % size / (size - 1);
        return (1 - share) * low + share * high;
      });
    });
    const points = batch(model.coordinates, columns, count);
    yield model.inside.length === 0 ? points.columns : pick(points, indicesOf(contains(model, points.columns))).columns;
  }
}

function momentsOf(model: Model, network: Approximation, grid: Iterable<Columns>, threads?: number): Moments[] {
  const fields = exactFields(model), sums = fields.map(() => ({ error: 0, exact: 0, largest: 0, count: 0 }));
  for (const points of grid) {
    const compared = comparedAt({ network }, { fields, points }, threads);
    sums.forEach((sum, k) => {
      const { truth: exact, error } = compared[k];
      for (let i = 0; i < exact.length; i++) {
        // A formula such as sin(r)/r has no value at a few points of a grid.
        if (!Number.isFinite(exact[i])) continue;
        sum.error += error[i] ** 2;
        sum.exact += exact[i] ** 2;
        sum.largest = Math.max(sum.largest, error[i]);
        sum.count++;
      }
    });
  }
  if (sums.some(({ count }) => count === 0)) {
    refuse("grid", "none of its points lies in the region and has a value of exact. Make it finer.");
  }
  return sums.map(({ error, exact, largest, count }) => ({ error: error / count, exact: exact / count, largest }));
}

function gridErrorsOf(model: Model, moments: readonly Moments[]): Record<string, Errors> {
  return Object.fromEntries(
    exactFields(model).map(({ name }, k) => {
      const { error, exact, largest } = moments[k], size = Math.sqrt(exact) || 1;
      return [name, { l2: Math.sqrt(error) / size, linf: largest / size }];
    }),
  );
}

/**
 * The true errors of a solution whose problem has `exact`, in bounded memory. Both are relative to the root mean square
 * of the exact field, or absolute where that field is zero throughout.
 *
 * @example
 * ```ts
 * import { measureErrors, solve } from "@hlconc/hlconc";
 *
 * const decay = { domain: { t: [0, 1] }, equations: "u_t = -u", initial: "u = 1", exact: { u: "exp(-t)" } };
 * console.log(measureErrors(await solve(decay), { grid: 1000 }).errors.u.l2);
 * ```
 */
export function measureErrors(solution: Solution, options: MeasureOptions = {}): MeasuredErrors {
  checkKeys(options, ["grid"], "measureErrors");
  const model = modelOf(solution).solved ?? modelOf(solution),
    { blocks, report } = runOf(solution),
    shape = shapeOf(model, blocks.length, options.grid);
  if (model.exact.size === 0) {
    refuse("measureErrors", "the problem has no formula under exact. Without one, see report.estimate.");
  }
  const measured = blocks.map(({ network, report: { t } }) => {
    const grid = slices(model, t ? model.box.with(-1, t) : model.box, shape);
    return { t, length: t ? t[1] - t[0] : 1, moments: momentsOf(model, network, grid, report.options.threads) };
  });
  const whole = measured.reduce((total, { length }) => total + length, 0);
  const overall = measured[0].moments.map((_, k) =>
    measured.reduce((sum, { length, moments }) => ({
      error: sum.error + moments[k].error * length / whole,
      exact: sum.exact + moments[k].exact * length / whole,
      largest: Math.max(sum.largest, moments[k].largest),
    }), { error: 0, exact: 0, largest: 0 })
  );
  return {
    errors: gridErrorsOf(model, overall),
    blocks: measured.map(({ t, moments }) => ({ ...t && { t }, errors: gridErrorsOf(model, moments) })),
  };
}
