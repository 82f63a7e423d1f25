/** A run of tokens that is being read, and the questions that every part of the reader asks of it. */
import { call, mul, neg, number, sum } from "../build.ts";
import type { Condition } from "../switches.ts";
import type { Expression, Operation } from "../types.ts";
import type { Scope } from "./scope.ts";
import { canonical, pointAt, type Source } from "./tokens.ts";

// Gradients and what can be done with them. A vector lasts only while an expression is read.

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

/** The tokens from the first index up to, and without, the second. */
export type Span = readonly [number, number];

/** One text in one scope. */
export interface Reader {
  readonly source: Source;
  readonly scope: Scope;
  value(span: Span): Value;
  condition(span: Span): Condition;
}

/** What stands between two operators. It is given its meaning only once the syntax around it is known to be sound. */
export interface Operand {
  readonly span: Span;
  value(): Value;
}

/** Refuses the text, with a caret under a token. */
export function fail({ source }: Reader, index: number, cause: string): never {
  pointAt(source, source.tokens[index]?.at ?? source.text.length, cause);
}

/** A span as written. */
export function textOf({ source: { text, tokens } }: Reader, [start, end]: Span): string {
  return text.slice(tokens[start]?.at ?? text.length, tokens[end]?.at).trim();
}

/** The index after a token, or if it opens a bracket, after that bracket. */
export function after({ source }: Reader, index: number): number {
  return (source.tokens[index].closedBy ?? index) + 1;
}

/** The parts of a span between those tokens, outside brackets, that `divides` picks. It is asked from left to right. */
export function split(reader: Reader, [start, end]: Span, divides: (index: number) => boolean): Span[] {
  const parts: Span[] = [];
  for (let i = start; i < end; i = after(reader, i)) {
    if (!divides(i)) continue;
    parts.push([start, i]);
    start = i + 1;
  }
  return [...parts, [start, end]];
}

const CONSTANTS = new Map([["pi", Math.PI], ["e", Math.E]]);

/** The meaning of a name, if it is declared, a constant, or a derivative by a suffix. */
export function known({ scope, source }: Reader, name: string): Expression | undefined {
  const constant = CONSTANTS.get(canonical(name));
  return scope.lookUp(name, source.key) ?? (constant === undefined ? undefined : number(constant));
}

/** Refuses a name that has no meaning. */
export function failOnName(reader: Reader, index: number, name: string): never {
  fail(reader, index, reader.scope.explain?.(name) ?? `unknown name ${JSON.stringify(name)}.`);
}

/** Refuses a vector where a number is needed. */
export function failOnVector(reader: Reader, index: number): never {
  fail(
    reader,
    index,
    "a gradient is a vector, and a number is needed here. Write div(k*grad(u)), dot(grad(u), grad(w)), or one " +
      `component, such as u_${reader.scope.calculus?.space[0] ?? "x"}.`,
  );
}

/** A value that must be a number, and that starts at the token `index`. */
export function scalar(reader: Reader, value: Value, index: number): Expression {
  return value.kind === "vector" ? failOnVector(reader, index) : value;
}
