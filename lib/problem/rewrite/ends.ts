/** What is left to do once a problem has been read in a coordinate that follows its ends. */
import { member, refuse } from "../../core/errors.ts";
import { div, sub } from "../../expression/build.ts";
import { evaluate } from "../../expression/evaluate.ts";
import type { Expression } from "../../expression/types.ts";
import { holdsField, leaves, transform } from "../../expression/walk.ts";
import type { Stretch } from "../../geometry/region.ts";
import { conditionsOf, fieldsIn, type Model, timesBy } from "../model.ts";
import { isInfinite } from "../read/stretch.ts";
import { delayOf } from "./delays.ts";
import { fromInitial } from "./integrals.ts";

/** Ends that a formula moves are compared at so many times. */
const TIMES = 4096;

function checkApart({ coordinate, ends: [low, high] }: Stretch, model: Model): void {
  const length = sub(high, low), known = fromInitial(length, model), [first, last] = model.box.at(-1)!;
  const key = member("domain", coordinate);
  if (holdsField(known)) {
    refuse(key, "an end that moves with the solution needs a formula for its first value, such as s = 1.");
  }
  const times = holdsField(length)
    ? Float64Array.of(model.backward ? last : first)
    : Float64Array.from({ length: TIMES + 1 }, (_, i) => first + (last - first) * i / TIMES);
  const crossed = evaluate(known, new Map([["t", times]]), times.length).findIndex((own) => !(own > 0));
  if (crossed < 0) return;
  refuse(
    key,
    `its ends meet or cross by t = ${Number(times[crossed].toPrecision(4))}. Solve over times at which they are apart.`,
  );
}

/** A slope at infinity is a product with zero in the fixed coordinate, and says nothing. */
function checkAtInfinity({ coordinate, ends }: Stretch, { boundary }: Model): void {
  for (const { place: { on }, conditions } of boundary) {
    const reaches = on.kind !== "face" || on.coordinate === coordinate && isInfinite(ends[on.side]);
    const sloped = conditions.find((own) => reaches && fieldsIn(own).some((leaf) => timesBy(leaf, coordinate) > 0));
    if (sloped) {
      refuse(
        sloped.key,
        `at an infinite ${coordinate} a condition gives values, and no slope. Give the value that the field tends to, or cut the domain off.`,
      );
    }
  }
}

/** The model itself if its ends stand still. */
export function withEnds(model: Model): Model {
  const { stretched, exact } = model;
  if (!stretched) return model;
  const { coordinate, ends: [low, high] } = stretched, key = member("domain", coordinate);
  if (model.periodic.some((own) => own.coordinate === coordinate)) {
    refuse("periodic", `${coordinate} needs constant ends to repeat.`);
  }
  if (isInfinite(low) || isInfinite(high)) {
    checkAtInfinity(stretched, model);
    // Each equation counts by the true length that a point stands for, or else what is far away would count for nothing.
    const weighed = (e: Expression): Expression => div(e, stretched.rate);
    const equations = model.equations.map((own) => ({ ...own, left: weighed(own.left), right: weighed(own.right) }));
    return { ...model, equations };
  }
  checkApart(stretched, model);
  const delayed = conditionsOf(model).find(({ left, right }) => leaves([left, right]).some(delayOf));
  if (delayed) refuse(delayed.key, `a delay cannot follow the ends of ${coordinate}. Give it constant ends.`);
  const withExactEnds = (e: Expression): Expression =>
    transform(e, (node) => {
      if (node.kind !== "field") return undefined;
      return exact.get(node.name) ??
        refuse("exact", `it needs that of ${node.name} too, since an end moves with that.`);
    });
  const message = `The ends of ${coordinate} cross. Stop the solve before that, with an event.`;
  return {
    ...model,
    exact: new Map([...exact].map(([name, e]) => [name, withExactEnds(e)])),
    ranges: [...model.ranges, { key, over: coordinate, argument: sub(high, low), ends: [0, Infinity], message }],
  };
}
