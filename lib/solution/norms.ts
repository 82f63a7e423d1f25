/** The paper's l2 and l∞ errors, on a regular grid in each block. */
import type { Columns } from "../expression/types.ts";
import type { Network } from "../network.ts";
import type { Interval, Model } from "../problem/model.ts";
import { contains } from "../problem/region.ts";
import { batch, indicesOf, pick, tabulate } from "../problem/region/batch.ts";
import { comparedAt, exactFields } from "./exact.ts";
import type { Errors } from "./report.ts";
import { modelOf, runOf, type Solution } from "./solution.ts";
import { counted, member, quote, refuse, suggest } from "../core/wording.ts";
import { checkKeys } from "../core/option_keys.ts";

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

function momentsOf(model: Model, network: Network, grid: Iterable<Columns>, threads?: number): Moments[] {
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

function errorsOf(model: Model, moments: readonly Moments[]): Record<string, Errors> {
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
  const model = modelOf(solution),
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
    errors: errorsOf(model, overall),
    blocks: measured.map(({ t, moments }) => ({ ...t && { t }, errors: errorsOf(model, moments) })),
  };
}
