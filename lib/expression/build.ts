import { ARITHMETIC } from "./operations.ts";
import { compareBy, type Expression, type Given, type Operation } from "./types.ts";

/** A constant. */
export function number(value: number): Expression {
  return { kind: "number", value };
}

/** A coordinate, an unknown constant or any other named value. */
export function symbol(name: string): Expression {
  return { kind: "symbol", name };
}

function sorted(by: string): string {
  return by.length < 2 ? by : [...by].sort(compareBy).join("");
}

/** A field, or its derivative by the coordinates in `by`, in any order. */
export function field(name: string, by: string = ""): Expression {
  return { kind: "field", name, by: sorted(by) };
}

/** A function known by its values, or its derivative by the coordinates in `by`. */
export function given(source: Given, by: string = ""): Expression {
  return { kind: "given", given: source, by: sorted(by) };
}

/** Whether `e` is the constant `value`. */
export function isNumber(e: Expression, value: number): boolean {
  return e.kind === "number" && e.value === value;
}

function simplified(operation: Operation, a: Expression, b: Expression): Expression | undefined {
  switch (operation) {
    case "add":
      return isNumber(a, 0) ? b : isNumber(b, 0) ? a : undefined;
    case "sub":
      return isNumber(b, 0) ? a : isNumber(a, 0) ? neg(b) : undefined;
    case "mul":
      if (isNumber(a, 0) || isNumber(b, 1)) return a;
      if (isNumber(b, 0) || isNumber(a, 1)) return b;
      return isNumber(a, -1) ? neg(b) : isNumber(b, -1) ? neg(a) : undefined;
    case "div":
      return isNumber(a, 0) || isNumber(b, 1) ? a : undefined;
    case "pow":
      return isNumber(b, 0) ? number(1) : isNumber(b, 1) ? a : undefined;
    case "gate":
      if (a.kind === "number") return a.value > 0 ? b : number(ARITHMETIC.gate(a.value, 0));
      return isNumber(b, 0) ? b : undefined;
    case "neg":
      return a.kind === "call" && a.operation === "neg" ? a.args[0] : undefined;
  }
}

/** `operation(…args)`, with constants and the identities of 0 and 1 folded. A longer `min` or `max` is nested. */
export function call(operation: Operation, ...args: Expression[]): Expression {
  if (args.length > 2) return pairwise(operation, args);
  const a = args[0], b = args[1] ?? a;
  if (a.kind === "number" && b.kind === "number") return number(ARITHMETIC[operation](a.value, b.value));
  return simplified(operation, a, b) ?? { kind: "call", operation, args };
}

/** A balanced tree, so that a series of thousands of terms stays shallow. */
function pairwise(operation: Operation, list: readonly Expression[]): Expression {
  if (list.length === 1) return list[0];
  const half = Math.ceil(list.length / 2);
  return call(operation, pairwise(operation, list.slice(0, half)), pairwise(operation, list.slice(half)));
}

/** `a + b`. */
export function add(a: Expression, b: Expression): Expression {
  return call("add", a, b);
}

/** `a - b`. */
export function sub(a: Expression, b: Expression): Expression {
  return call("sub", a, b);
}

/** `a * b`. */
export function mul(a: Expression, b: Expression): Expression {
  return call("mul", a, b);
}

/** `a / b`. */
export function div(a: Expression, b: Expression): Expression {
  return call("div", a, b);
}

/** `a ^ b`. */
export function pow(a: Expression, b: Expression): Expression {
  return call("pow", a, b);
}

/** `-a`. */
export function neg(a: Expression): Expression {
  return call("neg", a);
}

/** The sum of a list; zero if it is empty. */
export function sum(list: readonly Expression[]): Expression {
  return list.length === 0 ? number(0) : pairwise("add", list);
}
