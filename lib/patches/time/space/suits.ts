/** Which problems with space can be marched in steps. */
import { LIMITS } from "../../../core/limits.ts";
import { sub } from "../../../expression/build.ts";
import { partial } from "../../../expression/differentiate.ts";
import { isJump, switchOf } from "../../../expression/switches.ts";
import type { Expression } from "../../../expression/types.ts";
import { nodes } from "../../../expression/walk.ts";
import type { Condition } from "../../../geometry/region.ts";
import { conditionsOf, fieldsIn, type Model } from "../../../problem/model.ts";
import { moves } from "./problem.ts";

const slopesOfDerivatives = (condition: Condition): Expression[] =>
  fieldsIn(condition).filter(({ by }) => by !== "").map((leaf) => partial(sub(condition.left, condition.right), leaf));

/**
 * Whether materials or kinds of condition meet at a place that moves. That needs a seam, and a step's seams stand still.
 */
function hasMovingInterface(model: Model): boolean {
  const coefficients = [...conditionsOf(model).flatMap(slopesOfDerivatives), ...model.fluxForm.fluxes.values()];
  const jumps = nodes(coefficients).filter(isJump).map((node) => switchOf(node)!);
  return [...jumps, ...model.boundary.flatMap(({ place }) => place.narrowed)].some((level) => moves(level, model));
}

export const suitsPatchSteps = (model: Model): boolean =>
  model.coordinates.length - 1 <= LIMITS.patchCoordinates && !hasMovingInterface(model);
