import { call } from "./build.ts";
import type { Expression } from "./types.ts";

/** A node whose value comes from outside the expression. */
export type Leaf = Extract<Expression, { kind: "symbol" | "field" | "given" }>;

/** `e` with nodes replaced from the top down. A replacement is not descended into, and what is unchanged is shared. */
export function transform(e: Expression, replace: (node: Expression) => Expression | undefined): Expression {
  const done = new Map<Expression, Expression>();
  function visit(node: Expression): Expression {
    let result = done.get(node) ?? replace(node);
    if (result === undefined && node.kind === "call") {
      const args = node.args.map(visit);
      if (args.some((arg, i) => arg !== node.args[i])) result = call(node.operation, ...args);
    }
    done.set(node, result ??= node);
    return result;
  }
  return visit(e);
}

/** Every node once, from left to right, each after its arguments. */
export function nodes(roots: Expression | readonly Expression[]): Expression[] {
  const seen = new Set<Expression>();
  function visit(node: Expression): void {
    if (seen.has(node)) return;
    if (node.kind === "call") { for (const arg of node.args) visit(arg); }
    seen.add(node);
  }
  for (const root of "kind" in roots ? [roots] : roots) visit(root);
  return [...seen];
}

/** A key that tells leaves apart: `x` for a symbol, `u'tx` for a field, `f"x` for a given function. */
export function leafName(leaf: Expression): string {
  switch (leaf.kind) {
    case "symbol":
      return leaf.name;
    case "field":
      return `${leaf.name}'${leaf.by}`;
    case "given":
      return `${leaf.given.name}"${leaf.by}`;
    default:
      throw new TypeError(`Cannot name a ${leaf.kind}: it is no leaf`);
  }
}

/** The distinct symbols, fields and given functions, in order of appearance. */
export function leaves(roots: Expression | readonly Expression[]): Leaf[] {
  const found = new Map<string, Leaf>();
  for (const node of nodes(roots)) {
    if (node.kind !== "number" && node.kind !== "call") found.set(leafName(node), node);
  }
  return [...found.values()];
}
