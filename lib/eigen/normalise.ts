/** The factor that makes a mode's square integrate to 1, and its value of largest size positive. */
import { volumeOf } from "../collocation/partition.ts";
import { evaluate } from "../expression/evaluate.ts";
import { named, placed } from "../fit/patches/leaf.ts";
import type { PatchSystem } from "../fit/patches/system.ts";
import { evaluatePatches } from "../patches/evaluate.ts";
import { measureAlong } from "../problem/coordinates.ts";
import { contains } from "../problem/region.ts";

/** So many of the highest points of each sign are moved uphill, in so many steps, each this much shorter than the last. */
const CLIMB = { points: 24, steps: 30, shrink: 0.7 } as const;
/** Peaks that agree this well are equal, as in an odd mode. Then the one at the lower coordinates is positive. */
const TIE = 1e-7;

interface Spot {
  readonly at: readonly number[];
  readonly height: number;
  /** For each axis, about the distance to the next point. */
  readonly spacing: readonly number[];
}

function signOf({ mesh }: PatchSystem, x: Float64Array, fields: number): number {
  const { model, box: whole, count } = mesh.layout, patches = mesh.patches(x);
  const derivatives = Array.from({ length: fields }, (_, field) => ({ field, orders: whole.map(() => 0) }));
  function measured(spots: readonly Omit<Spot, "height">[], sign: number): Spot[] {
    const columns = whole.map((_, k) => Float64Array.from(spots, ({ at }) => at[k]));
    const values = evaluatePatches([patches, whole], derivatives, columns);
    const within = contains(model, named(model, columns));
    return spots.map((spot, p) => ({ ...spot, height: within[p] && Math.max(...values.map((v) => sign * v[p])) || 0 }));
  }
  const nodes = mesh.leaves.flatMap(({ box, inside }) => {
    const columns = placed(box, inside), spacing = box.map(([low, high]) => (high - low) / count);
    return Array.from(columns[0], (_, p) => ({ at: columns.map((column) => column[p]), spacing }));
  });
  const higher = (a: Spot, b: Spot): Spot => b.height > a.height ? b : a;
  const [top, bottom] = [1, -1].map((sign) => {
    let spots = measured(nodes, sign).sort((a, b) => b.height - a.height).slice(0, CLIMB.points);
    for (let step = 0; step < CLIMB.steps; step++) {
      const moves = whole.flatMap(([low, high], k) =>
        [-1, 1].flatMap((way) =>
          spots.map(({ at, spacing }) => {
            const moved = at[k] + way * spacing[k] * CLIMB.shrink ** step;
            return { at: at.with(k, Math.min(Math.max(moved, low), high)), spacing };
          })
        )
      );
      const tried = measured(moves, sign), { length } = spots;
      spots = spots.map((spot, i) => tried.filter((_, j) => j % length === i).reduce(higher, spot));
    }
    return spots.reduce(higher);
  });
  if (Math.abs(top.height - bottom.height) > TIE * top.height) return top.height > bottom.height ? 1 : -1;
  const axis = top.at.findIndex((value, k) => Math.abs(value - bottom.at[k]) > top.spacing[k]);
  return top.at[axis] > bottom.at[axis] ? -1 : 1;
}

/** With several fields, the squares of all the user's are summed, and the largest value is that of any. */
export function normaliser(system: PatchSystem, x: Float64Array): number {
  const { leaves, layout: { model, box: whole } } = system.mesh, fields = model.fields.length - model.auxiliary.length;
  const measure = measureAlong(model, model.coordinates), patches = system.mesh.patches(x);
  const derivatives = Array.from({ length: fields }, (_, field) => ({ field, orders: whole.map(() => 0) }));
  let square = 0;
  for (const { box, inside } of leaves) {
    const columns = placed(box, inside), measures = evaluate(measure, named(model, columns), inside.count);
    for (const values of evaluatePatches([patches, whole], derivatives, columns)) {
      values.forEach((value, p) => square += volumeOf(box) * inside.shares[p] * measures[p] * value ** 2);
    }
  }
  return signOf(system, x, fields) / Math.sqrt(square);
}
