/** Draws a pair of quantities over maps, as arrows or as streamlines. */
import { parseQuantity } from "../problem/quantity.ts";
import { fieldsOf } from "../solution/pieces.ts";
import { modelOf, runOf, type Solution } from "../solution/solution.ts";
import { figures } from "../solution/text.ts";
import { INK, PAPER } from "./colour.ts";
import type { Overlays } from "./overlays.ts";
import { valuesWithin } from "./quantity.ts";
import { type Field, streamlines } from "./streamlines.ts";
import { type Point, simplified } from "./strokes.ts";
import { pathOf } from "./svg.ts";
import type { Grid } from "./view.ts";

/** Pixels between arrows, and the length of the longest. */
const SPACING = 17;
/** The share of arrows that are cut to the longest, so that a singular corner does not shrink all others to dots. */
const CUT = 0.02;
/** Pixels of a streamline for each arrowhead. */
const HEAD_EVERY = 220;

interface Arrow {
  readonly at: Point;
  /** A unit vector, in pixels to the right and down. */
  readonly way: Point;
  /** The pair's length, in its own units. */
  readonly length: number;
}

/** A pair at some points of a map, turned to pixels to the right and down; and its length. */
function sampled(
  solution: Solution,
  pair: readonly string[],
  { points, ranges, width, height }: Grid,
): Field & { readonly lengths: Float64Array } {
  const model = modelOf(solution), expressions = pair.map((name) => parseQuantity(model, name));
  const [u, v] = valuesWithin(model, points)(fieldsOf(runOf(solution), model), expressions);
  const [across, up] = [width, height].map((pixels, k) => pixels / (ranges[k][1] - ranges[k][0]));
  const lengths = u.map((x, i) => Math.hypot(x, v[i]));
  return { width, height, lengths, right: u.map((x) => x * across), down: v.map((y) => -y * up) };
}

/** Two strokes that meet at `tip`, and point along the unit vector. */
function head([x, y]: Point, [dx, dy]: Point, size: number): Point[] {
  const barb = (side: number): Point => [x - size * (dx + side * dy / 2), y - size * (dy - side * dx / 2)];
  return [barb(1), [x, y], barb(-1)];
}

/** Light on dark, to show on any colour. */
function stroked(name: string, lines: readonly Point[][], width: number): string {
  const d = pathOf(lines);
  return `<g aria-label="${name}" fill="none" stroke-linejoin="round" stroke-linecap="round">` +
    `<path d="${d}" stroke="${INK}" stroke-opacity="0.3" stroke-width="${width + 1}"/>` +
    `<path d="${d}" stroke="${PAPER}" stroke-width="${width}"/></g>`;
}

/** The pair at the pixels of an even grid where it has a value. */
function arrowsOn(solution: Solution, pair: readonly string[], grid: Grid): Arrow[] {
  const { width, height } = grid,
    [columns, rows] = [width, height].map((pixels) => {
      const count = Math.max(Math.floor(pixels / SPACING), 1);
      return Array.from({ length: count }, (_, i) => Math.floor((i + 0.5) * pixels / count));
    });
  const pixels = rows.flatMap((row) => columns.map((column) => row * width + column));
  const points = new Map([...grid.points].map(([name, all]) => [name, Float64Array.from(pixels, (i) => all[i])]));
  const { right, down, lengths } = sampled(solution, pair, { ...grid, points });
  return pixels.map((pixel, i): Arrow => {
    const size = Math.hypot(right[i], down[i]), at: Point = [pixel % width + 0.5, Math.floor(pixel / width) + 0.5];
    return { at, way: [right[i] / size, down[i] / size], length: lengths[i] };
  }).filter(({ length }) => Number.isFinite(length));
}

function arrows(all: readonly Arrow[], longest: number): string {
  const lines = all.flatMap(({ at: [x, y], way, length }): Point[][] => {
    const drawn = (SPACING - 2) * Math.min(length / longest, 1);
    if (!(drawn > 1)) return [];
    const [tail, tip] = [-0.5, 0.5].map((part): Point => [x + part * drawn * way[0], y + part * drawn * way[1]]);
    return [[tail, tip], head(tip, way, Math.min(drawn / 2, 3.5))];
  });
  return stroked("arrows", lines, 1);
}

function streams(field: Field): string {
  const lines = streamlines(field),
    heads = lines.flatMap((line, n) => {
      const count = Math.ceil(line.length / HEAD_EVERY);
      return Array.from({ length: count }, (_, k) => {
        // Heads of neighbouring lines are staggered, by the golden ratio.
        const i = Math.floor((k + 0.25 + n * 0.618 % 1 / 2) / count * (line.length - 1)), [x, y] = line[i];
        const dx = line[i + 1][0] - x, dy = line[i + 1][1] - y, size = Math.hypot(dx, dy);
        return head(line[i + 1], [dx / size, dy / size], 4);
      });
    });
  return stroked("streamlines", lines.map((line) => simplified(line, 0.1)), 0.75) + stroked("heads", heads, 1);
}

/** For each map the markup of its arrows and streamlines, and words on them. All arrows have one scale. */
export function flowOf(
  solution: Solution,
  overlays: Overlays,
  grids: readonly Grid[],
): { markup: string[][]; notes: string[] } {
  const markup = grids.map((): string[] => []), notes = [], { arrows: pointed, streamlines: followed } = overlays;
  if (followed) {
    grids.forEach((grid, i) => markup[i].push(streams(sampled(solution, followed, grid))));
    notes.push(`Streamlines of (${followed.join(", ")}).`);
  }
  if (pointed) {
    const sets = grids.map((grid) => arrowsOn(solution, pointed, grid));
    const sorted = Float64Array.from(sets.flat(), ({ length }) => length).sort();
    const largest = sorted.at(-1) ?? 0, usual = sorted[Math.floor((1 - CUT) * sorted.length)] ?? 0;
    // A jet in still surroundings is no singularity, and keeps at least a quarter of its scale.
    const longest = Math.max(usual, largest / 4);
    sets.forEach((set, i) => markup[i].push(arrows(set, longest)));
    notes.push(`Arrows of (${pointed.join(", ")}), at full length from ${figures(longest, 2)}.`);
  }
  return { markup, notes };
}
