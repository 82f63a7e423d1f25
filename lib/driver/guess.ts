/** The start of a steady solve, from the problem's formulas or from an earlier solution. */
import { listed, refuse } from "../core/wording.ts";
import { pointCount } from "../engine/collocation.ts";
import { field } from "../expression/build.ts";
import { evaluate } from "../expression/evaluate.ts";
import type { Guess } from "../fit/step.ts";
import type { Model } from "../problem/model.ts";
import { evaluatePieces, fieldsOf } from "../solution/pieces.ts";
import { modelOf, runOf, type Solution } from "../solution/solution.ts";
import { oneNetworkOptions, type Plan } from "./plan.ts";

const KEY = "guess";

function checkUse({ eigenvalue }: Model, { time, patched, options }: Plan): void {
  if (time) refuse(KEY, "a problem with time starts from its initial conditions. Leave the guess out.");
  if (eigenvalue) refuse(KEY, "an eigenproblem needs none. To choose its modes, give the eigenvalue a near.");
  if (patched) return;
  const set = oneNetworkOptions(options);
  refuse(
    KEY,
    `only patches start from one, and ${
      set.length > 0 ? `${listed(set)} asks for one network. Leave that or the guess out.` : "they do not apply here."
    }`,
  );
}

/** An earlier solution's fields, at its last time if it has time. Past its domain they keep their values at the edge. */
function fromSolution(model: Model, solution: Solution): Guess {
  const earlier = modelOf(solution), pieces = fieldsOf(runOf(solution), earlier);
  const space = earlier.coordinates.filter((name) => name !== "t");
  if (space.some((name) => !model.coordinates.includes(name))) {
    refuse(KEY, `it is a solution over ${listed(space)}, and this problem is over ${listed(model.coordinates)}.`);
  }
  if (!earlier.fields.some((name) => model.fields.includes(name))) {
    refuse(KEY, `it is a solution for ${listed(earlier.fields)}, and this problem has no field of such a name.`);
  }
  const { patches, outputs } = solution.networks[0];
  const isAlike = String([earlier.coordinates, earlier.box, outputs.map(({ name }) => name)]) ===
    String([model.coordinates, model.box, model.fields]);
  const end = earlier.coordinates.includes("t") ? [["t", pieces.span[earlier.backward ? 0 : 1]] as const] : [];
  return {
    ...isAlike && { patches },
    valuesOf(name, points): Float64Array | undefined {
      const values = new Map<string, Float64Array | number>([
        ...space.map((x) => [x, points.get(x)!] as const),
        ...end,
      ]);
      if (!earlier.fields.includes(name)) return undefined;
      return evaluatePieces(pieces, [field(name)], { values, count: pointCount(points) })[0];
    },
  };
}

/** An earlier solution goes before the formulas. Undefined if there is neither. */
export function guessFor(model: Model, plan: Plan, solution?: Solution): Guess | undefined {
  if (model.guess.size === 0 && solution === undefined) return undefined;
  checkUse(model, plan);
  const earlier = solution === undefined ? undefined : fromSolution(model, solution);
  return {
    patches: earlier?.patches,
    valuesOf(name, points): Float64Array | undefined {
      const formula = model.guess.get(name);
      return earlier?.valuesOf(name, points) ?? (formula && evaluate(formula, points, pointCount(points)));
    },
  };
}
