/** Integrals as auxiliary fields: antiderivatives in a box, and a potential in any other region. */
import { refuse } from "../../core/wording.ts";
import { mul, number, sub, sum } from "../../expression/build.ts";
import { differentiate } from "../../expression/differentiate.ts";
import type { Expression } from "../../expression/types.ts";
import { withNormal } from "../calls.ts";
import type { Functional } from "../model.ts";
import { type Additions, faceOf } from "./additions.ts";
import { heldInSpace } from "./held.ts";
import { byPotential } from "./potential.ts";

const ZERO = number(0), SIDES = [0, 1] as const;

/**
 * The integral of `within` along some sides of the box, with that of `onEnds` over the two ends of the first side.
 *
 * It is the volume times a constant M for which div F = M − `within` has a solution with F·n = `onEnds` there, and zero on
 * the other faces. F is unique because each component is constant along the coordinates before its own. In one dimension
 * F is an antiderivative. Nested ones would be read at a corner, where no mean square of residuals bounds their error.
 */
function inBox(
  added: Additions,
  over: readonly string[],
  within: Expression,
  onEnds: readonly Expression[],
): Expression {
  const { coordinates, box } = added.model;
  return added.once(`along ${over}`, [within, ...onEnds], () => {
    const mean = added.field("mean", over);
    const divergence = sum(over.map((coordinate, k) => {
      const component = added.field("antiderivative", over.slice(0, k));
      for (const side of SIDES) {
        const value = k > 0 ? ZERO : mul(number(2 * side - 1), onEnds[side]);
        added.on(faceOf(coordinate, side), component, added.condition(component, value));
      }
      return differentiate(component, coordinate);
    }));
    added.equations.push(added.condition(divergence, sub(mean, within)));
    const sides = over.map((coordinate) => box[coordinates.indexOf(coordinate)]);
    return mul(number(sides.reduce((volume, [low, high]) => volume * (high - low), 1)), mean);
  });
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
  if (!place) return inBox(added, over, of, [ZERO, ZERO]);
  const { on } = place, open = space.filter((name) => !periodic.some(({ coordinate }) => coordinate === name));
  return sum((on.kind === "face" ? [on.coordinate] : open).map((x) => {
    const onEnds = SIDES.map((side) =>
      on.kind === "face" && on.side !== side ? ZERO : withNormal(of, x, 2 * side - 1, coordinates)
    );
    if (space.length > 1) return inBox(added, [x, ...space.filter((name) => name !== x)], ZERO, onEnds);
    return sum(onEnds.map((e, side) => heldInSpace(added, e, new Map([[x, box[0][side]]]))));
  }));
}
