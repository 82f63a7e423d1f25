/** Reads a theorem's coefficients and residuals off a problem, and refuses one that only bears the family's name. */
import { add, field, mul, neg, number, sub, sum } from "../expression/build.ts";
import { differentiate, partial } from "../expression/differentiate.ts";
import { evaluate } from "../expression/evaluate.ts";
import { letterOf, repeated } from "../expression/letters.ts";
import type { Expression } from "../expression/types.ts";
import { leafName, leaves, transform } from "../expression/walk.ts";
import type { Condition, Model } from "../problem/model.ts";
import { boundaryPieces, type Piece, sampleInterior } from "../problem/points.ts";
import type { Problem } from "../problem/problem.ts";
import { tabulate } from "../problem/region/batch.ts";
import { surfacesOf } from "../problem/region/surfaces.ts";
import { refuse } from "../core/wording.ts";

export type FamilyName = NonNullable<Problem["family"]>;

/** The square of `e` enters a sum with this factor. */
export interface Weighted {
  readonly e: Expression;
  readonly factor: number;
}

/** A problem as its theorem sees it. */
export interface Form {
  readonly family: FamilyName;
  readonly space: readonly string[];
  /** u, and for the second-order families v. */
  readonly fields: readonly Expression[];
  /** What multiplies Δu: ν, c² or a². */
  readonly stiffness: number;
  /** What multiplies v_t: ε², or 1. */
  readonly inertia: number;
  /** The derivative by u of Klein-Gordon's ε₁² u + g(u). */
  readonly reaction?: Expression;
  /** The interior residuals. */
  readonly interior: readonly Weighted[];
  /** The parts of the norm, which are also what a block hands on, with their values at the first time. */
  readonly norm: readonly (Weighted & { readonly initial: Expression })[];
  /** The residual on each part of the boundary that is not periodic. */
  readonly walls: readonly { readonly piece: Piece; readonly e: Expression }[];
}

const PROBES = 16;

function unfit(family: FamilyName, cause: string): never {
  refuse("errorBounds", `the theorem for ${family} ${cause}. For any other problem, see report.estimate.`);
}

function residualOf({ left, right }: Condition): Expression {
  return sub(left, right);
}

/** Whether `e` and `shape` differ by data alone, or also by a function of the leaf `free`. */
function hasShape(model: Model, e: Expression, shape: Expression, free?: Expression): boolean {
  const unknown = leaves([e, shape]).filter((leaf) => leaf.kind === "field");
  const values = new Map(sampleInterior(model, { count: PROBES, seed: 0 }));
  if (leaves(e).some((leaf) => leaf.kind === "symbol" && !values.has(leaf.name))) return false;
  unknown.forEach((leaf, k) => values.set(leafName(leaf), tabulate(PROBES, (i) => 1 + Math.sin(i + 3 * k) / 2)));
  return unknown.filter((leaf) => !free || leafName(leaf) !== leafName(free)).every((leaf) => {
    const [found, wanted] = [e, shape].map((side) => evaluate(partial(side, leaf), values, PROBES));
    return found.every((slope, i) => Math.abs(slope - wanted[i]) <= 1e-12 * Math.abs(wanted[i]));
  });
}

/** The residual of a condition of this shape, whichever way round it is written. */
function shaped(model: Model, conditions: readonly Condition[], shape: Expression): Expression | undefined {
  return conditions.map(residualOf).flatMap((e) => [e, neg(e)]).find((e) => hasShape(model, e, shape));
}

function constantOf(e: Expression): number {
  return e.kind === "number" ? e.value : NaN;
}

/** The equation that holds Δu, with its coefficients. */
function lawOf(model: Model, family: FamilyName, space: readonly string[]): { e: Expression } & Coefficients {
  const [u, v = u] = model.fields, second = space.map((x) => field(u, repeated(x, 2))), rate = field(v, "t");
  for (const e of model.equations.map(residualOf).flatMap((e) => [e, neg(e)])) {
    const stiffness = -constantOf(partial(e, second[0])), inertia = constantOf(partial(e, rate));
    if (!(stiffness > 0 && inertia > 0) || (family !== "klein-gordon" && inertia !== 1)) continue;
    const linear = sub(mul(number(inertia), rate), mul(number(stiffness), sum(second)));
    const shape = family === "burgers" ? add(linear, mul(field(u), field(u, letterOf(space[0])))) : linear;
    if (family !== "klein-gordon" && hasShape(model, e, shape)) return { e, stiffness, inertia };
    if (family === "klein-gordon" && hasShape(model, e, shape, field(u))) {
      return { e, stiffness, inertia, reaction: partial(e, field(u)) };
    }
  }
  unfit(family, "needs the family's own equation, with constant coefficients above 0");
}

type Coefficients = Pick<Form, "stiffness" | "inertia" | "reaction">;

function wallsOf(model: Model, family: FamilyName, given: Expression): Form["walls"] {
  return surfacesOf(model).filter(({ face }) => !face?.periodic).map(({ name, subset }) => {
    for (const piece of boundaryPieces(model).filter(({ source }) => source.subset === subset)) {
      const e = shaped(model, piece.conditions, given);
      if (e) return { piece, e };
    }
    unfit(family, `needs the value of ${model.fields.at(-1)} on all of ${name}`);
  });
}

/** The form of a problem that says it is of a family. */
export function formOf(model: Model, family: Problem["family"]): Form {
  if (!family) {
    refuse(
      "errorBounds",
      "the theorems cover the problems that heat, burgers, wave and kleinGordon return, and this one has no family. " +
        "For any other problem, see report.estimate.",
    );
  }
  const space = model.coordinates.filter((name) => name !== "t"), fields = model.fields.map((name) => field(name));
  const isSystem = family === "wave" || family === "klein-gordon", [u, v] = fields;
  if (space.length === 0 || space.length === model.coordinates.length) unfit(family, "needs both space and time");
  if (family === "burgers" && space.length > 1) unfit(family, "needs one space coordinate");
  if (fields.length !== (isSystem ? 2 : 1)) unfit(family, `needs ${isSystem ? "the two fields u and v" : "one field"}`);
  if (model.unknowns.length > 0) unfit(family, "has no unknown constants");
  if (!isSystem && model.periodic.length > 0) unfit(family, "has no periodic coordinate");

  const { e: law, ...coefficients } = lawOf(model, family, space), { stiffness, inertia } = coefficients;
  const start = (e: Expression, factor: number): Form["norm"][number] => {
    const residual = shaped(model, model.initial, e) ??
      unfit(family, "needs the value of each field at the first time");
    return { e, factor, initial: neg(transform(residual, (node) => node.kind === "field" ? number(0) : undefined)) };
  };
  const interior = [{ e: law, factor: 1 }], norm = [start(u, 1)];
  if (isSystem) {
    const link = shaped(model, model.equations, sub(differentiate(u, "t"), v)) ?? unfit(family, "needs u_t = v");
    interior.push({ e: link, factor: 1 }, ...space.map((x) => ({ e: differentiate(link, x), factor: stiffness })));
    norm.push(
      start(v, inertia),
      ...space.map((x) => ({ e: differentiate(u, x), factor: stiffness, initial: differentiate(norm[0].initial, x) })),
    );
  }
  return { family, space, fields, ...coefficients, interior, norm, walls: wallsOf(model, family, fields.at(-1)!) };
}
