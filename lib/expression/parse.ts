import jsep from "jsep";
import { LIMITS } from "../core/limits.ts";
import { quote } from "../core/wording.ts";
import { adviceOnFunction } from "./advice.ts";
import { call, neg, number, pow, sum } from "./build.ts";
import { growthMeter, type Meter } from "./growth.ts";
import { FUNCTIONS } from "./operations.ts";
import { canonical } from "./spelling.ts";
import { checkBrackets, checkSyntax, pointAt, type Source, type Token, tokenize } from "./tokens.ts";
import type { Expression, Operation } from "./types.ts";

/** An argument of a call, which need not be an expression. */
export interface Argument {
  /** All of it, as written. */
  readonly text: string;
  /** The name before "=", in an argument such as `x = 1`. */
  readonly held?: string;
  /** Parses it, or what follows its "=". */
  read(): Expression;
}

/** What names mean. `pi` and `e` are known unless the scope gives them another meaning. */
export interface Scope {
  /** The meaning of a name that stands in `key`, if it has one. */
  lookUp(name: string, key: string): Expression | undefined;
  /** Why a name has no meaning, and what may have been meant. */
  explain?(name: string): string;
  /**
   * The meaning of a call that is of no built-in function, if it has one. `name` is the whole word, as "c_x", or the
   * text of a bracket that is called, as "(k*u_x)".
   */
  call?(name: string, args: readonly Argument[], key: string): Expression | undefined;
  /** Shared by expressions that count towards one limit. */
  readonly meter?: Meter;
}

/** Expressions and the signs between them: `0 < x < 1` has three sides and two signs. */
export interface Relation {
  readonly sides: readonly Expression[];
  /** Each side as written. */
  readonly texts: readonly string[];
  readonly signs: readonly string[];
}

/** The parts of jsep's tree that checked tokens can give. */
type Tree =
  | { type: "Identifier"; name: string }
  | { type: "UnaryExpression"; operator: string; argument: Tree }
  | { type: "BinaryExpression"; operator: string; left: Tree; right: Tree }
  | { type: "CallExpression"; callee: { name: string }; arguments: Tree[] };

const CONSTANTS = new Map([["pi", Math.PI], ["e", Math.E]]);

function known(name: string, source: Source, scope: Scope): Expression | undefined {
  const constant = CONSTANTS.get(canonical(name));
  return scope.lookUp(name, source.key) ?? (constant === undefined ? undefined : number(constant));
}

function valueOf({ kind, text, at }: Token, source: Source, scope: Scope): Expression {
  if (kind === "number") {
    return Number.isFinite(Number(text)) ? number(Number(text)) : pointAt(source, at, `${quote(text)} is too large.`);
  }
  const value = known(text, source, scope);
  if (value !== undefined) return value;
  if (FUNCTIONS.includes(text)) pointAt(source, at, `${text} is a function. Write ${text}(…), with brackets.`);
  pointAt(source, at, scope.explain?.(text) ?? `unknown name ${quote(text)}.`);
}

function checkFunction({ text, at }: Token, source: Source, scope: Scope): void {
  if (FUNCTIONS.includes(text)) return;
  if (known(text, source, scope) !== undefined) {
    pointAt(source, at, `${text} is not a function. Write ${text} alone, with no arguments, or ${text}*(…).`);
  }
  pointAt(source, at, `unknown function ${quote(text)}. ${adviceOnFunction(text)}`);
}

/**
 * jsep sees each value and function as `_` and its index, so that no user's name is a word of JavaScript. It sees
 * brackets as a call of `_`, because it drops plain ones and `(-x)^2` must stay apart from `-x^2`.
 */
function treeOf(tokens: readonly Token[]): Tree {
  const words = tokens.map(({ kind, text }, i) => {
    if (kind === "number" || kind === "name") return `_${i}`;
    return kind === "(" && tokens[i - 1]?.kind !== "name" ? "_(" : text === "^" ? "**" : text;
  });
  return (jsep as unknown as (text: string) => Tree)(words.join(" "));
}

function closing(tokens: readonly Token[], open: number): number {
  for (let i = open, depth = 0;; i++) {
    depth += Number(tokens[i].kind === "(") - Number(tokens[i].kind === ")");
    if (depth === 0) return i;
  }
}

function argumentsOf(source: Source, tokens: readonly Token[], open: number, scope: Scope): Argument[] {
  const args: Argument[] = [], close = closing(tokens, open);
  for (let start = open + 1, i = start; i <= close; i++) {
    if (tokens[i].kind === "(") i = closing(tokens, i);
    else if (tokens[i].kind === "," || i === close) {
      const part = tokens.slice(start, i), end = tokens[i].at;
      const held = part[0]?.kind === "name" && part[1]?.text === "=" ? part[0].text : undefined;
      const text = source.text.slice(tokens[start].at, end).trim();
      args.push({ text, held, read: () => read(source, part.slice(held ? 2 : 0), end, scope) });
      start = i + 1;
    }
  }
  return args;
}

