/** Adaptive quadrature of a solution: two Gauss rules on each cell, which is halved for as long as they differ. */
import { InputError } from "../core/errors.ts";
import { centreOf } from "../expression/cells.ts";
import type { Columns } from "../expression/types.ts";
import { type Box, halves } from "../patches/tree.ts";
import { completed } from "../problem/dependence.ts";
import { hasField } from "../problem/flux_form.ts";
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
  /** How often it has been halved, and of its ancestor of depth `POLE.from` the integral of the integrand's size, and the gap. */
  readonly depth: number;
  readonly earlier?: readonly [size: number, gap: number];
}

/**
 * An integral diverges if halving leaves the part `unsettled` of it in doubt, or if a cell at depth `to` still holds the
 * part `kept` of what its ancestor at depth `from` did. The fields' own error makes poles of up to `noise` times its size.
 * Sizes that differ by the part `uneven` between two rules betray a pole even where its two sides cancel.
 */
const POLE = { unsettled: 0.01, from: 8, to: 30, kept: 0.1, noise: 100, uneven: 0.05 } as const;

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

function refuseAsDivergent({ pieces: { model }, text }: Asked, cell: Box): never {
  const place = centreOf(cell).map((value, k) => `${model.coordinates[k]} = ${Number(value.toFixed(9))}`).join(", ");
  throw new InputError(
    `Cannot evaluate ${text}: it diverges near ${place}, or is too singular there to be summed. Leave that place out ` +
      "with if(…) in the integrand.",
  );
}

/** The integral at each of `count` points, which have the coordinates on which it depends. Throws if it diverges. */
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
        .map((cell): Job => ({ point, cell, depth: 0 })),
  ).flat();

  const sums = new Float64Array(count), settledSizes = sums.slice(), doubts = sums.slice();
  const noise = Math.max(hasField(functional.of) ? POLE.noise * estimate : 0, BOUNDS[1]);
  const room = sums.map(() => ALLOWED[Math.min(dimensions, ALLOWED.length) - 1] / fine ** dimensions);
  while (jobs.length > 0) {
    const [rough, { values, sizes }] = [coarse, fine].map((along) =>
      sumsOver(asked, points, { jobs, rulesOn: (cell) => rulesOn(cell, along) })
    );
    const totals = settledSizes.slice(),
      gaps = values.map((value, j) => {
        const uneven = gapBetween(sizes[j], rough.sizes[j]);
        return Math.max(gapBetween(value, rough.values[j]), uneven > POLE.uneven * sizes[j] ? uneven : 0);
      });
    jobs.forEach(({ point }, j) => totals[point] += Number.isFinite(sizes[j]) ? sizes[j] : 0);
    // The worst first, for as long as there is room.
    jobs = [...jobs.entries()].sort(([a], [b]) => gaps[b] - gaps[a]).flatMap(([j, { point, cell, depth, earlier }]) => {
      const parts = gaps[j] > tolerance * totals[point] ? halved(cell) : [];
      if (parts.length > 1 && (room[point] -= parts.length) >= 0) {
        return parts.map((cell) => ({
          point,
          cell,
          depth: depth + 1,
          earlier: depth === POLE.from ? [sizes[j], gaps[j]] as const : earlier,
        }));
      }
      if (
        depth >= POLE.to && [sizes[j], gaps[j]].some((now, k) => now > POLE.kept * earlier![k]) &&
        gaps[j] > noise * totals[point]
      ) {
        refuseAsDivergent(asked, cell);
      }
      if ((doubts[point] += Math.min(gaps[j], sizes[j]) || 0) > POLE.unsettled * totals[point]) {
        refuseAsDivergent(asked, cell);
      }
      sums[point] += values[j];
      settledSizes[point] += sizes[j];
      return [];
    });
  }
  return sums;
}
