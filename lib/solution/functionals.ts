/** Held values and integrals of a solution. */
import { InputError } from "../core/errors.ts";
import type { Functional } from "../problem/model.ts";
import { contains } from "../problem/region.ts";
import type { Piecewise } from "./pieces.ts";
import { gather, type PointSet } from "./points.ts";
import { integrate } from "./quadrature.ts";

/** A functional of a solution, with the way to evaluate what it holds or integrates. */
export interface Asked<F extends Functional = Functional> {
  readonly pieces: Piecewise;
  readonly functional: F;
  /** As written. */
  readonly text: string;
  valuesAt(points: PointSet): Float64Array;
}

function checkSolved({ pieces: { model, span }, functional, text }: Asked): void {
  const [first, last] = functional.kind === "held"
    ? [functional.at.get("t") ?? span[0], functional.at.get("t") ?? span[1]]
    : functional.over.includes("t")
    ? model.box.at(-1)!
    : span;
  if (first >= span[0] && last <= span[1]) return;
  throw new InputError(`Cannot evaluate ${text}: t is solved only from ${span[0]} to ${span[1]}. Resume the solve.`);
}

/** NaN where holding a coordinate takes a point out of the region. */
function heldAt({ pieces, valuesAt }: Asked, at: ReadonlyMap<string, number>, points: PointSet): Float64Array {
  const moved = { values: new Map([...points.values, ...at]), count: points.count };
  const within = contains(pieces.model, gather(moved, moved.count, (i) => i));
  return valuesAt(moved).map((value, i) => within[i] ? value : NaN);
}

/** It is worked out once for each distinct value of the coordinates on which it depends. */
export function functionalAt(asked: Asked, { values, count }: PointSet): Float64Array {
  checkSolved(asked);
  const { functional } = asked, own = new Map(functional.coordinates.map((name) => [name, values.get(name)!]));
  const columns = [...own.values()].filter((column) => typeof column !== "number");
  const indices = new Map<string, number>(), firsts: number[] = [];
  const indexOf = new Uint32Array(count).map((_, i) => {
    const key = columns.map((column) => column[i]).join();
    if (!indices.has(key)) indices.set(key, firsts.push(i) - 1);
    return indices.get(key)!;
  });
  const distinct = gather({ values: own, count }, firsts.length, (i) => firsts[i]);
  const found = functional.kind === "held"
    ? heldAt(asked, functional.at, { values: distinct, count: firsts.length })
    : integrate({ ...asked, functional }, distinct, firsts.length);
  return Float64Array.from(indexOf, (index) => found[index]);
}
