/** The operations that are not smooth, and where they switch. */
import { add, call, div, mul, neg, number, sub } from "./build.ts";
import { type Expression, timesIn } from "./types.ts";
import { nodes } from "./walk.ts";

// Conditions, and the functions that jump, in terms of `sign` and `mod`: so every analysis of jumps knows them.

/** A claim about a point. */
export type Condition =
  /** That `level` is negative, or with `orZero` not positive. */
  | { readonly kind: "below"; readonly level: Expression; readonly orZero: boolean }
  | { readonly kind: "not"; readonly part: Condition }
  | { readonly kind: "and" | "or"; readonly parts: readonly Condition[] };

const ONE = number(1);

/** 1 where a condition holds, and 0 elsewhere. A part that those before it make needless may have no value. */
function indicatorOf(condition: Condition): Expression {
  if (condition.kind === "not") return sub(ONE, indicatorOf(condition.part));
  if (condition.kind === "below") {
    const { level, orZero } = condition, side = call("sign", level);
    return orZero ? sub(ONE, call("gate", side, ONE)) : call("gate", neg(side), ONE);
  }
  return condition.parts.map(indicatorOf).reduce((a, b) =>
    condition.kind === "and" ? call("gate", a, b) : add(a, call("gate", sub(ONE, a), b))
  );
}

/** Levels that are all negative where a condition holds. */
export function levelsOf(condition: Condition): Expression[] {
  const single = (part: Condition): Expression => levelsOf(part).reduce((a, b) => call("max", a, b));
  if (condition.kind === "below") return [condition.level];
  if (condition.kind === "not") return [neg(single(condition.part))];
  if (condition.kind === "and") return condition.parts.flatMap(levelsOf);
  return [condition.parts.map(single).reduce((a, b) => call("min", a, b))];
}

/** `e` where `indicator` is 1, and 0 elsewhere. The gate goes onto the coefficients, so that what is linear looks so. */
export function gated(indicator: Expression, e: Expression): Expression {
  const open = new Set<Expression>(), done = new Map<Expression, Expression>();
  for (const node of nodes([indicator, e])) {
    if (node.kind === "field" || node.kind === "call" && node.args.some((arg) => open.has(arg))) open.add(node);
  }
  function spread(node: Expression): Expression {
    if (node.kind === "field") return mul(indicator, node);
    if (node.kind === "call" && open.has(node)) {
      const { operation, args } = node;
      if (["add", "sub", "neg", "mul"].includes(operation)) return call(operation, ...args.map(visit));
      if (operation === "div" && !open.has(args[1])) return mul(visit(args[0]), visit(div(ONE, args[1])));
    }
    return call("gate", indicator, node);
  }
  function visit(node: Expression): Expression {
    if (!done.has(node)) done.set(node, spread(node));
    return done.get(node)!;
  }
  return open.has(indicator) || indicator.kind === "number" ? call("gate", indicator, e) : visit(e);
}

/** `yes` where a condition holds, and `no` elsewhere. The one that is not taken may have no value. */
export function select(condition: Condition, yes: Expression, no: Expression): Expression {
  const indicator = indicatorOf(condition);
  return add(gated(indicator, yes), gated(sub(ONE, indicator), no));
}

/** 1 from zero on, and 0 before. */
export function step(z: Expression): Expression {
  return sub(ONE, call("gate", neg(call("sign", z)), ONE));
}

/** The whole number at or below `z`. The difference is exact. */
export function floor(z: Expression): Expression {
  return sub(z, call("mod", z, ONE));
}

/** The angle of the point (x, y), above −π and up to π. */
export function atan2(y: Expression, x: Expression): Expression {
  const side = sub(mul(number(2), step(y)), ONE);
  return mul(side, call("angle", mul(side, y), x));
}

// The operations that are not smooth, and where they switch.

/** Whether a node is a TypeScript function, of which nothing is known but its values. */
export function isOpaque(node: Expression): boolean {
  return node.kind === "given" && node.given.enclose === undefined;
}

/** Whether a node's value jumps where it switches. */
export function isJump(node: Expression): boolean {
  return node.kind === "call" && (node.operation === "sign" || node.operation === "mod");
}

/** For a node with a jump or a kink, an expression that changes sign there. */
export function switchOf(node: Expression): Expression | undefined {
  if (node.kind !== "call") return undefined;
  const { operation, args: [a, b] } = node;
  if (operation === "sign" || operation === "abs") return a;
  if (operation === "min" || operation === "max") return sub(a, b);
  return operation === "mod" ? call("sin", mul(number(Math.PI), div(a, b))) : undefined;
}

/** Whether `e` may change along a coordinate. Every field may. */
function variesAlong(e: Expression, coordinate: string): boolean {
  return nodes(e).some((node) =>
    node.kind === "field" || node.kind === "symbol" && node.name === coordinate ||
    node.kind === "given" && node.given.coordinates.includes(coordinate)
  );
}

/** The rising places along a coordinate at which a node jumps, if it is a table or a derivative of one. */
export function tableJumps(node: Expression, coordinate: string): readonly number[] {
  if (node.kind !== "given") return [];
  const breaks = node.given.breaks?.[node.given.coordinates.indexOf(coordinate)];
  return breaks?.[timesIn(node.by, coordinate) > 0 ? "corners" : "jumps"] ?? [];
}

/** Whether a node is a table, or a derivative of one, that jumps along some coordinate. */
export function isJumpingTable(node: Expression): boolean {
  return node.kind === "given" && node.given.coordinates.some((name) => tableJumps(node, name).length > 0);
}

/** The nodes by which `e` may jump along a coordinate. */
export function jumpsAlong(e: Expression, coordinate: string): Expression[] {
  return nodes(e).filter((node) =>
    (isJump(node) || isOpaque(node)) && variesAlong(node, coordinate) || tableJumps(node, coordinate).length > 0
  );
}
