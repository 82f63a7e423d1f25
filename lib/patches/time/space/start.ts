/** What a march on patches starts from: the initial conditions, or the end of a block that another method solved. */
import { refuse } from "../../../core/errors.ts";
import type { Step } from "../../../driver/scheme.ts";
import { field, number } from "../../../expression/build.ts";
import { evaluateAll } from "../../../expression/evaluate.ts";
import type { Columns, Expression } from "../../../expression/types.ts";
import { atStart, type CurveFinder, curveFinder, pointsOn } from "../../../problem/features/curves.ts";
import { subcellsIn, subcellsOf } from "../../../problem/features/subcells.ts";
import { type Model, statedIn } from "../../../problem/model.ts";
import { sample } from "../../../solution/sample.ts";
import { type Leaf, named, placed } from "../../mesh/leaf.ts";
import type { Mesh } from "../../mesh/mesh.ts";
import { startName } from "./implicit_start.ts";
import { Basis, basisOf, joinedRule } from "./norms.ts";
import type { SpaceProblem } from "./problem.ts";

/** The modes at points that lie on one side or the other of each curve at which a formula jumps. */
function basisAcross(leaf: Leaf, finder?: CurveFinder): Basis {
  const { box, subcell, layout: { model, count, shape } } = leaf, subcells = subcellsIn(subcellsOf(finder, box));
  if (subcells.length === 1) return basisOf(leaf);
  const rules = subcells.flatMap(({ sides }) =>
    pointsOn(model, box, { sides: [...subcell.sides, ...sides], count }) ?? []
  );
  if (rules.length === 0 || !rules.every((rule) => rule !== "all")) return basisOf(leaf);
  return new Basis(joinedRule(rules, box), shape, false);
}

/** The weights of both marches: each has those of the fields, and then of their derivatives in time. */
export type States = Readonly<Record<"fine" | "coarse", readonly Float64Array[]>>;

/**
 * Gives the states at the step's start on any patches. The coarser one still has all their modes. A field with no
 * initial condition is guessed to be `otherwise`.
 */
export function startOf(
  { model, starts }: Step,
  { model: space, orders }: SpaceProblem,
  otherwise: number,
): (mesh: Mesh) => States {
  const { time, state, error } = starts.at(-1)!, count = Math.max(...orders, 1), { fields } = model;
  const wanted = Array.from({ length: count }, (_, order) => fields.map((name, f) => ({ name, order, f }))).flat();
  const conditions = wanted.map(({ name, order }) => statedIn(model, name, order));
  const formulas = conditions.map((own, i) =>
    own ? atStart(model, own.right) : number(wanted[i].order > 0 ? 0 : otherwise)
  );
  const isFirst = time === model.box.at(-1)![0], finder = isFirst ? curveFinder(space, formulas) : undefined;
  // At the first time, a state holds only what no formula gives.
  const solved = wanted.map(({ name, order }): Expression | undefined => {
    if (!isFirst) return field(name, "t".repeat(order));
    return state?.network.outputs.some((own) => own.name === startName(name, order))
      ? field(startName(name, order))
      : undefined;
  });

  function valuesAt(points: Columns, length: number): Float64Array[] {
    const own = solved.map((e, i) => e ?? formulas[i]), errors = solved.map((e) => e ?? number(0));
    const values = state ? sample(state, own, points, 1) : evaluateAll(own, points, length);
    const bad = conditions.find((stated, i) => stated && !solved[i] && !values[i].every(Number.isFinite));
    if (bad) {
      refuse(
        bad.key,
        "it is not finite in a part of the region. Look for a root, power or logarithm of a negative number.",
      );
    }
    return state && error ? [...values, ...sample({ ...state, network: error }, errors, points, 1)] : values;
  }

  return projection({ space, time, count, finder }, valuesAt);
}

/** Where and for what some values are projected: `count` derivatives in time of each field, which may jump at curves. */
interface Projecting {
  readonly space: Model;
  readonly time: number;
  readonly count: number;
  readonly finder?: CurveFinder;
}

/** `valuesAt` gives a column for each of those in the finer march, and then any by which the coarser differs. */
export function projection(
  { space, time, count, finder }: Projecting,
  valuesAt: (points: Columns, length: number, mesh: Mesh) => Float64Array[],
): (mesh: Mesh) => States {
  const { fields } = space, known = new WeakMap<Leaf, Float64Array>();
  function weightsOn(leaf: Leaf, mesh: Mesh): Float64Array {
    if (known.has(leaf)) return known.get(leaf)!;
    const basis = basisAcross(leaf, finder), { length } = basis.rule.shares;
    const points = named(space, placed(leaf.box, basis.rule)).set("t", new Float64Array(length).fill(time));
    return known.set(leaf, basis.fit(valuesAt(points, length, mesh)).weights).get(leaf)!;
  }

  return (mesh) => {
    const { leaves, layout: { shape: { modes } } } = mesh, all = leaves.map((leaf) => weightsOn(leaf, mesh));
    const width = modes.length * fields.length, columns = all[0].length / modes.length;
    const vectors = Array.from({ length: columns / fields.length }, (_, v) => {
      const vector = new Float64Array(leaves.length * width);
      all.forEach((weights, leaf) => {
        for (let m = 0, at = leaf * width; m < modes.length; m++) {
          for (let f = 0; f < fields.length; f++) vector[at++] = weights[m * columns + v * fields.length + f];
        }
      });
      return vector;
    });
    const fine = vectors.slice(0, count);
    return {
      fine,
      coarse: fine.map((own, order) => own.map((weight, at) => weight + (vectors[count + order]?.[at] ?? 0))),
    };
  };
}
