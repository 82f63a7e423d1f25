/**
 * The easier problems on the way to a nonlinear steady one. Either it takes one step of backward Euler in the time that
 * it lacks, or its terms below each equation's highest order are taken at a part of their strength. That lowers a Reynolds
 * or Rayleigh number, or the rate of a reaction, without naming any. Or a narrow feature of its terms is widened.
 */
import type { State } from "../../engine/sample.ts";
import type { Inertia } from "../../problem/inertia.ts";
import { add, call, field, mul, number, sub } from "../../expression/build.ts";
import { partial } from "../../expression/differentiate.ts";
import type { Expression } from "../../expression/types.ts";
import { leaves } from "../../expression/walk.ts";
import type { Model } from "../../problem/model.ts";
import { formsOf } from "./forms.ts";
import type { Layout } from "./layout.ts";
import { type FieldFeature, widened } from "./widening.ts";

/** A step in pseudo-time, of length 1/`rate`, from the state `before`. */
export interface PseudoStep {
  readonly inertia: readonly Inertia[];
  readonly rate: number;
  readonly before: State;
}

/** What stands in for the problem itself. */
export type Stage = PseudoStep | { readonly strength: number; readonly feature?: FieldFeature };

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

function easedEquations({ equations }: Model, strength: number, feature?: FieldFeature): Model["equations"] {
  return equations.map((equation) => {
    if (feature) {
      return { ...equation, left: widened(sub(equation.left, equation.right), feature, strength), right: number(0) };
    }
    const whole = sub(equation.left, equation.right), rest = kept(whole, orderOf(whole));
    if (rest === whole) return equation;
    const left = strength > 0 ? add(mul(number(strength), whole), mul(number(1 - strength), rest)) : rest;
    return { ...equation, left, right: number(0) };
  });
}

/** Whether the problem has such terms. */
export const canEase = (model: Model): boolean =>
  easedEquations(model, 0).some((equation, i) => equation !== model.equations[i]);

/** The equations with the new state's part in each rate of change. The old state's part is their sites' target. */
function steppedEquations({ equations, fields }: Model, { inertia, rate }: PseudoStep): Model["equations"] {
  return equations.map((equation, i) => {
    const own = inertia.find((own) => own.equation === i);
    return own
      ? { ...equation, left: add(equation.left, mul(number(own.sign * rate), field(fields[own.field]))) }
      : equation;
  });
}

/** The layout of a stage, or without one the layout itself. */
export function staged(layout: Layout, stage?: Stage): Layout {
  if (!stage || "strength" in stage && stage.strength === 1) return layout;
  const { model, forms } = layout, isStep = "rate" in stage;
  const changed = isStep ? steppedEquations(model, stage) : easedEquations(model, stage.strength, stage.feature);
  const { equations, linear } = formsOf({ ...model, equations: changed });
  return {
    ...layout,
    forms: { ...forms, equations, linear },
    ...isStep ? { pseudoStep: stage } : { equations: changed },
  };
}
