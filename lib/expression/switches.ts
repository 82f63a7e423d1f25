/** The operations that are not smooth, and where they switch. */
import { call, div, mul, number, sub } from "./build.ts";
import { timesIn } from "./letters.ts";
import type { Expression } from "./types.ts";
import { nodes } from "./walk.ts";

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
export function variesAlong(e: Expression, coordinate: string): boolean {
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
