/** One VTK grid: a solution on a line, a plane or a solid, at one time. */
import type { Columns } from "../../expression/types.ts";
import { sampleInterior } from "../../problem/points.ts";
import { modelOf, type Solution } from "../../solution/solution.ts";
import { determinant, type Mesh, meshOf, type MeshOptions, type Section } from "../mesh/mesh.ts";
import { rangeOf } from "../range.ts";
import { type ArrayPlan, type Component, valuesAt } from "./arrays.ts";

/** Limits that keep a frame within a few million cells, and under a gigabyte while it is made; by dimension. */
const MOST_BOXES = [400_000, 400_000, 120_000];
/** A first mesh this coarse gives the sizes of the arrays. */
const COARSE = 0.1;
/** Points from which the sizes over all time are taken. */
const PROBES = 2048;
/** A frame's size counts as at least this share of that over all time, or a field at rest would be cut for its noise. */
const QUIETEST = 0.1;

type Sizes = ReadonlyMap<Component, number>;

/** Each component's root mean square. Those of a vector share the largest, as one may be zero but for noise. */
function sizesOf(arrays: readonly ArrayPlan[], values: Map<Component, Float64Array>, weights?: Float64Array): Sizes {
  const sizes = new Map([...values].map(([component, list]) => {
    const scale = list.reduce((most, x) => Number.isFinite(x) ? Math.max(most, Math.abs(x)) : most, 0);
    let sum = 0, total = 0;
    list.forEach((value, p) => {
      if (!Number.isFinite(value)) return;
      sum += (weights?.[p] ?? 1) * (value / scale) ** 2;
      total += weights?.[p] ?? 1;
    });
    return [component, scale * Math.sqrt(sum / total) || 0];
  }));
  for (const { components } of arrays) {
    const largest = Math.max(...components.map((one) => sizes.get(one)!));
    for (const one of components) sizes.set(one, largest);
  }
  return sizes;
}

/** The mean of a column over the points of each cell. */
function atCentres({ cells, points }: Mesh, column: Float64Array): Float64Array {
  const size = points.length + 1, means = new Float64Array(cells.length / size);
  for (let i = 0; i < cells.length; i++) means[Math.floor(i / size)] += column[cells[i]] / size;
  return means;
}

function measuresOf({ cells, points }: Mesh): Float64Array {
  const size = points.length + 1;
  return new Float64Array(cells.length / size).map((_, c) => determinant(points, cells, c * size));
}

export interface Frame {
  readonly mesh: Mesh;
  readonly values: ReadonlyMap<Component, Float64Array>;
  /** By array: how far linear interpolation lies from the solution at the cells' centres, over the array's size. */
  readonly errors: ReadonlyMap<string, { readonly l2: number; readonly linf: number }>;
}

/** Gives the frame on any section, with a mesh on which the arrays are linear to about the tolerance. */
export function framer(
  solution: Solution,
  arrays: readonly ArrayPlan[],
  accuracy: Pick<MeshOptions, "tolerance" | "isLenient">,
): (on: Section) => Frame {
  const model = modelOf(solution), followed = arrays.filter(({ isFollowed }) => isFollowed);
  const components = [...new Set(followed.flatMap(({ components }) => components))];
  const box = model.coordinates.map((name) => rangeOf(solution, name));
  const probes = sampleInterior({ ...model, box }, { count: PROBES, seed: 0, sampling: "halton" });
  const overall = sizesOf(followed, valuesAt(components, probes, new Map()));

  return (section) => {
    const { axes, fixed } = section, t = fixed.get("t"), all = solution.networks;
    const networks = t === undefined ? all : [all.find(({ inputs }) => t <= inputs.at(-1)!.high) ?? all.at(-1)!];
    const named = (points: readonly Float64Array[]): Columns => new Map(axes.map((name, k) => [name, points[k]]));
    const central = (mesh: Mesh): Map<Component, Float64Array> =>
      valuesAt(components, named(mesh.points.map((column) => atCentres(mesh, column))), fixed);
    const common = { over: { networks }, most: MOST_BOXES[axes.length - 1] };

    const coarse = meshOf(model, section, { ...common, tolerance: COARSE });
    const own = sizesOf(followed, central(coarse), measuresOf(coarse));
    const sizeOf = (one: Component): number => Math.max(own.get(one)!, QUIETEST * overall.get(one)!) || 1;
    const sample = (points: readonly Float64Array[]): Float64Array[] =>
      [...valuesAt(components, named(points), fixed)].map(([one, list]) => {
        const size = sizeOf(one);
        return list.map((value) => value / size);
      });
    const mesh = meshOf(model, section, { ...common, ...accuracy, sample });

    const values = valuesAt(arrays.flatMap(({ components }) => components), named(mesh.points), fixed);
    const truths = central(mesh), measures = measuresOf(mesh), total = measures.reduce((a, b) => a + b, 0);
    const errors = followed.flatMap(({ name, components: [one, ...more] }) => {
      if (more.length > 0) return [];
      const truth = truths.get(one)!, size = sizeOf(one);
      const misses = atCentres(mesh, values.get(one)!).map((value, c) => Math.abs(value - truth[c]) / size)
        .map((miss) => Number.isFinite(miss) ? miss : 0);
      const l2 = Math.sqrt(misses.reduce((sum, miss, c) => sum + measures[c] * miss ** 2, 0) / total);
      return [[name, { l2, linf: misses.reduce((a, b) => Math.max(a, b), 0) }] as const];
    });
    return { mesh, values, errors: new Map(errors) };
  };
}
