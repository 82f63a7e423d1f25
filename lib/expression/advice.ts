/** What to write for a function that other languages have and this one lacks. */
import { suggest } from "../core/wording.ts";
import { ARITIES } from "./operations.ts";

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
export function adviceOnFunction(name: string): string {
  const spelling = Object.entries(SPELLINGS).find(([names]) => names.split(" ").includes(name.toLowerCase()))?.[1];
  if (spelling !== undefined) return `Write ${spelling}.`;
  return /^(gamma|bessel[yk].*|airy.*|[yk][01])$/i.test(name)
    ? "Give its values as a table in where, or in the library as a TypeScript function."
    : suggest(name, [...ARITIES.keys()]);
}
