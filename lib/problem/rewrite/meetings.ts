/** Where parts meet, and what has one value on both sides there. */
import { counted, listed, refuse } from "../../core/errors.ts";
import { add, field, isNumber, mul, neg, number, sub, sum, symbol } from "../../expression/build.ts";
import { partial } from "../../expression/differentiate.ts";
import { evaluate, evaluateAt } from "../../expression/evaluate.ts";
import { gated } from "../../expression/switches.ts";
import { type Columns, coordinatesIn, type Expression, letterOf } from "../../expression/types.ts";
import { holdsField, leafName, leaves, transform } from "../../expression/walk.ts";
import { normalSymbol } from "../../geometry/region.ts";
import { writtenOut } from "../continuity.ts";
import { type FieldLeaf, freedom, type Meeting, type Model, orderOf, type Part } from "../model.ts";
import { sampleInterior } from "../points.ts";
import type { Met } from "../read/parts.ts";
import { contains } from "../region.ts";

/** Ways between so many pairs of points are halved so many times, to find which parts touch. */
const WAYS = 4096, HALVINGS = 40;

const spaceOf = ({ coordinates }: Model): string[] => coordinates.filter((name) => name !== "t");
const fieldsOf = (e: Expression): FieldLeaf[] => leaves(e).filter((leaf) => leaf.kind === "field");

/** For each point, the index of its part. */
export function partsAt(parts: readonly Pick<Part, "indicator">[], points: Columns): Int32Array {
  const [{ length }] = points.values(), indices = new Int32Array(length);
  parts.forEach(({ indicator }, i) =>
    evaluate(indicator, points, length).forEach((value, p) => value > 0 && (indices[p] = i))
  );
  return indices;
}

/** The pairs of parts that are seen to touch, each with its lower index first. */
function touchingIn(model: Model, parts: readonly Part[]): Set<string> {
  const near = sampleInterior(model, { count: WAYS, seed: 0 }), firsts = partsAt(parts, near);
  const far = new Map([...near].map(([name, column]) => [name, column.toReversed()]));
  for (let halving = 0; halving < HALVINGS; halving++) {
    const middle = new Map(
      [...near].map(([name, column]) => [name, column.map((x, p) => (x + far.get(name)![p]) / 2)]),
    );
    const there = partsAt(parts, middle);
    for (const [name, column] of middle) {
      column.forEach((x, p) => (there[p] === firsts[p] ? near : far).get(name)![p] = x);
    }
  }
  const seconds = partsAt(parts, far), within = contains(model, far);
  const found = [...firsts.keys()].filter((p) => within[p] && firsts[p] !== seconds[p]);
  return new Set(found.map((p) => String([firsts[p], seconds[p]].sort((a, b) => a - b))));
}

/** What a statement of second order differentiates, along the normal, with a positive coefficient on the field's slope. */
function fluxOf(statement: Expression, name: string, key: string, model: Model): Expression {
  const { fluxForm: { fluxes }, box, coordinates } = model, space = spaceOf(model);
  const across = ({ by }: FieldLeaf): string[] => coordinatesIn(by).filter((x) => x !== "t");
  const terms = fieldsOf(statement).filter((leaf) =>
    // The flux that stands for a delta function holds no field, and carries nothing.
    fluxes.has(leaf.name) ? across(leaf).length === 1 && holdsField(fluxes.get(leaf.name)!) : across(leaf).length === 2
  );
  if (terms.some((leaf) => new Set(across(leaf)).size > 1)) {
    refuse(
      key,
      `${name} lives on both sides, and with mixed derivatives its flux is not plain. Give each part its own field, and the conditions.`,
    );
  }
  const flux = writtenOut(
    sum(terms.map((leaf) => {
      const [x] = across(leaf), integrated = field(leaf.name, leaf.by.replace(letterOf(x), ""));
      return mul(mul(symbol(normalSymbol(x)), partial(statement, leaf)), integrated);
    })),
    fluxes,
  );
  const slope = partial(partial(flux, field(name, letterOf(space[0]))), symbol(normalSymbol(space[0])));
  const typical = new Map([
    ...leaves(slope).filter(({ kind }) => kind !== "given").map((leaf) => [leafName(leaf), 1] as const),
    ...coordinates.map((x, k) => [x, (box[k][0] + box[k][1]) / 2] as const),
  ]);
  return evaluateAt(slope, typical) < 0 ? neg(flux) : flux;
}

