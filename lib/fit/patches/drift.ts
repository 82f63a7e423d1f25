/** A field that is fixed only up to a function of time, as a pressure is, loses its mean over space at every time. */
import { gauss } from "../../core/gauss.ts";
import type { Interval } from "../../expression/types.ts";
import { lineTables } from "../../patches/basis.ts";
import type { Layout } from "./layout.ts";
import type { Leaf } from "./leaf.ts";
import type { Norms } from "./norms.ts";

/** The patches that span one interval of time. */
interface Slab {
  readonly span: Interval;
  readonly leaves: number[];
}

/** The matrix that takes a function's weights on one interval to its part of those on another, if they overlap. */
function overlapOf(from: Interval, to: Interval, degree: number): Float64Array | undefined {
  const low = Math.max(from[0], to[0]), high = Math.min(from[1], to[1]);
  if (!(high > low)) return undefined;
  const size = degree + 1, { points, weights } = gauss(size + 4), share = (high - low) / (to[1] - to[0]);
  const [source, target] = [from, to].map(([first, last]) =>
    lineTables(points.map((s) => (low - first + high - last + s * (high - low)) / (last - first)), degree, 0)[0]
  );
  return Float64Array.from({ length: size * size }, (_, at) => {
    const i = Math.floor(at / size) * points.length, j = at % size * points.length;
    return share * weights.reduce((sum, weight, p) => sum + weight * target[i + p] * source[j + p], 0);
  });
}

/** Gives the function that takes the drift out of one field of a vector of all weights, in place. */
export function driftRemover(
  { box: whole, shape: { modes, highest, fields } }: Layout,
  leaves: readonly Leaf[],
  norms: Norms,
): (x: Float64Array, field: number) => void {
  const degree = highest.at(-1)!, size = degree + 1, duration = whole.at(-1)![1] - whole.at(-1)![0];
  const indices = new Map(modes.map((mode, m) => [mode.join(), m]));
  const still = modes.map((mode) => indices.get(mode.with(-1, 0).join())!);
  const even = Array.from({ length: size }, (_, k) => indices.get(modes[0].with(-1, k).join())!);
  const bySpan = new Map<string, Slab>();
  leaves.forEach(({ box }, leaf) => {
    const span = box.at(-1)!, key = span.join();
    (bySpan.get(key) ?? bySpan.set(key, { span, leaves: [] }).get(key)!).leaves.push(leaf);
  });
  const slabs = [...bySpan.values()], parts = norms.modeMeans();
  const overlaps = slabs.map((to) => slabs.map((from) => overlapOf(from.span, to.span, degree)));
  return (x, field) => {
    const at = (leaf: number, m: number): number => (leaf * modes.length + m) * fields + field;
    const means = slabs.map(({ span, leaves }) => {
      const mean = new Float64Array(size), scale = duration / (span[1] - span[0]);
      for (const leaf of leaves) {
        modes.forEach((mode, m) => mean[mode.at(-1)!] += scale * (parts[leaf][still[m]] ?? 0) * x[at(leaf, m)]);
      }
      return mean;
    });
    slabs.forEach(({ leaves }, to) => {
      const drift = new Float64Array(size);
      overlaps[to].forEach((matrix, from) =>
        matrix?.forEach((entry, i) => drift[Math.floor(i / size)] += entry * means[from][i % size])
      );
      for (const leaf of leaves) drift.forEach((weight, k) => x[at(leaf, even[k])] -= weight);
    });
  };
}
