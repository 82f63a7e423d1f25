import { counted, refuse } from "../../core/errors.ts";
import type { Model } from "../model.ts";
import { sampleInterior } from "../points.ts";
import { checkEigenproblem } from "../read/eigenvalue.ts";
import { readProblem } from "../read/read.ts";
import { checkRegion, contains } from "../region.ts";
import { forward } from "../rewrite/forward.ts";
import { localised } from "../rewrite/local.ts";
import { partAlone } from "../rewrite/parts.ts";
import { checkStructure } from "../schema.ts";
import { checkBoundaryNeeds } from "./boundary.ts";
import { checkFinite, pointName } from "./finite.ts";
import { checkJumps } from "./jumps.ts";
import { checkInitialNeeds, checkUse, freedomWarnings, slipWarnings } from "./posed.ts";

function checkDataInside(model: Model): void {
  for (const { field, points } of model.inside.length > 0 ? model.data : []) {
    const within = contains(model, points), outside = within.length - within.reduce((total, mark) => total + mark, 0);
    if (outside === 0) continue;
    refuse(
      "data",
      `it has ${counted(outside, "measurement")} of ${field} outside the region, the first at ` +
        `${pointName(model, points, within.indexOf(0))}. Remove such rows, or change inside.`,
    );
  }
}

function checkPinsInside(model: Model): void {
  for (const { at, conditions: [{ key }] } of model.pins) {
    const held = model.coordinates.flatMap((name, axis) => at[axis] === undefined ? [] : [[name, at[axis]] as const]);
    if (contains(model, new Map(held.map(([name, value]) => [name, Float64Array.of(value)])))[0]) continue;
    refuse(key, `${held.map((pair) => pair.join(" = ")).join(", ")} is outside the region. Choose a point in it.`);
  }
}

/** Reads a problem into the model that the solver works on. Throws an `InputError` that names any mistake. */
export function checkProblem(problem: unknown): Model {
  checkStructure(problem);
  const warnings: string[] = [], stated = { ...readProblem(problem), warnings };
  checkUse(stated);
  checkRegion(stated, { covered: false });
  checkDataInside(stated);
  checkPinsInside(stated);
  const model = localised(stated);
  if (model.eigenvalue) checkEigenproblem(model, sampleInterior(model, { count: 64, seed: 0 }));
  checkFinite(model);
  warnings.push(...checkJumps(model));
  // Measurements can stand in for any condition.
  if (model.data.length === 0) {
    for (const own of stated.parts.length > 0 ? stated.parts.map((part) => partAlone(stated, part)) : [stated]) {
      const marched = forward(own);
      warnings.push(...checkInitialNeeds(own), ...checkBoundaryNeeds(marched), ...slipWarnings(marched));
    }
  }
  warnings.push(...freedomWarnings(stated));
  return forward(model);
}
