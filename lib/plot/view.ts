/** Which line or plane of a solution a panel shows, and the points on it. */
import type { Columns } from "../expression/types.ts";
import type { Interval } from "../problem/model.ts";
import { sampleInterior } from "../problem/points.ts";
import { contains } from "../problem/region.ts";
import { modelOf, type Solution } from "../solution/solution.ts";
import { listed, quote, refuse, suggest } from "../core/wording.ts";
import { cellsOn, pointsWithin } from "./partition.ts";
import { distinctLabels, figures } from "../solution/text.ts";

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
}

/** A coordinate's range. That of time is what the blocks cover, which may be less than the problem's. */
export function rangeOf(solution: Solution, coordinate: string): Interval {
  const { coordinates, box } = modelOf(solution), { blocks } = solution.report;
  return coordinate === "t" ? [blocks[0].t![0], blocks.at(-1)!.t![1]] : box[coordinates.indexOf(coordinate)];
}

export function checkCoordinate({ report: { coordinates } }: Solution, name: string, key: string): void {
  if (coordinates.includes(name)) return;
  refuse(key, `${quote(name)} is not a coordinate. ${suggest(String(name), coordinates)}`);
}

function checkFixed(solution: Solution, name: string, value: number): void {
  checkCoordinate(solution, name, "at");
  if (typeof value !== "number") refuse("at", `${name} must be a number, not ${quote(value)}.`);
  const [low, high] = rangeOf(solution, name), slack = 1e-12 * (high - low);
  if (value >= low - slack && value <= high + slack) return;
  refuse("at", `${name} = ${value} is outside what is solved. Choose a value from ${low} to ${high}.`);
}

/** The first two free coordinates of space; failing that, time across and space up. */
function naturalAxes(free: readonly string[]): string[] {
  const space = free.filter((name) => name !== "t");
  return space.length >= 2 ? space.slice(0, 2) : [...free].reverse();
}

/** Coordinates that are neither an axis nor in `at` stand where the march ends, and in the middle of the box. */
export function viewOf(solution: Solution, at: ReadonlyMap<string, number>, chosen?: readonly string[]): View {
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
  const viewThrough = (usual: (name: string, range: Interval) => number): View => ({
    axes,
    ranges: axes.map((name) => rangeOf(solution, name)),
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

/** Two coordinates of space are drawn to the same scale, unless that leaves a sliver. */
function mapSize({ axes, ranges }: View): [number, number] {
  const [across, up] = ranges.map(([low, high]) => high - low), ratio = across / up;
  if (axes.includes("t") || ratio > 4 || ratio < 1 / 3) return [280, 190];
  const width = Math.min(300, 230 * ratio);
  return [Math.round(width), Math.round(width / ratio)];
}

/** Even samples, and more within each patch that they would not resolve. */
function lineOf(solution: Solution, view: View): Float64Array {
  const [[low, high]] = view.ranges;
  // A long run has many blocks, each with its own turns.
  const samples = view.axes[0] === "t" ? Math.min(Math.max(100 * solution.report.blocks.length, 1200), 6000) : 600;
  const even = Array.from({ length: samples + 1 }, (_, i) => Math.min(low + (high - low) * (i / samples), high));
  return Float64Array.from(new Set(even.concat(pointsWithin(cellsOn(solution, view), (high - low) / samples)))).sort();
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

/** `zoom` multiplies the size of a map. */
export function gridOf(solution: Solution, view: View, zoom: number = 1): Grid {
  const line = view.axes.length === 1 ? lineOf(solution, view) : undefined;
  const [width, height] = line ? [line.length, 1] : mapSize(view).map((pixels) => zoom * pixels);
  const points = new Map<string, Float64Array>();
  for (const [name, value] of view.fixed) points.set(name, new Float64Array(width * height).fill(value));
  (line ? [line] : pixelsOf(view, width, height)).forEach((column, k) => points.set(view.axes[k], column));
  return { ...view, points, width, height };
}

/** `At z = 0.5 and t = 1.`, or nothing if no coordinate is fixed. */
export function placeNotes(fixed: Iterable<readonly [string, number]>): string[] {
  const values = [...fixed].map(([name, value]) => `${name} = ${figures(value, 8)}`);
  return values.length > 0 ? [`At ${listed(values)}.`] : [];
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
