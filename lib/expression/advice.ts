/** What to write for a function that other languages have and this one lacks. */
import { suggest } from "../core/wording.ts";
import { FUNCTIONS } from "./operations.ts";

const SPELLINGS: Readonly<Record<string, string>> = {
  "ln": "log(x)",
  "log10 lg": "log(x)/log(10)",
  "log2": "log(x)/log(2)",
  "pow power": "a^b",
  "arcsin": "asin(x)",
  "arccos": "acos(x)",
  "arctan": "atan(x)",
  "atan2 arctan2": "2*atan(y/(sqrt(x^2 + y^2) + x))",
  "asinh arcsinh": "log(x + sqrt(x^2 + 1))",
  "atanh arctanh": "log((1 + x)/(1 - x))/2",
  "cot": "1/tan(x)",
  "coth": "1/tanh(x)",
  "sec": "1/cos(x)",
  "floor": "x - mod(x, 1)",
  "sgn": "sign(x)",
  "heaviside step if": "(1 + sign(x))/2 for a step",
  "diff grad div": "a derivative with a suffix, as in u_x",
  "laplacian laplace lap": "u_xx + u_yy",
};

/** The advice for a call of `name`, which is no function. */
export function adviceOnFunction(name: string): string {
  const spelling = Object.entries(SPELLINGS).find(([names]) => names.split(" ").includes(name.toLowerCase()))?.[1];
  if (spelling !== undefined) return `Write ${spelling}.`;
  return /^(erfc?|gamma|bessel.*|airy.*|[jy][01])$/i.test(name)
    ? "Give its values as a table in where, or in the library as a TypeScript function."
    : suggest(name, FUNCTIONS);
}
