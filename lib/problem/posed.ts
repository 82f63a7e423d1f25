import { leaves } from "../expression/walk.ts";
import { LIMITS } from "../core/limits.ts";
import { counted, listed, member, refuse } from "../core/wording.ts";
import type { Condition, Model } from "./model.ts";
import { bestAssignment, fieldsIn, freedom, orderOf, timesBy } from "./orders.ts";
import { boundaryPieces } from "./points.ts";

/** The equations, the initial conditions and the boundary conditions. */
function statements({ equations, initial, boundary, pins }: Model): Condition[] {
  return [...equations, ...initial, ...[...boundary, ...pins].flatMap(({ conditions }) => conditions)];
}

/** Refuses fields and unknowns that nothing could determine. */
export function checkUse(model: Model): void {
  const { fields, equations, data, unknowns } = model;
  const all = [...statements(model), ...model.periodic.flatMap(({ conditions }) => conditions)];
  const used = new Set(
    leaves(all.flatMap(({ left, right }) => [left, right])).map((leaf) => leaf.kind === "given" ? "" : leaf.name),
  );
  for (const { name } of unknowns.filter(({ name }) => !used.has(name))) {
    refuse(
      member("unknowns", name),
      `no equation or condition uses ${name}, so nothing can find it. Use or remove it.`,
    );
  }
  if (data.length === 0 && equations.length < fields.length) {
    const counts = `${counted(equations.length, "equation")} for ${counted(fields.length, "field")} (${
      listed(fields)
    })`;
    refuse("equations", `there are fewer equations than fields: ${counts}, and no data. Add an equation, or data.`);
  }
  for (const field of fields) {
    if (data.length === 0 ? orderOf(equations, field, "t") >= 0 : used.has(field)) continue;
    if (data.some((measured) => measured.field === field)) continue;
    refuse("fields", `no equation holds ${field}, so nothing can find it. Use or remove it.`);
  }
}

function inTime(field: string, order: number): string {
  return order === 0 ? field : `${field}_${"t".repeat(order)}`;
}

/** Refuses a problem with fewer initial conditions than its order in time, and warns of a field that has none. */
export function checkInitialNeeds({ coordinates, fields, equations, initial }: Model): string[] {
  if (!coordinates.includes("t")) return [];
  // `u = …` and `u_x = …` both speak of u, and count once.
  const subjects = initial.map((condition) => fieldsIn(condition).map((leaf) => inTime(leaf.name, timesBy(leaf, "t"))));
  const stated = [...new Set(subjects.flat())];
  const given = bestAssignment(subjects.map((names) => stated.map((name) => Number(names.includes(name)))));
  const needed = freedom(equations, fields, "t");
  const missing = fields
    .flatMap((field) => Array.from({ length: orderOf(equations, field, "t") }, (_, order) => inTime(field, order)))
    .filter((name) => !stated.includes(name));
  if (given < needed) {
    const advice = missing.length > 0 ? `Give ${listed(missing)}, as in "${missing[0]} = 0".` : "Add what is missing.";
    refuse(
      "initial",
      `the equations are of order ${needed} in time, so they need ${counted(needed, "initial condition")}, ` +
        `but have ${given}. ${advice}`,
    );
  }
  return missing.length === 0 ? [] : [
    `There is no initial condition on ${listed(missing)}. Unless the equations fix it, add one under initial.`,
  ];
}

/** Warnings of what the problem leaves free. */
export function freedomWarnings(model: Model): string[] {
  const { fields, data, unknowns, coordinates, equations } = model, all = statements(model);
  const valued = new Set(all.flatMap(fieldsIn).filter(({ by }) => by === "").map(({ name }) => name));
  const centred = !coordinates.includes("t") && coordinates.length <= LIMITS.patchCoordinates;
  const warnings = fields
    .filter((field) => !valued.has(field) && !data.some((measured) => measured.field === field))
    .map((field) =>
      `${field} is fixed only up to a constant, because only its derivatives appear (as with pure Neumann or ` +
      `periodic conditions).${centred ? " It is given a mean of zero." : ""} To choose the constant, give ${field} a ` +
      "value at a point or on some part of the boundary."
    );
  // In one coordinate, each condition beyond the order can fix a constant, as in an eigenvalue problem.
  const given = model.initial.length +
    [...boundaryPieces(model), ...model.pins].flatMap(({ conditions }) => conditions).length;
  const spare = coordinates.length > 1 ? 0 : Math.max(0, given - freedom(equations, fields, coordinates[0]));
  if (data.length === 0 && unknowns.length > spare) {
    const names = listed(unknowns.map(({ name }) => name));
    warnings.push(`There is no data, so only a surplus condition could determine ${names}. Add data.`);
  }
  return warnings;
}
