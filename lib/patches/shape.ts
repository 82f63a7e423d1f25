/**
 * The modes that the patches of one fit have. A degree in time may count for more than one in space, which gives time a
 * lower degree of its own. Such a patch is still an ordinary one, in which the modes that were left out weigh nothing.
 */
import { modesOf, widthOf } from "./basis.ts";
import type { Patch } from "./tree.ts";

/** Each patch has, mode after mode, a weight for each field. */
export interface Shape {
  readonly dimensions: number;
  /** The degree of the estimate, which is two above that of the fit. */
  readonly degree: number;
  /** What one degree along the last axis counts for. */
  readonly timeWeight: number;
  readonly fields: number;
  /** Each mode's degree along each axis, by rising degree in all. The first are the constant and one for each axis. */
  readonly modes: readonly (readonly number[])[];
  /** The highest degree along each axis. */
  readonly highest: readonly number[];
  /** Each mode's index among an ordinary patch's. */
  readonly places: readonly number[];
  /** The same for all shapes that have the same modes. */
  readonly key: string;
}

/** The degree in all of a mode. */
export const degreeOf = (mode: readonly number[], timeWeight: number): number =>
  Math.ceil(mode.reduce((a, b) => a + b) + (timeWeight - 1) * mode.at(-1)!);

const known = new Map<string, Pick<Shape, "modes" | "highest" | "places">>();

export function shapeOf(
  { dimensions, degree, fields, timeWeight = 1 }: Pick<Shape, "dimensions" | "degree" | "fields"> & {
    timeWeight?: number;
  },
): Shape {
  const key = `${dimensions} ${degree} ${timeWeight}`;
  if (!known.has(key)) {
    const all = modesOf(dimensions, degree), degrees = all.map((mode) => degreeOf(mode, timeWeight));
    const places = [...all.keys()].filter((m) => degrees[m] <= degree).sort((a, b) => degrees[a] - degrees[b]);
    const highest = all[0].map(() => degree).with(-1, Math.floor(degree / timeWeight));
    known.set(key, { modes: places.map((m) => all[m]), highest, places });
  }
  return { dimensions, degree, timeWeight, fields, key, ...known.get(key)! };
}

/** The number of a patch's weights up to a degree. They are its first. */
export function widthAt({ modes, timeWeight, fields }: Shape, degree: number): number {
  return fields * (modes.findLastIndex((mode) => degreeOf(mode, timeWeight) <= degree) + 1);
}

/** A patch's weights in this shape, up to the fit's degree. */
export function weightsOf(shape: Shape, { weights }: Patch): Float64Array {
  const { places, fields } = shape, own = new Float64Array(widthAt(shape, shape.degree - 2));
  for (let i = 0; i < own.length; i++) own[i] = weights[places[Math.floor(i / fields)] * fields + i % fields] ?? 0;
  return own;
}

/** The ordinary patch with these weights: all of the shape's, or the fit's. */
export function patchOf(shape: Shape, own: Float64Array): Patch {
  const { places, fields, dimensions } = shape, degree = shape.degree - (own.length < places.length * fields ? 2 : 0);
  const weights = new Float64Array(fields * widthOf(dimensions, degree));
  for (let i = 0; i < own.length; i++) weights[places[Math.floor(i / fields)] * fields + i % fields] = own[i];
  return { degree, weights };
}
