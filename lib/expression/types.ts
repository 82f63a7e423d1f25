/** An expression as a tree, and the letters that name its derivatives. */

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
  /** It is the delta function of this level. No solver meets one: it is rewritten at the door. */
  readonly deltaOf?: Expression;
  /** It is a field, or a derivative of one, as it was so long before. Only a march or a solution knows its values. */
  readonly delayed?: { readonly name: string; readonly by: string; readonly delay: number };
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

// `by` has one letter for each differentiation. A coordinate with a longer name borrows a private-use character.

const PRIVATE_USE = { first: 0xe000, last: 0xf8ff };

const letters = new Map<string, string>(), names = new Map<string, string>();

/** The letter that stands for a coordinate in `by`. It lasts only for this process: never save, show or sort it. */
export function letterOf(coordinate: string): string {
  if (coordinate.length === 1) return coordinate;
  if (!letters.has(coordinate)) {
    const code = PRIVATE_USE.first + letters.size, letter = String.fromCharCode(code);
    if (code > PRIVATE_USE.last) {
      throw new RangeError(`Cannot name ${coordinate}: too many coordinates have been named`);
    }
    letters.set(coordinate, letter);
    names.set(letter, coordinate);
  }
  return letters.get(coordinate)!;
}

/** The coordinate for which a letter of `by` stands. A coordinate's name stands for itself. */
export function coordinateOf(letter: string): string {
  return names.get(letter) ?? letter;
}

/** The coordinate of each differentiation in `by`. */
export function coordinatesIn(by: string): string[] {
  return [...by].map(coordinateOf);
}

/** How often `by` differentiates by a coordinate. */
export function timesIn(by: string, coordinate: string): number {
  return by.split(letterOf(coordinate)).length - 1;
}

/** The `by` of a repeated derivative by one coordinate. */
export function repeated(coordinate: string, times: number): string {
  return letterOf(coordinate).repeat(times);
}

/** Orders derivatives by their coordinates' names, so that no result depends on which name came first in a process. */
export function compareBy(a: string, b: string): number {
  const [first, second] = [a, b].map((by) => coordinatesIn(by).join(" "));
  return first < second ? -1 : first > second ? 1 : 0;
}

/** The suffix that a user writes for `by`: "", "_xx" or "_depth_depth". */
export function suffixOf(by: string): string {
  const parts = coordinatesIn(by);
  return by === "" ? "" : `_${parts.join(parts.some((name) => name.length > 1) ? "_" : "")}`;
}
