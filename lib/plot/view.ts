/** Which line or plane of a solution a panel shows, and the points on it. */
import { quote, refuse } from "../core/errors.ts";
import { remember } from "../core/remember.ts";
import { type Box, halves } from "../expression/cells.ts";
import type { Columns, Interval } from "../expression/types.ts";
import { boxOf } from "../network.ts";
import type { Model } from "../problem/model.ts";
import { sampleInterior } from "../problem/points.ts";
import { contains } from "../problem/region.ts";
import type { PatchTree } from "../solution/patches/tree.ts";
import { distinctLabels } from "../solution/report.ts";
import { modelOf, type Solution } from "../solution/solution.ts";
import { chains, type Point } from "./draw/scale.ts";
import { meshOf } from "./mesh/mesh.ts";
import { checkCoordinate, checkFixed, rangeOf } from "./options.ts";

// Where a line or a plane meets a solution's patches.

/** A patch, or a block of one network, as far as a view sees it. */
export interface Cell {
  /** Along each axis of the view. */
  readonly sides: readonly Interval[];
  /** Absent in a block of one network. */
  readonly degree?: number;
}

/** The cells on which the coordinates other than `axes` have the values in `fixed`. */
export function cellsOn(
  { networks, report: { coordinates } }: Solution,
  { axes, fixed }: { readonly axes: readonly string[]; readonly fixed: ReadonlyMap<string, number> },
): Cell[] {
  const cells: Cell[] = [], t = fixed.get("t");
  function visit(tree: PatchTree | undefined, box: Box): void {
    if (tree && "axis" in tree) {
      const value = fixed.get(coordinates[tree.axis]), [below, above] = halves(box, tree);
      if (value === undefined || value <= tree.at) visit(tree.below, below);
      if (value === undefined || value > tree.at) visit(tree.above, above);
    } else if (!tree || tree.degree >= 0) {
      cells.push({ sides: axes.map((name) => box[coordinates.indexOf(name)]), degree: tree?.degree });
    }
  }
  const met = t === undefined
    ? networks
    : [networks.find(({ inputs }) => t <= inputs.at(-1)!.high) ?? networks.at(-1)!];
  for (const { patches, inputs } of met) visit(patches, boxOf(inputs));
  return cells;
}

/** Enough to draw a patch's highest mode, and the most that a line takes from all of its patches together. */
const POINTS_PER_DEGREE = 2, MOST_ADDED = 20_000;

/** Points across each patch of a line that samples `spacing` apart would not resolve, with the patch's ends. */
function pointsWithin(cells: readonly Cell[], spacing: number): number[] {
  const narrow = cells.flatMap(({ sides: [[low, high]], degree = 0 }) =>
    high - low < POINTS_PER_DEGREE * degree * spacing ? { low, high, steps: POINTS_PER_DEGREE * degree } : []
  );
  const most = Math.max(Math.floor(MOST_ADDED / narrow.length), 2);
  return narrow.flatMap(({ low, high, steps }) => {
    const count = Math.min(steps, most);
    return Array.from({ length: count + 1 }, (_, i) => i < count ? low + (high - low) * i / count : high);
  });
}

// The boundary of the region in a map.

/** It keeps a circle that fills the widest map within a tenth of a pixel. */
const TOLERANCE = 2e-3, MOST_BOXES = 60_000;

const outlines: (model: Model) => Map<string, Point[][]> = remember(() => new Map());

/** The closed lines along which a mesh of the view has a triangle on one side only. Undefined if nothing is cut out. */
function outlineOf(model: Model, view: View): Point[][] | undefined {
  if (model.inside.length === 0) return undefined;
  // The region does not move, so all frames of an animation share one outline.
  const known = outlines(model),
    key = JSON.stringify([view.axes, view.ranges, [...view.fixed].filter(([x]) => x !== "t")]);
  if (known.has(key)) return known.get(key);
  const options = { over: { box: view.ranges }, tolerance: TOLERANCE, most: MOST_BOXES };
  const { cells, points: [x, y] } = meshOf(model, view, options), edges = new Map<number, [number, number]>();
  cells.forEach((from, i) => {
    const to = cells[i % 3 === 2 ? i - 2 : i + 1];
    if (!edges.delete(to * x.length + from)) edges.set(from * x.length + to, [from, to]);
  });
  return known.set(key, chains([...edges.values()]).map((loop) => loop.map((p): Point => [x[p], y[p]]))).get(key);
}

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

/** The times within a range at which events have fired, but only one in each pixel of the widest panel. */
export function eventTimesIn({ report: { events = [] } }: Solution, [low, high]: Interval): number[] {
  const within = events.map(({ t }) => t).filter((t) => t >= low && t <= high);
  return [...new Map(within.map((t) => [Math.round(WIDEST * (t - low) / (high - low)), t])).values()];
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