/** A condition as what the first part's side has, and what the second's has to equal that. */
function sidesOf({ key, left, right }: Met["conditions"][number], [first, second]: readonly Part[]): Expression[] {
  const residual = sub(left, right), read = fieldsOf(residual);
  const stray = read.find(({ name }) => !first.fields.includes(name) && !second.fields.includes(name));
  if (stray) refuse(key, `${stray.name} lives in neither ${first.name} nor ${second.name}. Use their fields.`);
  const [own, other] = [second, first].map(({ fields }) => read.filter(({ name }) => !fields.includes(name)));
  if (own.some((a) => other.some((b) => !isNumber(partial(partial(residual, a), b), 0)))) {
    refuse(
      key,
      `a term mixes fields of ${first.name} and of ${second.name}. Write it as a sum of terms that each read one side.`,
    );
  }
  const without = (e: Expression, gone: readonly FieldLeaf[]): Expression =>
    transform(
      e,
      (node) => node.kind === "field" && gone.some(({ name }) => name === node.name) ? number(1) : undefined,
    );
  return [without(residual, other), sub(without(residual, [...own, ...other]), without(residual, own))];
}

/** `statementOf` gives a part's equation for a field in the flux form. */
export function meetingsOf(
  model: Model,
  { parts, met, statementOf }: {
    parts: readonly Part[];
    met: readonly Met[];
    statementOf: (part: Part, name: string) => Expression;
  },
): Meeting[] {
  const touching = touchingIn(model, parts), space = spaceOf(model);
  const orderIn = ({ equations }: Part, name: string): number =>
    Math.max(...space.map((x) => orderOf(equations, name, x)));
  const pairs = parts.flatMap((_, i) => parts.slice(i + 1).map((_, k) => [i, i + 1 + k] as const));
  return pairs.map((pair): Meeting => {
    const given = met.find(({ between }) => pair.every((index) => between.includes(index)));
    const between = given?.between ?? pair, both = between.map((index) => parts[index]), [first, second] = both;
    const key = given?.key ?? "boundary", place = `${first.name} and ${second.name}`;
    const rows = first.fields.filter((name) => second.fields.includes(name)).flatMap((name) => {
      const order = Math.max(...both.map((part) => orderIn(part, name)));
      if (order > 2) {
        refuse(key, `${name} is of order ${order} and lives in ${place}. Give each its own field, and the conditions.`);
      }
      const fluxes = order < 2 ? [] : [both.map((part) => fluxOf(statementOf(part, name), name, key, model))];
      return order < 1 ? [] : [[field(name), field(name)], ...fluxes];
    });
    const orders = both.map(({ equations, fields }) => Math.max(...space.map((x) => freedom(equations, fields, x))));
    const needed = Math.floor((orders[0] + orders[1]) / 2) - rows.length, { length } = given?.conditions ?? [];
    if (given && !touching.has(String(pair))) refuse(key, `${place} do not meet. Name two parts that do.`);
    if (touching.has(String(pair)) && length < needed) {
      refuse(
        key,
        `where ${place} meet, ${listed([...new Set(both.flatMap(({ fields }) => fields))])} need ${
          counted(needed, "condition")
        }, and have ${length}. Give them under "${place}".`,
      );
    }
    rows.push(...given?.conditions.map((own) => sidesOf(own, both)) ?? []);
    const continuous = rows.map((sides) => sides.map((e, k) => gated(both[k].indicator, e)).reduce(add));
    return { key, between, continuous };
  });
}
