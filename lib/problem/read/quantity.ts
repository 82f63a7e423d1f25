/** Reads an expression that is asked of a solution. */
import { InputError, quote, refuse } from "../../core/errors.ts";
import { isNumber, symbol } from "../../expression/build.ts";
import { parse } from "../../expression/parse/parse.ts";
import type { Scope } from "../../expression/parse/scope.ts";
import type { Expression } from "../../expression/types.ts";
import { transform } from "../../expression/walk.ts";
import type { Model } from "../model.ts";
import { FUNCTIONAL_OF } from "../points.ts";
import { withHistory } from "../rewrite/delays.ts";
import { callsOf, declare, partwise } from "./calls.ts";
import { split } from "./complex.ts";
import { groupsOf } from "./fields.ts";
import { Functionals } from "./functionals.ts";
import { checkDerivatives, type Declaration, scopeOf } from "./names.ts";
import { byChainRule } from "./stretch.ts";

const KEY = "the quantity";

/** `e` with each functional as a symbol that knows what it stands for. */
function detached(e: Expression, functionals: Model["functionals"]): Expression {
  return transform(e, (node) => {
    if (node.kind !== "field" || !functionals.has(node.name)) return undefined;
    const functional = functionals.get(node.name)!, leaf = symbol(node.name);
    FUNCTIONAL_OF.set(leaf, { ...functional, of: detached(functional.of, functionals) });
    return leaf;
  });
}

/** The real and the imaginary part of a quantity. */
function partsOf(shown: Model, text: string): Expression[] {
  const model = shown.solved ?? shown, { singular, stretched } = model;
  const { coordinates, complex, where } = model, fields = groupsOf(model).map(({ name }) => name);
  if (typeof text !== "string") {
    throw new InputError(`Cannot evaluate ${quote(text)}: name a field or an expression, such as "${fields[0]}".`);
  }
  const made = new Functionals(model, () => model), unknowns = model.unknowns.map(({ name }) => name);
  const definitions = [...where].map(([name, e]): Declaration => {
    return { name, kind: "definition", key: "where", meaning: () => e };
  });
  const names = declare({
    coordinates,
    fields,
    complex,
    unknowns,
    eigenvalue: model.eigenvalue?.name,
    singular,
    stretched,
  }, definitions);
  const call = callsOf(made, () => scope, complex.length > 0);
  const scope: Scope = scopeOf(names, model, { call, derive: partwise(made, byChainRule(stretched)) });
  const parts = split(parse(text, scope, KEY), KEY).map((part) => withHistory(made.settled(part, KEY), model, KEY));
  checkDerivatives(parts, KEY);
  return parts.map((part) => detached(part, made.functionals));
}

/** The quantity, or if it is complex these functions of it. */
export function realQuantities(model: Model, text: string, functions: readonly string[]): string[] {
  const isReal = model.complex.length === 0 || isNumber(partsOf(model, text)[1], 0);
  return isReal ? [text] : functions.map((name) => `${name}(${text.trim()})`);
}

/** A real expression in a model's coordinates, fields, unknowns and names of `where`, such as `u_x + nu*u`. */
export function parseQuantity(model: Model, text: string): Expression {
  const [re, im] = partsOf(model, text);
  if (isNumber(im, 0)) return re;
  refuse(KEY, `${quote(text)} is complex. Take its re, im, abs or arg, as in ${quote(`abs(${text})`)}.`);
}
