/** Where in time the error of trimmed patches lies. Their modes are wild outside the region, so it is read at their points. */
import { dot, sumOfSquares } from "../core/vectors.ts";
import { NormRows } from "../fit/patches/norm_rows.ts";
import type { PatchSystem } from "../fit/patches/system.ts";
import type { Leaning } from "./patch_modes.ts";

/** For each trimmed one of these patches: the mean time of its squared error, in [−1, 1], and time's share in its slopes. */
export function detailInTime(
  { engine, mesh: { leaves, layout: { shape, start, box } } }: PatchSystem,
  e: Float64Array,
  { among, yardsticks }: { among: readonly number[]; yardsticks: readonly number[] },
): Map<number, Leaning> {
  const trimmed = among.filter((leaf) => start && leaves[leaf].trimmed), fields = [...yardsticks.keys()];
  if (trimmed.length === 0) return new Map();
  const sampled = trimmed.map((leaf) =>
    [-1, ...box.keys()].map((axis) => ({
      ...{ leaf, fields, nodes: leaves[leaf].inside },
      orders: box.map((_, k) => k === axis ? 1 : 0),
    }))
  );
  using all = new NormRows(sampled.flat(), { engine, shape, patches: leaves.length });
  const rows = all.of(e);
  return new Map(sampled.map(([values, ...slopes]) => {
    const sumOver = (own: typeof values, measure: (part: Float64Array) => number = sumOfSquares): number =>
      fields.reduce((sum, f) => sum + measure(all.part(rows, own, f)) / yardsticks[f] ** 2, 0);
    const times = values.nodes.columns.at(-1)!, squares = slopes.map((own) => sumOver(own));
    const position = sumOver(values, (part) => dot(part.map((value) => value * value), times)) / sumOver(values);
    return [values.leaf, { position: position || 0, share: squares.at(-1)! / squares.reduce((a, b) => a + b) || 0 }];
  }));
}
