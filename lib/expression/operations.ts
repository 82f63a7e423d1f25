import { type Arithmetic, bessel, erf, erfc } from "./special.ts";
import type { Operation } from "./types.ts";

/** What each operation does to numbers. Those of one argument ignore the second. */
export const ARITHMETIC: Readonly<Record<Operation, (a: number, b: number) => number>> = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  div: (a, b) => a / b,
  pow: Math.pow,
  neg: (a) => -a,
  sin: Math.sin,
  cos: Math.cos,
  tan: Math.tan,
  asin: Math.asin,
  acos: Math.acos,
  atan: Math.atan,
  sinh: Math.sinh,
  cosh: Math.cosh,
  tanh: Math.tanh,
  sech: (a) => 1 / Math.cosh(a),
  exp: Math.exp,
  log: Math.log,
  sqrt: Math.sqrt,
  abs: Math.abs,
  sign: Math.sign,
  min: Math.min,
  max: Math.max,
  mod: (a, b) => a - b * Math.floor(a / b),
  gate: (a, b) => a > 0 ? b : a <= 0 ? 0 : NaN,
  angle: (a, b) => Math.atan2(Math.abs(a), b + 0),
  log10: Math.log10,
  asinh: Math.asinh,
  acosh: Math.acosh,
  atanh: Math.atanh,
  erf: (a) => erf(NUMBERS, a),
  erfc: (a) => erfc(NUMBERS, a),
  besselj: (a, order) => bessel(NUMBERS, a, { order, modified: false }),
  besseli: (a, order) => bessel(NUMBERS, a, { order, modified: true }),
};

const NUMBERS: Arithmetic<number> = {
  // The four that series are made of are spelled out, so that the compiler can inline them.
  apply(operation, a, b = a) {
    if (operation === "add") return a + b;
    if (operation === "sub") return a - b;
    if (operation === "mul") return a * b;
    return operation === "div" ? a / b : ARITHMETIC[operation](a, b);
  },
  choose: (level, above, otherwise) => level > 0 ? above() : otherwise(),
  most: (x) => x > 0 ? x : 0,
};

const NAMES_BY_ARITY = [
  "sin cos tan asin acos atan sinh cosh tanh sech asinh acosh atanh exp log ln log10 sqrt abs sign step floor erf erfc " +
  "grad div laplace",
  "min max mod atan2 besselj besseli dot",
  "if",
];

/** All that is written `name(…)`, with the number of its arguments. `min` and `max` may have more. */
export const ARITIES: ReadonlyMap<string, number> = new Map(
  NAMES_BY_ARITY.flatMap((names, i) => names.split(" ").map((name) => [name, i + 1] as const)),
);

/** The operations that are written `name(…)`. */
export const FUNCTIONS: readonly string[] = Object.keys(ARITHMETIC).filter((name) =>
  ARITIES.has(name) && name !== "div"
);
