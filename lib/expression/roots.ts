/** Where an expression changes sign. Bounds rule out the rest of a cell, so that no root hides between samples. */
import { bisected, type Cell, freeAxes, type Point, scatteredIn } from "./cells.ts";
import type { Probe } from "./probe.ts";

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
