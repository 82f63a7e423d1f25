/** Reads an expression, an equation or a condition. */
import jsep from "jsep";
import { quote } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { neg, sub, sum } from "../build.ts";
import { type Condition, levelsOf } from "../switches.ts";
import type { Expression, Operation } from "../types.ts";
import { readOperands } from "./operands.ts";
import {
  after,
  combined,
  dot,
  fail,
  failOnVector,
  known,
  negated,
  type Operand,
  type Reader,
  scalar,
  type Span,
  split,
  textOf,
  type Value,
} from "./phrase.ts";
import { growthMeter, type Scope } from "./scope.ts";
import { tokenize } from "./tokens.ts";

// Reads comparisons, their chains, and `and`, `or` and `not`.

function isNot(reader: Reader, index: number): boolean {
  return reader.source.tokens[index]?.text === "not" && known(reader, "not") === undefined;
}

/** A word joins two conditions only where it follows a value, so a user may have a name `or` as well. */
function joinedBy(reader: Reader, span: Span, word: string): Span[] {
  let afterValue = false;
  return split(reader, span, (i) => {
    const { kind, text } = reader.source.tokens[i], joins = afterValue && (text === "and" || text === "or");
    afterValue = !joins && kind !== "operator" && kind !== "relation" && !isNot(reader, i);
    return joins && text === word;
  });
}

function readChain(reader: Reader, span: Span): Condition {
  const { tokens } = reader.source, [start, end] = span;
  const spans = split(reader, span, (i) => tokens[i].kind === "relation");
  if (start === end) fail(reader, start, "a condition is missing here.");
  if (spans.length === 1 && tokens[start].kind === "(" && after(reader, start) === end) {
    return readCondition(reader, [start + 1, end - 1]);
  }
  const equals = spans.slice(1).find(([first]) => tokens[first - 1].text[0] === "=");
  if (spans.length === 1 || equals) {
    const cause = `${quote(textOf(reader, span))} is no inequality. Compare two expressions with <, <=, > or >=.`;
    fail(reader, equals ? equals[0] - 1 : start, cause);
  }
  const sides = spans.map((side) => scalar(reader, reader.value(side), side[0]));
  const parts = spans.slice(1).map(([first], i): Condition => {
    const sign = tokens[first - 1].text, [low, high] = sign[0] === "<" ? [i, i + 1] : [i + 1, i];
    return { kind: "below", level: sub(sides[low], sides[high]), orZero: sign.endsWith("=") };
  });
  return { kind: "and", parts };
}

function readNegation(reader: Reader, [start, end]: Span): Condition {
  let first = start;
  while (first < end && isNot(reader, first)) first++;
  const part = readChain(reader, [first, end]);
  return (first - start) % 2 === 0 ? part : { kind: "not", part };
}

/** The condition that a span spells. `not` binds tightest, and `or` loosest. */
function readCondition(reader: Reader, span: Span): Condition {
  const parts = joinedBy(reader, span, "or").map((alternative): Condition => {
    return { kind: "and", parts: joinedBy(reader, alternative, "and").map((part) => readNegation(reader, part)) };
  });
  return parts.length === 1 ? parts[0] : { kind: "or", parts };
}

/** Expressions and the signs between them: `0 < x < 1` has three sides and two signs. */
export interface Relation {
  readonly sides: readonly Expression[];
  /** Each side as written. */
  readonly texts: readonly string[];
  readonly signs: readonly string[];
}

/** The parts of jsep's tree that checked operands and operators can give. */
type Tree =
  | { type: "Identifier"; name: string }
  | { type: "UnaryExpression"; operator: string; argument: Tree }
  | { type: "BinaryExpression"; operator: string; left: Tree; right: Tree };

const OPERATIONS: Readonly<Record<string, Operation>> = { "+": "add", "-": "sub", "*": "mul", "/": "div", "**": "pow" };

/** Which item a tree starts with. */
function firstOf(tree: Tree): number {
  while (tree.type !== "Identifier") tree = tree.type === "UnaryExpression" ? tree.argument : tree.left;
  return Number(tree.name.slice(1));
}

