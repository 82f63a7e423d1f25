/** Turns samples into the fewest points that draw the same line. */
import { fits, type Scale, share } from "./scale.ts";

export type Point = [number, number];

/** The indices that Douglas and Peucker's algorithm keeps: no other point is farther than `slack` from their line. */
function corners(places: readonly Point[], slack: number): number[] {
  const kept = [0], ends = places.length > 1 ? [places.length - 1] : [];
  while (ends.length > 0) {
    const first = kept.at(-1)!, last = ends.at(-1)!, [x, y] = places[first];
    const dx = places[last][0] - x, dy = places[last][1] - y;
    let farthest = first, most = slack;
    for (let i = first + 1; i < last; i++) {
      const px = places[i][0] - x, py = places[i][1] - y;
      const along = Math.min(Math.max((px * dx + py * dy) / (dx * dx + dy * dy) || 0, 0), 1);
      const distance = Math.hypot(px - along * dx, py - along * dy);
      if (distance > most) [farthest, most] = [i, distance];
    }
    if (farthest === first) kept.push(ends.pop()!);
    else ends.push(farthest);
  }
  return kept;
}

/** A line with only the points that move it by more than `slack`. */
export function simplified(line: readonly Point[], slack: number): Point[] {
  return corners(line, slack).map((i) => line[i]);
}

/** Directed links between numbered points, joined into lines. A closed line ends with its first point. */
export function chains(links: readonly (readonly [number, number])[]): number[][] {
  const onward = Map.groupBy(links, ([from]) => from), entered = new Set(links.map(([, to]) => to));
  const starts = links.map(([from]) => from);
  return [...starts.filter((start) => !entered.has(start)), ...starts].flatMap((start) => {
    const line = [start];
    for (let link; (link = onward.get(line.at(-1)!)?.pop());) line.push(link[1]);
    return line.length > 1 ? [line] : [];
  });
}

/** The unbroken runs of points that have a place on the scales. `slack` is a share of the scales; 0 keeps all. */
export function strokesOf(
  [x, y]: readonly [ArrayLike<number>, ArrayLike<number>],
  [across, up]: readonly [Scale, Scale],
  slack: number,
): Point[][] {
  const runs: Point[][] = [[]];
  // A line leaves through the floor and comes back. Drawn along it, it would read as a value.
  const isBelow = (i: number): boolean => !(y[i] >= up.domain[0]);
  for (let i = 0; i < x.length; i++) {
    if (fits(x[i], across.log) && fits(y[i], up.log) && ![i - 1, i, i + 1].every(isBelow)) {
      runs.at(-1)!.push([x[i], y[i]]);
    } else if (runs.at(-1)!.length > 0) runs.push([]);
  }
  const place = ([x, y]: Point): Point => [share(across, x), Math.max(share(up, y), 0)];
  return runs.filter(({ length }) => length > 0)
    .map((run) => slack === 0 ? run : corners(run.map(place), slack).map((i) => run[i]));
}
