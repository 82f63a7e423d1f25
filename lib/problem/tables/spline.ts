/** Cubic splines on a line and on a grid, and their bounds. */
import type { Interval } from "../../expression/types.ts";

/** A piecewise cubic, as a function of a place and a derivative's order. */
export type Spline = (at: number, order: number) => number;

/** The slopes at the knots of the not-a-knot cubic spline (de Boor, A Practical Guide to Splines, chapter 4). */
function knotSlopes(x: readonly number[], y: readonly number[]): Float64Array {
  const n = x.length, h = x.slice(1).map((next, i) => next - x[i]), chord = h.map((h, i) => (y[i + 1] - y[i]) / h);
  if (n === 2) return Float64Array.of(chord[0], chord[0]);
  if (n === 3) {
    const bend = (chord[1] - chord[0]) / (h[0] + h[1]);
    return Float64Array.of(chord[0] - bend * h[0], chord[0] + bend * h[0], chord[1] + bend * h[1]);
  }
  const [below, diagonal, above, slopes] = [0, 1, 2, 3].map(() => new Float64Array(n));
  for (let i = 1; i < n - 1; i++) {
    [below[i], diagonal[i], above[i]] = [h[i], 2 * (h[i - 1] + h[i]), h[i - 1]];
    slopes[i] = 3 * (h[i] * chord[i - 1] + h[i - 1] * chord[i]);
  }
  for (const [row, outer, inner, beside] of [[0, 0, 1, above], [n - 1, n - 2, n - 3, below]] as const) {
    const both = h[outer] + h[inner];
    [diagonal[row], beside[row]] = [h[inner], both];
    slopes[row] = ((h[outer] + 2 * both) * h[inner] * chord[outer] + h[outer] ** 2 * chord[inner]) / both;
  }
  for (let i = 1; i < n; i++) {
    const factor = below[i] / diagonal[i - 1];
    diagonal[i] -= factor * above[i - 1];
    slopes[i] -= factor * slopes[i - 1];
  }
  slopes[n - 1] /= diagonal[n - 1];
  for (let i = n - 2; i >= 0; i--) slopes[i] = (slopes[i] - above[i] * slopes[i + 1]) / diagonal[i];
  return slopes;
}

/** The index of the knot that starts the piece which holds `at`. The outer pieces reach on without end. */
export function pieceAt(x: readonly number[], at: number): number {
  let i = 0;
  for (let end = x.length - 1; end - i > 1;) {
    const middle = (i + end) >> 1;
    if (x[middle] <= at) i = middle;
    else end = middle;
  }
  return i;
}

/** The cubic spline through two or more points of rising `x`, as a function of a place and a derivative's order. */
export function cubicSpline(x: readonly number[], y: readonly number[]): Spline {
  const slopes = knotSlopes(x, y);
  return (at: number, order: number): number => {
    const i = pieceAt(x, at);
    const h = x[i + 1] - x[i], chord = (y[i + 1] - y[i]) / h, s = at - x[i];
    const square = (3 * chord - 2 * slopes[i] - slopes[i + 1]) / h;
    const cube = (slopes[i] + slopes[i + 1] - 2 * chord) / h ** 2;
    if (order === 0) return y[i] + s * (slopes[i] + s * (square + s * cube));
    if (order === 1) return slopes[i] + s * (2 * square + 3 * s * cube);
    return order === 2 ? 2 * square + 6 * s * cube : order === 3 ? 6 * cube : 0;
  };
}

/** The four Bézier ordinates of a cubic on an interval, from its derivatives in the middle. It lies within their hull. */
function bezierOrdinates(derivative: (order: number) => number, [low, high]: Interval): number[] {
  const h = (high - low) / 2;
  const a = derivative(0), b = h * derivative(1), c = h * h / 2 * derivative(2), d = h ** 3 / 6 * derivative(3);
  return [a - b + c - d, a - (b + c) / 3 + d, a + (b - c) / 3 - d, a + b + c + d];
}

function pieceBounds(spline: Spline, low: number, high: number, order: number): Interval {
  const ordinates = bezierOrdinates((k) => spline((low + high) / 2, order + k), [low, high]);
  return [Math.min(...ordinates), Math.max(...ordinates)];
}

/** Bounds of a spline's derivative on an interval, in a time that is logarithmic in the knots. */
export function splineBounds(x: readonly number[], spline: Spline): (over: Interval, order: number) => Interval {
  const known: Map<number, Interval>[] = [];
  function within(first: number, last: number, low: number, high: number, order: number): Interval {
    const runs = known[order] ??= new Map(), key = first * x.length + last;
    const whole = low === x[first] && high === x[last], middle = (first + last) >> 1, cut = x[middle];
    if (whole && runs.has(key)) return runs.get(key)!;
    if (last - first === 1) return pieceBounds(spline, low, high, order);
    if (low >= cut) return within(middle, last, low, high, order);
    if (high < cut) return within(first, middle, low, high, order);
    const a = within(first, middle, low, cut, order), b = within(middle, last, cut, high, order);
    const both: Interval = [Math.min(a[0], b[0]), Math.max(a[1], b[1])];
    if (whole) runs.set(key, both);
    return both;
  }
  return ([low, high], order) => within(0, x.length - 1, low, high, order);
}

// The tensor product of not-a-knot cubic splines on a grid, and its bounds.

type Knots = readonly number[];

/** A function of a place, and of the order of its derivative along each coordinate. */
export type Surface = (x: number, y: number, inX: number, inY: number) => number;

