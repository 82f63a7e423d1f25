/** Which problems with space can be marched in steps. */
import { LIMITS } from "../../../core/limits.ts";
import { sub } from "../../../expression/build.ts";
import { scatteredIn } from "../../../expression/cells.ts";
import { evaluateAt } from "../../../expression/evaluate.ts";
import { switchOf } from "../../../expression/switches.ts";
import type { Expression } from "../../../expression/types.ts";
import { holdsField, nodes } from "../../../expression/walk.ts";
import type { Condition } from "../../../geometry/region.ts";
import type { Model } from "../../../problem/model.ts";
import { fromInitial } from "../../../problem/rewrite/integrals.ts";
import { conditionsOf, namesIn, ordersOf, statedIn } from "./problem.ts";

/** A further initial condition is tried at so many points, and must hold to this part of its sides. */
const TRIALS = 8, AGREEMENT = 1e-9;

/** Whether a condition follows from those that give the fields by formulas. */
function isImplied(model: Model, { left, right }: Condition): boolean {
  const sides = [left, right].map((e) => fromInitial(e, model)), [first] = model.box.at(-1)!;
  if (sides.some(holdsField)) return false;
  const values = Array.from({ length: TRIALS }, (_, trial) => {
    const point = scatteredIn(model.box, trial).with(-1, first);
    return sides.map((e) => evaluateAt(e, new Map(model.coordinates.map((name, k) => [name, point[k]]))));
  }).filter((own) => own.every(Number.isFinite));
  const size = Math.max(...values.flat().map(Math.abs));
  return values.every(([a, b]) => Math.abs(a - b) <= AGREEMENT * size);
}

/** Whether formulas give all that a step starts from, and any other initial conditions follow from them. */
function hasStatedStart(model: Model): boolean {
  const { fields, initial } = model, orders = ordersOf(model);
  const stated = fields.flatMap((name, f) =>
    Array.from({ length: orders[f] }, (_, order) => statedIn(model, name, order))
  );
  return stated.every(Boolean) && initial.every((own) => stated.includes(own) || isImplied(model, own));
}

/** Whether a known level reads both time and space. */
function moves(level: Expression, { coordinates }: Model): boolean {
  const names = namesIn(level);
  return !holdsField(level) && names.includes("t") && coordinates.slice(0, -1).some((name) => names.includes(name));
}

/** Whether a known jump or kink, or the edge of a place, moves through space. The patches of a step cannot follow one. */
function hasMovingBreak(model: Model): boolean {
  const statements = [
    ...conditionsOf(model).map(({ left, right }) => sub(left, right)),
    ...model.fluxForm.fluxes.values(),
  ];
  const edges = model.boundary.flatMap(({ place }) => place.narrowed);
  return [...nodes(statements).flatMap((node) => switchOf(node) ?? []), ...edges].some((level) => moves(level, model));
}

export function suitsPatchSteps(model: Model): boolean {
  return model.coordinates.length - 1 <= LIMITS.patchCoordinates && hasStatedStart(model) && !hasMovingBreak(model);
}
