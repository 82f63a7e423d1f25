/** Refuses a problem that has too few conditions or equations, and warns of slips. */
import { counted, listed, member, refuse } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { div, sub } from "../../expression/build.ts";
import { evaluate } from "../../expression/evaluate.ts";
import type { Columns, Expression } from "../../expression/types.ts";
import { type Leaf, leafName, leaves } from "../../expression/walk.ts";
import type { Condition, Place } from "../../geometry/region.ts";
import { bestAssignment, fieldsIn, freedom, isConstraint, type Model, orderOf, type Pin, timesBy } from "../model.ts";
import { boundaryPieces, sampleInterior, samplePiece } from "../points.ts";
import { written } from "../read/names.ts";
import { coefficient, pointName } from "./finite.ts";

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
  const { data, unknowns, coordinates } = model,
    centred = coordinates.filter((name) => name !== "t").length <= LIMITS.patchCoordinates;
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

// Warnings of slips that leave a problem readable, but with no solution or no stable one.

const PROBES = { count: 16, seed: 0 };

/** The values of `e`, or none if it holds a field or an unknown. */
function known(e: Expression, points: Columns): number[] {
  const isKnown = leaves(e).every((leaf) => leaf.kind === "given" || leaf.kind === "symbol" && points.has(leaf.name));
  return isKnown ? [...evaluate(e, points, [...points.values()][0].length)] : [];
}

/** Diffusion with the wrong sign, in a field that no other equation or higher derivative could steady. */
function backwardDiffusion(model: Model): string[] {
  if (model.fields.length > 1 || model.equations.length > 1) return [];
  const [equation] = model.equations, terms = fieldsIn(equation), rate = terms.find(({ by }) => by === "t");
  if (!rate || terms.some((leaf) => leaf.by.length > 2 || leaf !== rate && timesBy(leaf, "t") > 0)) return [];
  const points = sampleInterior(model, PROBES);
  const wrong = terms.filter(({ by }) => by.length === 2 && by[0] === by[1]).find((leaf) => {
    const ratios = known(div(coefficient(equation, leaf), coefficient(equation, rate)), points);
    return ratios.length > 0 && ratios.every((ratio) => ratio > 0);
  });
  return wrong === undefined ? [] : [
    `The equation diffuses backward in time, which is ill-posed: small errors grow without bound. Check the sign of ` +
    `${written(wrong)}, or if the values at the last time are given, put them under final.`,
  ];
}

/** The first point at which two conditions give one field or derivative different values. */
function clash(model: Model, a: Condition, b: Condition, points: Columns): string[] {
  if (a.left.kind !== "field" || b.left.kind !== "field" || leafName(a.left) !== leafName(b.left)) return [];
  // sin(pi*x) is zero at x = 1 only to rounding, which its size elsewhere shows.
  const sizes = [points, sampleInterior(model, PROBES)].flatMap((at) =>
    [a, b].flatMap(({ right }) => known(right, at))
  );
  const slack = Math.max(1e-15, ...sizes.filter(Number.isFinite).map((size) => 1e-6 * Math.abs(size)));
  const at = known(sub(a.right, b.right), points).findIndex((gap) => Math.abs(gap) > slack);
  if (at < 0) return [];
  return [`${a.key} and ${b.key} give ${written(a.left)} different values at ${pointName(model, points, at)}.`];
}

function covers({ on, narrowed }: Place, other: Place): boolean {
  return narrowed.length === 0 && (on.kind === "all" || JSON.stringify(on) === JSON.stringify(other.on));
}

/** People expect a narrower place to override `all`, and it does not. */
function boundaryClashes(model: Model): string[] {
  for (const piece of boundaryPieces(model)) {
    const wider = model.boundary.filter(({ place }) => place !== piece.place && covers(place, piece.place));
    const points = samplePiece(model, piece, PROBES);
    for (const a of wider.flatMap(({ conditions }) => conditions)) {
      const [found] = piece.conditions.flatMap((b) => clash(model, a, b, points));
      if (found) return [`${found} Where places overlap, all their conditions hold; "rest" is what no other covers.`];
    }
  }
  return [];
}

/** A time derivative that the equations already give. */
function surplusInitial({ initial, equations, fields, unknowns }: Model): string[] {
  if (fields.length > 1 || unknowns.length > 0) return [];
  const order = orderOf(equations, fields[0], "t");
  const surplus = initial.find((condition) => orderOf([condition], fields[0], "t") >= order);
  return surplus === undefined || order < 1 || initial.length <= order ? [] : [
    `The equations are of order ${order} in time, so they already fix what ${surplus.key} gives. ` +
    "Unless the two agree, there is no solution.",
  ];
}

/** The warnings for a problem with no data, which is taken at its word. */
export function slipWarnings(model: Model): string[] {
  return [...backwardDiffusion(model), ...boundaryClashes(model), ...surplusInitial(model)];
}
