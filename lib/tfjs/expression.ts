/** Evaluates expressions on tensors, with operations that TensorFlow.js can differentiate. */
import * as tf from "./tensorflow.ts";
import { call, number, symbol } from "../expression/build.ts";
import { partial } from "../expression/differentiate.ts";
import { evaluate } from "../expression/evaluate.ts";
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

const tensorOf = (a: Value): tf.Tensor => typeof a === "number" ? tf.scalar(a) : a;

/** A function that TensorFlow.js lacks, of `a` and a constant. Its values and slopes are computed in float64. */
function special(operation: Operation): (a: Value, b: Value) => Value {
  return (a, b) => {
    const e = call(operation, symbol("a"), ...operation.startsWith("bessel") ? [number(b as number)] : []);
    const at = (e: Expression, x: tf.Tensor): tf.Tensor =>
      tf.tensor(new Float32Array(evaluate(e, new Map([["a", new Float64Array(x.dataSync())]]), x.size)), x.shape);
    return tf.customGrad((x, save) => {
      (save as tf.GradSaveFunc)([x as tf.Tensor]);
      const gradFunc = (dy: tf.Tensor, [x]: tf.Tensor[]): tf.Tensor => tf.mul(dy, at(partial(e, symbol("a")), x));
      return { value: at(e, x as tf.Tensor), gradFunc };
    })(tensorOf(a));
  };
}

/** `a`, through which a gradient passes only where `open` holds. `tf.where` would multiply a NaN by zero. */
function shielded(a: Value, open: tf.Tensor): Value {
  if (typeof a === "number") return a;
  return tf.customGrad((x, save) => {
    (save as tf.GradSaveFunc)([open]);
    const gradFunc = (dy: tf.Tensor, [open]: tf.Tensor[]): tf.Tensor => tf.where(open, dy, tf.zerosLike(dy));
    return { value: tf.clone(x as tf.Tensor), gradFunc };
  })(tf.add(a, tf.zeros(open.shape)));
}

// deno-fmt-ignore
const OPERATIONS: Readonly<Record<Exclude<Operation, "gate">, (a: Value, b: Value) => Value>> = {
  add: tf.add, sub: tf.sub, mul: tf.mul, div: tf.div, neg: tf.neg, pow: power,
  sin: tf.sin, cos: tf.cos, tan: tf.tan, asin: tf.asin, acos: tf.acos, atan: tf.atan,
  sinh: tf.sinh, cosh: tf.cosh, tanh: tf.tanh, sech, exp: tf.exp, log: tf.log, sqrt: tf.sqrt, abs, sign: tf.sign,
  min: (a, b) => choose(a, b, tf.sub(b, a)),
  max: (a, b) => choose(a, b, tf.sub(a, b)),
  mod: (a, b) => tf.sub(a, tf.mul(b, tf.floor(tf.div(a, b)))),
  angle: tf.atan2, log10: (a) => tf.mul(tf.log(a), Math.LOG10E), asinh: tf.asinh, acosh: tf.acosh, atanh: tf.atanh,
  erf: special("erf"), erfc: special("erfc"), besselj: special("besselj"), besseli: special("besseli"),
};

/** Evaluates each node once. `leaves` holds values by leaf name, and `known` those of any other nodes. */
export function evaluator(
  leaves: ReadonlyMap<string, Value>,
  known: Iterable<readonly [Expression, Value]> = [],
): (e: Expression) => Value {
  const given = new Map(known);
  return evaluatorOver((e) =>
    given.get(e) ?? (e.kind === "call" || e.kind === "number" ? undefined : leaves.get(leafName(e)))
  );
}

function evaluatorOver(supply: (e: Expression) => Value | undefined): (e: Expression) => Value {
  const done = new Map<Expression, Value>();
  /** A branch is evaluated apart, on shielded inputs, so that where it is not taken its slopes reach nothing. */
  function gate(level: Value, branch: Expression): Value {
    // A copy, which the tape cannot trace back: a comparison has no gradient function.
    const test = tf.greater(level, 0), open = tf.tensor(test.dataSync(), test.shape, "bool");
    const inner = tensorOf(
      evaluatorOver((e) => {
        const input = supply(e);
        return input === undefined ? undefined : shielded(input, open);
      })(branch),
    );
    return tf.where(open, inner, tf.zerosLike(inner));
  }
  function compute(e: Expression): Value {
    const supplied = e.kind === "number" ? e.value : supply(e);
    if (supplied !== undefined) return supplied;
    if (e.kind !== "call") throw new Error(`Cannot evaluate an expression: ${leafName(e)} has no value`);
    const [a, b = a] = e.args;
    return e.operation === "gate" ? gate(value(a), b) : OPERATIONS[e.operation](value(a), value(b));
  }
  function value(e: Expression): Value {
    if (!done.has(e)) done.set(e, compute(e));
    return done.get(e)!;
  }
  return value;
}
