/** What each operation computes. */
import type { Operation } from "./types.ts";

// The error function and Bessel functions. Each is written once, in elementary operations and without loops that
// depend on the argument, so that the same text computes a number and writes a vector kernel.

/** Elementary operations on values of some kind. */
export interface Arithmetic<T> {
  apply(operation: Operation, a: T | number, b?: T | number): T;
  /** `above()` where the level is positive, and `otherwise()` elsewhere. */
  choose(level: T, above: () => T, otherwise: () => T): T;
  /** The most that `x` can be, given that it is of interest only up to `limit`. */
  most(x: T, limit: number): number;
}

/** The midpoint rule with this step errs by exp(−(π/step)²), or 7e-18. Later terms are below that too. */
const STEP = 0.5, RULE = Array.from({ length: 13 }, (_, k) => ((12.5 - k) * STEP) ** 2).map((s) => [s, Math.exp(-s)]);
/** Past this, erfc is 0 or 2 in float64. Holding the argument here keeps an infinite one from giving NaN. */
const SATURATED = 30;

/** The midpoint rule for erfc x = (x/π) exp(−x²) ∫ exp(−t²)/(t² + x²) dt, after Matta and Reichel (1971). */
function midpointRule<T>({ apply: f }: Arithmetic<T>, z: T): T {
  const x = f("min", f("max", z, -SATURATED), SATURATED), square = f("mul", x, x);
  let total: T | number = 0;
  for (const [node, weight] of RULE) total = f("add", total, f("div", weight, f("add", square, node)));
  return f("mul", f("mul", f("mul", x, 2 * STEP / Math.PI), total), f("exp", f("neg", square)));
}

/** The error function. The tanh is the rule's correction for the integrand's poles. */
export function erf<T>(arithmetic: Arithmetic<T>, x: T): T {
  const { apply: f } = arithmetic;
  return f("sub", f("tanh", f("mul", x, Math.PI / STEP)), midpointRule(arithmetic, x));
}

/** 1 − erf x, with all its digits however small it is. Poles farther off than π/step need no correction. */
export function erfc<T>(arithmetic: Arithmetic<T>, x: T): T {
  const { apply: f, choose } = arithmetic, rule = midpointRule(arithmetic, x);
  const corrected = (): T => f("add", rule, f("div", 2, f("add", 1, f("exp", f("mul", x, 2 * Math.PI / STEP)))));
  return choose(f("sub", x, Math.PI / STEP), () => rule, corrected);
}

/** Stirling's series for log Γ, which is exact in float64 from 12 on. */
const STIRLING = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156], SHIFT = 12;

/** Γ(1 + μ) for μ between 0 and 1, as a ratio to Γ(1), so that no large logarithm is rounded. */
function factorial(mu: number): number {
  const tail = (z: number): number => STIRLING.reduceRight((total, c) => total / (z * z) + c, 0) / z;
  let value = (SHIFT + mu) ** mu *
    Math.exp((SHIFT - 0.5) * Math.log1p(mu / SHIFT) - mu + tail(SHIFT + mu) - tail(SHIFT));
  for (let k = 1; k < SHIFT; k++) value *= k / (k + mu);
  return value;
}

/** A Bessel function of the first kind: J, or if it is modified, I. */
export interface Bessel {
  readonly order: number;
  readonly modified: boolean;
}

/** Added to a denominator that may be exactly zero, as in Lentz's method. */
const TINY = 1e-100;

/**
 * Miller's backward recurrence on the ratios of neighbouring orders, which cannot overflow, for x up to `most`. It is
 * scaled by the Neumann series of (x/2)^μ, with μ the order's fractional part (DLMF 10.23.15, and its kin for I).
 */
function miller<T>({ apply: f }: Arithmetic<T>, x: T, { order, modified }: Bessel, most: number): T {
  const whole = Math.floor(order), mu = order - whole, join = modified ? "add" : "sub";
  // Past order x, J falls as an Airy function does, and this far past it is below rounding.
  const turning = Math.max(most, whole), start = Math.ceil(turning + 12 * Math.cbrt(turning) + 8), weights = [1];
  for (let k = 1, rising = 1; weights.length <= start; rising *= ((modified ? 2 : 1) * mu + k) / ++k) {
    if (modified) weights.push(2 * (mu + k) * rising);
    else weights.push(0, (mu + 2 * k) * rising);
  }
  let ratio: T | number = 0, series: T | number = weights[start], product: T | number = 1;
  for (let k = start; k > 0; k--) {
    ratio = f("div", x, f("add", f(join, 2 * (mu + k), f("mul", x, ratio)), TINY));
    series = f("add", weights[k - 1], f("mul", ratio, series));
    if (k <= whole) product = f("mul", product, ratio);
  }
  let value = f("div", modified ? f("exp", x) : 1, series);
  if (mu > 0) value = f("mul", value, f("div", f("pow", f("mul", x, 0.5), mu), factorial(mu)));
  for (let k = 0, above = f("mul", value, ratio); k > whole; k--) {
    [value, above] = [f(join, f("div", f("mul", value, 2 * (mu + k)), x), above), value];
  }
  return f("mul", value, product);
}

/** Where Hankel's series takes over, and its length: there its terms fall from the first, to below rounding. */
const HANKEL = { from: (order: number): number => 25 + order * order / 2, terms: 24 };

/** Hankel's expansion for large x (DLMF 10.17.3 and 10.40.1). */
function hankel<T>({ apply: f }: Arithmetic<T>, x: T, { order, modified }: Bessel): T {
  const inverse = f("div", 1, x), parts: (T | number)[] = [1, 0];
  let term: T | number = 1;
  for (let k = 1; k < HANKEL.terms; k++) {
    const sign = modified || k % 2 === 0 ? -1 : 1;
    term = f("mul", f("mul", term, inverse), sign * (4 * order * order - (2 * k - 1) ** 2) / (8 * k));
    parts[k % 2] = f("add", parts[k % 2], term);
  }
  const [p, q] = parts, size = f("sqrt", f("mul", inverse, (modified ? 0.5 : 2) / Math.PI));
  if (modified) return f("mul", f("mul", size, f("add", p, q)), f("exp", x));
  // The phase is not subtracted from x, which would round it.
  const phase = (order % 4 / 2 + 0.25) * Math.PI, c = Math.cos(phase), s = Math.sin(phase);
  const even = f("mul", f("cos", x), f("add", f("mul", p, c), f("mul", q, s)));
  return f("mul", size, f("add", even, f("mul", f("sin", x), f("sub", f("mul", p, s), f("mul", q, c)))));
}

/** A Bessel function of any real order. Only a whole order has a value at a negative argument. */
export function bessel<T>(arithmetic: Arithmetic<T>, z: T, { order, modified }: Bessel): T {
  const { apply: f, choose, most } = arithmetic, isWhole = Number.isInteger(order), from = HANKEL.from(order);
  const x = isWhole ? f("abs", z) : z, kind = { order: isWhole ? Math.abs(order) : order, modified };
  const near = (): T => miller(arithmetic, x, kind, most(x, from));
  const value = choose(f("sub", x, from), () => hankel(arithmetic, x, kind), near);
  if (!isWhole || order % 2 === 0) return value;
  return f("mul", value, f("sign", order < 0 && !modified ? f("neg", z) : z));
}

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
