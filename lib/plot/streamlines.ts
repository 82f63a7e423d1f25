/** Evenly spaced streamlines, by Jobard and Lefer's method: each starts beside another, and ends when it nears one. */
import type { Point } from "./strokes.ts";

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
export function streamlines(field: Field): Point[][] {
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
