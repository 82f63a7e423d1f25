/**
 * Initial conditions that are no formulas for the fields and their rates, such as ρu = m or Δψ = ω. They are a problem
 * of their own, without rates, which is solved before the first step.
 */
import { refuse } from "../../../core/errors.ts";
import { remember } from "../../../core/remember.ts";
import { field, sub } from "../../../expression/build.ts";
import { scatteredIn } from "../../../expression/cells.ts";
import { evaluateAt } from "../../../expression/evaluate.ts";
import { type Expression, repeated, timesIn } from "../../../expression/types.ts";
import { transform } from "../../../expression/walk.ts";
import type { Condition } from "../../../geometry/region.ts";
import { atStart } from "../../../problem/features/curves.ts";
import { type FieldLeaf, fieldsIn, type Model, statedIn } from "../../../problem/model.ts";
import { fromInitial } from "../../../problem/rewrite/integrals.ts";
import { ordersOf } from "./problem.ts";

/** Formulas are tried at so many points. A difference below this part of their values is none. */
const TRIALS = 32, AGREEMENT = 1e-9;
/** The problem of the start holds for this part of all time. */
const BRIEF = 1e-4;

/** The field of that problem which stands for a derivative in time. */
export const startName = (name: string, order: number): string => name + "′".repeat(order);

/** Refuses a condition whose fields all have formulas, unless those meet it. */
function checkImplied({ box, coordinates }: Model, { key, left, right }: Condition): void {
  const values = Array.from({ length: TRIALS }, (_, trial) => {
    const point = scatteredIn(box, trial).with(-1, box.at(-1)![0]);
    return [left, right].map((e) => evaluateAt(e, new Map(coordinates.map((name, k) => [name, point[k]]))));
  }).filter((own) => own.every(Number.isFinite));
  const size = Math.max(...values.flat().map(Math.abs));
  if (values.every(([a, b]) => Math.abs(a - b) <= AGREEMENT * size)) return;
  refuse(key, "it contradicts the formulas that the other initial conditions give. Correct it, or leave it out.");
}

/** A condition at the first time, in the fields that no formula gives. */
function atFirstTime(model: Model, condition: Condition): Condition {
  function renamed(node: Expression): Expression | undefined {
    if (node.kind !== "field") return undefined;
    const order = timesIn(node.by, "t");
    if (statedIn(model, node.name, order)) return fromInitial(node, model);
    return field(startName(node.name, order), node.by.replace(repeated("t", order), ""));
  }
  const [left, right] = [condition.left, condition.right].map((e) => atStart(model, transform(e, renamed)));
  return { ...condition, left, right };
}

const leavesIn = (conditions: readonly Condition[]): FieldLeaf[] => conditions.flatMap(fieldsIn);
const namesIn = (
  conditions: readonly Condition[],
): string[] => [...new Set(leavesIn(conditions).map(({ name }) => name))];

/** The initial conditions that hold unknown fields, and if they are too few, the equations that constrain the start. */
function equationsAtStart(model: Model): Condition[] {
  const { fields } = model, orders = ordersOf(model);
  const all = model.initial.map((own) => atFirstTime(model, own)),
    isOpen = (own: Condition): boolean => fieldsIn(own).length > 0;
  for (const own of all) if (!isOpen(own)) checkImplied(model, own);
  const lacking = fields.flatMap((name, f) =>
    Array.from({ length: orders[f] }, (_, order) => statedIn(model, name, order) ? [] : startName(name, order)).flat()
  );
  if (lacking.length === 0) return [];
  const given = all.filter(isOpen);
  if (given.length >= new Set([...lacking, ...namesIn(given)]).size) return given;
  const constraints = model.equations.filter((own) =>
    fieldsIn(own).every(({ name, by }) => timesIn(by, "t") < Math.max(orders[fields.indexOf(name)], 1))
  );
  return [...given, ...constraints.map((own) => atFirstTime(model, own)).filter(isOpen)];
}

/** Undefined if formulas give all that a step starts from. */
export const startProblemOf: (model: Model) => Model | undefined = remember((model) => {
  const equations = equationsAtStart(model), fields = namesIn(equations), [first, last] = model.box.at(-1)!;
  if (equations.length === 0) return undefined;
  const differentiated = leavesIn(equations).filter(({ by }) => by !== "").map(({ name }) => name);
  function isNeeded(condition: Condition): boolean {
    const read = namesIn([condition]);
    return read.some((name) => differentiated.includes(name)) && read.every((name) => fields.includes(name));
  }
  const within = <T extends { readonly conditions: readonly Condition[] }>(entries: readonly T[]): T[] =>
    entries.map((own) => ({
      ...own,
      conditions: own.conditions.map((each) => atFirstTime(model, each)).filter(isNeeded),
    }));
  return {
    ...model,
    events: [],
    box: model.box.with(-1, [first, first + BRIEF * (last - first)]),
    fields,
    auxiliary: model.auxiliary.filter((name) => fields.includes(name)),
    complex: [],
    equations,
    fluxForm: { statements: equations.map(({ left, right }) => sub(left, right)), fluxes: new Map(), derivatives: [] },
    initial: [],
    boundary: within(model.boundary),
    pins: within(model.pins),
    periodic: within(model.periodic).filter(({ conditions }) => conditions.length > 0),
  };
});
