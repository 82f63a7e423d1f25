/** The tensor product of not-a-knot cubic splines on a grid, and its bounds. */
import type { Interval } from "../expression/types.ts";
import { bezierOrdinates, knotSlopes, pieceAt } from "./spline.ts";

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
function pieceBounds(surface: Surface, [xs, ys]: readonly Interval[], inX: number, inY: number): Interval {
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
    const ofPiece = (part: readonly Interval[]): Interval => pieceBounds(surface, part, inX, inY);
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
