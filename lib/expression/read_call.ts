/** Reads calls: of the built-in functions, and of whatever else the scope gives a meaning. */
import { quote } from "../core/wording.ts";
import { adviceOnFunction } from "./advice.ts";
import { call } from "./build.ts";
import { atan2, floor, select, step } from "./conditions.ts";
import { ARITIES } from "./operations.ts";
import { after, fail, known, type Reader, scalar, type Span, split, textOf } from "./phrase.ts";
import { divergence, gradient, laplacian } from "./read_derivative.ts";
import type { Argument } from "./scope.ts";
import type { Expression, Operation } from "./types.ts";
import { dot, type Value, type Vector, vector } from "./vectors.ts";

/** A declared name hides a function, but for these, which stand beside it: `max(max, 0)` has always had a meaning. */
const RESERVED = "sin cos tan asin acos atan sinh cosh tanh sech exp log sqrt abs sign min max mod".split(" ");

/** A Bessel function's recurrence grows with the square of its order, and past this it outgrows a kernel. */
const HIGHEST_ORDER = 50;

const FORMS: Readonly<Record<string, string>> = {
  if: "if(x < 1, a, b)",
  atan2: "atan2(y, x)",
  besselj: "besselj(0, x)",
  besseli: "besseli(0, x)",
  dot: "dot(grad(u), grad(w))",
  div: "div(k*grad(u))",
};

function checkCount(reader: Reader, index: number, count: number): void {
  const { text } = reader.source.tokens[index], wanted = ARITIES.get(text)!, many = text === "min" || text === "max";
  if (many ? count >= wanted : count === wanted) return;
  const words = many ? "two or more arguments" : ["one argument", "two arguments", "three arguments"][wanted - 1];
  fail(reader, index, `${text} takes ${words}, not ${count}.${text in FORMS ? ` Write it as ${FORMS[text]}.` : ""}`);
}

function readIf(reader: Reader, args: readonly Span[]): Value {
  const condition = reader.condition(args[0]), [yes, no] = args.slice(1).map(reader.value);
  if (yes.kind === "vector" && no.kind === "vector") {
    return vector(yes.components.map((component, i) => select(condition, component, no.components[i])));
  }
  return select(condition, scalar(reader, yes, args[1][0]), scalar(reader, no, args[2][0]));
}

function readBuiltIn(reader: Reader, index: number, args: readonly Span[]): Value {
  const { text } = reader.source.tokens[index], operand = { span: args[0], value: () => reader.value(args[0]) };
  checkCount(reader, index, args.length);
  if (text === "if") return readIf(reader, args);
  if (text === "grad") return gradient(reader, operand);
  if (text === "div") return divergence(reader, operand);
  if (text === "laplace") return laplacian(reader, operand);
  if (text === "dot") {
    const [a, b] = args.map((span): Vector => {
      const value = reader.value(span);
      if (value.kind === "vector") return value;
      fail(
        reader,
        span[0],
        `dot takes two vectors, and ${quote(textOf(reader, span))} is a number. Write ${FORMS.dot}.`,
      );
    });
    return dot(a, b);
  }
  const values = args.map((span) => scalar(reader, reader.value(span), span[0])), [a, b] = values;
  if (text === "step") return step(a);
  if (text === "floor") return floor(a);
  if (text === "atan2") return atan2(a, b);
  if (text === "besselj" || text === "besseli") {
    if (a.kind === "number" && Math.abs(a.value) <= HIGHEST_ORDER) return call(text, b, a);
    const cause = `the order of ${text} must be a constant from -${HIGHEST_ORDER} to ${HIGHEST_ORDER}, and ` +
      `${quote(textOf(reader, args[0]))} is not. The order comes first, as in ${FORMS[text]}.`;
    fail(reader, args[0][0], cause);
  }
  const operation = text === "ln" ? "log" : text as Operation;
  return values.length > 1 ? values.reduce((a, b) => call(operation, a, b)) : call(operation, a);
}

function argumentOf(reader: Reader, span: Span): Argument {
  const [start, end] = span, { tokens } = reader.source;
  const held = tokens[start].kind === "name" && tokens[start + 1].text === "=" ? tokens[start].text : undefined;
  const read = (): Expression => scalar(reader, reader.value([held ? start + 2 : start, end]), start);
  return { text: textOf(reader, span), held, read };
}

/** The value of a call of what `callee` spans, whose arguments are in the bracket that follows it. */
export function readCall(reader: Reader, callee: Span): Value {
  const { scope, source: { tokens, key } } = reader, [start, open] = callee, name = textOf(reader, callee);
  const args = split(reader, [open + 1, after(reader, open) - 1], (i) => tokens[i].kind === ",");
  if (RESERVED.includes(name) || ARITIES.has(name) && known(reader, name) === undefined) {
    return readBuiltIn(reader, start, args);
  }
  const value = scope.call?.(name, args.map((span) => argumentOf(reader, span)), key);
  if (value !== undefined) return value;
  if (tokens[open - 1].kind === ")") fail(reader, open, 'an operator is missing. For a product, write ")*(".');
  if (open - start > 1 || known(reader, name) !== undefined) {
    const hides = ARITIES.has(name) ? ` For the function, rename your own ${name}.` : "";
    fail(reader, start, `${name} is not a function. Write ${name} alone, with no arguments, or ${name}*(…).${hides}`);
  }
  fail(reader, start, `unknown function ${quote(name)}. ${adviceOnFunction(name)}`);
}
