/** The properties of a problem that decide how it is solved. */
import { partial } from "../expression/differentiate.ts";
import { leaves } from "../expression/walk.ts";
import type { Model } from "../problem/model.ts";
import { fieldsIn } from "../problem/orders.ts";

/** No coefficient of the equations depends on a field. */
export function isLinear({ equations }: Model): boolean {
  return equations.every((equation) => {
    const rates = fieldsIn(equation).flatMap((leaf) => [partial(equation.left, leaf), partial(equation.right, leaf)]);
    return leaves(rates).every(({ kind }) => kind !== "field");
  });
}
