/** What is continuous across a seam: whatever the equations differentiate along its normal. */
import { remember } from "../core/remember.ts";
import { div, field, mul, sum } from "../expression/build.ts";
import { partial } from "../expression/differentiate.ts";
import { repeated } from "../expression/letters.ts";
import { jumpsAlong } from "../expression/switches.ts";
import type { Expression } from "../expression/types.ts";
import { leaves } from "../expression/walk.ts";
import { writtenOut } from "./flux_form.ts";
import type { FluxForm, Model } from "./model.ts";
import { type FieldLeaf, timesBy } from "./orders.ts";

function termsAlong(e: Expression | readonly Expression[], coordinate: string): FieldLeaf[] {
  return leaves(e).filter((leaf) => leaf.kind === "field").filter((leaf) => timesBy(leaf, coordinate) > 0);
}

/** Whether a flux that may jump is differentiated along a coordinate. */
export function hasFluxAlong({ statements, fluxes }: FluxForm, coordinate: string): boolean {
  return fluxes.size > 0 && termsAlong(statements, coordinate).some(({ name }) => fluxes.has(name));
}

/** The terms of a statement, each integrated `times` along a coordinate, with their coefficients. */
function integral(statement: Expression, terms: readonly FieldLeaf[], coordinate: string, times: number): Expression {
  const coefficients = terms.map((term) => partial(statement, term)), [first] = coefficients;
  // A factor that jumps stands outside the derivative, as c does in c*(p_x + q_x), and is no part of the flux.
  const outside = jumpsAlong(first, coordinate).length > 0;
  return sum(terms.map(({ name, by }, i) => {
    const integrated = field(name, by.replace(repeated(coordinate, times), ""));
    return outside && i === 0 ? integrated : mul(outside ? div(coefficients[i], first) : coefficients[i], integrated);
  }));
}

/** What is continuous along one coordinate: fields and their derivatives first, then fluxes. */
export function continuousAlong(form: FluxForm, fields: readonly string[], coordinate: string): Expression[] {
  const { statements, fluxes } = form, isFlux = ({ name }: FieldLeaf): boolean => fluxes.has(name);
  // How many of each field's derivatives, from the value up, are continuous by themselves.
  const counts = new Map([...fields, ...fluxes.keys()].map((name) => [name, 0])), combinations: Expression[] = [];
  const all = statements.map((statement) => ({ statement, terms: termsAlong(statement, coordinate) }));
  const smoothFirst = all.toSorted((a, b) => Number(a.terms.some(isFlux)) - Number(b.terms.some(isFlux)));

  // A statement holds no delta function if each of its repeated integrals across the seam is continuous.
  for (const { statement, terms } of smoothFirst) {
    for (let times = Math.max(0, ...terms.map((term) => timesBy(term, coordinate))); times > 0; times--) {
      const order = (term: FieldLeaf): number => timesBy(term, coordinate) - times;
      const open = terms.filter((term) => order(term) >= counts.get(term.name)!);
      const flux = open.find(isFlux);
      if (flux && open.some((term) => term.name !== flux.name || order(term) !== order(flux))) {
        combinations.push(integral(statement, [flux, ...open.filter((term) => term !== flux)], coordinate, times));
      } else for (const term of open) counts.set(term.name, Math.max(counts.get(term.name)!, order(term) + 1));
    }
  }
  const single = [...counts].flatMap(([name, count]) =>
    Array.from({ length: count }, (_, order) => field(name, repeated(coordinate, order)))
  );
  return [...single, ...combinations].map((e) => writtenOut(e, fluxes));
}

/**
 * For each coordinate, the expressions that are continuous across a seam normal to it. A coefficient in them may jump
 * at the seam, so each side must read it from within its own patch, by `marginOf` the coordinate's interval.
 */
export const continuityOf: (model: Model) => readonly (readonly Expression[])[] = remember((model) =>
  model.coordinates.map((coordinate) => continuousAlong(model.fluxForm, model.fields, coordinate))
);
