/** Searches by branch and bound, so that no root or peak hides between samples. */
import { bisected, type Cell, centreOf, freeAxes, narrowed, type Point, scatteredIn, widened } from "./cells.ts";
import type { Probe } from "./probe.ts";
import type { Interval } from "./types.ts";

// Where an expression changes sign. Bounds rule out the rest of a cell, so that no root hides between samples.

/** What a search is held to. */
export interface Limits {
  /** For each variable, the distance that counts as rounding. */
  readonly margins: Point;
  /** False if no point of a cell is of interest. */
  allows(cell: Cell): boolean;
}

/** A point at which the sign changes along `axis`, and the cell in which it was found. */
export interface Crossing {
  readonly point: Point;
  readonly axis: number;
  readonly cell: Cell;
}

/** Intervals looked at along one line. A simple root takes about 80, and x − x would take them without end. */
const LINE_BUDGET = 2000;
/** In margins, the widest stretch in which rounding decides a sign. About a triple root it is 1e-5 of the domain. */
const NOISIEST = 1e8;

function maySwitch(level: Probe, cell: Cell, limits: Limits): boolean {
  const [low, high] = level.over(cell);
  return low <= 0 && high >= 0 && low < high && limits.allows(cell);
}

/** The root between two places of unlike sign, to the last bit; a short decimal if that is as good. */
function refine(sign: (x: number) => number, a: number, b: number, margin: number): number {
  const first = sign(a);
  for (let middle = (a + b) / 2; middle !== a && middle !== b; middle = (a + b) / 2) {
    if (Math.abs(b - a) < Number.EPSILON * margin) break;
    if (sign(middle) === first) a = middle;
    else b = middle;
  }
  const root = first === 0 ? a : b, short = Math.abs(root) < margin ? 0 : Number(root.toPrecision(11));
  const distance = Math.abs(short - root);
  return distance <= 2 * Number.EPSILON * Math.abs(root) || distance <= margin && sign(short) === 0 ? short : root;
}

/**
 * A change of sign along one axis of a cell, on the way from `from` to `to`: the first, or with `any` the one that is
 * quickest to find. The level is read at `point` in the other variables.
 */
export function rootAlong(
  level: Probe,
  { point, axis, cell }: Crossing,
  { from, to, limits, any = false }: { from: number; to: number; limits: Limits; any?: boolean },
): number | undefined {
  const moved = [...point], margin = limits.margins[axis];
  const line = cell.map((side, k): Cell[number] => level.axes.includes(k) ? [point[k], point[k]] : side);
  const sign = (x: number): number => (moved[axis] = x, Math.sign(level.at(moved)));
  function sureSign(x: number): number {
    const [low, high] = level.surelyOver(line.with(axis, [x, x]));
    return Math.sign(low) === Math.sign(high) ? Math.sign(low) : NaN;
  }
  let budget = any ? LINE_BUDGET / 10 : LINE_BUDGET, dismissed = [Infinity, -Infinity];

  /** A level that only touches zero does not switch, however often rounding turns its sign there. */
  function switches(root: number): boolean {
    let gap = margin;
    while (gap < NOISIEST * margin && Number.isNaN(sureSign(root - gap) + sureSign(root + gap))) gap *= 4;
    dismissed = [root - gap, root + gap];
    const onFace = gap > margin && (root - gap < cell[axis][0] || root + gap > cell[axis][1]);
    return !onFace && Math.abs(sureSign(root - gap) - sureSign(root + gap)) > 0 &&
      limits.allows(line.with(axis, [root - margin, root + margin]));
  }

  function scan(a: number, b: number): number | undefined {
    const low = Math.min(a, b),
      high = Math.max(a, b),
      last = high - low <= margin / 2 || budget-- <= 0,
      middle = (a + b) / 2;
    if (low >= dismissed[0] && high <= dismissed[1]) return undefined;
    if (!maySwitch(level, line.with(axis, [low, high]), limits)) return undefined;
    if ((any || last) && Math.abs(sign(a) - sign(b)) > 0) {
      const root = refine(sign, a, b, margin);
      if (switches(root)) return root;
    }
    return last ? undefined : scan(a, middle) ?? scan(middle, b);
  }
  return scan(from, to);
}

/** Points spread over the zero set of a level, however small it is: from about `count` cells that may hold some. */
export function* crossings(
  level: Probe,
  box: Cell,
  { limits, count, along }: { limits: Limits; count: number; along?: readonly number[] },
): Generator<Crossing> {
  const axes = freeAxes(box, level.axes), wanted = axes.filter((axis) => along?.includes(axis) ?? true);
  let cells = wanted.length > 0 && maySwitch(level, box, limits) ? [box] : [];
  // Roots are points on a line, where more cells would only repeat them; so the cells stop well above rounding.
  const smallest = limits.margins.map((margin) => 16 * margin);
  while (cells.length > 0 && cells.length < count) {
    const halves = cells.flatMap((cell) => bisected(cell, box, axes, smallest));
    if (halves.length === 0) break;
    cells = halves.filter((cell) => maySwitch(level, cell, limits));
  }
  for (const [index, cell] of cells.entries()) {
    const point = scatteredIn(cell, index);
    for (const axis of wanted) {
      const [from, to] = cell[axis],
        root = rootAlong(level, { point, axis, cell: box }, { from, to, limits, any: true });
      if (root !== undefined) yield { point: point.with(axis, root), axis, cell };
    }
  }
}

/** Shares of its cell by which a crossing is moved aside. The short moves stay on the end of a thin rectangle. */
const MOVES = [2 ** -1, -(2 ** -1), 2 ** -9, -(2 ** -9), 2 ** -17, -(2 ** -17)];
/** A break that strays by less than this share of a move is straight. */
const SLANT = 1e-9;

/** Whether the zero set around a crossing lies at one value of its axis. */
export function isStraight(level: Probe, { point, axis, cell }: Crossing, margins: Point): boolean {
  const at = point[axis], rounding = Math.max(4 * Number.EPSILON * Math.abs(at), margins[axis] / 1024);
  return freeAxes(cell, level.axes).every((other) =>
    other === axis || MOVES.some((share) => {
      const move = share * (cell[other][1] - cell[other][0]), aside = point.with(other, point[other] + move);
      if (Math.abs(move) < margins[other]) return false;
      const gap = Math.min(margins[axis], rounding + SLANT * Math.abs(move) * margins[axis] / margins[other]);
      const [below, above] = [at - gap, at + gap].map((x) => Math.sign(level.at(aside.with(axis, x))));
      return Math.abs(below - above) > 0;
    })
  );
}

// The search for a value that samples have missed, by branch and bound.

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
