/** Values of a solution with parts, in which a field is NaN where it does not live. */
import { evaluate } from "../expression/evaluate.ts";
import type { Columns, Expression } from "../expression/types.ts";
import { leafName, leaves } from "../expression/walk.ts";
import type { Model } from "../problem/model.ts";
import { partsAt } from "../problem/rewrite/meetings.ts";
import { sampleFields, type State } from "./sample.ts";

/** A point within this part of the domain's size of a meeting lies in both parts. */
const NEAR = 1e-12;
/** A result that is the same with either of these for the absent fields does not read them. */
const STAND_INS = [0.37, 1.91];

/** The points, moved clear of any meeting into where a field lives. `lives` is 0 where it is not that near. */
function movedHome(model: Model, name: string, points: Columns): { moved: Columns; lives: Uint8Array } {
  const { coordinates, box, parts } = model, [{ length }] = points.values();
  const isHome = (at: Columns): boolean[] =>
    Array.from(partsAt(parts, at), (index) => parts[index].fields.includes(name));
  const lives = Uint8Array.from(isHome(points), Number), moved = new Map(points);
  coordinates.forEach((x, k) => {
    if (x === "t") return;
    const [low, high] = box[k], column = points.get(x)!;
    const tries = [-NEAR, NEAR].map((way) =>
      column.map((value) => Math.min(Math.max(value + way * (high - low), low), high))
    );
    const [below, above] = tries.map((tried) => isHome(new Map(points).set(x, tried)));
    moved.set(x, column.map((value, p) => below[p] === above[p] ? value : tries[Number(above[p])][p]));
    for (let p = 0; p < length; p++) if (below[p] || above[p]) lives[p] = 1;
  });
  return { moved, lives };
}

export function sampleInParts(
  model: Model,
  { network, unknowns }: State,
  expressions: readonly Expression[],
  points: Columns,
): Float64Array[] {
  const [{ length }] = points.values(), read = leaves(expressions).filter((leaf) => leaf.kind === "field");
  const inputs = STAND_INS.map(() => new Map<string, Float64Array | number>([...points, ...unknowns ?? []]));
  [...Map.groupBy(read, ({ name }) => name)].forEach(([name, own], f) => {
    const { moved, lives } = movedHome(model, name, points), columns = sampleFields(network, own, moved);
    own.forEach((leaf, i) => {
      const column = columns.get(leafName(leaf))!;
      STAND_INS.forEach((standIn, k) =>
        inputs[k].set(
          leafName(leaf),
          column.map((value, p) => lives[p] ? value : standIn * Math.sqrt(2 + f + Math.PI * i)),
        )
      );
    });
  });
  return expressions.map((e) => {
    const [first, second] = inputs.map((values) => evaluate(e, values, length));
    return first.map((value, p) => value === second[p] ? value : NaN);
  });
}