/** A derivative, at the share `s` of a piece of length `h`, of the cubic with these values and slopes at its ends. */
function hermite(low: number, slope: number, high: number, next: number, h: number, s: number, order: number): number {
  const rise = high - low, square = 3 * rise - h * (2 * slope + next), cube = h * (slope + next) - 2 * rise;
  if (order === 0) return low + s * (h * slope + s * (square + s * cube));
  if (order === 1) return slope + s * (2 * square + 3 * s * cube) / h;
  return order === 2 ? (2 * square + 6 * s * cube) / h ** 2 : order === 3 ? 6 * cube / h ** 3 : 0;
}

/** The spline that takes `values[i][j]` at `xs[i]` and `ys[j]`, which rise. */
export function bicubicSpline(xs: Knots, ys: Knots, values: readonly Knots[]): Surface {
  const byY = values.map((row) => knotSlopes(ys, row));
  const alongX = (rows: readonly ArrayLike<number>[]): Float64Array[] =>
    ys.map((_, j) => knotSlopes(xs, rows.map((row) => row[j])));
  const byX = alongX(values), byBoth = alongX(byY);
  return (x, y, inX, inY) => {
    const i = pieceAt(xs, x), h = xs[i + 1] - xs[i], s = (x - xs[i]) / h, j = pieceAt(ys, y), k = ys[j + 1] - ys[j];
    const low = hermite(values[i][j], byX[j][i], values[i + 1][j], byX[j][i + 1], h, s, inX);
    const slope = hermite(byY[i][j], byBoth[j][i], byY[i + 1][j], byBoth[j][i + 1], h, s, inX);
    const high = hermite(values[i][j + 1], byX[j + 1][i], values[i + 1][j + 1], byX[j + 1][i + 1], h, s, inX);
    const next = hermite(byY[i][j + 1], byBoth[j + 1][i], byY[i + 1][j + 1], byBoth[j + 1][i + 1], h, s, inX);
    return hermite(low, slope, high, next, k, (y - ys[j]) / k, inY);
  };
}

/** A bicubic lies within the hull of its sixteen Bézier ordinates. */
function cellBounds(surface: Surface, [xs, ys]: readonly Interval[], inX: number, inY: number): Interval {
  const x = (xs[0] + xs[1]) / 2, y = (ys[0] + ys[1]) / 2;
  const rows = [0, 1, 2, 3].map((m) => bezierOrdinates((n) => surface(x, y, inX + m, inY + n), ys));
  const ordinates = [0, 1, 2, 3].flatMap((n) => bezierOrdinates((m) => rows[m][n], xs));
  return [Math.min(...ordinates), Math.max(...ordinates)];
}

/** A rectangle that meets up to so many pieces is bounded piece by piece. A larger one is rounded out to blocks of them. */
const FEW_PIECES = 6;
/** The blocks along a side of such a rectangle, at most. It grows by under half. */
const BLOCKS = 8;

/** Bounds on blocks of 2^a by 2^b pieces, each worked out once. */
function blockBounds(
  [xs, ys]: readonly Knots[],
  ofPiece: (box: readonly Interval[]) => Interval,
): (a: number, i: number, b: number, j: number) => Interval {
  const tables: Float64Array[][] = [],
    countOf = (knots: Knots, level: number): number => ((knots.length - 2) >> level) + 1;
  return function block(a, i, b, j): Interval {
    const rows = countOf(xs, a), columns = countOf(ys, b), at = 2 * (i * columns + j);
    if (i >= rows || j >= columns) return [Infinity, -Infinity];
    const table = (tables[a] ??= [])[b] ??= new Float64Array(2 * rows * columns).fill(NaN);
    if (Number.isNaN(table[at])) {
      const halves = a + b === 0
        ? [ofPiece([[xs[i], xs[i + 1]], [ys[j], ys[j + 1]]])]
        : [0, 1].map((half) => a > b ? block(a - 1, 2 * i + half, b, j) : block(a, i, b - 1, 2 * j + half));
      table[at] = Math.min(halves[0][0], halves.at(-1)![0]);
      table[at + 1] = Math.max(halves[0][1], halves.at(-1)![1]);
    }
    return [table[at], table[at + 1]];
  };
}

/** Bounds of a spline's derivative on a rectangle, in a time that does not grow with the grid once it is known. */
export function bicubicBounds(
  grid: readonly Knots[],
  surface: Surface,
): (box: readonly Interval[], inX: number, inY: number) => Interval {
  const known: ReturnType<typeof blockBounds>[][] = [];
  return (box, inX, inY) => {
    const ofPiece = (part: readonly Interval[]): Interval => cellBounds(surface, part, inX, inY);
    const [is, js] = box.map((side, k) => side.map((end) => pieceAt(grid[k], end))), found: Interval[] = [];
    if ((is[1] - is[0] + 1) * (js[1] - js[0] + 1) <= FEW_PIECES) {
      const [rows, columns] = [is, js].map(([first, last], k) => {
        const ends = [box[k][0], ...grid[k].slice(first + 1, last + 1), box[k][1]];
        return ends.slice(1).map((end, i): Interval => [ends[i], end]);
      });
      for (const row of rows) for (const column of columns) found.push(ofPiece([row, column]));
    } else {
      const block = (known[inX] ??= [])[inY] ??= blockBounds(grid, ofPiece);
      const [a, b] = [is, js].map(([first, last]) => 32 - Math.clz32((last - first) / BLOCKS));
      for (let i = is[0] >> a; i <= is[1] >> a; i++) {
        for (let j = js[0] >> b; j <= js[1] >> b; j++) found.push(block(a, i, b, j));
      }
    }
    return [Math.min(...found.map(([low]) => low)), Math.max(...found.map(([, high]) => high))];
  };
}
