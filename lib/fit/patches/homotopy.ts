/**
 * A path from an easier problem to a nonlinear one: the nonlinear terms below each equation's highest order are taken at
 * a part of their strength. That lowers a Reynolds or Rayleigh number, or the rate of a reaction, without naming any.
 */
import { add, call, mul, number, sub } from "../../expression/build.ts";
import { partial } from "../../expression/differentiate.ts";
import type { Expression } from "../../expression/types.ts";
import { leaves } from "../../expression/walk.ts";
import type { Model } from "../../problem/model.ts";
import { formsOf } from "./forms.ts";
import type { Layout } from "./layout.ts";

const fieldsIn = (e: Expression): Extract<Expression, { kind: "field" }>[] =>
  leaves(e).filter((leaf) => leaf.kind === "field");

/** The highest order of a field's derivative in it, or −∞. */
const orderOf = (e: Expression): number => Math.max(...fieldsIn(e).map(({ by }) => by.length));

const isLinear = (e: Expression): boolean => fieldsIn(e).every((leaf) => orderOf(partial(e, leaf)) < 0);

/** A sum without those of its terms that are nonlinear and below this order. */
function kept(e: Expression, order: number): Expression {
  if (e.kind !== "call" || isLinear(e)) return e;
  const { operation, args } = e, known = args.map((arg) => orderOf(arg) < 0);
  const isSum = ["add", "sub", "neg"].includes(operation);
  if (isSum || operation === "mul" && known.includes(true) || operation === "div" && known[1]) {
    const parts = args.map((arg) => kept(arg, order));
    return parts.every((part, i) => part === args[i]) ? e : call(operation, ...parts);
  }
  return orderOf(e) < order ? number(0) : e;
}

function easedEquations({ equations }: Model, strength: number): Model["equations"] {
  return equations.map((equation) => {
    const whole = sub(equation.left, equation.right), rest = kept(whole, orderOf(whole));
    if (rest === whole) return equation;
    const left = strength > 0 ? add(mul(number(strength), whole), mul(number(1 - strength), rest)) : rest;
    return { ...equation, left, right: number(0) };
  });
}

/** Whether the problem has such terms. */
export const canEase = (model: Model): boolean =>
  easedEquations(model, 0).some((equation, i) => equation !== model.equations[i]);

/** The layout with those terms at a `strength` from 0 to 1. */
export function eased(layout: Layout, strength: number): Layout {
  if (strength === 1) return layout;
  const { model, forms } = layout,
    { equations, linear } = formsOf({ ...model, equations: easedEquations(model, strength) });
  return { ...layout, forms: { ...forms, equations, linear } };
}
