/** On which side of a curved break each point lies, in operations that a graph model can hold. */
import { refuse } from "../core/wording.ts";
import type { Expression, Operation } from "../expression/types.ts";
import { leafName } from "../expression/walk.ts";
import type { Curve } from "../patches/tree.ts";
import type { PatchBuilder } from "./patches.ts";

// deno-fmt-ignore
const NAMES = {
  add: "Add", sub: "Sub", mul: "Mul", div: "RealDiv", neg: "Neg", sin: "Sin", cos: "Cos", tan: "Tan", asin: "Asin",
  acos: "Acos", atan: "Atan", sinh: "Sinh", cosh: "Cosh", tanh: "Tanh", exp: "Exp", log: "Log", sqrt: "Sqrt", abs: "Abs",
  sign: "Sign", min: "Minimum", max: "Maximum", angle: "Atan2", asinh: "Asinh", acosh: "Acosh", atanh: "Atanh",
  erf: "Erf", pow: "Pow",
} as const;

/** The operations of levels. Nothing is differentiated through them. */
export type Elementary = typeof NAMES[keyof typeof NAMES];

function refuseLevel(what: string): never {
  refuse(
    "the solution",
    `one of its curved breaks is defined by ${what}, which TensorFlow.js lacks. Describe the curve by a formula.`,
  );
}

/** A column for each curve: 1 where its level is negative, and 0 elsewhere. */
export function belowCurves<T>(builder: PatchBuilder<T>, curves: readonly Curve[], points: T): T {
  const { constant, apply, concat } = builder, done = new Map<Expression, T>(), [{ coordinates }] = curves;
  const scalar = (value: number): T => constant(Float32Array.of(value), []);
  const [zero, one] = [0, 1].map(scalar);
  function called(operation: Operation, a: T, b: T): T {
    if (operation === "besselj" || operation === "besseli") refuseLevel(operation);
    if (operation === "sech") return apply("RealDiv", one, apply("Cosh", a));
    if (operation === "erfc") return apply("Sub", one, apply("Erf", a));
    if (operation === "log10") return apply("Mul", apply("Log", a), scalar(Math.LOG10E));
    if (operation === "mod") return apply("Sub", a, apply("Mul", b, apply("Floor", apply("RealDiv", a, b))));
    if (operation === "gate") return apply("SelectV2", apply("Greater", a, zero), b, zero);
    return b === undefined ? apply(NAMES[operation], a) : apply(NAMES[operation], a, b);
  }
  function compute(e: Expression): T {
    if (e.kind === "number") return scalar(e.value);
    if (e.kind === "call") return called(e.operation, value(e.args[0]), e.args[1] && value(e.args[1]));
    if (e.kind !== "symbol") refuseLevel(`the table or function ${leafName(e)}`);
    const picked = Float32Array.from(coordinates, (name) => Number(name === e.name));
    return apply("MatMul", points, constant(picked, [picked.length, 1]));
  }
  const value = (e: Expression): T => done.get(e) ?? done.set(e, compute(e)).get(e)!;
  return concat(curves.map(({ level }) => apply("SelectV2", apply("Greater", zero, value(level)), one, zero)));
}
