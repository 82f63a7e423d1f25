import { ARITHMETIC } from "./operations.ts";
import type { Columns, Expression, Operation } from "./types.ts";
import { type Leaf, leafName, record, type Tape } from "./walk.ts";

/** Values by `leafName`: one for each point, or one for all. A given function is computed from its coordinates. */
export type Values = ReadonlyMap<string, Float64Array | number>;

// Points are taken a chunk at a time, so that the work arrays stay in the cache and do not grow with the points.
const CHUNK = 512;

function power(out: Float64Array, a: Float64Array, b: Float64Array, n: number): void {
  for (let i = 0; i < n; i++) {
    const base = a[i], exponent = b[i];
    out[i] = exponent === 2 ? base * base : exponent === 3 ? base * base * base : base ** exponent;
  }
}

/** The common operations have loops of their own, which the compiler can inline. */
function apply(operation: Operation, out: Float64Array, a: Float64Array, b: Float64Array, n: number): void {
  if (operation === "add") { for (let i = 0; i < n; i++) out[i] = a[i] + b[i]; }
  else if (operation === "sub") { for (let i = 0; i < n; i++) out[i] = a[i] - b[i]; }
  else if (operation === "mul") { for (let i = 0; i < n; i++) out[i] = a[i] * b[i]; }
  else if (operation === "div") { for (let i = 0; i < n; i++) out[i] = a[i] / b[i]; }
  else if (operation === "neg") { for (let i = 0; i < n; i++) out[i] = -a[i]; }
  else if (operation === "sin") { for (let i = 0; i < n; i++) out[i] = Math.sin(a[i]); }
  else if (operation === "cos") { for (let i = 0; i < n; i++) out[i] = Math.cos(a[i]); }
  else if (operation === "exp") { for (let i = 0; i < n; i++) out[i] = Math.exp(a[i]); }
  else if (operation === "sqrt") { for (let i = 0; i < n; i++) out[i] = Math.sqrt(a[i]); }
  else if (operation === "abs") { for (let i = 0; i < n; i++) out[i] = Math.abs(a[i]); }
  else if (operation === "min") { for (let i = 0; i < n; i++) out[i] = Math.min(a[i], b[i]); }
  else if (operation === "max") { for (let i = 0; i < n; i++) out[i] = Math.max(a[i], b[i]); }
  else if (operation === "pow") power(out, a, b, n);
  else {
    const compute = ARITHMETIC[operation];
    for (let i = 0; i < n; i++) out[i] = compute(a[i], b[i]);
  }
}

function lookUp<T>(values: ReadonlyMap<string, T>, name: string): T {
  const value = values.get(name);
  if (value === undefined) throw new Error(`Cannot evaluate an expression: ${name} has no value`);
  return value;
}

function load(leaf: Leaf, values: Values, out: Float64Array, start: number, n: number): void {
  if (leaf.kind === "given" && !values.has(leafName(leaf))) {
    const columns = leaf.given.coordinates.map((name) => lookUp(values, name));
    for (let i = 0; i < n; i++) {
      out[i] = leaf.given.value(columns.map((c) => typeof c === "number" ? c : c[start + i]), leaf.by);
    }
    return;
  }
  const column = lookUp(values, leafName(leaf));
  if (typeof column === "number") out.fill(column, 0, n);
  else if (column.length >= start + n) out.set(column.subarray(start, start + n));
  else throw new RangeError(`Cannot evaluate an expression: ${leafName(leaf)} has only ${column.length} values`);
}

function play({ steps, outputs, slots }: Tape, values: Values, count: number): Float64Array[] {
  const size = Math.min(CHUNK, count), memory = new Float64Array(slots * size);
  const work = Array.from({ length: slots }, (_, slot) => memory.subarray(slot * size, (slot + 1) * size));
  const results = outputs.map(() => new Float64Array(count));
  for (let start = 0; start < count; start += size) {
    const n = Math.min(size, count - start);
    for (const { node, inputs, slot } of steps) {
      if (node.kind === "call") {
        apply(node.operation, work[slot], work[steps[inputs[0]].slot], work[steps[inputs.at(-1)!].slot], n);
      } else if (node.kind === "number") work[slot].fill(node.value, 0, n);
      else load(node, values, work[slot], start, n);
    }
    outputs.forEach((output, i) => results[i].set(work[steps[output].slot].subarray(0, n), start));
  }
  return results;
}

const tapes = new WeakMap<Expression | readonly Expression[], Tape>();

function tapeOf(roots: Expression | readonly Expression[]): Tape {
  if (!tapes.has(roots)) tapes.set(roots, record("kind" in roots ? [roots] : roots));
  return tapes.get(roots)!;
}

/** The value of `e` at each of `count` points, in a new array. */
export function evaluate(e: Expression, values: Values, count: number): Float64Array {
  return play(tapeOf(e), values, count)[0];
}

/** Several expressions at once, computing what they share once. The work is remembered by `list`: do not change it. */
export function evaluateAll(list: readonly Expression[], values: Values, count: number): Float64Array[] {
  return play(tapeOf(list), values, count);
}

/** The value of `e` at one point. */
export function evaluateAt(e: Expression, values: ReadonlyMap<string, number>): number {
  const { steps, outputs } = tapeOf(e);
  const results: number[] = [];
  for (const { node, inputs } of steps) {
    if (node.kind === "call") results.push(ARITHMETIC[node.operation](results[inputs[0]], results[inputs.at(-1)!]));
    else if (node.kind === "number") results.push(node.value);
    else if (node.kind === "given" && !values.has(leafName(node))) {
      results.push(node.given.value(node.given.coordinates.map((name) => lookUp(values, name)), node.by));
    } else results.push(lookUp(values, leafName(node)));
  }
  return results[outputs[0]];
}

export const pointCount = (points: Columns): number => points.values().next().value?.length ?? 0;
