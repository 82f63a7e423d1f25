import { evaluate } from "../expression/evaluate.ts";
import type { Columns, Expression } from "../expression/types.ts";
import { nodes } from "../expression/walk.ts";
import { member, refuse } from "../wording.ts";
import type { Condition, Model } from "./model.ts";
import { boundaryPieces, sampleInterior, samplePiece } from "./points.ts";
import { contains } from "./region.ts";

const COUNT = 256;

/** One of the points, in words. */
export function pointName({ coordinates }: Model, points: Columns, index: number): string {
  return coordinates.map((name) => `${name} = ${Number(points.get(name)![index].toPrecision(7))}`).join(", ");
}

/** The largest parts of the expressions that hold no field: sources, coefficients and given values. */
function knownParts(roots: readonly Expression[]): Expression[] {
  const open = new Set<Expression>(), parts = new Set(roots);
  for (const node of nodes(roots)) {
    if (node.kind === "field") open.add(node);
    if (node.kind !== "call" || !node.args.some((arg) => open.has(arg))) continue;
    open.add(node);
    for (const arg of node.args) parts.add(arg);
  }
  return [...parts].filter((part) => !open.has(part));
}

/** Refuses expressions that have no finite value at more than `excused` of the points. */
function checkAt(model: Model, roots: readonly Expression[], key: string, points: Columns, excused: number): void {
  const count = points.get(model.coordinates[0])!.length, values = new Map<string, Float64Array | number>(points);
  for (const { name, guess } of model.unknowns) values.set(name, guess);
  for (const part of knownParts(roots)) {
    const results = evaluate(part, values, count),
      bad = [...results.keys()].filter((i) => !Number.isFinite(results[i]));
    if (bad.length <= Math.min(excused, count - 1) || bad.length === 0) continue;
    const within = nodes(part), order = new Map(within.map((node, i) => [node, i]));
    const culprit = [...model.where].filter(([, e]) => order.has(e)).sort(([, a], [, b]) =>
      order.get(a)! - order.get(b)!
    )
      .find(([, e]) => !Number.isFinite(evaluate(e, values, count)[bad[0]]));
    const guessed = model.unknowns.find(({ name }) => within.some((e) => e.kind === "symbol" && e.name === name));
    refuse(
      key,
      `${culprit ? member("where", culprit[0]) : "a part of it"} is ${results[bad[0]]} at ` +
        `${pointName(model, points, bad[0])}${guessed ? `, with the guess ${guessed.name} = ${guessed.guess}` : ""}. ` +
        "Look for a division by zero, or a root, power or logarithm of a negative number.",
    );
  }
}

/** Points of the region, some of them moved close to the faces, where a root or logarithm usually fails first. */
function testPoints(model: Model): Columns {
  const spread = sampleInterior(model, { count: COUNT, seed: 0 });
  const moved = new Map([...spread].map(([name, column]) => [name, column.slice()]));
  let next = 0;
  model.coordinates.forEach((name, axis) => {
    const [low, high] = model.box[axis];
    for (const share of [1e-5, 1e-4, 1 - 1e-4, 1 - 1e-5]) moved.get(name)![next++] = low + share * (high - low);
  });
  const kept = contains(model, moved);
  return new Map([...moved].map(([name, column]) => [name, column.map((x, i) => kept[i] ? x : spread.get(name)![i])]));
}

/**
 * Refuses a source, coefficient or value that is NaN or infinite where it is needed. Equations are needed only within
 * the region, so 1/r may be singular on the boundary; and one bad point, as for sin(x)/x, is let pass.
 */
export function checkFinite(model: Model): void {
  const check = (conditions: readonly Condition[], points: Columns, excused: number): void =>
    conditions.forEach(({ left, right, key }) => checkAt(model, [left, right], key, points, excused));
  const points = testPoints(model), count = points.get(model.coordinates[0])!.length;
  check(model.equations, points, 1);
  if (model.initial.length > 0) {
    check(model.initial, new Map(points).set("t", new Float64Array(count).fill(model.box.at(-1)![0])), 1);
  }
  for (const piece of boundaryPieces(model)) {
    check(piece.conditions, samplePiece(model, piece, { count: 64, seed: 0 }), 1);
  }
  for (const { coordinate, conditions } of model.periodic) {
    for (const end of model.inside.length === 0 ? model.box[model.coordinates.indexOf(coordinate)] : []) {
      check(conditions, new Map(points).set(coordinate, new Float64Array(count).fill(end)), 1);
    }
  }
  for (const [field, e] of model.exact) checkAt(model, [e], member("exact", field), points, 1);
}
