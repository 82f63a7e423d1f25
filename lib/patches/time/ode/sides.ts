/** Residuals whose switches are held on one side, or between their sides where the solution slides (Filippov, 1960). */
import { spelling } from "../../../expression/branches.ts";
import { add, call, div, mul, neg, number, sub, symbol } from "../../../expression/build.ts";
import { floor, switchOf } from "../../../expression/switches.ts";
import type { Expression } from "../../../expression/types.ts";
import { leaves, transform } from "../../../expression/walk.ts";
import type { Switch } from "../switches.ts";

type Call = Extract<Expression, { kind: "call" }>;

const ONE = number(1), HALF = number(0.5), FREE = symbol("free");

export const sideName = (k: number): string => `side ${k}`;

/** `yes` where the indicator is 1, and `no` where it is 0. */
export const either = (indicator: Expression, yes: Expression, no: Expression): Expression =>
  add(call("gate", indicator, yes), call("gate", sub(ONE, indicator), no));

/** A term that is not smooth, as the smooth branch that `side` picks. */
function branchOf({ operation, args: [a, b] }: Call, side: Expression): Expression {
  if (operation === "sign") return side;
  if (operation === "abs") return mul(side, a);
  if (operation === "mod") return sub(a, mul(b, side));
  return operation === "max" ? either(side, a, b) : either(side, b, a);
}

const opposite = (level: Expression): Expression =>
  level.kind === "call" && level.operation === "sub" ? sub(level.args[1], level.args[0]) : neg(level);

/** Gathers the switches of some expressions. Terms whose levels are alike, or opposite, share one. */
export class Sides {
  readonly switches: Switch[] = [];
  readonly #indices = new Map<string, number>();
  readonly #done = new Map<Expression, Expression>();

  /** The switches in `sliding` are held even where the others are free. */
  constructor(readonly sliding: readonly number[]) {}

  #sideOf(node: Call): Expression {
    const periodic = node.operation === "mod", level = periodic ? div(node.args[0], node.args[1]) : switchOf(node)!;
    const name = `${periodic} ${spelling([level])}`,
      mirror = periodic ? undefined : this.#indices.get(`false ${spelling([opposite(level)])}`);
    const k = this.#indices.get(name) ?? mirror ?? this.switches.push({ level, periodic }) - 1;
    if (k !== mirror) this.#indices.set(name, k);
    if (periodic || node.operation === "sign") this.switches[k] = { ...this.switches[k], jumps: true };
    const held = k === mirror ? neg(symbol(sideName(k))) : symbol(sideName(k));
    return this.sliding.includes(k) ? held : either(FREE, periodic ? floor(level) : call("sign", level), held);
  }

  /** `e` with each switch on the side that the input `side k` names, unless the input `free` is 1. */
  held(e: Expression): Expression {
    if (e.kind !== "call") return e;
    if (!this.#done.has(e)) {
      const node = { ...e, args: e.args.map((arg) => this.held(arg)) };
      this.#done.set(e, switchOf(node) ? branchOf(node, this.#sideOf(node)) : node);
    }
    return this.#done.get(e)!;
  }
}

/** `e` where the k-th switch is on a side, and on the side 0 its values on the two sides, mixed by `mixture`. */
export function mixedAcross(e: Expression, k: number, mixture: Expression): Expression {
  const isSide = (node: Expression): boolean => node.kind === "symbol" && node.name === sideName(k);
  const reads = (own: Expression): boolean => leaves(own).some(isSide), side = symbol(sideName(k));
  function visit(own: Expression): Expression {
    if (!reads(own)) return own;
    // Mixing is linear, so it goes down to the least parts, and several switches do not multiply each other's work.
    if (own.kind === "call") {
      const { operation, args } = own, isSum = ["add", "sub", "neg"].includes(operation);
      const isScaled = operation === "mul" && !args.every(reads) || operation === "div" && !reads(args[1]);
      if (isSum || isScaled) return call(operation, ...args.map(visit));
    }
    const [below, above] = [-1, 1].map((value) => transform(own, (node) => isSide(node) ? number(value) : undefined));
    return either(mul(side, side), own, mul(HALF, add(add(above, below), mul(mixture, sub(above, below)))));
  }
  return visit(e);
}
