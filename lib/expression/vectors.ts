/** Gradients and what can be done with them. A vector lasts only while an expression is read. */
import { call, mul, neg, sum } from "./build.ts";
import type { Expression, Operation } from "./types.ts";

/** One component for each space coordinate. */
export interface Vector {
  readonly kind: "vector";
  readonly components: readonly Expression[];
}

/** What a part of an expression comes to. */
export type Value = Expression | Vector;

/** The vector of some components. */
export function vector(components: readonly Expression[]): Vector {
  return { kind: "vector", components };
}

/** The scalar product. */
export function dot(a: Vector, b: Vector): Expression {
  return sum(a.components.map((component, i) => mul(component, b.components[i])));
}

/** `-a`. */
export function negated(a: Value): Value {
  return a.kind === "vector" ? vector(a.components.map(neg)) : neg(a);
}

/** An operator on two values. Of vectors there are only sums, differences and multiples. */
export function combined(operation: Operation, a: Value, b: Value): Value | undefined {
  if (a.kind !== "vector") {
    if (b.kind !== "vector") return call(operation, a, b);
    return operation === "mul" ? vector(b.components.map((part) => mul(a, part))) : undefined;
  }
  if (!(b.kind === "vector" ? ["add", "sub"] : ["mul", "div"]).includes(operation)) return undefined;
  return vector(a.components.map((part, i) => call(operation, part, b.kind === "vector" ? b.components[i] : b)));
}
