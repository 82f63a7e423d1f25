/** The coordinates on which an expression depends, and values for those on which it does not. */
import { evaluate } from "../expression/evaluate.ts";
import type { Columns, Expression } from "../expression/types.ts";
import { leaves } from "../expression/walk.ts";
import { type Functional, type Geometry, type Model, normalSymbol } from "./model.ts";
import { sampleInterior } from "./points.ts";

/** In a quantity, which belongs to no model, a functional is a symbol that is listed here. */
export const FUNCTIONAL_OF: WeakMap<Expression, Functional> = new WeakMap();

/** In the model's order. */
export function dependenceOf(
  e: Expression | readonly Expression[],
  { coordinates, reduced, functionals }: Pick<Model, "coordinates" | "reduced" | "functionals">,
): string[] {
  const used = leaves(e).flatMap((leaf) => {
    if (leaf.kind === "given") return leaf.given.coordinates;
    if (leaf.kind === "field") return reduced.get(leaf.name) ?? functionals.get(leaf.name)?.coordinates ?? coordinates;
    if (leaf.name.startsWith(normalSymbol(""))) return coordinates.filter((name) => name !== "t");
    return FUNCTIONAL_OF.get(leaf)?.coordinates ?? [leaf.name];
  });
  return coordinates.filter((name) => used.includes(name));
}

/** Points of the region from which the missing coordinates are tried. */
const CANDIDATES = 256;

/** The points with the coordinates that they lack: the first time, and places in space that keep them in the region. */
export function completed(geometry: Geometry, points: Columns, count: number): Columns {
  const { coordinates, box, inside } = geometry, missing = coordinates.filter((name) => !points.has(name));
  if (missing.length === 0) return points;
  const all = new Map(points), space = missing.filter((name) => name !== "t");
  for (const name of missing) {
    const [low, high] = box[coordinates.indexOf(name)];
    all.set(name, new Float64Array(count).fill(name === "t" ? low : (low + high) / 2));
  }
  if (inside.length === 0 || space.length === 0) return all;
  const levelAt = (values: ReadonlyMap<string, Float64Array | number>): Float64Array =>
    inside.map(({ level }) => evaluate(level, values, count)).reduce((a, b) => a.map((x, i) => Math.max(x, b[i])));
  const least = levelAt(all), candidates = sampleInterior(geometry, { count: CANDIDATES, seed: 0 });
  for (let k = 0; k < candidates.get(space[0])!.length && !least.every((level) => level < 0); k++) {
    const tried = space.map((name) => [name, candidates.get(name)![k]] as const);
    levelAt(new Map<string, Float64Array | number>([...all, ...tried])).forEach((level, i) => {
      if (least[i] < 0 || !(level < least[i] || Number.isNaN(least[i]))) return;
      least[i] = level;
      for (const [name, value] of tried) all.get(name)![i] = value;
    });
  }
  return all;
}
