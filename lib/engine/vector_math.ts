/** The operations of an expression as WebAssembly SIMD, two doubles at a time, accurate to a few units of rounding. */
import { type Arithmetic, type Bessel, bessel, erf, erfc } from "../expression/special.ts";
import type { Operation } from "../expression/types.ts";

/** Writes straight-line vector code. Equal instructions are written once. */
export interface Emitter {
  /** The result of an instruction. */
  op(instruction: string, ...operands: string[]): string;
  /** A number in both lanes. */
  constant(value: number): string;
}

/** Rare enough in residuals, and absent from activations, to be called lane by lane from JavaScript's `Math`. */
// deno-fmt-ignore
export const IMPORTED = {
  tan: 1, asin: 1, acos: 1, atan: 1, sinh: 1, cosh: 1, asinh: 1, acosh: 1, atanh: 1, log10: 1, atan2: 2, pow: 2,
} as const;

/** Adding this rounds to a whole number and leaves it in the low bits. */
const ROUNDER = 1.5 * 2 ** 52;
const factorial = (n: number): number => n < 2 ? 1 : n * factorial(n - 1);
const series = (length: number, coefficient: (i: number) => number): number[] =>
  Array.from({ length }, (_, i) => coefficient(i));

/** A constant as parts whose leading ones multiply by a whole number exactly (Cody and Waite's reduction). */
function split(value: number, remainder: number): number[] {
  const high = Math.fround(value);
  return [high, value - high, remainder];
}
const LN2 = split(Math.LN2, 2.3190468138462996e-17);
const PI = split(Math.PI, 1.2246467991473532e-16);

/** Any operation but a Bessel function, whose code depends on its order. */
type Elementary = Exclude<Operation, "besselj" | "besseli">;

/** The code of each operation, and of whole powers, for one emitter. */
export function vectorMath({ op, constant }: Emitter): {
  apply(operation: Elementary, a: string, b: string): string;
  bessel(x: string, kind: Bessel): string;
  power(base: string, exponent: number): string;
} {
  type Value = string | number;
  const f = (name: string, ...values: Value[]): string =>
    op(`f64x2.${name}`, ...values.map((value) => typeof value === "number" ? constant(value) : value));
  const madd = (a: Value, b: Value, c: Value): string => f("relaxed_madd", a, b, c);
  const horner = (x: string, coefficients: number[]): string =>
    coefficients.map(constant).reduceRight((sum, coefficient) => madd(sum, x, coefficient));
  // With x first, these two pass a NaN on.
  const clamp = (x: string, low: number, high: number): string => f("pmin", f("pmax", x, low), high);
  const shift = (bits: string, by: number): string => op("i64x2.shl", bits, `(i32.const ${by})`);

  /** x = n · unit + rest, with n in the low bits of `bits`. */
  function reduce(x: string, unit: number[]): { bits: string; rest: string } {
    const bits = madd(x, 1 / (unit[0] + unit[1]), ROUNDER), n = f("sub", bits, ROUNDER);
    return { bits, rest: unit.reduce((rest, part) => madd(n, -part, rest), x) };
  }
  /** exp(x) = scale · (1 + excess). */
  function exponential(x: string): { scale: string; excess: string } {
    const { bits, rest } = reduce(x, LN2);
    const excess = f("mul", rest, horner(rest, series(13, (i) => 1 / factorial(i + 1))));
    return { scale: op("i64x2.add", shift(bits, 52), constant(1)), excess };
  }
  function exp(x: string): string {
    const { scale, excess } = exponential(clamp(x, -708, 709));
    return op("v128.bitselect", constant(Infinity), madd(scale, excess, scale), f("gt", x, 709));
  }
  function tanh(x: string): string {
    const { scale, excess } = exponential(clamp(f("add", x, x), -40, 40));
    const expm1 = madd(scale, excess, f("sub", scale, 1));
    return f("div", expm1, f("add", expm1, 2));
  }
  function wave(x: string, odd: 0 | 1): string {
    const { bits, rest } = reduce(x, PI);
    const even = horner(f("mul", rest, rest), series(11, (i) => (-1) ** i / factorial(2 * i + odd)));
    return op("v128.xor", odd ? f("mul", rest, even) : even, shift(bits, 63));
  }
  function log(x: string): string {
    const power = op("i64x2.shr_s", op("i64x2.sub", x, constant(Math.SQRT1_2)), "(i32.const 52)");
    const mantissa = op("i64x2.sub", x, shift(power, 52));
    const s = f("div", f("sub", mantissa, 1), f("add", mantissa, 1));
    const atanh = f("mul", s, horner(f("mul", s, s), series(11, (i) => 2 / (2 * i + 1))));
    const value = madd(f("sub", op("i64x2.add", power, constant(ROUNDER)), ROUNDER), Math.LN2, atanh);
    const edge = op("v128.bitselect", constant(-Infinity), f("sqrt", x), f("eq", x, 0));
    return op("v128.bitselect", value, edge, op("v128.and", f("gt", x, 0), f("lt", x, Infinity)));
  }
  function imported(name: keyof typeof IMPORTED, ...args: string[]): string {
    const lane = (i: number): string =>
      `(call $${name} ${args.slice(0, IMPORTED[name]).map((x) => `(f64x2.extract_lane ${i} ${x})`).join(" ")})`;
    return op("f64x2.replace_lane 1", `(f64x2.splat ${lane(0)})`, lane(1));
  }
  function power(base: string, exponent: number): string {
    if (exponent < 0) return f("div", 1, power(base, -exponent));
    if (exponent < 2) return exponent ? base : constant(1);
    const half = power(base, exponent >> 1), square = f("mul", half, half);
    return exponent % 2 ? f("mul", square, base) : square;
  }
  const valueOf = (value: Value): string => typeof value === "number" ? constant(value) : value;
  const arithmetic: Arithmetic<string> = {
    apply: (operation, a, b = a) => apply(operation as Elementary, valueOf(a), valueOf(b)),
    choose: (level, above, otherwise) => op("v128.bitselect", above(), otherwise(), f("gt", level, 0)),
    most: (_, limit) => limit,
  };
  function apply(operation: Elementary, a: string, b: string): string {
    switch (operation) {
      case "add":
      case "sub":
      case "mul":
      case "div":
      case "min":
      case "max":
        return f(operation, a, b);
      case "neg":
      case "abs":
      case "sqrt":
        return f(operation, a);
      case "sign":
        return op("v128.bitselect", constant(1), op("v128.bitselect", constant(-1), a, f("lt", a, 0)), f("gt", a, 0));
      case "mod":
        return f("sub", a, f("mul", b, f("floor", f("div", a, b))));
      case "gate":
        // Where the first is NaN, so is the result.
        return op("v128.bitselect", b, op("v128.and", a, f("ne", a, a)), f("gt", a, 0));
      case "angle":
        return imported("atan2", f("abs", a), f("add", b, 0));
      case "erf":
        return erf(arithmetic, a);
      case "erfc":
        return erfc(arithmetic, a);
      case "sech":
        return f("div", 2, f("add", exp(a), exp(f("neg", a))));
      case "exp":
        return exp(a);
      case "log":
        return log(a);
      case "tanh":
        return tanh(a);
      case "sin":
        return wave(a, 1);
      case "cos":
        return wave(a, 0);
      default:
        return imported(operation, a, b);
    }
  }
  return { apply, power, bessel: (x, kind) => bessel(arithmetic, x, kind) };
}
