/** Rewrites a problem into one whose fields have all the coordinates, and whose statements read them at one point. */
import { field, sub } from "../../expression/build.ts";
import { differentiate } from "../../expression/differentiate.ts";
import type { Expression } from "../../expression/types.ts";
import { transform } from "../../expression/walk.ts";
import { type FieldLeaf, fieldsIn, isConstraint, type Model, type Pin, timesBy } from "../model.ts";
import { freshName, Functionals } from "../read/functionals.ts";
import { mapped } from "./forward.ts";
import { Additions, heldValue, integralValue } from "./integrals.ts";

/**
 * Where a constraint such as integral(u) = m(t) stands in for the equation of a field, only its rate of change holds that
 * field. Without the rate, a small residual of the constraint could be a large error.
 */
function constraintRates(stated: Model, made: Functionals): { key: string; rate: Expression }[] {
  const { coordinates, equations, fields } = stated;
  const constraints = equations.filter((equation) => isConstraint(equation, fields));
  if (!coordinates.includes("t") || equations.length - constraints.length >= fields.length) return [];
  return constraints.map(({ key, left, right }) => ({
    key,
    rate: made.settled(differentiate(sub(left, right), "t"), key),
  }));
}

/** The model itself if it needs nothing. */
export function localised(stated: Model): Model {
  const { coordinates, reduced, terms } = stated, added = new Additions(stated);
  const made = new Functionals(stated, () => stated), { functionals } = made;
  if (reduced.size + functionals.size === 0) return stated;
  for (const [name, own] of reduced) added.keepConstant(field(name), coordinates.filter((x) => !own.includes(x)));

  const local = (e: Expression): Expression =>
    transform(e, (node) => {
      if (node.kind !== "field" || !functionals.has(node.name)) return undefined;
      const functional = functionals.get(node.name)!, of = local(functional.of);
      return functional.kind === "held"
        ? heldValue(added, of, functional.at, node.name)
        : integralValue(added, { ...functional, of }, node.name);
    });
  const own = mapped(stated, (e, key) => {
    added.key = key;
    return local(e);
  });
  for (const { key, rate } of constraintRates(stated, made)) {
    added.key = key;
    added.equations.push(added.condition(local(rate)));
  }
  if (added.equations.length === 0 && added.fields.length === 0) return { ...stated, ...own, stated };

  // A rate of change that stands only in a boundary condition, or in a held value, asks for continuity all the same.
  const ratesIn = (places: readonly Pick<Pin, "conditions">[]): FieldLeaf[] =>
    places.flatMap(({ conditions }) => conditions.flatMap(fieldsIn)).filter((leaf) => timesBy(leaf, "t") > 0);
  const rates = [
    ...ratesIn([...own.boundary, ...own.pins]).filter(({ name }) => reduced.has(name)),
    ...ratesIn([...added.boundary, ...added.pins]),
  ].map((leaf) => field(leaf.name, "t".repeat(timesBy(leaf, "t"))));
  const statements = [
    ...own.fluxForm.statements,
    ...added.equations.map(({ left, right }) => sub(left, right)),
    ...rates,
  ];
  const name = freshName("added conditions", (name) => terms.some((term) => term.name === name));
  return {
    ...stated,
    stated,
    fields: [...stated.fields, ...added.fields],
    auxiliary: added.fields,
    terms: [...terms, { name, weight: 1, root: false }],
    equations: [...own.equations, ...added.equations],
    fluxForm: { ...own.fluxForm, statements },
    initial: [...own.initial, ...added.initial],
    boundary: [...own.boundary, ...added.boundary],
    pins: [...own.pins, ...added.pins],
    periodic: own.periodic,
    events: own.events,
    ranges: own.ranges,
    meetings: own.meetings,
  };
}
