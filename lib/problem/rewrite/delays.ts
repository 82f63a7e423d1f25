/** Delayed values, as in b(t - tau). Each is the field's initial formula until its delay has passed, and then its past. */
import { refuse } from "../../core/errors.ts";
import { remember } from "../../core/remember.ts";
import { field, given, number, sub, symbol } from "../../expression/build.ts";
import { centreOf } from "../../expression/cells.ts";
import { differentiate } from "../../expression/differentiate.ts";
import { evaluateAt } from "../../expression/evaluate.ts";
import { select } from "../../expression/switches.ts";
import { coordinatesIn, type Expression, type Given, timesIn } from "../../expression/types.ts";
import { leaves, transform } from "../../expression/walk.ts";
import { conditionsOf, expressionsIn, type FieldLeaf, type Model, orderOf, statedIn } from "../model.ts";
import { written } from "../read/names.ts";
import { mapped } from "./forward.ts";

const TIME = symbol("t");

/** What a delayed value reads, and how long before. */
export interface Delay {
  readonly leaf: FieldLeaf;
  readonly delay: number;
}

/** Of a node that is a delayed value, or a derivative of one. */
export function delayOf(node: Expression): Delay | undefined {
  if (node.kind !== "given" || !node.given.delayed) return undefined;
  const { name, by, delay } = node.given.delayed;
  return { leaf: field(name, by + node.by) as FieldLeaf, delay };
}

/** Checks and searches before the solve take it to be the constant `typical`. */
function pastValue({ leaf, delay }: Delay, coordinates: readonly string[], typical: number): Expression {
  const value = (by: string): number => by === "" ? typical : 0;
  return given({
    name: `${written(leaf)}(t - ${delay})`,
    coordinates,
    delayed: { name: leaf.name, by: leaf.by, delay },
    value: (_, by) => value(by),
    enclose: (_, by) => [value(by), value(by)],
  });
}

function earlierFunction(own: Given, delay: number, key: string): Given {
  const { name, coordinates, value, knots, deltaOf } = own;
  if (knots || deltaOf) refuse(key, `${name} cannot be delayed. Shift its own times by ${delay}.`);
  const shifted: Given["value"] = (at, by) => value(at.map((x, k) => coordinates[k] === "t" ? x - delay : x), by);
  return { name: `${name}(t - ${delay})`, coordinates, value: shifted };
}

/** `e` as it was `delay` before. */
export function earlier(
  e: Expression,
  delay: number,
  { coordinates, key }: Pick<Model, "coordinates"> & { key: string },
): Expression {
  return transform(e, (node) => {
    const own = node.kind === "field" ? { leaf: node, delay: 0 } : delayOf(node);
    if (own) return pastValue({ leaf: own.leaf, delay: own.delay + delay }, coordinates, NaN);
    if (node.kind === "symbol") return node.name === "t" ? sub(node, number(delay)) : undefined;
    const isTimed = node.kind === "given" && node.given.coordinates.includes("t");
    return isTimed ? given(earlierFunction(node.given, delay, key), node.by) : undefined;
  });
}

/** What a field or its derivative is before the start. */
function historyOf(leaf: FieldLeaf, model: Model, key: string): Expression {
  const { name, by } = leaf, inSpace = coordinatesIn(by).filter((x) => x !== "t"), order = timesIn(by, "t");
  for (let stated = order; stated >= 0; stated--) {
    const formula = statedIn(model, name, stated)?.right;
    if (formula) return [...inSpace, ..."t".repeat(order - stated)].reduce((e, x) => differentiate(e, x), formula);
  }
  refuse(
    key,
    `a delayed ${name} reaches back before the start. Give its values there under initial, as in "${name} = 0".`,
  );
}

/** `e` with the initial formulas for the times before the start. */
export function withHistory(e: Expression, model: Model, key: string): Expression {
  const { coordinates, box } = model, [first] = box.at(-1)!;
  return transform(e, (node) => {
    const own = delayOf(node);
    if (!own) return undefined;
    if (model.backward) refuse(key, "a delay reads the past, which a march backward from final has not reached.");
    const history = historyOf(own.leaf, model, key), centre = centreOf(box).with(-1, first);
    const values = [
      ...coordinates.map((name, k) => [name, centre[k]] as const),
      ...model.unknowns.map(({ name, guess }) => [name, guess] as const),
    ];
    const past = pastValue(own, coordinates, evaluateAt(history, new Map(values)));
    const isEarly = { kind: "below", level: sub(TIME, number(first + own.delay)), orZero: false } as const;
    return select(isEarly, earlier(history, own.delay, { coordinates, key }), past);
  });
}

/** The delayed values of a model, each with the key of a statement that reads it. */
export const delaysIn: (model: Model) => (Delay & { readonly key: string })[] = remember((model) => {
  const statements = [
    ...conditionsOf(model).map(({ key, left, right }) => ({ key, roots: [left, right] })),
    ...model.events.map((event) => ({ key: event.key, roots: expressionsIn([event]) })),
  ];
  return statements.flatMap(({ key, roots }) =>
    leaves(roots).flatMap((node) => delayOf(node) ?? []).map((own) => ({ ...own, key }))
  );
});

export function withDelays(model: Model): Model {
  for (const { key, left, right } of model.initial) {
    if (leaves([left, right]).some(delayOf)) refuse(key, "it cannot read a delayed value. Write its formula in t.");
  }
  for (const { key, leaf } of delaysIn(model)) {
    if (timesIn(leaf.by, "t") <= Math.max(orderOf(model.equations, leaf.name, "t"), 0)) continue;
    refuse(
      key,
      `${written(leaf)} is delayed, and no equation holds so high a derivative of ${leaf.name} at the present time.`,
    );
  }
  return delaysIn(model).length === 0 ? model : { ...model, ...mapped(model, (e, key) => withHistory(e, model, key)) };
}
