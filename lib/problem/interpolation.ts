/** A table as a function: straight lines, steps or a spline between its rows, with bounds and the places of its breaks. */
import { timesIn } from "../expression/letters.ts";
import type { Given } from "../expression/types.ts";
import { bicubicBounds, bicubicSpline, type Surface } from "./bicubic.ts";
import type { Grid } from "./grid.ts";
import type { Interpolation } from "./problem.ts";
import { cubicSpline, pieceAt, type Spline, splineBounds } from "./spline.ts";

type Numbers = readonly number[];
type Breaks = NonNullable<Given["breaks"]>[number];

/** Values in rising order of their places. A place that is given twice is a jump. */
export interface Line {
  readonly x: Numbers;
  readonly y: Numbers;
}

/** A table that has been read: over one coordinate, or over two. */
export type Tabulated =
  & { readonly name: string; readonly over: readonly string[]; readonly interpolation: Interpolation }
  & (Line | Grid);

/** The straight line between two values, or a derivative of it. Neither rounding nor a `share` past its ends leaves them. */
function along(first: number, last: number, share: number, length: number, order: number): number {
  if (order > 0) return order === 1 ? (last - first) / length : 0;
  return share >= 1
    ? last
    : Math.min(Math.max(first + share * (last - first), Math.min(first, last)), Math.max(first, last));
}

/** The index of the row that holds at a place, if each holds until the next. */
const rowAt = (x: Numbers, at: number): number => at >= x.at(-1)! ? x.length - 1 : pieceAt(x, at);

/** The ends of the polynomial pieces. With steps the last row starts one too, which like any outer piece has no end. */
function piecesOf(knots: Numbers, interpolation: Interpolation): Numbers {
  return interpolation === "step" ? [...knots, 2 * knots.at(-1)! - knots[0]] : knots;
}

/** The parts of a line between its jumps. */
function runsOf({ x, y }: Line): Line[] {
  const starts = [...x.keys()].filter((i) => i === 0 || x[i] === x[i - 1]);
  return starts.map((start, run) => ({ x: x.slice(start, starts[run + 1]), y: y.slice(start, starts[run + 1]) }));
}

function curveThrough(line: Line, interpolation: Interpolation): Spline {
  const { x, y } = line;
  if (interpolation === "step") return (at, order) => order === 0 ? y[rowAt(x, at)] : 0;
  if (interpolation === "spline") {
    const runs = runsOf(line), starts = runs.map((run) => run.x[0]);
    const splines = runs.map((run) => cubicSpline(run.x, run.y));
    return (at, order) => splines[rowAt(starts, at)](at, order);
  }
  return (at, order) => {
    const i = pieceAt(x, at), length = x[i + 1] - x[i];
    return along(y[i], y[i + 1], (at - x[i]) / length, length, order);
  };
}

function surfaceThrough({ places: [xs, ys], values }: Grid, interpolation: Interpolation): Surface {
  if (interpolation === "spline") return bicubicSpline(xs, ys, values);
  if (interpolation === "step") return (x, y, inX, inY) => inX + inY === 0 ? values[rowAt(xs, x)][rowAt(ys, y)] : 0;
  return (x, y, inX, inY) => {
    const i = pieceAt(xs, x), width = xs[i + 1] - xs[i], j = pieceAt(ys, y), height = ys[j + 1] - ys[j];
    const low = along(values[i][j], values[i + 1][j], (x - xs[i]) / width, width, inX);
    const high = along(values[i][j + 1], values[i + 1][j + 1], (x - xs[i]) / width, width, inX);
    return along(low, high, (y - ys[j]) / height, height, inY);
  };
}

/** Whether a row is off the straight line through its two neighbours by more than rounding. */
function bendsAt(x: Numbers, y: Numbers, i: number): boolean {
  if (i === 0 || i === x.length - 1) return false;
  const span = x[i + 1] - x[i - 1], rise = y[i + 1] - y[i - 1], straight = y[i - 1] + rise * (x[i] - x[i - 1]) / span;
  return Math.abs(y[i] - straight) > 8 * Number.EPSILON * (Math.abs(y[i]) + Math.abs(rise * x[i] / span));
}

/** The breaks along one coordinate, of lines of values that share their places. */
function breaksOf(x: Numbers, lines: readonly Numbers[], interpolation: Interpolation): Breaks {
  const jumpsAt = (i: number): boolean =>
    i > 0 && (interpolation === "step" || x[i] === x[i - 1]) && lines.some((y) => y[i] !== y[i - 1]);
  const turnsAt = (i: number): boolean => interpolation === "linear" && lines.some((y) => bendsAt(x, y, i));
  return {
    jumps: [...new Set(x.filter((_, i) => jumpsAt(i)))],
    corners: [...new Set(x.filter((_, i) => jumpsAt(i) || turnsAt(i)))],
  };
}

export function interpolate(table: Tabulated): Given {
  const { name, over: coordinates, interpolation } = table;
  if ("x" in table) {
    const knots = [...new Set(table.x)], curve = curveThrough(table, interpolation);
    const bounds = splineBounds(piecesOf(knots, interpolation), curve);
    return {
      name,
      coordinates,
      knots: [knots],
      breaks: [breaksOf(table.x, [table.y], interpolation)],
      value: (at, by) => curve(at[0], by.length),
      enclose: ([interval], by) => bounds(interval, by.length),
    };
  }
  const { places, values } = table, surface = surfaceThrough(table, interpolation);
  const bounds = bicubicBounds(places.map((knots) => piecesOf(knots, interpolation)), surface);
  const order = (by: string, k: number): number => by ? timesIn(by, coordinates[k]) : 0;
  const transposed = places[1].map((_, j) => values.map((row) => row[j]));
  return {
    name,
    coordinates,
    knots: places,
    breaks: [transposed, values].map((lines, k) => breaksOf(places[k], lines, interpolation)),
    value: (at, by) => surface(at[0], at[1], order(by, 0), order(by, 1)),
    enclose: (box, by) => bounds(box, order(by, 0), order(by, 1)),
  };
}
