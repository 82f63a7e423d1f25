/** A delta function in time as an event: what the equations differentiate jumps by what balances it. */
import { listed, refuse } from "../../core/errors.ts";
import { add, div, field, isNumber, mul, neg, number, sub, sum } from "../../expression/build.ts";
import { partial } from "../../expression/differentiate.ts";
import type { Expression } from "../../expression/types.ts";
import { leafName, leaves } from "../../expression/walk.ts";
import { type FieldLeaf, freedom, type MarchEvent, type Model, orderOf, timesBy } from "../model.ts";
import { written } from "../read/names.ts";

/** A residual holds `strength` times a unit delta function at this time. */
export interface Impulse {
  readonly time: number;
  readonly equation: number;
  readonly strength: Expression;
}

/** The jumps times their `factors`, and `rest`, sum to zero. */
interface Balance {
  readonly key: string;
  readonly factors: Map<string, Expression>;
  rest: Expression;
}

const ZERO = number(0), USE_EVENT = "Write an event that gives the fields their new values.";

/** One for each equation, in the jumps of the fields' derivatives just below the highest. */
function balancesOf({ equations }: Model, orders: ReadonlyMap<string, number>): Balance[] {
  return equations.map(({ key, left, right }) => {
    const residual = sub(left, right);
    const rates = leaves(residual).filter((leaf) => leaf.kind === "field").filter((leaf) =>
      timesBy(leaf, "t") > 0 && timesBy(leaf, "t") === orders.get(leaf.name)
    );
    const mixed = rates.find((leaf) => leaf.by.length > timesBy(leaf, "t"));
    if (mixed) {
      refuse(
        key,
        `with ${written(mixed)}, what a delta function in time does is itself a problem in space. ${USE_EVENT}`,
      );
    }
    return { key, factors: new Map(rates.map((leaf) => [leaf.name, partial(residual, leaf)])), rest: ZERO };
  });
}

/** By Gauss-Jordan elimination. Jumps of zero are left out. */
function jumpsFrom(balances: readonly Balance[]): Map<string, Expression> {
  const pivots = new Map<string, Balance>();
  for (const balance of balances.toSorted((a, b) => a.factors.size - b.factors.size)) {
    const [name, pivot] = [...balance.factors].find(([, factor]) => !isNumber(factor, 0)) ?? [];
    if (name === undefined) {
      if (isNumber(balance.rest, 0)) continue;
      refuse(
        balance.key,
        `no derivative in time can take up the delta function here, so a field would be infinite. ${USE_EVENT}`,
      );
    }
    pivots.set(name, balance);
    for (const other of balances.filter((other) => other !== balance && other.factors.has(name))) {
      const ratio = div(other.factors.get(name)!, pivot!);
      for (const [own, factor] of balance.factors) {
        other.factors.set(own, sub(other.factors.get(own) ?? ZERO, mul(ratio, factor)));
      }
      other.factors.delete(name);
      other.rest = sub(other.rest, mul(ratio, balance.rest));
    }
  }
  const jumps = [...pivots].map(([name, { rest, factors }]) => [name, neg(div(rest, factors.get(name)!))] as const);
  return new Map(jumps.filter(([, jump]) => !isNumber(jump, 0)));
}

function eventAt(time: number, impulses: readonly Impulse[], model: Model): MarchEvent {
  const { equations, fields, coordinates, backward } = model, { key } = equations[impulses[0].equation];
  const orders = new Map(fields.map((name) => [name, Math.max(orderOf(equations, name, "t"), 0)]));
  if (coordinates.length === 1 && freedom(equations, fields, "t") < [...orders.values()].reduce((a, b) => a + b)) {
    refuse(key, `the constraints would answer the delta function with infinite forces. ${USE_EVENT}`);
  }
  const balances = balancesOf(model, orders);
  for (const [equation, own] of Map.groupBy(impulses, ({ equation }) => equation)) {
    balances[equation].rest = sum(own.map(({ strength }) => strength));
  }
  const resets = [...jumpsFrom(balances)].map(([name, jump]) => {
    const left = field(name, "t".repeat(orders.get(name)! - 1));
    return { key, left, jump, right: add(left, backward ? neg(jump) : jump) };
  });
  const jumping = new Set(resets.map(({ left }) => leafName(left)));
  const isUnsettled = (leaf: FieldLeaf): boolean =>
    jumping.has(leafName(field(leaf.name, "t".repeat(timesBy(leaf, "t"))))) ||
    timesBy(leaf, "t") >= (orders.get(leaf.name) ?? 0);
  const read = leaves(resets.map(({ jump }) => jump)).filter((leaf) => leaf.kind === "field").filter(isUnsettled);
  if (read.length > 0) {
    refuse(
      key,
      `the jump at t = ${time} depends on ${listed(read.map(written))}, which has no one value then. ${USE_EVENT}`,
    );
  }
  return { key, times: [time], resets: resets.map(({ left, right }) => ({ key, left, right })), stops: false };
}

/** The events of those impulses that lie within the model's time. Its equations hold no delta function any more. */
export function eventsFor(impulses: readonly Impulse[], model: Model): MarchEvent[] {
  const [first, last] = model.box.at(-1)!, within = impulses.filter(({ time }) => time >= first && time <= last);
  return [...Map.groupBy(within, ({ time }) => time)].map(([time, own]) => eventAt(time, own, model));
}
