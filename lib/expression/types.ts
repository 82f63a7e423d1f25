/**
 * What an expression can apply. `a - b` is "sub", `-a` is "neg", and `mod` takes the sign of its second argument.
 *
 * "gate" is its second argument where the first is positive, and elsewhere 0, even if the second is NaN; its first
 * changes only by a `sign` within it. "angle" is atan2 for a first argument that is not negative, so it has no cut.
 * A Bessel function's order is its second argument, and a constant.
 */
// deno-fmt-ignore
export type Operation =
  | "add" | "sub" | "mul" | "div" | "pow" | "neg"
  | "sin" | "cos" | "tan" | "asin" | "acos" | "atan" | "sinh" | "cosh" | "tanh" | "sech"
  | "exp" | "log" | "sqrt" | "abs" | "sign" | "min" | "max" | "mod"
  | "gate" | "angle" | "log10" | "asinh" | "acosh" | "atanh" | "erf" | "erfc" | "besselj" | "besseli";

/** A function of coordinates that is known only by its values: a table, a polygon, or a TypeScript function. */
export interface Given {
  readonly name: string;
  /** The coordinates that it depends on. */
  readonly coordinates: readonly string[];
  /** The derivative named by `by` ("" for the value) where its coordinates take the values `at`. */
  value(at: readonly number[], by: string): number;
  /** For each coordinate of a table, the rising places between which it is one polynomial. */
  readonly knots?: readonly (readonly number[])[];
  /** For each coordinate of a table, those of its knots at which its value jumps, and at which its value or slope does. */
  readonly breaks?: readonly Readonly<Record<"jumps" | "corners", readonly number[]>>[];
  /** It is a field as some fit has found it, and so is smooth on each patch. */
  readonly isFitted?: true;
  /** Bounds of a derivative where its coordinates lie in these intervals. A TypeScript function has none. */
  enclose?(box: readonly Interval[], by: string): Interval;
}

/**
 * An immutable expression. Nodes are shared, so every walk remembers the nodes that it has seen.
 *
 * `by` names a derivative with one letter for each differentiation, sorted: "" is the value and "tx" is ∂²/∂x∂t.
 */
export type Expression =
  | { readonly kind: "number"; readonly value: number }
  /** A coordinate, an unknown constant, a component of the normal, or an operand of a kernel. */
  | { readonly kind: "symbol"; readonly name: string }
  /** An unknown function of all the coordinates, or one of its derivatives. */
  | { readonly kind: "field"; readonly name: string; readonly by: string }
  | { readonly kind: "given"; readonly given: Given; readonly by: string }
  /** One or two arguments; a longer `min` or `max` is nested. */
  | { readonly kind: "call"; readonly operation: Operation; readonly args: readonly Expression[] };

/** Values by symbol name, one for each point. */
export type Columns = ReadonlyMap<string, Float64Array>;

/** `[low, high]`. */
export type Interval = readonly [number, number];
