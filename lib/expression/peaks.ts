/** The search for a value that samples have missed, by branch and bound. */
import { bisected, type Cell, centreOf, freeAxes, narrowed, type Point, widened } from "./cells.ts";
import type { Probe } from "./probe.ts";
import type { Limits } from "./roots.ts";
import type { Interval } from "./types.ts";

/** A point, with the value there. */
export interface Peak {
  readonly point: Point;
  readonly value: number;
}

/** What to look for. */
export interface Search {
  /** The range that is known already. */
  readonly seen: Interval;
  /** How far outside that range a value must lie. */
  readonly excess: number;
  readonly limits: Limits & { holds(point: Point): boolean };
  /** The share of the box, to each side of a pole, whose values are the pole's own. */
  readonly reach: number;
  /** False for a peak that is of no interest. */
  accepts?(peak: Peak): boolean;
}

/** Cells that one search may halve. A descent to rounding takes 38 for each coordinate. */
const BUDGET = 600;
/** A search ends after so many poles or unwanted peaks: they then form a curve, with no end of points. */
const SETBACKS = 4;
/** A value that changes by under 1% in six halvings has a limit. A logarithm changes by 15% or more. */
const SETTLED = { halvings: 6, change: 0.01 };

interface Candidate {
  readonly cell: Cell;
  /** The most, and the least, by which its values may lie outside the range. */
  readonly most: number;
  readonly least: number;
  /** At its centre. */
  readonly value: number;
}

/**
 * A point whose value lies outside a range by more than an excess, and by at least half as much as any near it. Each
 * descent starts from the cell with the best bound and follows the better half, so that a ridge costs no more than a
 * point. Where the bound is never met there is a pole, which is no peak.
 */
export function findPeak(probe: Probe, box: Cell, search: Search): Peak | undefined {
  const { seen, excess, limits, reach, accepts } = search, { margins } = limits, axes = freeAxes(box, probe.axes);
  const outside = (value: number): number => Math.max(value - seen[1], seen[0] - value);
  // A margin makes a pole on a face infinite, even if rounding has moved it out of the box. With no pole, the faces are
  // left out instead, since a jump on one is no part of the box.
  const margin = margins.map((margin, axis) => axes.includes(axis) ? margin : 0), poles: Cell[] = [];
  const bounded = probe.surelyOver(widened(box, margin)).every(Number.isFinite);
  const nearPole = (cell: Cell): boolean =>
    poles.some((pole) => axes.every((axis) => cell[axis][0] >= pole[axis][0] && cell[axis][1] <= pole[axis][1]));
  const touchesPole = (point: Point): boolean => nearPole(point.map((x) => [x, x]));
  function isSure(point: Point): boolean {
    const [low, high] = probe.surelyOver(point.map((x) => [x, x]));
    return Math.max(low - seen[1], seen[0] - high) > excess / 2;
  }

  function candidates(cells: readonly Cell[]): Candidate[] {
    return cells.filter((cell) => limits.allows(cell) && !nearPole(cell)).map((cell) => {
      const [low, high] = probe.surelyOver(bounded ? cell : widened(cell, margin));
      const most = Math.max(high - seen[1], seen[0] - low), least = Math.max(low - seen[1], seen[0] - high);
      return { cell, most, least, value: most > excess ? probe.at(centreOf(cell)) : NaN };
    }).filter(({ most }) => most > excess)
      // Where bounds tie, as all along the rim of a disc, the values lead inward.
      .sort((a, b) => b.most - a.most || outside(b.value) - outside(a.value) || 0);
  }

  const waiting = candidates([bounded ? narrowed(box, margin) : box]), back = SETTLED.halvings * axes.length;
  for (let budget = BUDGET, setbacks = 0; waiting.length > 0 && budget > 0 && setbacks < SETBACKS;) {
    const best = waiting.reduce((best, { most }, i) => most >= waiting[best].most ? i : best, 0), trail: number[] = [];
    for (let [next]: (Candidate | undefined)[] = waiting.splice(best, 1); next && budget-- > 0;) {
      const { cell, most, least, value }: Candidate = next, point = centreOf(cell);
      // At a removable singularity the bound stays infinite. Cancellation there gives zeros, so only a rise counts.
      const settled = most === Infinity && Math.abs(value) > Math.max(-seen[0], seen[1]) && trail.length >= back &&
        trail.slice(-back).every((before) => Math.abs(before - value) < SETTLED.change * outside(value));
      trail.push(value);
      const high = Number.isFinite(value) && outside(value) > excess && (outside(value) >= most / 2 || settled);
      if (high && (settled || isSure(point)) && !touchesPole(point) && (least > excess || limits.holds(point))) {
        if (accepts?.({ point, value }) ?? true) return { point, value };
        setbacks++;
        break;
      }
      const halves = bisected(cell, box, axes, margins), [better, other] = candidates(halves);
      if (halves.length === 0 && !bounded && !nearPole(cell)) {
        poles.push(box.map(([low, high], k) => [point[k] - reach * (high - low), point[k] + reach * (high - low)]));
        setbacks++;
      }
      if (other) waiting.push(other);
      // Once the infinite bound is left behind, any pole must be found before what lies beside it is judged.
      // Overflow along a curve leaves no end of infinite bounds, so this may take only half of the budget.
      if (better && most === Infinity && better.most < Infinity && budget > BUDGET / 2) {
        waiting.push(better);
        break;
      }
      next = better;
    }
  }
  return undefined;
}

/** For each variable, about the share of the box over which a peak stays above half its height over `base`. */
export function widthsOf(probe: Probe, box: Cell, { point, value }: Peak, base: number): number[] {
  return box.map(([low, high], axis) => {
    if (low === high || !probe.axes.includes(axis)) return 1;
    const sides = [low, high].map((end) => {
      const holds = (step: number): boolean =>
        (probe.at(point.with(axis, point[axis] + step)) - base) / (value - base) >= 0.5;
      // From near to far, so that the other side of a ring is not taken for the same peak.
      let step = (end - point[axis]) * 2 ** -40;
      for (let i = 0; i < 40 && holds(2 * step); i++) step *= 2;
      return Math.abs(step);
    });
    return (sides[0] + sides[1]) / (high - low);
  });
}
