/** Warnings of slips that leave a problem readable, but with no solution or no stable one. */
import { div, sub } from "../expression/build.ts";
import { evaluate } from "../expression/evaluate.ts";
import type { Columns, Expression } from "../expression/types.ts";
import { leafName, leaves } from "../expression/walk.ts";
import { coefficient } from "./coefficients.ts";
import { pointName } from "./finite.ts";
import type { Condition, Model, Place } from "./model.ts";
import { written } from "./names.ts";
import { fieldsIn, orderOf, timesBy } from "./orders.ts";
import { boundaryPieces, sampleInterior, samplePiece } from "./points.ts";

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
