/** What is continuous across a seam between two patches, which may lie in different parts. */
import { neg, number, symbol } from "../expression/build.ts";
import type { Expression } from "../expression/types.ts";
import { transform } from "../expression/walk.ts";
import { normalSymbol } from "../geometry/region.ts";
import { continuityOf, curvedContinuityOf } from "./continuity.ts";
import type { Model } from "./model.ts";

/** For each axis, and across a curve that stands still or moves. A normal points from the first patch to the second. */
export interface Continuous {
  readonly along: readonly (readonly Expression[])[];
  readonly still?: readonly Expression[];
  readonly moving?: readonly Expression[];
}

/** The model with these fields alone, and without some statements. */
function narrowedTo(model: Model, fields: readonly string[], foreign: (index: number) => boolean): Model {
  const statements = model.fluxForm.statements.filter((_, index) => !foreign(index));
  return { ...model, fields, fluxForm: { ...model.fluxForm, statements } };
}

function within(model: Model, hasCurves: boolean): Continuous {
  return { along: continuityOf(model), ...hasCurves && curvedContinuityOf(model) };
}

/** `between` are the indices of the two patches' parts, or zeros if there are no parts. */
export function continuousBetween(model: Model, [first, second]: readonly number[], hasCurves: boolean): Continuous {
  const { parts, meetings, coordinates, auxiliary, fields } = model;
  if (parts.length === 0) return within(model, hasCurves);
  if (first === second) {
    return within(narrowedTo(model, fields, (index) => parts[first].foreign.includes(index)), hasCurves);
  }
  const { between, continuous } = meetings.find(({ between }) => between.includes(first) && between.includes(second))!;
  const added = continuityOf(
    narrowedTo(model, auxiliary, (index) => parts.some(({ foreign }) => foreign.includes(index))),
  );
  const withNormal = (componentOf: (name: string) => Expression): Expression[] =>
    continuous.map((e) =>
      transform(e, (node) => {
        const name = coordinates.find((x) => node.kind === "symbol" && node.name === normalSymbol(x));
        return name === undefined ? undefined : between[0] === first ? componentOf(name) : neg(componentOf(name));
      })
    );
  return {
    along: coordinates.map((axis, k) => [...withNormal((name) => number(Number(name === axis))), ...added[k]]),
    still: [...withNormal((name) => symbol(normalSymbol(name))), ...added.flat()],
  };
}
