/**
 * A curve's level as a list of steps, of which the last is its value. A step is a number, a coordinate's name, a table
 * of the problem as `{ table, by }`, or an operation followed by the indices of the earlier steps that it takes.
 */
import { LIMITS } from "../../core/limits.ts";
import { isFixed } from "../../expression/branches.ts";
import { given, number, symbol } from "../../expression/build.ts";
import { coordinatesIn, letterOf } from "../../expression/letters.ts";
import { ARITHMETIC } from "../../expression/operations.ts";
import { record } from "../../expression/tape.ts";
import type { Expression, Operation } from "../../expression/types.ts";
import { leaves } from "../../expression/walk.ts";
import type { Curve } from "../../patches/tree.ts";
import type { Model } from "../../problem/model.ts";
import { isMapping, type Mapping, unreadable } from "./section.ts";

export function writeCurve({ level }: Curve): unknown[] {
  return record([level]).steps.map(({ node, inputs }) => {
    if (node.kind === "call") return [node.operation, ...inputs];
    if (node.kind === "given") return { table: node.given.name, by: coordinatesIn(node.by) };
    return node.kind === "number" ? node.value : node.name;
  });
}

function tableOf({ table, by }: Mapping, { where, coordinates }: Model): Expression | undefined {
  const leaf = leaves([...where.values()]).find((leaf) => leaf.kind === "given" && leaf.given.name === table);
  if (leaf?.kind !== "given" || !isFixed(leaf, coordinates) || !Array.isArray(by)) return undefined;
  const isSlope = by.length <= LIMITS.order && by.every((name) => leaf.given.coordinates.includes(name));
  return isSlope ? given(leaf.given, by.map(letterOf).join("")) : undefined;
}

/** Checks all that evaluating relies on. `name` is for messages. */
export function readCurve(saved: unknown, model: Model, name: string): Curve {
  const { coordinates } = model, steps: Expression[] = [], depths: number[] = [];
  function stepOf(entry: unknown): Expression | undefined {
    if (typeof entry === "number") return number(entry);
    if (typeof entry === "string") return coordinates.includes(entry) ? symbol(entry) : undefined;
    if (isMapping(entry)) return tableOf(entry, model);
    if (!Array.isArray(entry) || ![2, 3].includes(entry.length)) return undefined;
    const [operation, ...inputs] = entry;
    if (typeof operation !== "string" || !Object.hasOwn(ARITHMETIC, operation)) return undefined;
    if (!inputs.every((i) => Number.isInteger(i) && i >= 0 && i < steps.length)) return undefined;
    const depth = depths[steps.length] = 1 + Math.max(...inputs.map((i) => depths[i] ?? 0));
    const args = inputs.map((i) => steps[i]);
    return depth <= LIMITS.depth ? { kind: "call", operation: operation as Operation, args } : undefined;
  }
  const entries: unknown[] = Array.isArray(saved) && saved.length > 0 && saved.length <= LIMITS.operations
    ? saved
    : [[]];
  for (const entry of entries) {
    steps.push(stepOf(entry) ?? unreadable(`${name} has a curve that is no formula in the problem's coordinates.`));
  }
  return { level: steps.at(-1)!, coordinates };
}