/** jsep settles the precedence. It sees each operand as `_` and its index, so no user's name is a word of JavaScript. */
function readValue(reader: Reader, span: Span): Value {
  const { tokens } = reader.source, items = readOperands(reader, span);
  if (items.length === 1) return (items[0] as Operand).value();
  const values = items.map((item) => typeof item === "number" ? undefined : item.value());
  const words = items.map((item, i) => typeof item === "number" ? tokens[item].text.replace("^", "**") : `_${i}`);

  function joined(operator: string, a: Value, b: Value, right: Tree): Value {
    const item = firstOf(right), [at] = (items[item] as Operand).span;
    if (a.kind === "vector" && b.kind === "vector" && tokens[at - 1].dot) return dot(a, b);
    return combined(OPERATIONS[operator], a, b) ?? failOnVector(reader, b.kind === "vector" ? at : at - 1);
  }

  function convert(tree: Tree, depth: number): Value {
    if (depth > 4 * LIMITS.nesting) fail(reader, span[0], `it is nested more than ${LIMITS.nesting} deep.`);
    const inner = (part: Tree): Value => convert(part, depth + 1);
    if (tree.type === "Identifier") return values[firstOf(tree)]!;
    if (tree.type === "UnaryExpression") {
      return tree.operator === "-" ? negated(inner(tree.argument)) : inner(tree.argument);
    }
    if (tree.operator === "**") {
      const { left, right } = tree;
      // jsep binds a sign tighter than a power, and mathematics does not.
      if (left.type === "UnaryExpression") return inner({ ...left, argument: { ...tree, left: left.argument } });
      return joined("**", inner(left), inner(right), right);
    }
    // A run of terms or factors leans to the left, and may be too long to descend.
    const operators = "+-".includes(tree.operator) ? ["+", "-"] : ["*", "/"];
    const run: { operator: string; right: Tree; value: Value }[] = [];
    let first: Tree = tree;
    for (; first.type === "BinaryExpression" && operators.includes(first.operator); first = first.left) {
      run.push({ ...first, value: inner(first.right) });
    }
    run.reverse();
    const lead = inner(first);
    if (run.length > 16 && operators[0] === "+" && lead.kind !== "vector") {
      const terms = run.map(({ operator, right, value }) => {
        const term = scalar(reader, value, (items[firstOf(right)] as Operand).span[0]);
        return operator === "-" ? neg(term) : term;
      });
      return sum([lead, ...terms]);
    }
    return run.reduce((result, { operator, right, value }) => joined(operator, result, value, right), lead);
  }

  return convert((jsep as unknown as (text: string) => Tree)(words.join(" ")), 0);
}

function readerOf(text: string, scope: Scope, key: string): Reader {
  const source = tokenize(text, key), meter = scope.meter ?? growthMeter(), { tokens } = source;
  // Names are looked up before the descent, so that a chain of definitions does not pile their depths on the stack.
  tokens.forEach(({ kind, text }, i) => {
    const isValue = !["(", "name"].includes(tokens[i + 1]?.kind) && !/^(d|and|or)$/.test(text);
    if (kind === "name" && isValue) scope.lookUp(text, key);
  });
  const reader: Reader = {
    source,
    scope,
    value(span) {
      const value = readValue(reader, span);
      return value.kind === "vector" ? value : meter(value, key);
    },
    condition: (span) => readCondition(reader, span),
  };
  return reader;
}

/** The expression that `text` spells. `key` says in messages where the text stands. */
export function parse(text: string, scope: Scope, key: string = "the expression"): Expression {
  const reader = readerOf(text, scope, key);
  return scalar(reader, reader.value([0, reader.source.tokens.length]), 0);
}

/** An equation, an inequality, or a chain of them. */
export function parseRelation(text: string, scope: Scope, key: string): Relation {
  const reader = readerOf(text, scope, key), { tokens } = reader.source;
  const spans = split(reader, [0, tokens.length], (i) => tokens[i].kind === "relation");
  return {
    sides: spans.map((span) => scalar(reader, reader.value(span), span[0])),
    texts: spans.map((span) => textOf(reader, span)),
    signs: spans.slice(1).map(([start]) => tokens[start - 1].text),
  };
}

/** Inequalities joined by `and`, `or` and `not`, as levels that are all negative where the whole holds. */
export function parseLevels(text: string, scope: Scope, key: string): Expression[] {
  const reader = readerOf(text, scope, key);
  return levelsOf(reader.condition([0, reader.source.tokens.length]));
}
