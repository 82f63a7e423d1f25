/** Adaptive quadrature of many integrals at once: two rules on each cell, which is halved for as long as they differ. */
import { type Box, halves } from "../expression/cells.ts";

/** A cell of one of the integrals. */
export interface Job {
  readonly integral: number;
  readonly cell: Box;
  /** How often it has been halved, and of its ancestor of depth `POLE.from` the integral of the integrand's size, and the gap. */
  readonly depth: number;
  readonly earlier?: readonly [size: number, gap: number];
}

/**
 * An integral diverges if halving leaves the part `unsettled` of it in doubt, or if a cell at depth `to` still holds the
 * part `kept` of what its ancestor at depth `from` did.
 * Sizes that differ by the part `uneven` between two rules betray a pole even where its two sides cancel.
 */
const POLE = { unsettled: 0.01, from: 8, to: 30, kept: 0.1, uneven: 0.05 } as const;

/** For each job, the integral over its cell, and that of the integrand's size. */
export type Sums = Readonly<Record<"values" | "sizes", Float64Array>>;

export interface Integrals {
  /** For each integral, the cells to start from. */
  readonly cells: readonly (readonly Box[])[];
  /** By the coarser rule and by the finer. */
  sumsOver(jobs: readonly Job[]): readonly [Sums, Sums];
  /** What may hide between the points of a cell, if the caller can tell. */
  hiddenIn?(cell: Box): number;
  /** A cell may err by this part of the integral of the integrand's size. A pole that holds less than `noise` of it is none. */
  readonly tolerance: number;
  readonly noise: number;
  /** The cells that halving may add to one integral. */
  readonly room: number;
}

/** The integrals, each with the part of its size that is unsettled; or else a cell in which one diverges. */
export type Summed = Readonly<Record<"values" | "unsettled", Float64Array>> | { readonly divergesIn: Box };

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

export function adaptiveQuadrature({ cells, sumsOver, hiddenIn, tolerance, noise, room }: Integrals): Summed {
  const sums = new Float64Array(cells.length), settledSizes = sums.slice(), errors = sums.slice();
  const left = sums.map(() => room);
  let jobs = cells.flatMap((own, integral) => own.map((cell): Job => ({ integral, cell, depth: 0 })));
  while (jobs.length > 0) {
    const [rough, { values, sizes }] = sumsOver(jobs), totals = settledSizes.slice(), next: Job[] = [];
    const gaps = values.map((value, j) => {
      const uneven = gapBetween(sizes[j], rough.sizes[j]), hidden = hiddenIn?.(jobs[j].cell) ?? 0;
      return Math.max(gapBetween(value, rough.values[j]), uneven > POLE.uneven * sizes[j] ? uneven : 0, hidden);
    });
    jobs.forEach(({ integral }, j) => totals[integral] += Number.isFinite(sizes[j]) ? sizes[j] : 0);
    // The worst first, for as long as there is room.
    for (const [j, { integral, cell, depth, earlier }] of [...jobs.entries()].sort(([a], [b]) => gaps[b] - gaps[a])) {
      const total = totals[integral], parts = gaps[j] > tolerance * total ? halved(cell) : [];
      if (parts.length > 1 && (left[integral] -= parts.length) >= 0) {
        const marked = depth === POLE.from ? [sizes[j], gaps[j]] as const : earlier;
        next.push(...parts.map((cell) => ({ integral, cell, depth: depth + 1, earlier: marked })));
        continue;
      }
      const persists = depth >= POLE.to && [sizes[j], gaps[j]].some((now, k) => now > POLE.kept * earlier![k]);
      errors[integral] += Math.min(gaps[j], sizes[j]) || 0;
      if (persists && gaps[j] > noise * total || errors[integral] > POLE.unsettled * total) return { divergesIn: cell };
      sums[integral] += values[j];
      settledSizes[integral] += sizes[j];
    }
    jobs = next;
  }
  return { values: sums, unsettled: errors.map((error, i) => error && error / settledSizes[i]) };
}
