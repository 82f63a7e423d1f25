/** Rewrites a problem into one whose fields have all the coordinates, and whose statements read them at one point. */
import { field, sub } from "../../expression/build.ts";
import type { Expression } from "../../expression/types.ts";
import { transform } from "../../expression/walk.ts";
import { freshName } from "../functionals.ts";
import type { Model } from "../model.ts";
import { fieldsIn, timesBy } from "../orders.ts";
import { Additions } from "./additions.ts";
import { heldValue } from "./held.ts";
import { integralValue } from "./integrals.ts";
import { mapped } from "./mapped.ts";

/** The model itself if it needs nothing. */
export function localised(stated: Model): Model {
  const { coordinates, reduced, functionals, terms } = stated, added = new Additions(stated);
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
  if (added.equations.length === 0 && added.fields.length === 0) return { ...stated, ...own, stated };

  // A field of time alone may have its equation among the boundary conditions, and must be continuous all the same.
  const rates = [...own.boundary, ...own.pins].flatMap(({ conditions }) => conditions.flatMap(fieldsIn))
    .filter((leaf) => reduced.has(leaf.name) && timesBy(leaf, "t") > 0);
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
    periodic: own.periodic.map(({ coordinate, conditions }) => {
      const more = added.periodic.filter((entry) => entry.coordinate === coordinate);
      return { coordinate, conditions: [...conditions, ...more.map(({ condition }) => condition)] };
    }),
  };
}
