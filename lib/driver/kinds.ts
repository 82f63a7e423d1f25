/** The properties of a problem that decide how it is solved. */
import { InputError } from "../core/errors.ts";
import { partial } from "../expression/differentiate.ts";
import { leaves } from "../expression/walk.ts";
import { checkBoundaryNeeds } from "../problem/boundary_needs.ts";
import type { Model } from "../problem/model.ts";
import { fieldsIn } from "../problem/orders.ts";
import { checkInitialNeeds, lacksEquations } from "../problem/posed.ts";
import { forward } from "../problem/rewrite/forward.ts";

/** No coefficient of the equations depends on a field. */
export function isLinear({ equations }: Model): boolean {
  return equations.every((equation) => {
    const rates = fieldsIn(equation).flatMap((leaf) => [partial(equation.left, leaf), partial(equation.right, leaf)]);
    return leaves(rates).every(({ kind }) => kind !== "field");
  });
}

/** The measurements decide a whole function, and not only a few numbers: a field, or a PDE's missing condition. */
export function leavesFunctionToData(solved: Model): boolean {
  const model = solved.stated ?? solved;
  if (model.data.length === 0) return false;
  if (lacksEquations(model)) return true;
  if (model.coordinates.length === 1) return false;
  try {
    checkInitialNeeds(model);
    checkBoundaryNeeds(forward(model));
    return false;
  } catch (error) {
    if (error instanceof InputError) return true;
    throw error;
  }
}
