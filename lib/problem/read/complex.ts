/** Splits an expression that holds the imaginary unit into its real and imaginary parts. */
import { refuse } from "../../core/errors.ts";
import { remember } from "../../core/remember.ts";
import { add, call, div, isNumber, mul, neg, number, pow, sub, symbol } from "../../expression/build.ts";
import { atan2 } from "../../expression/switches.ts";
import type { Expression } from "../../expression/types.ts";
import { leafName } from "../../expression/walk.ts";
import { deriveSeed } from "../../numerics/random.ts";

/** The real part and the imaginary part. */
export type Parts = readonly [Expression, Expression];

type Call = Extract<Expression, { kind: "call" }>;

/** The imaginary unit. No user's name can take this form. */
export const I: Expression = symbol("√-1");

const ZERO = number(0), HALF = number(0.5), ONE = number(1), TWO = number(2);
/** A whole power up to this is multiplied out, and so is smooth at zero. */
const MOST_FACTORS = 64;

export const joined = ([re, im]: Parts): Expression => add(re, mul(I, im));

const holdsUnit: (e: Expression) => boolean = remember((e) => e === I || e.kind === "call" && e.args.some(holdsUnit));

/** An expression's value when each leaf and function is an arbitrary number, and the size of the terms in that sum. */
const fingerprint: (e: Expression) => readonly [number, number] = remember((e) => {
  if (e.kind === "number") return [e.value, Math.abs(e.value)];
  const arbitrary = (...names: string[]): [number, number] => {
    const value = 1 + deriveSeed(0, ...names) % 2 ** 30 / 2 ** 30;
    return [value, value];
  };
  if (e.kind !== "call") return arbitrary(leafName(e));
  const all = e.args.map(fingerprint), [[a, sizeA], [b, sizeB] = [0, 0]] = all;
  if (e.operation === "add" || e.operation === "sub") return [e.operation === "add" ? a + b : a - b, sizeA + sizeB];
  if (e.operation === "neg") return [-a, sizeA];
  if (e.operation === "mul") return [a * b, sizeA * sizeB];
  if (e.operation === "div") return [a / b, sizeA / Math.abs(b)];
  return arbitrary(e.operation, ...all.map(([value]) => value.toPrecision(12)));
});

/** Whether the terms of an expression cancel, as those of the imaginary part of h*conj(h) do. */
export function cancels(e: Expression): boolean {
  const [value, size] = fingerprint(e);
  return Number.isFinite(size) && Math.abs(value) <= 64 * Number.EPSILON * size;
}

const squaredModulus = ([re, im]: Parts): Expression => add(pow(re, TWO), pow(im, TWO));

export const argument = ([re, im]: Parts): Expression => atan2(im, re);

const product = ([a, b]: Parts, [c, d]: Parts): Parts => [sub(mul(a, c), mul(b, d)), add(mul(a, d), mul(b, c))];

function quotient(above: Parts, [c, d]: Parts): Parts {
  const [re, im] = isNumber(d, 0) ? above : product(above, [c, neg(d)]);
  const below = isNumber(d, 0) ? c : squaredModulus([c, d]);
  return [div(re, below), div(im, below)];
}

function polar(modulus: Expression, angle: Expression): Parts {
  return [mul(modulus, call("cos", angle)), mul(modulus, call("sin", angle))];
}

function logarithm(z: Parts): Parts {
  return isNumber(z[1], 0) ? [call("log", z[0]), ZERO] : [mul(HALF, call("log", squaredModulus(z))), argument(z)];
}

function power(z: Parts, w: Parts): Parts {
  const [p, imaginary] = w;
  if (!isNumber(imaginary, 0)) {
    const [re, im] = product(w, logarithm(z));
    return polar(call("exp", re), im);
  }
  if (p.kind !== "number" || !Number.isInteger(p.value) || Math.abs(p.value) > MOST_FACTORS) {
    return polar(pow(squaredModulus(z), mul(HALF, p)), mul(p, argument(z)));
  }
  if (p.value < 0) return quotient([ONE, ZERO], power(z, [neg(p), ZERO]));
  if (p.value === 0) return [ONE, ZERO];
  const root = power(z, [number(p.value >> 1), ZERO]), square = product(root, root);
  return p.value % 2 === 1 ? product(square, z) : square;
}

