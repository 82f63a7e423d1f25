/** Adaptive quadrature of a solution: two Gauss rules on each cell, which is halved for as long as they differ. */
import type { Columns } from "../expression/types.ts";
import { type Box, halves } from "../patches/tree.ts";
import { completed } from "../problem/dependence.ts";
import { cellFinder, type Integral, type Rule, ruleMaker } from "./cell_rules.ts";
import type { Asked } from "./functionals.ts";
import { SLICE, solvedPart } from "./points.ts";

/** The finer rule has at most so many points along an axis, and in all. */
const ALONG = 20, IN_ALL = 20_000;
/** A cell may err by this part of the solution's own error, within these bounds, relative to the integral of |e|. */
const PART = 0.1, BOUNDS = [1e-13, 1e-8];
/** The points that halving may add to one integral, by its dimensions: enough on a line to close in on a few jumps. */
const ALLOWED = [2e4, 1e6, 4e6];

/** A cell of the integral at one of the points. */
interface Job {
  readonly point: number;
  readonly cell: Box;
}

/** For each job, the integral over its cell, and that of the integrand's size. */
function sumsOver(
  { valuesAt }: Asked,
  points: Columns,
  { jobs, rulesOn }: { jobs: readonly Job[]; rulesOn: (cell: Box) => Rule[] },
): { values: Float64Array; sizes: Float64Array } {
  const values = new Float64Array(jobs.length), sizes = values.slice();
  let waiting: (Rule & { job: number; start: number })[] = [], count = 0;
  function flush(): void {
    const columns = new Map(
      [...points.keys(), ...waiting[0].points.keys()].map((name) => [name, new Float64Array(count)]),
    );
    for (const { job, start, points: own, weights } of waiting) {
      for (const [name, column] of own) columns.get(name)!.set(column, start);
      for (const [name, column] of points) {
        columns.get(name)!.fill(column[jobs[job].point], start, start + weights.length);
      }
    }
    const found = valuesAt({ values: columns, count });
    for (const { job, start, weights } of waiting) {
      weights.forEach((weight, p) => {
        values[job] += weight * found[start + p];
        sizes[job] += Math.abs(weight * found[start + p]);
      });
    }
    [waiting, count] = [[], 0];
  }
  jobs.forEach(({ cell }, job) => {
    for (const rule of rulesOn(cell)) {
      waiting.push({ ...rule, job, start: count });
      count += rule.weights.length;
    }
    if (count >= SLICE) flush();
  });
  if (count > 0) flush();
  return { values, sizes };
}

/** A rule that meets a singular point says nothing, and the halves of its cell may miss that point. */
function gapBetween(fine: number, coarse: number): number {
  if (Number.isFinite(fine) && Number.isFinite(coarse)) return Math.abs(fine - coarse);
  return Number.isFinite(fine) || Number.isFinite(coarse) ? Number.MAX_VALUE : 0;
}

/** A cell halved along all of its sides that rounding leaves room in. */
function halved(cell: Box): Box[] {
  return cell.reduce((parts, [low, high], axis) => {
    const isWide = high - low > 256 * Number.EPSILON * Math.max(Math.abs(low), Math.abs(high));
    return isWide ? parts.flatMap((part) => halves(part, { axis, at: (low + high) / 2 })) : parts;
  }, [cell]);
}

/** The integral at each of `count` points, which have the coordinates on which it depends. */
export function integrate(asked: Asked<Integral>, points: Columns, count: number): Float64Array {
  const { pieces, functional } = asked, { model, span, estimate } = pieces, { over } = functional;
  const tolerance = Math.min(Math.max(PART * estimate, BOUNDS[0]), BOUNDS[1]);
  const dimensions = Math.max(over.length - Number(functional.place !== undefined), 1);
  const fine = Math.max(Math.min(ALONG, Math.floor(IN_ALL ** (1 / dimensions))), 2), coarse = Math.floor(0.7 * fine);
  const cellsAt = cellFinder(pieces, functional, tolerance), rulesOn = ruleMaker(pieces, functional);
  const whole = completed(solvedPart(model, span), points, count);
  let jobs = Array.from(
    { length: count },
    (_, point) =>
      cellsAt(model.coordinates.map((name) => over.includes(name) ? undefined : whole.get(name)![point]))
        .map((cell): Job => ({ point, cell })),
  ).flat();

  const sums = new Float64Array(count), settledSizes = sums.slice();
  const room = sums.map(() => ALLOWED[Math.min(dimensions, ALLOWED.length) - 1] / fine ** dimensions);
  while (jobs.length > 0) {
    const [rough, { values, sizes }] = [coarse, fine].map((along) =>
      sumsOver(asked, points, { jobs, rulesOn: (cell) => rulesOn(cell, along) })
    );
    const totals = settledSizes.slice(), gaps = values.map((value, j) => gapBetween(value, rough.values[j]));
    jobs.forEach(({ point }, j) => totals[point] += Number.isFinite(sizes[j]) ? sizes[j] : 0);
    // The worst first, for as long as there is room.
    jobs = [...jobs.entries()].sort(([a], [b]) => gaps[b] - gaps[a]).flatMap(([j, { point, cell }]) => {
      const parts = gaps[j] > tolerance * totals[point] ? halved(cell) : [];
      if (parts.length > 1 && (room[point] -= parts.length) >= 0) return parts.map((cell) => ({ point, cell }));
      sums[point] += values[j];
      settledSizes[point] += sizes[j];
      return [];
    });
  }
  return sums;
}
