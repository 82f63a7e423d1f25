/** Which line or plane of a solution a panel shows, and the points on it. */
import type { Columns } from "../expression/types.ts";
import type { Interval } from "../problem/model.ts";
import { sampleInterior } from "../problem/points.ts";
import { contains } from "../problem/region.ts";
import { modelOf, type Solution } from "../solution/solution.ts";
import { quote, refuse } from "../core/wording.ts";
import { cellsOn, pointsWithin } from "./partition.ts";
import { distinctLabels } from "../solution/text.ts";
import { outlineOf } from "./outline.ts";
import { checkCoordinate, checkFixed, rangeOf } from "./range.ts";
import type { Point } from "./strokes.ts";

export interface View {
  /** The coordinate that runs across, and in a map the one that runs up. */
  readonly axes: readonly string[];
  /** The range of each axis. */
  readonly ranges: readonly Interval[];
  /** The values of the other coordinates. */
  readonly fixed: ReadonlyMap<string, number>;
}

/** A view's points: along a line, or the centres of a map's pixels row by row from the top. */
export interface Grid extends View {
  readonly points: Columns;
  readonly width: number;
  /** 1 for a line. */
  readonly height: number;
  /** Of a map: the closed lines that bound the region, unless it is the whole box. */
  outline(): readonly Point[][] | undefined;
}

/** The part of their range to which axes are narrowed. */
export type Window = ReadonlyMap<string, Interval>;

/** The first two free coordinates of space; failing that, time across and space up. */
function naturalAxes(free: readonly string[]): string[] {
  const space = free.filter((name) => name !== "t");
  return space.length >= 2 ? space.slice(0, 2) : [...free].reverse();
}

/** Coordinates that are neither an axis nor in `at` stand where the march ends, and in the middle of the box. */
export function viewOf(
  solution: Solution,
  at: ReadonlyMap<string, number>,
  chosen?: readonly string[],
  window?: Window,
): View {
  const model = modelOf(solution), { coordinates } = model;
  for (const [name, value] of at) checkFixed(solution, name, value);
  const axes = chosen ?? naturalAxes(coordinates.filter((name) => !at.has(name)));
  if (!chosen && axes.length === 0) refuse("at", "it fixes every coordinate. Leave one free to plot along.");
  if (axes.length < 1 || axes.length > 2 || axes[0] === axes[1]) {
    refuse("axes", `name one coordinate or two different ones, not ${quote(axes)}.`);
  }
  for (const name of axes) {
    checkCoordinate(solution, name, "axes");
    if (at.has(name)) refuse("at", `${name} is an axis of the figure, so it cannot be fixed too.`);
  }
  for (const name of window?.keys() ?? []) {
    if (!axes.includes(name)) refuse("range", `${name} is not an axis of the figure. To hold it, use at.`);
  }
  const viewThrough = (usual: (name: string, range: Interval) => number): View => ({
    axes,
    ranges: axes.map((name) => window?.get(name) ?? rangeOf(solution, name)),
    fixed: new Map(
      coordinates.filter((name) => !axes.includes(name)).map((name) => {
        const range = rangeOf(solution, name),
          value = at.get(name) ?? (name === "t" ? range[Number(!model.backward)] : usual(name, range));
        return [name, Math.min(Math.max(value, range[0]), range[1])];
      }),
    ),
  });
  const central = viewThrough((_, [low, high]) => (low + high) / 2);
  if (meetsRegion(solution, central)) return central;
  const inner = sampleInterior(model, { count: 1, seed: 0, sampling: "halton" });
  return viewThrough((name) => inner.get(name)![0]);
}

/** Whether a view has any point in the region. */
export function meetsRegion(solution: Solution, view: View): boolean {
  const model = modelOf(solution);
  return model.inside.length === 0 || contains(model, gridOf(solution, view).points).includes(1);
}

/** The pixels that a page has room for. */
const WIDEST = 900;

/** Two coordinates of space are drawn to the same scale, unless that leaves a sliver. A channel gets a wide map. */
function mapSize({ axes, ranges }: View): [number, number] {
  const [across, up] = ranges.map(([low, high]) => high - low), ratio = across / up;
  if (axes.includes("t") || ratio > 12 || ratio < 1 / 6) return [280, 190];
  const width = ratio < 1 / 2 ? Math.min(115, 420 * ratio) : Math.min(230 * ratio, Math.max(300, 150 * ratio), 800);
  return [Math.round(width), Math.round(width / ratio)];
}

/** Even samples, and more within each patch that they would not resolve. */
function lineOf(solution: Solution, view: View): Float64Array {
  const [[low, high]] = view.ranges;
  // A long run has many blocks, each with its own turns.
  const samples = view.axes[0] === "t" ? Math.min(Math.max(100 * solution.report.blocks.length, 1200), 6000) : 600;
  const even = Array.from({ length: samples + 1 }, (_, i) => Math.min(low + (high - low) * (i / samples), high));
  const added = pointsWithin(cellsOn(solution, view), (high - low) / samples).filter((x) => x > low && x < high);
  return Float64Array.from(new Set(even.concat(added))).sort();
}

/** The centres of a map's pixels, as a column for each axis. */
function pixelsOf({ ranges }: View, width: number, height: number): Float64Array[] {
  const shares = [
    (i: number): number => (i % width + 0.5) / width,
    (i: number): number => 1 - (Math.floor(i / width) + 0.5) / height,
  ];
  return ranges.map(([low, high], k) =>
    new Float64Array(width * height).map((_, i) => low + (high - low) * shares[k](i))
  );
}

/** `zoom` multiplies the size of a map, up to the `widest` in pixels. */
export function gridOf(solution: Solution, view: View, zoom: number = 1, widest: number = WIDEST): Grid {
  const line = view.axes.length === 1 ? lineOf(solution, view) : undefined;
  const [width, height] = line
    ? [line.length, 1]
    : mapSize(view).map((pixels, _, size) => Math.round(pixels * Math.min(zoom, widest / Math.max(...size))));
  const points = new Map<string, Float64Array>();
  for (const [name, value] of view.fixed) points.set(name, new Float64Array(width * height).fill(value));
  (line ? [line] : pixelsOf(view, width, height)).forEach((column, k) => points.set(view.axes[k], column));
  return { ...view, points, width, height, outline: () => outlineOf(modelOf(solution), view) };
}

/** The time that parts what can be trusted from what cannot, if the solution has both. */
export function doubtFrom(solution: Solution): number | undefined {
  const { trustedUntil } = solution.report;
  if (trustedUntil === undefined) return undefined;
  const [start, end] = rangeOf(solution, "t");
  return trustedUntil > start && trustedUntil < end ? trustedUntil : undefined;
}

/** What a reader must know before trusting a picture of this solution. */
export function cautions(solution: Solution): string[] {
  const { converged, trustedUntil, coordinates } = solution.report;
  if (converged) return [];
  if (!coordinates.includes("t")) return ["Not converged."];
  const { box, backward } = modelOf(solution), side = Number(!backward);
  const reached = rangeOf(solution, "t")[side], end = box.at(-1)![side];
  const labels = distinctLabels([reached, end, trustedUntil ?? end], 4);
  return [
    `Not converged${reached !== end ? `: solved to t = ${labels[0]} of ${labels[1]}` : ""}` +
    `${doubtFrom(solution) !== undefined ? `; trusted ${backward ? "back to" : "until"} t = ${labels[2]}` : ""}.`,
  ];
}
