import type { Expression } from "./types.ts";
import { leafName, nodes } from "./walk.ts";

/** One value to compute. */
export interface Step {
  readonly node: Expression;
  /** The steps that give its arguments. */
  readonly inputs: readonly number[];
  /** Which of the tape's work arrays holds it. */
  readonly slot: number;
}

/** Expressions as a straight list of steps, in which equal subexpressions appear once. */
export interface Tape {
  readonly steps: readonly Step[];
  /** The step that gives each expression. */
  readonly outputs: readonly number[];
  readonly slots: number;
}

function signature(node: Expression, inputs: readonly number[]): string {
  if (node.kind === "call") return `${node.operation} ${inputs}`;
  if (node.kind === "number") return Object.is(node.value, -0) ? "-0" : String(node.value);
  return `leaf ${leafName(node)}`;
}

/** Lays expressions out as a tape. A slot is used again once its value is no longer needed. */
export function record(roots: readonly Expression[]): Tape {
  const steps: { node: Expression; inputs: number[]; slot: number }[] = [];
  const stepOf = new Map<Expression, number>(), equal = new Map<string, number>();
  const lastUse: number[] = [];
  for (const node of nodes(roots)) {
    const inputs = node.kind === "call" ? node.args.map((arg) => stepOf.get(arg)!) : [];
    const key = signature(node, inputs);
    if (!equal.has(key)) {
      for (const input of inputs) lastUse[input] = steps.length;
      equal.set(key, steps.push({ node, inputs, slot: 0 }) - 1);
    }
    stepOf.set(node, equal.get(key)!);
  }
  const outputs = roots.map((root) => stepOf.get(root)!);
  for (const output of outputs) lastUse[output] = Infinity;

  const free: number[] = [];
  let slots = 0;
  steps.forEach((step, index) => {
    for (const input of new Set(step.inputs)) if (lastUse[input] === index) free.push(steps[input].slot);
    step.slot = free.pop() ?? slots++;
  });
  return { steps, outputs, slots };
}