/** The functions that are written with others, on their principal branches. */
function expanded(name: string, z: Expression): Expression | undefined {
  const root = (e: Expression): Expression => call("sqrt", e), log = (e: Expression): Expression => call("log", e);
  const asinh = (z: Expression): Expression => log(add(z, root(add(mul(z, z), ONE))));
  const atanh = (z: Expression): Expression => mul(HALF, sub(log(add(ONE, z)), log(sub(ONE, z))));
  const turned = (f: typeof asinh): Expression => neg(mul(I, f(mul(I, z))));
  const forms: Readonly<Record<string, () => Expression>> = {
    tan: () => div(call("sin", z), call("cos", z)),
    tanh: () => div(call("sinh", z), call("cosh", z)),
    sech: () => div(ONE, call("cosh", z)),
    sqrt: () => pow(z, HALF),
    log10: () => div(log(z), number(Math.LN10)),
    asin: () => turned(asinh),
    acos: () => sub(number(Math.PI / 2), turned(asinh)),
    atan: () => turned(atanh),
    asinh: () => asinh(z),
    acosh: () => log(add(z, mul(root(add(z, ONE)), root(sub(z, ONE))))),
    atanh: () => atanh(z),
  };
  return forms[name]?.();
}

function splitCall(e: Call, key: string): Parts {
  const { operation, args: [first] } = e, all = e.args.map((arg) => split(arg, key)), [z, w] = all, [a, b] = z;
  const isReal = ([, im]: Parts): boolean => isNumber(im, 0);
  if (operation === "pow" && first.kind === "call" && first.operation === "abs" && isReal(w)) {
    // A root of re² + im² has no slope at zero, and its square has.
    const within = split(first.args[0], key);
    if (!isReal(within)) return [pow(squaredModulus(within), mul(HALF, w[0])), ZERO];
  }
  if (all.every(isReal)) return [call(operation, ...all.map(([re]) => re)), ZERO];
  const wave = (along: "sin" | "cos" | "sinh" | "cosh", across: typeof along): Expression =>
    mul(call(along, a), call(across, b));
  switch (operation) {
    case "add":
    case "sub":
      return [call(operation, a, w[0]), call(operation, b, w[1])];
    case "gate":
      return [call("gate", a, w[0]), isNumber(w[1], 0) ? ZERO : call("gate", a, w[1])];
    case "neg":
      return [neg(a), neg(b)];
    case "mul":
      return product(z, w);
    case "div":
      return quotient(z, w);
    case "pow":
      return power(z, w);
    case "exp":
      return polar(call("exp", a), b);
    case "log":
      return logarithm(z);
    case "abs":
      return [call("sqrt", squaredModulus(z)), ZERO];
    case "sin":
      return [wave("sin", "cosh"), wave("cos", "sinh")];
    case "cos":
      return [wave("cos", "cosh"), neg(wave("sin", "sinh"))];
    case "sinh":
      return [wave("sinh", "cos"), wave("cosh", "sin")];
    case "cosh":
      return [wave("cosh", "cos"), wave("sinh", "sin")];
  }
  return split(
    expanded(operation, first) ??
      refuse(key, `it compares a complex value, or takes its ${operation}. Take its re, im or abs first.`),
    key,
  );
}

const known = new WeakMap<Expression, Parts>();

/** The parts of an expression. A real one is its own real part, and its imaginary part is the number zero. */
export function split(e: Expression, key: string): Parts {
  if (!holdsUnit(e)) return [e, ZERO];
  if (e.kind !== "call") return [ZERO, ONE];
  if (!known.has(e)) {
    const [re, im] = splitCall(e, key);
    known.set(e, [re, cancels(im) ? ZERO : im]);
  }
  return known.get(e)!;
}
