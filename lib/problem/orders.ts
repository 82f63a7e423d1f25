import { timesIn } from "../expression/letters.ts";
import type { Expression } from "../expression/types.ts";
import { leaves } from "../expression/walk.ts";
import type { Condition } from "./model.ts";

/** A field or one of its derivatives. */
export type FieldLeaf = Extract<Expression, { kind: "field" }>;

const found = new WeakMap<Condition, FieldLeaf[]>();

/** The fields and derivatives in a condition. */
export function fieldsIn(condition: Condition): FieldLeaf[] {
  if (!found.has(condition)) {
    found.set(condition, leaves([condition.left, condition.right]).filter((leaf) => leaf.kind === "field"));
  }
  return found.get(condition)!;
}

/** How often a leaf is differentiated by `coordinate`. */
export function timesBy({ by }: FieldLeaf, coordinate: string): number {
  return timesIn(by, coordinate);
}

/** The highest order in `coordinate` at which the conditions hold `field`; -1 if they do not hold it. */
export function orderOf(conditions: readonly Condition[], field: string, coordinate: string): number {
  return conditions.flatMap(fieldsIn)
    .reduce((order, leaf) => leaf.name === field ? Math.max(order, timesBy(leaf, coordinate)) : order, -1);
}

/** Whether an equation speaks only of integrals and held values, and so counts as a condition. */
export function isConstraint(equation: Condition, fields: readonly string[]): boolean {
  return !fieldsIn(equation).some(({ name }) => fields.includes(name));
}

/** The greatest sum of entries of which no two share a row or a column, one from each row (the Hungarian method). */
export function bestAssignment(gain: readonly (readonly number[])[]): number {
  const size = gain[0]?.length ?? 0;
  if (gain.length > size) return bestAssignment(Array.from({ length: size }, (_, j) => gain.map((row) => row[j])));
  // The extra column holds the row that is being placed.
  const owner = new Int32Array(size + 1).fill(-1), price = new Float64Array(size + 1), profit = gain.map(() => 0);
  for (let row = 0; row < gain.length; row++) {
    const slack = new Float64Array(size).fill(Infinity), from = new Int32Array(size), reached = new Set<number>();
    let column = size;
    for (owner[size] = row; owner[column] >= 0;) {
      reached.add(column);
      let next = -1;
      for (let j = 0, i = owner[column]; j < size; j++) {
        if (reached.has(j)) continue;
        const gap = profit[i] + price[j] - gain[i][j];
        if (gap < slack[j]) [slack[j], from[j]] = [gap, column];
        if (next < 0 || slack[j] < slack[next]) next = j;
      }
      const change = slack[next];
      for (const j of reached) [profit[owner[j]], price[j]] = [profit[owner[j]] - change, price[j] + change];
      for (let j = 0; j < size; j++) slack[j] -= change;
      column = next;
    }
    for (; column !== size; column = from[column]) owner[column] = owner[from[column]];
  }
  return owner.subarray(0, size).reduce((total, row, j) => row < 0 ? total : total + gain[row][j], 0);
}

/**
 * How many conditions the equations need along `coordinate`: the order of the system, by Pryce's structural analysis.
 * It is negative if the equations cannot be paired off with the fields.
 */
export function freedom(equations: readonly Condition[], fields: readonly string[], coordinate: string): number {
  const gain = equations.filter((equation) => !isConstraint(equation, fields)).map((equation) =>
    fields.map((field) => orderOf([equation], field, coordinate)).map((order) => order < 0 ? -1000 : order)
  );
  // Surplus equations may be derivatives of the others, which need no conditions of their own.
  const leading = bestAssignment(gain.slice(0, fields.length));
  return leading >= 0 ? leading : bestAssignment(gain);
}
