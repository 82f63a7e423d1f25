/** What a patch's highest modes say about how to cut it. */
import { dot, sumOfSquares } from "../../numerics/vectors.ts";
import { NormRows } from "../fit/norms.ts";
import type { PatchSystem } from "../fit/system.ts";
import type { Leaf } from "../mesh/leaf.ts";
import { linesAlong } from "../transfer.ts";
import { TOP_DEGREES } from "../tuning.ts";

/**
 * The part of one patch's squared error that would be left after halving it along some axes, since each halving halves a
 * mode once for each of its degrees. A trimmed patch's modes are wild outside the region, so in space its sides decide,
 * and `inTime` is the part that halving in time removes.
 */
export function leftByCuts(
  { fitted, jacobian: { width }, mesh: { leaves, layout: { shape, start } } }: PatchSystem,
  e: Float64Array,
  { leaf, errorScales, inTime = 0 }: { leaf: number; errorScales: readonly number[]; inTime?: number },
): (axes: readonly number[]) => number {
  const { box, trimmed } = leaves[leaf], first = fitted / shape.fields, space = box.length - (start ? 1 : 0);
  if (trimmed) {
    const sides = box.slice(0, space).map(([low, high]) => (high - low) ** 2), all = sides.reduce((a, b) => a + b);
    return (axes) => 1 - axes.reduce((sum, k) => sum + (k < space ? (1 - inTime) * sides[k] / all : inTime), 0);
  }
  const modes = shape.modes.slice(first), squares = modes.map(() => 0);
  for (let i = fitted; i < width; i++) {
    squares[Math.floor(i / shape.fields) - first] += (e[leaf * width + i] / errorScales[i % shape.fields]) ** 2;
  }
  const usable = squares.every(Number.isFinite) && squares.some(Boolean),
    weights = usable ? squares : modes.map(() => 1);
  const left = (axes: readonly number[]): number =>
    modes.reduce((sum, mode, m) => sum + weights[m] / 4 ** axes.reduce((degree, k) => degree + mode[k], 0), 0);
  const total = left([]);
  return (axes) => left(axes) / total;
}

/** Along one axis: the side in [−1, 1] to which a patch's finest detail leans, and that detail's share of all. */
export type Leaning = Readonly<Record<"position" | "share", number>>;

/** For each axis. Modes that keep their sign, or alternate, mean a singularity or a layer at one side. */
export function leaningIn({ trimmed, layout: { shape } }: Leaf, weight: (index: number) => number): Leaning[] {
  const { modes, fields } = shape, total = (m: number): number => modes[m].reduce((a, b) => a + b);
  const sums = modes[0].map((_, axis) => {
    let products = 0, lower = 0, higher = 0;
    for (const line of trimmed ? [] : linesAlong(modes, axis)) {
      for (let i = Math.max(line.length - TOP_DEGREES, 0); i + 1 < line.length; i++) {
        for (let f = 0; f < fields && 2 * i >= total(line[i]); f++) {
          const [a, b] = [weight(line[i] * fields + f), weight(line[i + 1] * fields + f)];
          [products, lower, higher] = [products + a * b, lower + a * a, higher + b * b];
        }
      }
    }
    return { position: products / Math.sqrt(lower * higher) || 0, squares: higher };
  });
  const all = sums.reduce((sum, { squares }) => sum + squares, 0);
  return sums.map(({ position, squares }) => ({ position, share: squares / all || 0 }));
}

/** The same for a fit less its estimated error. */
export function leaningOf(
  { x, jacobian: { width }, mesh: { leaves } }: PatchSystem,
  e: Float64Array,
  { leaf, errorScales }: { leaf: number; errorScales: readonly number[] },
): Leaning[] {
  const first = leaf * width;
  return leaningIn(leaves[leaf], (i) => (x[first + i] - e[first + i]) / errorScales[i % errorScales.length]);
}

// Where in time the error of trimmed patches lies. Their modes are wild outside the region, so it is read at their points.

/** For each trimmed one of these patches: the mean time of its squared error, in [−1, 1], and time's share in its slopes. */
export function detailInTime(
  { engine, mesh: { leaves, layout: { shape, start, box } } }: PatchSystem,
  e: Float64Array,
  { among, errorScales }: { among: readonly number[]; errorScales: readonly number[] },
): Map<number, Leaning> {
  const trimmed = among.filter((leaf) => start && leaves[leaf].trimmed), fields = [...errorScales.keys()];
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
      fields.reduce((sum, f) => sum + measure(all.part(rows, own, f)) / errorScales[f] ** 2, 0);
    const times = values.nodes.columns.at(-1)!, squares = slopes.map((own) => sumOver(own));
    const position = sumOver(values, (part) => dot(part.map((value) => value * value), times)) / sumOver(values);
    return [values.leaf, { position: position || 0, share: squares.at(-1)! / squares.reduce((a, b) => a + b) || 0 }];
  }));
}
