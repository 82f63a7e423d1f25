/** Integrals as auxiliary fields: antiderivatives in a box, and a potential in any other region. */
import { refuse } from "../../core/wording.ts";
import { mul, number, sub, sum } from "../../expression/build.ts";
import { differentiate } from "../../expression/differentiate.ts";
import type { Expression } from "../../expression/types.ts";
import { withNormal } from "../calls.ts";
import type { Functional } from "../model.ts";
import type { Additions } from "./additions.ts";
import { heldInSpace } from "./held.ts";
import { byPotential } from "./potential.ts";

/** The antiderivative from the low end; or along a periodic coordinate, where that would not repeat, the integral. */
function antiderivative(added: Additions, e: Expression, coordinate: string, repeats: boolean): Expression {
  const { coordinates, box } = added.model, [low, high] = box[coordinates.indexOf(coordinate)];
  return added.once(`along ${coordinate}`, e, () => {
    const own = added.field("antiderivative"), mean = repeats ? added.field("mean", [coordinate]) : number(0);
    added.equations.push(added.condition(differentiate(own, coordinate), sub(e, mean)));
    added.equate(own, number(0), new Map([[coordinate, low]]));
    if (repeats) added.periodic.push({ coordinate, condition: added.condition(own) });
    return repeats ? mul(number(high - low), mean) : own;
  });
}

/** The integral along some sides of the box, with other coordinates held `at` some values. */
function inBox(added: Additions, e: Expression, over: readonly string[], at: Map<string, number>): Expression {
  const { coordinates, box, periodic } = added.model;
  for (const coordinate of over) {
    const repeats = periodic.some((entry) => entry.coordinate === coordinate);
    e = antiderivative(added, e, coordinate, repeats);
    if (!repeats) at.set(coordinate, box[coordinates.indexOf(coordinate)][1]);
  }
  return heldInSpace(added, e, at);
}

/** `text` is the integral as written. */
export function integralValue(
  added: Additions,
  { of, over, place }: Extract<Functional, { kind: "integral" }>,
  text: string,
): Expression {
  const { coordinates, box, inside, periodic } = added.model, space = coordinates.filter((name) => name !== "t");
  if (over.includes("t")) {
    refuse(
      added.key,
      `${text} runs over all of time, which the march has not yet reached. For the integral up to t, add a field w ` +
        "with w_t equal to the integrand and w = 0 at first. Of a finished solution, evaluate takes it.",
    );
  }
  if (inside.length > 0 && over.length < space.length) {
    refuse(
      added.key,
      `in a region with inside, a problem can integrate over the whole region or a place, and not as in ${text}. ` +
        "Choose coordinates in which the region is a box.",
    );
  }
  if (inside.length > 0 || place?.narrowed.length) return byPotential(added, of, place);
  if (!place) return inBox(added, of, over, new Map());
  const open = space.filter((name) => !periodic.some(({ coordinate }) => coordinate === name));
  const faces = place.on.kind === "face"
    ? [place.on]
    : open.flatMap((coordinate) => [0, 1].map((side) => ({ coordinate, side })));
  return sum(faces.map(({ coordinate, side }) => {
    const at = new Map([[coordinate, box[coordinates.indexOf(coordinate)][side]]]);
    const e = withNormal(of, coordinate, 2 * side - 1, coordinates);
    return inBox(added, e, space.filter((name) => name !== coordinate), at);
  }));
}
