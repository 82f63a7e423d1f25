/** Turns expressions into a SIMD kernel that evaluates them at each point of a chunk, for each row of a matrix. */
import { type Arithmetic, type Bessel, bessel, erf, erfc } from "../../expression/operations.ts";
import type { Expression, Operation } from "../../expression/types.ts";
import { leafName } from "../../expression/walk.ts";
import {
  address,
  advance,
  argument,
  assemble,
  bytes,
  declare,
  ENTRY,
  get,
  int,
  loop,
  plus,
  range,
  set,
} from "./wat.ts";

// The operations of an expression as WebAssembly SIMD, two doubles at a time, accurate to a few units of rounding.

/** Writes straight-line vector code. Equal instructions are written once. */
export interface Emitter {
  /** The result of an instruction. */
  op(instruction: string, ...operands: string[]): string;
  /** A number in both lanes. */
  constant(value: number): string;
}

/** Rare enough in residuals, and absent from activations, to be called lane by lane from JavaScript's `Math`. */
// deno-fmt-ignore
const IMPORTED = {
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
function vectorMath({ op, constant }: Emitter): {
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

/** Points are handled this many at a time: whole tiles of the matrix product, and a network's layers stay in cache. */
export const CHUNK = 48;

/** A kernel takes a few arrays, its slots. A row of a slot holds runs of `CHUNK` values, or else single numbers. */
export interface Operand {
  readonly slot: number;
  readonly index: number;
  /** One number for all points. */
  readonly scalar?: boolean;
}

export interface Output extends Operand {
  readonly value: Expression;
}

export interface Kernel {
  readonly id: number;
  /** Passed with each command. */
  readonly constants: Float64Array;
}

/** Operands by the name of the leaf that stands for each. */
export type Operands = ReadonlyMap<string, Operand>;

/** Vectors in flight at once, in a kernel of up to `LONG` instructions. A longer one has enough to do while it waits. */
const COPIES = 4, LONG = 300;

/** Each instruction for several vectors in turn, because a polynomial's steps each wait for the one before. */
function interleaved(lines: readonly string[], copies: number): string {
  const copied = (line: string, copy: number): string =>
    line.replace(/\$v\d+/g, `$&_${copy}`)
      .replace(/offset=(\d+)(?= \(i32\.add)/, (_, offset) => `offset=${Number(offset) + 16 * copy}`);
  return lines.flatMap((line) => range(copies).map((copy) => copied(line, copy))).join("\n");
}

/** An output may overwrite an input: every value of a point is computed before any is stored. */
export function pointwise(inputs: Operands, outputs: readonly Output[], slots: number): Kernel {
  const body: string[] = [], results = new Map<string, string>(), constants: number[] = [];
  function op(instruction: string, ...operands: string[]): string {
    const text = `(${instruction} ${operands.join(" ")})`;
    if (!results.has(text)) {
      body.push(set(`v${results.size}`, text));
      results.set(text, get(`v${results.size}`));
    }
    return results.get(text)!;
  }
  // Loaded at each use: x86 has too few registers to keep a polynomial's coefficients.
  function constant(value: number): string {
    if (!constants.includes(value)) constants.push(value);
    const offset = 8 + 4 * (1 + 2 * slots) + 8 * constants.findIndex((c) => c === value || Object.is(c, value));
    return `(v128.load64_splat offset=${offset} ${get("command")})`;
  }
  const place = ({ slot, index }: Operand): string =>
    `offset=${8 * CHUNK * index} ${plus(get(`slot${slot}`), get("point"))}`;
  const math = vectorMath({ op, constant }), seen = new Map<Expression, string>();

  function write(node: Expression): string {
    if (node.kind === "number") return constant(node.value);
    if (node.kind !== "call") {
      const operand = inputs.get(leafName(node));
      if (!operand) throw new Error(`Cannot generate a kernel: nothing supplies "${leafName(node)}"`);
      return operand.scalar
        ? op(`v128.load64_splat offset=${8 * operand.index}`, get(`slot${operand.slot}`))
        : op("v128.load", place(operand));
    }
    const [a, b = a] = node.args;
    if (node.operation === "pow" && b.kind === "number" && Number.isInteger(b.value) && Math.abs(b.value) <= 64) {
      return math.power(emit(a), b.value);
    }
    if (node.operation !== "besselj" && node.operation !== "besseli") {
      return math.apply(node.operation, emit(a), emit(b));
    }
    if (b.kind !== "number") throw new Error(`Cannot generate a kernel: the order of ${node.operation} varies`);
    return math.bessel(emit(a), { order: b.value, modified: node.operation === "besseli" });
  }
  function emit(node: Expression): string {
    if (!seen.has(node)) seen.set(node, write(node));
    return seen.get(node)!;
  }

  const stores = outputs.map((output) => `(v128.store ${place(output)} ${emit(output.value)})`);
  const names = range(slots).map((slot) => `slot${slot}`);
  const imports = Object.entries(IMPORTED).map(([name, arity]) =>
    `(import "Math" "${name}" (func $${name} (param${" f64".repeat(arity)}) (result f64)))`
  );
  const copies = body.length > LONG ? 1 : COPIES;
  const row = loop("point", int(0), int(8 * CHUNK), int(16 * copies), interleaved([...body, ...stores], copies)) +
    names.map((name, slot) => advance(name, bytes(2 + 2 * slot))).join(" ");
  const id = assemble(`${imports.join(" ")}
    ${ENTRY} ${declare("local", "i32", [...names, "row", "point"])}
      ${declare("local", "v128", range(copies).flatMap((copy) => range(results.size).map((i) => `v${i}_${copy}`)))}
      ${names.map((name, slot) => set(name, address(1 + 2 * slot))).join(" ")}
      ${loop("row", int(0), argument(0), int(1), row)})`);
  return { id, constants: Float64Array.from(constants) };
}