function read(source: Source, written: readonly Token[], end: number, scope: Scope): Expression {
  checkBrackets(source, written);
  const tokens: Token[] = [], called = new Map<Token, Expression>();
  for (let i = 0; i < written.length; i++) {
    const token = written[i], open = token.kind === "(" ? closing(written, i) + 1 : i + 1;
    const callable = token.kind === "name" ? !FUNCTIONS.includes(token.text) : token.kind === "(";
    const value = callable && written[open]?.kind === "("
      ? scope.call?.(
        source.text.slice(token.at, written[open].at).trim(),
        argumentsOf(source, written, open, scope),
        source.key,
      )
      : undefined;
    tokens.push(value ? { ...token, kind: "number" } : token);
    if (value) called.set(tokens.at(-1)!, value), i = closing(written, open);
  }
  checkSyntax(source, tokens, end);
  // Names are looked up before the descent, so that a chain of definitions does not pile their depths on the stack.
  const values = tokens.map((token, i) => {
    if (called.has(token)) return called.get(token);
    if (token.kind === "name" && tokens[i + 1]?.kind === "(") return void checkFunction(token, source, scope);
    return token.kind === "name" || token.kind === "number" ? valueOf(token, source, scope) : undefined;
  });

  function applied({ text, at }: Token, args: Expression[]): Expression {
    const many = text === "min" || text === "max", wanted = many || text === "mod" ? 2 : 1;
    if (many ? args.length < wanted : args.length !== wanted) {
      const count = many ? "two or more arguments" : wanted === 2 ? "two arguments" : "one argument";
      pointAt(source, at, `${text} takes ${count}, not ${args.length}.`);
    }
    return args.length > 2 ? args.reduce((a, b) => call(text as Operation, a, b)) : call(text as Operation, ...args);
  }

  function convert(tree: Tree, depth: number): Expression {
    if (depth > 4 * LIMITS.nesting) pointAt(source, tokens[0].at, `it is nested more than ${LIMITS.nesting} deep.`);
    const inner = (part: Tree): Expression => convert(part, depth + 1);
    if (tree.type === "Identifier") return values[Number(tree.name.slice(1))]!;
    if (tree.type === "UnaryExpression") {
      return tree.operator === "-" ? neg(inner(tree.argument)) : inner(tree.argument);
    }
    if (tree.type === "CallExpression") {
      const args = tree.arguments.map(inner);
      return tree.callee.name === "_" ? args[0] : applied(tokens[Number(tree.callee.name.slice(1))], args);
    }
    if (tree.operator === "**") {
      const { left } = tree;
      // jsep binds a sign tighter than a power, and mathematics does not.
      if (left.type === "UnaryExpression") return inner({ ...left, argument: { ...tree, left: left.argument } });
      return pow(inner(left), inner(tree.right));
    }
    // A run of terms or factors leans to the left, and may be too long to descend.
    const operators = "+-".includes(tree.operator) ? ["+", "-"] : ["*", "/"];
    const run: [Operation, Expression][] = [];
    let first: Tree = tree;
    for (; first.type === "BinaryExpression" && operators.includes(first.operator); first = first.left) {
      run.push([OPERATIONS[first.operator], inner(first.right)]);
    }
    run.reverse();
    if (run.length > 16 && operators[0] === "+") {
      return sum([inner(first), ...run.map(([operation, term]) => operation === "sub" ? neg(term) : term)]);
    }
    return run.reduce((result, [operation, next]) => call(operation, result, next), inner(first));
  }

  return (scope.meter ?? growthMeter())(convert(treeOf(tokens), 0), source.key);
}

const OPERATIONS: Readonly<Record<string, Operation>> = { "+": "add", "-": "sub", "*": "mul", "/": "div" };

/** The expression that `text` spells. `key` says in messages where the text stands. */
export function parse(text: string, scope: Scope, key: string = "the expression"): Expression {
  const source = tokenize(text, key);
  return read(source, source.tokens, source.text.length, scope);
}

/** An equation, an inequality, or a chain of them. */
export function parseRelation(text: string, scope: Scope, key: string): Relation {
  const source = tokenize(text, key), { tokens } = source;
  const sides: Expression[] = [], texts: string[] = [], signs: string[] = [];
  checkBrackets(source, tokens);
  for (let start = 0, i = 0; i <= tokens.length; i++) {
    if (tokens[i]?.kind === "(") i = closing(tokens, i);
    if (i < tokens.length && tokens[i].kind !== "relation") continue;
    const end = tokens[i]?.at ?? source.text.length;
    sides.push(read(source, tokens.slice(start, i), end, scope));
    texts.push(source.text.slice(tokens[start].at, end).trim());
    if (i < tokens.length) signs.push(tokens[i].text);
    start = i + 1;
  }
  return { sides, texts, signs };
}
