import { sub } from "../expression/build.ts";
import { partial } from "../expression/differentiate.ts";
import { evaluate } from "../expression/evaluate.ts";
import type { Expression } from "../expression/types.ts";
import { leafName } from "../expression/walk.ts";
import type { Condition, Model } from "./model.ts";
import { type FieldLeaf, fieldsIn, orderOf, timesBy } from "./orders.ts";
import { sampleInterior } from "./points.ts";

/** What multiplies `leaf` in the linearised equation. */
export function coefficient({ left, right }: Condition, leaf: FieldLeaf): Expression {
  return partial(sub(left, right), leaf);
}

/**
 * Whether an equation degenerates on a face, as r u_rr + u_r and u_rr + u_r/r do at r = 0. There a smooth solution
 * needs no condition.
 */
export function isSingular(model: Model, coordinate: string, side: number): boolean {
  const count = 8, points = sampleInterior(model, { count, seed: 0 });
  const within = new Map<string, Float64Array | number>(points);
  for (const { name, guess } of model.unknowns) within.set(name, guess);
  if (model.eigenvalue) within.set(model.eigenvalue.name, 1);
  // Any values will do for the fields, so long as they make nothing vanish by chance.
  model.equations.flatMap(fieldsIn).forEach((leaf, i) => within.set(leafName(leaf), 0.3 + 0.1 * Math.sin(i)));
  const onFace = new Map(within).set(coordinate, model.box[model.coordinates.indexOf(coordinate)][side]);

  return model.equations.some((equation) =>
    fieldsIn(equation).some((leaf) => {
      const [usual, there] = [within, onFace].map((values) =>
        Math.max(...evaluate(coefficient(equation, leaf), values, count).map(Math.abs))
      );
      const order = timesBy(leaf, coordinate);
      const leads = order > 0 && order === orderOf([equation], leaf.name, coordinate);
      return Number.isFinite(usual) && (!(there <= 1e9 * usual) || leads && there < 1e-9 * usual);
    })
  );
}
