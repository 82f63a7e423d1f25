import { type Leaf, leafName, leaves } from "../expression/walk.ts";
import { LIMITS } from "../core/limits.ts";
import { counted, listed, member, refuse } from "../core/wording.ts";
import type { Condition, Model, Pin } from "./model.ts";
import { bestAssignment, fieldsIn, freedom, isConstraint, orderOf, timesBy } from "./orders.ts";
import { boundaryPieces } from "./points.ts";

/** The equations, the initial conditions and the boundary conditions. */
function statements({ equations, initial, boundary, pins }: Model): Condition[] {
  return [...equations, ...initial, ...[...boundary, ...pins].flatMap(({ conditions }) => conditions)];
}

/** The leaves of some conditions, with those of the integrals and held values in them. */
function leavesWithin(conditions: readonly Condition[], { functionals }: Model): Leaf[] {
  const found = new Map(
    leaves(conditions.flatMap(({ left, right }) => [left, right])).map((leaf) => [leafName(leaf), leaf]),
  );
  for (const leaf of found.values()) {
    const functional = leaf.kind === "field" && functionals.get(leaf.name);
    for (const inner of functional ? leaves(functional.of) : []) found.set(leafName(inner), inner);
  }
  return [...found.values()];
}

const constraintsOf = ({ equations, fields }: Model): number =>
  equations.filter((own) => isConstraint(own, fields)).length;

/** The conditions beyond those that the equations need, as far as they can be counted. */
function spareConditions(model: Model): number {
  const { coordinates, equations, fields, initial, pins } = model, space = coordinates.filter((name) => name !== "t");
  const count = (places: readonly Pick<Pin, "conditions">[]): number =>
    places.flatMap(({ conditions }) => conditions).length;
  const extra = constraintsOf(model) + count(pins);
  if (space.length > 1) return extra;
  const given = space.length === 0 ? initial.length : count([...boundaryPieces(model), ...model.periodic]);
  return Math.max(0, given + extra - freedom(equations, fields, coordinates[0]));
}

/** Whether a stated model has too few equations. A spare condition can be that of a field of fewer coordinates. */
export function lacksEquations(model: Model): boolean {
  const { fields, equations, reduced, initial } = model,
    shortage = fields.length - equations.length + constraintsOf(model);
  if (shortage <= 0 || shortage > reduced.size) return shortage > 0;
  const set = [...reduced].filter(([name, own]) => !own.includes("t") && orderOf(initial, name, "t") >= 0);
  return shortage > spareConditions(model) + set.length;
}

/** Refuses fields and unknowns that nothing could determine. */
export function checkUse(model: Model): void {
  const { fields, equations, data, unknowns, reduced } = model;
  const all = [...statements(model), ...model.periodic.flatMap(({ conditions }) => conditions)];
  const used = new Set(leavesWithin(all, model).map((leaf) => leaf.kind === "given" ? "" : leaf.name));
  for (const { name } of unknowns.filter(({ name }) => !used.has(name))) {
    refuse(
      member("unknowns", name),
      `no equation or condition uses ${name}, so nothing can find it. Use or remove it.`,
    );
  }
  if (data.length === 0 && lacksEquations(model)) {
    const counts = `${counted(equations.length - constraintsOf(model), "equation")} for ${
      counted(fields.length, "field")
    } (${listed(fields)})`;
    refuse("equations", `there are fewer equations than fields: ${counts}, and no data. Add an equation, or data.`);
  }
  for (const field of fields) {
    if (data.length === 0 && !reduced.has(field) ? orderOf(equations, field, "t") >= 0 : used.has(field)) continue;
    if (data.some((measured) => measured.field === field)) continue;
    refuse("fields", `no equation holds ${field}, so nothing can find it. Use or remove it.`);
  }
}

function inTime(field: string, order: number): string {
  return order === 0 ? field : `${field}_${"t".repeat(order)}`;
}

/** Refuses a problem with fewer initial conditions than its order in time, and warns of a field that has none. */
export function checkInitialNeeds(model: Model): string[] {
  const { coordinates, fields, initial, backward, reduced } = model;
  // A field of fewer coordinates may have its equation among the boundary conditions.
  const equations = statements({ ...model, initial: [] }).filter((own) =>
    model.equations.includes(own) || fieldsIn(own).some((leaf) => reduced.has(leaf.name) && timesBy(leaf, "t") > 0)
  );
  if (!coordinates.includes("t")) return [];
  const key = backward ? "final" : "initial";
  // `u = …` and `u_x = …` both speak of u, and count once.
  const subjects = initial.map((condition) =>
    fieldsIn(condition).filter(({ name }) => fields.includes(name)).map((leaf) => inTime(leaf.name, timesBy(leaf, "t")))
  );
  const stated = [...new Set(subjects.flat())];
  const given = bestAssignment(subjects.map((names) => stated.map((name) => Number(names.includes(name)))));
  const needed = freedom(equations, fields, "t");
  const missing = fields
    .flatMap((field) => Array.from({ length: orderOf(equations, field, "t") }, (_, order) => inTime(field, order)))
    .filter((name) => !stated.includes(name));
  if (given < needed) {
    const advice = missing.length > 0 ? `Give ${listed(missing)}, as in "${missing[0]} = 0".` : "Add what is missing.";
    refuse(
      key,
      `the equations are of order ${needed} in time, so they need ${counted(needed, `${key} condition`)}, ` +
        `but have ${given}. ${advice}`,
    );
  }
  return missing.length === 0 ? [] : [
    `There is no ${key} condition on ${listed(missing)}. Unless the equations fix it, add one under ${key}.`,
  ];
}

/** The fields of which only derivatives appear, so that they are fixed only up to a constant. */
export function floatingFields(model: Model): string[] {
  const { fields, data } = model, all = leavesWithin(statements(model), model);
  const valued = new Set(all.flatMap((leaf) => leaf.kind === "field" && leaf.by === "" ? leaf.name : []));
  return fields.filter((field) => !valued.has(field) && !data.some((measured) => measured.field === field));
}

/** Warnings of what the problem leaves free. */
export function freedomWarnings(model: Model): string[] {
  const { data, unknowns, coordinates } = model, centred = coordinates.length <= LIMITS.patchCoordinates;
  const warnings = floatingFields(model)
    .map((field) =>
      `${field} is fixed only up to a constant, because only its derivatives appear (as with pure Neumann or ` +
      `periodic conditions).${
        centred ? " Solved by patches, it gets a mean of zero." : ""
      } To choose the constant, give ${field} a ` +
      "value at a point or on some part of the boundary."
    );
  // In one coordinate, each condition beyond the order can fix a constant, as in an eigenvalue problem.
  const spare = coordinates.length > 1 ? constraintsOf(model) : spareConditions(model);
  if (data.length === 0 && unknowns.length > spare) {
    const names = listed(unknowns.map(({ name }) => name));
    warnings.push(`There is no data, so only a surplus condition could determine ${names}. Add data.`);
  }
  return warnings;
}
