/**
 * Diffusivities that the fields set, and that can pass through zero, as a porous medium's does at its front. The least
 * undershoot would diffuse backward there, and the faster the finer the patches are. So once that is seen, the steps
 * take a diffusivity's magnitude. That changes no solution in which it keeps its sign, and what it changes counts as error.
 */
import { add, call, field, mul, neg, sub } from "../../../expression/build.ts";
import { partial } from "../../../expression/differentiate.ts";
import { Probe } from "../../../expression/probe.ts";
import { coordinatesIn, type Expression, type Interval, repeated } from "../../../expression/types.ts";
import { holdsField, leafName, leaves } from "../../../expression/walk.ts";
import type { Condition } from "../../../geometry/region.ts";
import { fieldsIn, type Model, timesBy } from "../../../problem/model.ts";

export interface Diffusivity {
  /** The indices of its equation and of the field that it spreads. */
  readonly equation: number;
  readonly field: number;
  readonly value: Expression;
  /** What the equation's left side gains for each unit of it. */
  readonly term: Expression;
}

/** Bounds for any values of the fields, anywhere in the domain. */
function boundsOf(e: Expression, { coordinates, box }: Model): Interval {
  const others = leaves(e).filter(({ kind }) => kind !== "given").map(leafName);
  const names = [...new Set([...coordinates, ...others])];
  return new Probe([e], names).roughlyOver(names.map((_, k): Interval => box[k] ?? [-Infinity, Infinity]));
}

/** Whether nothing but second derivatives in this equation can damp a field's short waves. */
function isPlainDiffusion({ equations }: Model, own: Condition, name: string): boolean {
  return equations.every((equation) =>
    fieldsIn(equation).filter((leaf) => leaf.name === name && leaf.by !== "t").every((leaf) =>
      timesBy(leaf, "t") === 0 && coordinatesIn(leaf.by).length <= (equation === own ? 2 : 0)
    )
  );
}

/** Those that could be negative, for each axis. */
export function diffusivitiesOf(model: Model): Diffusivity[] {
  const { equations, fields, coordinates } = model;
  return equations.flatMap((own, equation) =>
    fieldsIn(own).filter(({ name, by }) => by === "t" && isPlainDiffusion(model, own, name)).flatMap((rate) => {
      const residual = sub(own.left, own.right), [low, high] = boundsOf(partial(residual, rate), model);
      if (low < 0 && high > 0) return [];
      return coordinates.slice(0, -1).flatMap((name) => {
        const bend = field(rate.name, repeated(name, 2)), slope = partial(residual, bend);
        const [value, term] = low < 0 ? [slope, bend] : [neg(slope), neg(bend)];
        const canTurn = holdsField(value) && boundsOf(value, model)[0] < 0;
        return canTurn ? [{ equation, field: fields.indexOf(rate.name), value, term }] : [];
      });
    })
  );
}

/** The equations with the magnitude of each of these in its place. */
export function withMagnitudes(equations: readonly Condition[], all: readonly Diffusivity[]): Condition[] {
  return equations.map((own, i) => {
    const changes = all.filter(({ equation }) => equation === i)
      .flatMap(({ value, term }) => [neg(mul(value, term)), mul(call("abs", value), term)]);
    return changes.length > 0 ? { ...own, left: changes.reduce(add, own.left) } : own;
  });
}
