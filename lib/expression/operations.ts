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
};

const OPERATORS: readonly string[] = ["add", "sub", "mul", "div", "pow", "neg"];

/** The operations that are written `name(…)`. */
export const FUNCTIONS: readonly string[] = Object.keys(ARITHMETIC).filter((name) => !OPERATORS.includes(name));
