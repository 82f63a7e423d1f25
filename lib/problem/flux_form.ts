/** Written out, q_x loses what happens where q jumps, since sign has no slope. This form keeps such a flux whole. */
import { field, sub } from "../expression/build.ts";
import { differentiate } from "../expression/differentiate.ts";
import { letterOf } from "../expression/letters.ts";
import { isOpaque, jumpsAlong, switchOf } from "../expression/switches.ts";
import type { Expression } from "../expression/types.ts";
import { nodes, transform } from "../expression/walk.ts";
import type { Condition, FluxForm, RoughDerivative } from "./model.ts";
import type { Derive } from "./names.ts";

/** Whether an expression holds a field. */
export function hasField(e: Expression): boolean {
  return nodes(e).some(({ kind }) => kind === "field");
}

/** An expression of the flux form in the problem's own fields. */
export function writtenOut(e: Expression, fluxes: FluxForm["fluxes"]): Expression {
  return transform(e, (node) => {
    if (node.kind !== "field" || !fluxes.has(node.name)) return undefined;
    return [...node.by].reduce((flux, letter) => differentiate(flux, letter), fluxes.get(node.name)!);
  });
}

/** `reader` gives a way to read each equation again, with every derivative taken by `derive`. */
export function fluxFormOf(
  equations: readonly Condition[],
  where: ReadonlyMap<string, Expression>,
  reader: (derive: Derive) => (index: number) => Expression,
): FluxForm {
  const plain = equations.map(({ left, right }) => sub(left, right));
  const fluxes = new Map<string, Expression>(), names = new Map<Expression, string>();
  const derivatives: RoughDerivative[] = [];
  // The equations as read cannot show that this is needless: (u_x + step(x))_x has lost its step already.
  let key = "";
  const read = reader((e, coordinate, origin) => {
    const of = writtenOut(e, fluxes);
    const isNew = !derivatives.some((other) => other.of === of && other.coordinate === coordinate);
    if (isNew && jumpsAlong(of, coordinate).length > 0) derivatives.push({ key, ...origin, of, coordinate });
    if (!hasField(e) || jumpsAlong(e, coordinate).length === 0) return differentiate(e, coordinate);
    if (!names.has(e)) fluxes.set(names.set(e, `flux:${names.size}`).get(e)!, of);
    return field(names.get(e)!, letterOf(coordinate));
  });
  const residuals = equations.map((equation, index) => {
    key = equation.key;
    return read(index);
  });
  if (!nodes([...plain, ...where.values()]).some((node) => isOpaque(node) || switchOf(node)) && !derivatives.length) {
    return { statements: plain, fluxes, derivatives };
  }
  return { statements: [...names.keys(), ...residuals], fluxes, derivatives };
}
