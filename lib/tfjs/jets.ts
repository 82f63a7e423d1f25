/**
 * A network's fields and their derivatives, as tensors. Derivatives by the coordinates are carried forward, so that
 * automatic differentiation is taken once, by the weights, and not nested once more for each order.
 */
import * as tf from "./tensorflow.ts";
import { ACTIVATIONS } from "../engine/activations.ts";
import { pointCount } from "../engine/collocation.ts";
import type { Jet } from "../engine/layer_kernels.ts";
import { call, field, mul, number, sub, symbol } from "../expression/build.ts";
import { differentiate, partial } from "../expression/differentiate.ts";
import { evaluate } from "../expression/evaluate.ts";
import type { Columns, Expression } from "../expression/types.ts";
import { leafName } from "../expression/walk.ts";
import { type Affine, type Architecture, layout } from "../network.ts";
import type { ActivationName } from "../core/options.ts";
import { evaluator } from "./expression.ts";

const derive = (e: Expression, by: string): Expression => [...by].reduce((d, letter) => differentiate(d, letter), e);

/** Columns, as the rows of a float32 matrix. */
function matrixOf(rows: readonly Float64Array[]): tf.Tensor2D {
  const { length } = rows[0], values = new Float32Array(rows.length * length);
  rows.forEach((row, i) => values.set(row, i * length));
  return tf.tensor2d(values, [rows.length, length]);
}

/** For each entry of the jet, the input nodes by the points. They are computed in float64, and only then rounded. */
export function inputJet({ inputs }: Architecture, jet: Jet, points: Columns): tf.Tensor2D[] {
  const nodes = inputs.flatMap(({ name, low, high, periodic }) => {
    const mapped = mul(sub(symbol(name), number((low + high) / 2)), number(2 / (high - low)));
    return periodic ? (["cos", "sin"] as const).map((wave) => call(wave, mul(number(Math.PI), mapped))) : [mapped];
  });
  return jet.map((by) => matrixOf(nodes.map((node) => evaluate(derive(node, by), points, pointCount(points)))));
}

const z = field("z");
const activated = new Map<string, Expression[]>();

function activate(name: ActivationName, jet: Jet, argument: readonly tf.Tensor2D[]): tf.Tensor2D[] {
  const key = `${name} ${jet}`;
  if (!activated.has(key)) {
    const { value, slope = partial(value, z) } = ACTIVATIONS[name](z);
    activated.set(key, jet.map((by) => by ? derive(mul(slope, field("z", by[0])), by.slice(1)) : value));
  }
  const value = evaluator(new Map(jet.map((by, i) => [leafName(field("z", by)), argument[i]])));
  return activated.get(key)!.map((e) => value(e) as tf.Tensor2D);
}

/** For each field and each entry of the jet, its values at the points. `weights` is laid out as a network's. */
export function fieldJets(
  architecture: Architecture,
  weights: tf.Tensor1D,
  jet: Jet,
  input: readonly tf.Tensor2D[],
): tf.Tensor[][] {
  function affine({ rows, columns, matrix, bias }: Affine, reads: readonly tf.Tensor2D[]): tf.Tensor2D[] {
    const w = tf.reshape(tf.slice(weights, matrix, rows * columns), [rows, columns]);
    const [value, ...slopes] = reads.map((entry) => tf.matMul<tf.Tensor2D>(w, entry));
    return [tf.add(value, tf.reshape(tf.slice(weights, bias, rows), [rows, 1])), ...slopes];
  }
  const places = layout(architecture), hidden: tf.Tensor2D[][] = [];
  architecture.layers.forEach(({ activation }, i) => {
    hidden.push(activate(activation, jet, affine(places[i], hidden.at(-1) ?? input)));
  });
  const outputs = affine(places.at(-1)!, jet.map((_, entry) => tf.concat(hidden.map((layer) => layer[entry]))));
  // `tf.unstack` has no gradient for a single row.
  return architecture.outputs.map(({ scale }, row) =>
    outputs.map((entry) => tf.mul(tf.reshape(tf.slice(entry, row, 1), [-1]), scale))
  );
}
