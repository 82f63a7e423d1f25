import * as Plot from "@observablehq/plot";
import { counted, listed } from "../core/errors.ts";
import type { Interval } from "../expression/types.ts";
import type { Solution } from "../solution/solution.ts";
import { type Figure, figure, inRows, type Panel } from "./draw/figure.ts";
import { chart } from "./draw/frame.ts";
import { INK, linearScale, PAPER, type Point, seriesColour } from "./draw/scale.ts";
import { checkFigureOptions, listOf } from "./options.ts";
import { mapPanel } from "./panels/maps.ts";
import { heldValues, slicesOf } from "./panels/slices.ts";
import { layersAt, quantitiesOf } from "./quantity.ts";
import type { SolutionOptions } from "./solution.ts";
import { cautions, type Cell, cellsOn, type Grid, gridOf } from "./view.ts";

/** The options of {@linkcode plotPatches}. They are those of `plotSolution`, but `of` is the first field by default. */
export type PatchOptions = Omit<SolutionOptions, "show">;

/** Edges are moved onto this many steps across a panel, about two to a pixel, so that those that coincide merge. */
const STEPS = 1200;

function snapped(value: number, [low, high]: Interval): number {
  return low + (high - low) * Math.round(STEPS * (value - low) / (high - low)) / STEPS;
}

function countOf(cells: readonly Cell[]): string {
  const kinds = Map.groupBy(cells, ({ degree }) => degree === undefined ? "network" : "patch");
  return listed(
    (["patch", "network"] as const).flatMap((noun) => kinds.has(noun) ? counted(kinds.get(noun)!.length, noun) : []),
  );
}

/** The cells' edges as one line with gaps. Edges that continue one another are one stroke. */
function edgesOf(cells: readonly Cell[], { ranges }: Grid): Point[] {
  const boxes = cells.map(({ sides }) => sides.map((side, k) => side.map((end) => snapped(end, ranges[k]))));
  return [0, 1].flatMap((k) => {
    const edges = boxes.flatMap((box) => box[k].map((at) => ({ at, from: box[1 - k][0], to: box[1 - k][1] })));
    const strokes: typeof edges = [];
    for (const edge of edges.sort((a, b) => a.at - b.at || a.from - b.from)) {
      const last = strokes.at(-1);
      if (last?.at === edge.at && edge.from <= last.to) last.to = Math.max(last.to, edge.to);
      else strokes.push(edge);
    }
    return strokes.flatMap(({ at, from, to }) => [from, to, NaN].map((along): Point => k ? [along, at] : [at, along]));
  });
}

/**
 * The partition drawn over a field: boxes on a map, or seams across a curve if there is one coordinate. Three
 * coordinates are shown in slices. A block of one network is one box.
 *
 * @example
 * ```ts
 * import { solve } from "@hlconc/hlconc";
 * import { plotPatches } from "@hlconc/hlconc/plot";
 *
 * const layer = { domain: { x: [0, 1] }, equations: "u_x = 0.01*u_xx", boundary: { all: "u = x" } };
 * const figure = plotPatches(await solve(layer));
 * ```
 */
export function plotPatches(solution: Solution, options: PatchOptions = {}): Figure {
  checkFigureOptions(options, ["of", "at", "axes"], "plotPatches");
  const axes = options.axes === undefined ? undefined : listOf(options.axes, "axes");
  const quantities = quantitiesOf(solution, { of: options.of ?? solution.report.fields[0], show: "solution" });
  const { slices, notes } = slicesOf(
    solution,
    heldValues(options.at),
    axes,
    (free) => free.includes("t") ? ["t", 3] : undefined,
  );
  // Small patches need room, which a map has if it stands alone.
  const zoom = slices.length * quantities.length === 1 ? 2 : 1;
  const grids = slices.map((slice) => gridOf(solution, slice, zoom)),
    cells = slices.map((slice) => cellsOn(solution, slice));
  const panels = quantities.flatMap((quantity) => {
    const sampled = grids.map(({ points }) => layersAt(solution, quantity, points)("solution"));
    const scale = linearScale(sampled);
    return grids.map((grid, i): Panel => {
      const values = sampled[i];
      const title = [`${quantity.name} on ${countOf(cells[i])}`, slices[i].label].filter(Boolean).join(", ");
      if (grid.axes.length === 2) {
        const edges = edgesOf(cells[i], grid);
        // Light on dark, to show on any colour.
        const marks = [
          Plot.line(edges, { stroke: INK, strokeWidth: 1.6, strokeOpacity: 0.45 }),
          Plot.line(edges, { stroke: PAPER, strokeWidth: 0.6 }),
        ];
        return mapPanel({ title, grid, values, marks }, scale);
      }
      const { axes: [label], ranges: [domain], points } = grid;
      const seams = [...new Set(cells[i].flatMap(({ sides: [side] }) => side.map((end) => snapped(end, domain))))];
      const series = [{ x: points.get(label)!, y: values, colour: seriesColour(0, 1) }];
      return chart({ title, x: { label, domain }, y: { label: quantity.name }, series, seams });
    });
  });
  return figure(inRows(panels, panels.length === 4 ? 2 : 3), {
    title: options.title,
    notes: [...cautions(solution), ...notes],
  });
}
