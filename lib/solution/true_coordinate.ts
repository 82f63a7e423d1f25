/** A solution whose coordinate follows its ends, as its user sees it: in the true coordinate. */
import { evaluate } from "../expression/evaluate.ts";
import type { Expression, Interval } from "../expression/types.ts";
import { leafName, leaves } from "../expression/walk.ts";
import type { Model } from "../problem/model.ts";
import { isInfinite } from "../problem/read/stretch.ts";
import { PRINTED_DIGITS } from "../problem/tables/rows.ts";
import { gather, type PointSet } from "./points.ts";

/** Gives the values of expressions of the fields, in the fixed coordinate. */
type Evaluator = (expressions: readonly Expression[], points: PointSet) => Float64Array[];

/** The ends are looked at so many times. An infinite one is drawn up to this far from the fixed interval's end. */
const TIMES = 4096, SHORT_OF_INFINITY = 0.1;

/** The model with a box that holds all that the ends sweep in `span`. */
export function inTrueCoordinate(model: Model, [first, last]: Interval, valuesOf: Evaluator): Model {
  const { coordinate, ends, interval, position } = model.stretched!;
  const times = Float64Array.from({ length: TIMES + 1 }, (_, i) => Math.min(first + (last - first) * i / TIMES, last));
  const [low, high] = ends.map((end, side) => {
    if (isInfinite(end)) {
      return evaluate(position, new Map([[coordinate, interval[side] + (side ? -1 : 1) * SHORT_OF_INFINITY]]), 1)[0];
    }
    if (end.kind === "number") return end.value;
    const [values] = valuesOf([end], { values: new Map([["t", times]]), count: times.length });
    return (side ? Math.max : Math.min)(...values.filter(Number.isFinite));
  });
  return { ...model, solved: model, box: model.box.with(model.coordinates.indexOf(coordinate), [low, high]) };
}

/** NaN beyond an end, by more than rounded coordinates and the relative `error` explain. */
export function atTruePoints(
  { stretched }: Model,
  expressions: readonly Expression[],
  { points, error, valuesOf, fieldsOf }: { points: PointSet; error: number; valuesOf: Evaluator; fieldsOf: Evaluator },
): Float64Array[] {
  const { coordinate, inverse, interval: [low, high] } = stretched!, { count } = points;
  if (!points.values.has(coordinate)) return valuesOf(expressions, points);
  const columns = gather(points, count, (i) => i), times = new Map([...columns].filter(([name]) => name === "t"));
  const fields = leaves(inverse).filter(({ kind }) => kind === "field"),
    ends = fieldsOf(fields, { values: times, count });
  const fixed = evaluate(
    inverse,
    new Map([...columns, ...fields.map((leaf, i) => [leafName(leaf), ends[i]] as const)]),
    count,
  );
  const slack = Math.max(PRINTED_DIGITS, Math.min(3 * error, 1e-3));
  const values = new Map(points.values).set(coordinate, fixed.map((x) => Math.min(Math.max(x || 0, low), high)));
  return valuesOf(expressions, { values, count }).map((column) =>
    column.map((value, p) => fixed[p] >= low - slack && fixed[p] <= high + slack ? value : NaN)
  );
}
