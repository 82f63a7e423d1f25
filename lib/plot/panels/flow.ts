/** Draws a pair of quantities over maps, as arrows or as streamlines. */
import { parseQuantity } from "../../problem/read/quantity.ts";
import { fieldsOf } from "../../solution/evaluate.ts";
import { figures } from "../../solution/report.ts";
import { modelOf, runOf, type Solution } from "../../solution/solution.ts";
import { pathOf } from "../draw/figure.ts";
import { INK, PAPER, type Point, simplified } from "../draw/scale.ts";
import type { Overlays } from "../options.ts";
import { valuesWithin } from "../quantity.ts";
import type { Grid } from "../view.ts";

// Evenly spaced streamlines, by Jobard and Lefer's method: each starts beside another, and ends when it nears one.

/** A vector at the centres of pixels, row by row from the top. NaN outside the region. */
export interface Field {
  readonly right: Float64Array;
  readonly down: Float64Array;
  readonly width: number;
  readonly height: number;
}

/** In pixels: how far from other lines one may start, how near it may come, and the shortest that is kept. */
const APART = 11, NEAREST = 4.5, SHORTEST = 14;
/** Below this share of the usual speed, the direction is taken for noise. The eddies in a cavity's corners are above. */
const STILL = 1e-5;

/** The unit vector at a point, interpolated between the pixels that have a value. */
function directions({ right, down, width, height }: Field): (x: number, y: number) => Point | undefined {
  const speeds = right.map((x, i) => Math.hypot(x, down[i])).filter(Number.isFinite);
  const still = STILL * speeds.reduce((sum, speed) => sum + speed / speeds.length, 0);
  return (x, y) => {
    if (!(x >= 0 && x < width && y >= 0 && y < height)) return undefined;
    if (Number.isNaN(right[Math.floor(y) * width + Math.floor(x)])) return undefined;
    const column = Math.floor(x - 0.5), row = Math.floor(y - 0.5);
    let dx = 0, dy = 0;
    for (let r = Math.max(row, 0); r <= Math.min(row + 1, height - 1); r++) {
      for (let c = Math.max(column, 0); c <= Math.min(column + 1, width - 1); c++) {
        const weight = (1 - Math.abs(x - 0.5 - c)) * (1 - Math.abs(y - 0.5 - r));
        dx += weight * right[r * width + c] || 0;
        dy += weight * down[r * width + c] || 0;
      }
    }
    const speed = Math.hypot(dx, dy);
    return speed > still && speed < Infinity ? [dx / speed, dy / speed] : undefined;
  };
}

/** Points in squares of the widest distance that is asked about, so that a search looks at nine squares. */
class Taken {
  readonly #squares = new Map<number, [x: number, y: number, step: number][]>();

  #key(x: number, y: number): number {
    return Math.floor(x / APART) * 4096 + Math.floor(y / APART);
  }

  add([x, y]: Point, step: number): void {
    const key = this.#key(x, y);
    (this.#squares.get(key) ?? this.#squares.set(key, []).get(key)!).push([x, y, step]);
  }

  /** Whether a point lies within `distance`, leaving out those that a line passed just before or after `step`. */
  isNear([x, y]: Point, distance: number, step: number = Infinity): boolean {
    for (let i = -1; i <= 1; i++) {
      for (let j = -1; j <= 1; j++) {
        for (const other of this.#squares.get(this.#key(x + i * APART, y + j * APART)) ?? []) {
          const isClose = (other[0] - x) ** 2 + (other[1] - y) ** 2 < distance ** 2;
          if (isClose && Math.abs(other[2] - step) > 3 * distance) return true;
        }
      }
    }
    return false;
  }
}

/** Lines in the direction of the field, with a point for each pixel of their length. A closed one ends at its start. */
function streamlines(field: Field): Point[][] {
  const directionAt = directions(field), taken = new Taken(), lines: Point[][] = [];

  /** One step of the midpoint rule. There is none into a sink, where the direction turns round. */
  function next([x, y]: Point, way: number): Point | undefined {
    const first = directionAt(x, y), middle = first && directionAt(x + way * first[0] / 2, y + way * first[1] / 2);
    if (!middle) return undefined;
    const to: Point = [x + way * middle[0], y + way * middle[1]], last = directionAt(...to);
    return last && last[0] * first[0] + last[1] * first[1] > 0 ? to : undefined;
  }

  function through(seed: Point): Point[] {
    const own = new Taken(), line = [seed];
    for (const way of [1, -1]) {
      line.reverse();
      for (let step = 1, lastGap = 0, point; (point = next(line.at(-1)!, way)); step++) {
        const gap = Math.hypot(point[0] - seed[0], point[1] - seed[1]), isBack = way > 0 && step > SHORTEST;
        if (isBack && gap < 1) return [...line, seed];
        // A line that is about to close may near its own start.
        const mayClose = isBack && gap < NEAREST && gap < lastGap;
        lastGap = gap;
        if (taken.isNear(point, NEAREST) || !mayClose && own.isNear(point, NEAREST, way * step)) break;
        line.push(point);
        own.add(point, way * step);
      }
    }
    return line.reverse();
  }

  function tryAt(seed: Point): void {
    if (!directionAt(...seed) || taken.isNear(seed, 0.95 * APART)) return;
    const line = through(seed);
    if (line.length < SHORTEST) return;
    for (const point of line) taken.add(point, 0);
    lines.push(line);
  }

  // Parts of the region that no line borders get a start from an even grid, which is tried from the middle outward.
  const [midX, midY] = [field.width / 2, field.height / 2], starts: Point[] = [];
  for (let y = midY % APART; y < field.height; y += APART) {
    for (let x = midX % APART; x < field.width; x += APART) starts.push([x, y]);
  }
  let done = 0;
  for (
    const start of starts.sort((a, b) => Math.hypot(a[0] - midX, a[1] - midY) - Math.hypot(b[0] - midX, b[1] - midY))
  ) {
    for (tryAt(start); done < lines.length; done++) {
      for (const [x, y] of lines[done].filter((_, i) => i % 4 === 0)) {
        const [dx, dy] = directionAt(x, y)!;
        for (const side of [-APART, APART]) tryAt([x - side * dy, y + side * dx]);
      }
    }
  }
  return lines;
}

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
