/** Evaluates expressions on tensors, with operations that TensorFlow.js can differentiate. */
import * as tf from "@tensorflow/tfjs";
import type { Expression, Operation } from "../expression/types.ts";
import { leafName } from "../expression/walk.ts";

/** A number stands for the same value at every point. */
export type Value = tf.Tensor | number;

/** `tf.abs`, `tf.maximum` and `tf.minimum` take one side's slope at the kink; the float64 engine takes the mean. */
const abs = (a: Value): tf.Tensor => tf.mul(a, tf.sign(a));
function choose(a: Value, b: Value, lead: Value): tf.Tensor {
  const share = tf.mul(0.5, tf.add(1, tf.sign(lead)));
  return tf.add(tf.mul(share, a), tf.mul(tf.sub(1, share), b));
}

/** Whole powers are products, which take a negative base on every backend. */
function power(base: Value, exponent: Value): Value {
  if (typeof exponent !== "number" || !Number.isInteger(exponent)) return tf.pow(base, exponent);
  if (exponent < 0) return tf.div(1, power(base, -exponent));
  if (exponent < 2) return exponent ? base : 1;
  const square = tf.square(power(base, Math.floor(exponent / 2)));
  return exponent % 2 ? tf.mul(square, base) : square;
}

/** Written without cosh, whose overflow would make the gradient NaN. */
function sech(a: Value): tf.Tensor {
  const small = tf.exp(tf.neg(abs(a)));
  return tf.div(tf.mul(2, small), tf.add(1, tf.square(small)));
}

// deno-fmt-ignore
const OPERATIONS: Readonly<Record<Operation, (a: Value, b: Value) => Value>> = {
  add: tf.add, sub: tf.sub, mul: tf.mul, div: tf.div, neg: tf.neg, pow: power,
  sin: tf.sin, cos: tf.cos, tan: tf.tan, asin: tf.asin, acos: tf.acos, atan: tf.atan,
  sinh: tf.sinh, cosh: tf.cosh, tanh: tf.tanh, sech, exp: tf.exp, log: tf.log, sqrt: tf.sqrt, abs, sign: tf.sign,
  min: (a, b) => choose(a, b, tf.sub(b, a)),
  max: (a, b) => choose(a, b, tf.sub(a, b)),
  mod: (a, b) => tf.sub(a, tf.mul(b, tf.floor(tf.div(a, b)))),
};

/** Evaluates each node once. `leaves` holds values by leaf name, and `known` those of any other nodes. */
export function evaluator(
  leaves: ReadonlyMap<string, Value>,
  known: Iterable<readonly [Expression, Value]> = [],
): (e: Expression) => Value {
  const done = new Map(known);
  function compute(e: Expression): Value {
    if (e.kind === "number") return e.value;
    if (e.kind === "call") return OPERATIONS[e.operation](value(e.args[0]), value(e.args.at(-1)!));
    const leaf = leaves.get(leafName(e));
    if (leaf === undefined) throw new Error(`Cannot evaluate an expression: ${leafName(e)} has no value`);
    return leaf;
  }
  function value(e: Expression): Value {
    if (!done.has(e)) done.set(e, compute(e));
    return done.get(e)!;
  }
  return value;
}
