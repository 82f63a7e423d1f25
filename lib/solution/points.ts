/** The points at which a solution is asked for: their form, and whether it holds there. */
import { counted, InputError, listed, quote, suggest } from "../core/errors.ts";
import type { Columns, Expression, Interval } from "../expression/types.ts";
import { leaves } from "../expression/walk.ts";
import type { Functional, Model } from "../problem/model.ts";
import { dependenceOf, FUNCTIONAL_OF } from "../problem/points.ts";
import { isInfinite } from "../problem/read/stretch.ts";
import { contains } from "../problem/region.ts";
import type { Approximation } from "./patches/tree.ts";

/** Networks over consecutive times. Each holds up to and at its end, so that later blocks change no earlier value. */
export interface Piecewise {
  readonly model: Model;
  readonly unknowns: ReadonlyMap<string, number>;
  /** Where a network is missing, every value is NaN. */
  readonly networks: readonly (Approximation | undefined)[];
  readonly ends: Float64Array;
  /** The time that is solved. */
  readonly span: Interval;
  /** If the networks are estimated errors, the fields that they are of. */
  readonly errorsOf?: Piecewise;
  /** The estimated relative error of the fields. */
  readonly estimate: number;
}

/** Points are handled this many at a time, so that the work arrays do not grow with their number. */
export const SLICE = 2 ** 16;

/** For each coordinate that is given, in the model's order, one value for all the points or one for each. */
export interface PointSet {
  readonly values: ReadonlyMap<string, number | ArrayLike<number>>;
  readonly count: number;
}

/** A point at which a solution does not hold. */
export interface Stray {
  readonly index: number;
  /** A sentence that names the point and the cause. */
  readonly cause: string;
}

function refusePoints(cause: string): never {
  throw new InputError(`Cannot use the points: ${cause}`);
}

function checkColumn(name: string, column: unknown): number | ArrayLike<number> {
  if (Number.isFinite(column)) return column as number;
  if (!Array.isArray(column) && !(ArrayBuffer.isView(column) && "length" in column)) {
    refusePoints(`${name} must be a finite number or an array of them, not ${quote(column)}.`);
  }
  const items = column as ArrayLike<number>;
  for (let i = 0; i < items.length; i++) {
    if (!Number.isFinite(items[i])) refusePoints(`${name}[${i}] is ${quote(items[i])}, not a finite number.`);
  }
  return items;
}

/** The coordinates that must be given: those on which the quantities depend, or all for a plain formula. */
export function neededFor(quantities: readonly Expression[], model: Model): readonly string[] {
  const isSolved = leaves(quantities).some((leaf) => leaf.kind === "field" || FUNCTIONAL_OF.has(leaf));
  return isSolved || leaves(quantities).length === 0 ? dependenceOf(quantities, model) : model.coordinates;
}

/** Checks that the `needed` coordinates, and nothing but coordinates, have finite values, in arrays of one length. */
export function readPoints(points: unknown, { coordinates }: Model, needed: readonly string[]): PointSet {
  const form = `Write { ${needed.map((name, i) => `${name}: ${i === 0 ? "[0.25, 0.5]" : 1}`).join(", ")} }.`;
  if (typeof points !== "object" || points === null || Symbol.iterator in points) {
    refusePoints(`they must be an object with a number or an array for each coordinate. ${form}`);
  }
  const given = new Map(Object.entries(points));
  for (const name of given.keys()) {
    if (!coordinates.includes(name)) refusePoints(`${quote(name)} is not a coordinate. ${suggest(name, coordinates)}`);
  }
  const missing = needed.filter((name) => !given.has(name));
  if (missing.length > 0) refusePoints(`there is no value of ${listed(missing, "or")}. ${form}`);
  const values = new Map(
    coordinates.filter((name) => given.has(name)).map((name) => [name, checkColumn(name, given.get(name))]),
  );
  const arrays = [...values].flatMap(([name, column]) => typeof column === "number" ? [] : [{ name, column }]);
  const count = arrays[0]?.column.length ?? 1;
  if (arrays.some(({ column }) => column.length !== count)) {
    const lengths = listed(arrays.map(({ name, column }) => `${name} has ${counted(column.length, "value")}`));
    refusePoints(`${lengths}. Arrays are read side by side, not as a grid: give them one length.`);
  }
  return { values, count };
}

/** `length` of the points as columns, of which the i-th is the point `indexOf(i)`. */
export function gather({ values }: PointSet, length: number, indexOf: (i: number) => number): Columns {
  return new Map([...values].map(([name, source]) => {
    const column = new Float64Array(length);
    if (typeof source === "number") column.fill(source);
    else for (let i = 0; i < length; i++) column[i] = source[indexOf(i)];
    return [name, column];
  }));
}

/** The model with its time cut to what is solved. */
export function solvedPart(model: Model, span: Interval): Model {
  return model.coordinates.includes("t") ? { ...model, box: model.box.with(-1, span) } : model;
}

function whyOutside(model: Model, solved: Model, point: Columns): string {
  for (const [axis, name] of model.coordinates.entries()) {
    if (!point.has(name)) continue;
    const alone = new Map([[name, point.get(name)!]]), [low, high] = model.box[axis];
    if (!contains({ ...model, inside: [] }, alone)[0]) {
      return `outside the domain, where ${name} is in [${low}, ${high}]`;
    }
  }
  const broken = model.inside.find((inequality) => !contains({ ...model, inside: [inequality] }, point)[0]);
  if (broken) return `outside the region: ${quote(broken.name)} of inside does not hold there`;
  return `${model.backward ? "before" : "past"} t = ${
    solved.box.at(-1)![Number(!model.backward)]
  }, where the solve stopped. Resume it to go further`;
}

/** The box ends somewhere, and stands for all that lies between there and an infinite end. */
function shortOfInfinity(points: PointSet, { stretched, box, coordinates }: Model): PointSet {
  const column = stretched && points.values.get(stretched.coordinate);
  if (column === undefined) return points;
  const { coordinate, ends } = stretched!, side = box[coordinates.indexOf(coordinate)];
  const [low, high] = ends.map((end, k) => isInfinite(end) ? side[k] : k ? Infinity : -Infinity);
  const within = (x: number): number => Math.min(Math.max(x, low), high);
  return {
    ...points,
    values: new Map(points.values).set(
      coordinate,
      typeof column === "number" ? within(column) : Float64Array.from(column, within),
    ),
  };
}

/** The first point outside the domain, the region or the solved `span` of time, allowing for rounded coordinates. */
export function firstStray(points: PointSet, model: Model, span: Interval): Stray | undefined {
  const solved = solvedPart(model, span);
  points = shortOfInfinity(points, model);
  for (let start = 0; start < points.count; start += SLICE) {
    const at = contains(solved, gather(points, Math.min(SLICE, points.count - start), (i) => start + i)).indexOf(0);
    if (at < 0) continue;
    const point = gather(points, 1, () => start + at);
    const name = [...point].map(([name, [value]]) => `${name} = ${value}`).join(", ");
    return { index: start + at, cause: `${name} is ${whyOutside(model, solved, point)}.` };
  }
}

/** A functional of a solution, with the way to evaluate what it holds or integrates. */
export interface Asked<F extends Functional = Functional> {
  readonly pieces: Piecewise;
  readonly functional: F;
  /** As written. */
  readonly text: string;
  valuesAt(points: PointSet): Float64Array;
}
