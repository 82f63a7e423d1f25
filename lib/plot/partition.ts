/** Where a line or a plane meets a solution's patches. */
import type { Interval } from "../problem/model.ts";
import { boxOf } from "../network.ts";
import { type Box, halves, type Patches } from "../patches/tree.ts";
import type { Solution } from "../solution/solution.ts";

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
  function visit(tree: Patches | undefined, box: Box): void {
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
export function pointsWithin(cells: readonly Cell[], spacing: number): number[] {
  const narrow = cells.flatMap(({ sides: [[low, high]], degree = 0 }) =>
    high - low < POINTS_PER_DEGREE * degree * spacing ? { low, high, steps: POINTS_PER_DEGREE * degree } : []
  );
  const most = Math.max(Math.floor(MOST_ADDED / narrow.length), 2);
  return narrow.flatMap(({ low, high, steps }) => {
    const count = Math.min(steps, most);
    return Array.from({ length: count + 1 }, (_, i) => i < count ? low + (high - low) * i / count : high);
  });
}
