/** Divides a span into operands and the operators between them, and points at whatever is out of place. */
import { quote, suggest } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { call, number } from "../build.ts";
import { ARITIES } from "../operations.ts";
import { atan2, floor, select, step } from "../switches.ts";
import type { Expression, Operation } from "../types.ts";
import { divergence, gradient, laplacian, readLeibniz, readNabla, withPostfix } from "./derivatives.ts";
import {
  after,
  dot,
  fail,
  failOnName,
  known,
  type Operand,
  type Reader,
  scalar,
  type Span,
  split,
  textOf,
  type Value,
  type Vector,
  vector,
} from "./phrase.ts";
import type { Argument } from "./scope.ts";
import { canonical } from "./tokens.ts";

// What to write for a function that other languages have and this one lacks.

const SPELLINGS: Readonly<Record<string, string>> = {
  "lg": "log10(x)",
  "log2": "log(x)/log(2)",
  "pow power": "a^b",
  "arcsin": "asin(x)",
  "arccos": "acos(x)",
  "arctan": "atan(x)",
  "arctan2": "atan2(y, x)",
  "arcsinh arsinh": "asinh(x)",
  "arccosh arcosh": "acosh(x)",
  "arctanh artanh": "atanh(x)",
  "cot": "1/tan(x)",
  "coth": "1/tanh(x)",
  "sec": "1/cos(x)",
  "ceil": "-floor(-x)",
  "sgn": "sign(x)",
  "heaviside unitstep": "step(x)",
  "where ifelse piecewise": "if(x < 1, a, b)",
  "j0 j1 jn jv": "besselj(n, x)",
  "i0 i1 iv": "besseli(n, x)",
  "diff": "a derivative as u_x or du/dx",
  "gradient nabla": "grad(u)",
  "laplacian lap": "laplace(u)",
};

/** The advice for a call of `name`, which is no function. */
function adviceOnFunction(name: string): string {
  const spelling = Object.entries(SPELLINGS).find(([names]) => names.split(" ").includes(name.toLowerCase()))?.[1];
  if (spelling !== undefined) return `Write ${spelling}.`;
  return /^(gamma|bessel[yk].*|airy.*|[yk][01])$/i.test(name)
    ? "Give its values as a table in where, or in the library as a TypeScript function."
    : suggest(name, [...ARITIES.keys()]);
}

// Reads calls: of the built-in functions, and of whatever else the scope gives a meaning.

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
function readCall(reader: Reader, callee: Span): Value {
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

/** The outward normal `n`, or a component such as `n_x`, unless `n` is the user's. */
function normalNamed(reader: Reader, name: string): Value | undefined {
  const { space = [], metric: { normal = [] } = {} } = reader.scope.calculus ?? {};
  if (!/^n($|_)/.test(name) || space.length === 0 || known(reader, "n") !== undefined) return undefined;
  return name === "n" ? vector(normal) : normal[space.findIndex((x) => canonical(`n_${x}`) === canonical(name))];
}

function valueOf(reader: Reader, index: number): Value {
  const { kind, text } = reader.source.tokens[index];
  if (kind === "(") return reader.value([index + 1, after(reader, index) - 1]);
  if (kind === "number") {
    return Number.isFinite(Number(text)) ? number(Number(text)) : fail(reader, index, `${quote(text)} is too large.`);
  }
  const value = known(reader, text) ?? normalNamed(reader, text);
  if (value !== undefined) return value;
  if (ARITIES.has(text)) fail(reader, index, `${text} is a function. Write ${text}(…), with brackets.`);
  failOnName(reader, index, text);
}

function readOperand(reader: Reader, [start, end]: Span, depth: number): Operand {
  const { tokens } = reader.source, next = (index: number): Operand => readOperand(reader, [index, end], depth + 1);
  const checkDepth = (depth: number): void => {
    if (depth > LIMITS.nesting) fail(reader, start, `it is nested more than ${LIMITS.nesting} deep.`);
  };
  checkDepth(depth);
  let operand = readLeibniz(reader, start, next) ?? readNabla(reader, start, next) ??
    { span: [start, after(reader, start)], value: () => valueOf(reader, start) };
  if (tokens[start].kind === "sign" && operand.span[1] === start + 1) failOnName(reader, start, tokens[start].text);
  for (let added = 0; operand.span[1] < end && tokens[start].kind !== "number"; checkDepth(++added)) {
    const { span } = operand;
    const longer: Operand | undefined = tokens[span[1]].kind === "("
      ? { span: [start, after(reader, span[1])], value: () => readCall(reader, span) }
      : withPostfix(reader, operand);
    if (longer === undefined) break;
    operand = longer;
  }
  return operand;
}

/** What two values with no operator between them were likely meant to be. */
function adviceOnGap(reader: Reader, i: number): string {
  const { tokens } = reader.source, [base, sign, before] = [tokens[i - 3], tokens[i - 2], tokens[i - 1]];
  const { text } = tokens[i];
  if (text === "(" && sign?.text === "^" && ARITIES.has(base?.text)) {
    return `a power follows the brackets. Write ${base.text}(…)^${before.text}.`;
  }
  return `an operator is missing. For a product, write ${quote(`${before.text}*${text}`)}.`;
}

function failOnRelation(reader: Reader, index: number, span: Span): never {
  const { text } = reader.source.tokens[index];
  if (text[0] === "=") fail(reader, index, `${quote(text)} does not belong here. Give an expression alone.`);
  const written = textOf(reader, span), shown = written.length > 60 || written.includes("=") ? "x < 1" : written;
  fail(reader, index, `a comparison has no value, and a number is needed here. Write if(${shown}, 1, 0).`);
}

/** The operands of one expression, and between them the indices of its operators. */
export function readOperands(reader: Reader, span: Span): (Operand | number)[] {
  const { tokens } = reader.source, [start, end] = span, items: (Operand | number)[] = [];
  let afterValue = false;
  for (let i = start; i < end; i = after(reader, i)) if (tokens[i].kind === "relation") failOnRelation(reader, i, span);
  for (let i = start, signs = 0; i < end;) {
    const { kind, text } = tokens[i];
    if (kind === ",") fail(reader, i, "a comma only parts a function's arguments. Write 0.5 for a half.");
    if (kind === "prime") fail(reader, i, "a prime follows a name or a bracket, as in f' or (k*f')'.");
    if (kind === "operator") {
      if (++signs > LIMITS.nesting && !afterValue || !afterValue && !"+-".includes(text)) {
        fail(reader, i, `a value is missing before ${quote(text)}.`);
      }
      items.push(i++);
    } else {
      if (afterValue) fail(reader, i, adviceOnGap(reader, i));
      const operand = readOperand(reader, [i, end], 0);
      items.push(operand);
      [i, signs] = [operand.span[1], 0];
    }
    afterValue = kind !== "operator";
  }
  if (afterValue) return items;
  const isInner = [")", ","].includes(tokens[end]?.kind);
  fail(reader, end, isInner ? `a value is missing before ${quote(tokens[end].text)}.` : "a value is missing here.");
}
