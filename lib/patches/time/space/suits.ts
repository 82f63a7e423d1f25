/** Which problems with space can be marched in steps. */
import { LIMITS } from "../../../core/limits.ts";
import { sub } from "../../../expression/build.ts";
import { scatteredIn } from "../../../expression/cells.ts";
import { partial } from "../../../expression/differentiate.ts";
import { evaluateAt } from "../../../expression/evaluate.ts";
import { switchOf } from "../../../expression/switches.ts";
import { coordinatesIn, type Expression, timesIn } from "../../../expression/types.ts";
import { holdsField, leaves, nodes } from "../../../expression/walk.ts";
import type { Condition } from "../../../geometry/region.ts";
import type { Model } from "../../../problem/model.ts";
import { fromInitial } from "../../../problem/rewrite/integrals.ts";
import { conditionsOf, namesIn, ordersOf, statedIn } from "./problem.ts";

/** Formulas are tried at so many points. A difference below this part of their values is none. */
const TRIALS = 32, AGREEMENT = 1e-9;

/** Their values at each of some points at the start, where all are finite. */
function trialsOf({ box, coordinates }: Model, formulas: readonly Expression[]): number[][] {
  return Array.from({ length: TRIALS }, (_, trial) => {
    const point = scatteredIn(box, trial).with(-1, box.at(-1)![0]);
    return formulas.map((e) => evaluateAt(e, new Map(coordinates.map((name, k) => [name, point[k]]))));
  }).filter((own) => own.every(Number.isFinite));
}

/** Whether a condition follows from those that give the fields by formulas. */
function isImplied(model: Model, { left, right }: Condition): boolean {
  const sides = [left, right].map((e) => fromInitial(e, model));
  if (sides.some(holdsField)) return false;
  const values = trialsOf(model, sides), size = Math.max(...values.flat().map(Math.abs));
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

/**
 * Whether a known jump or kink, or the edge of a place, moves through space. The patches of a step cannot follow one.
 */
function hasMovingBreak(model: Model): boolean {
  const statements = [
    ...conditionsOf(model).map(({ left, right }) => sub(left, right)),
    ...model.fluxForm.fluxes.values(),
  ];
  const edges = model.boundary.flatMap(({ place }) => place.narrowed);
  return [...nodes(statements).flatMap((node) => switchOf(node) ?? []), ...edges].some((level) => moves(level, model));
}

/**
 * Whether a diffusivity that a field sets is zero in a part of the region at the start, as in a porous medium. An
 * undershoot there diffuses backward, and the finer the patches the faster it grows from step to step.
 */
function isDegenerate(model: Model): boolean {
  return model.equations.some(({ left, right }) => {
    const residual = sub(left, right);
    const bends = leaves(residual).filter((leaf) =>
      leaf.kind === "field" && timesIn(leaf.by, "t") === 0 && coordinatesIn(leaf.by).length > 1
    );
    const slopes = bends.map((leaf) => partial(residual, leaf)), atStart = slopes.map((e) => fromInitial(e, model));
    if (!slopes.some(holdsField) || atStart.some(holdsField)) return false;
    const sizes = trialsOf(model, atStart).map((own) => Math.hypot(...own));
    return sizes.includes(0);
  });
}

export function suitsPatchSteps(model: Model): boolean {
  const { length } = model.coordinates;
  if (length - 1 > LIMITS.patchCoordinates || !hasStatedStart(model) || hasMovingBreak(model)) return false;
  return length > LIMITS.patchCoordinates || !isDegenerate(model);
}
