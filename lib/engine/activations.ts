/** The activations, as expressions: the kernels for their derivatives of every order are generated from these. */
import { add, call, mul, neg, number } from "../expression/build.ts";
import type { Expression } from "../expression/types.ts";
import type { ActivationName } from "../core/options.ts";

/** `slope` is given only where differentiating `value` would be unsafe. */
type Activation = (z: Expression) => { value: Expression; slope?: Expression };

const half = number(0.5);
/** Through tanh, which cannot overflow. */
const sigmoid = (z: Expression): Expression => add(half, mul(half, call("tanh", mul(half, z))));

export const ACTIVATIONS: Readonly<Record<ActivationName, Activation>> = {
  tanh: (z) => ({ value: call("tanh", z) }),
  sine: (z) => ({ value: call("sin", z) }),
  sigmoid: (z) => ({ value: sigmoid(z) }),
  gaussian: (z) => ({ value: call("exp", neg(mul(z, z))) }),
  swish: (z) => ({ value: mul(z, sigmoid(z)) }),
  softplus: (z) => ({
    value: add(call("max", z, number(0)), call("log", add(number(1), call("exp", neg(call("abs", z)))))),
    slope: sigmoid(z),
  }),
};
