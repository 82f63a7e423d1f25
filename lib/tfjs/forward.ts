/** A network's forward pass in TensorFlow's operations, written once for tensors and for the exported graph. */
import type { ActivationName } from "../core/options.ts";
import { layout, type Network } from "../network.ts";

/** Operations without attributes, by their names in TensorFlow. */
// deno-fmt-ignore
export type Plain =
  "Add" | "Sub" | "Mul" | "MatMul" | "Neg" | "Floor" | "Exp" | "Sin" | "Cos" | "Tanh" | "Sigmoid" | "Softplus";

/** Something that computes, or records, operations on values of type T. */
export interface Builder<T> {
  constant(values: Float32Array, shape: number[]): T;
  apply(operation: Plain, ...operands: T[]): T;
}

function activate<T>({ apply }: Builder<T>, name: ActivationName, z: T): T {
  if (name === "gaussian") return apply("Exp", apply("Neg", apply("Mul", z, z)));
  if (name === "swish") return apply("Mul", z, apply("Sigmoid", z));
  return apply(({ tanh: "Tanh", sine: "Sin", sigmoid: "Sigmoid", softplus: "Softplus" } as const)[name], z);
}

/** The fields, one column each, at points with one column for each coordinate. */
export function forward<T>(builder: Builder<T>, network: Network, points: T): T {
  const { inputs, layers, outputs, weights } = network, { constant, apply } = builder, places = layout(network);
  const row = (values: readonly number[]): T => constant(Float32Array.from(values), [values.length]);
  const times = (x: T, from: number, to: number, entry: (from: number, to: number) => number): T => {
    const values = new Float32Array(from * to).map((_, at) => entry(Math.floor(at / to), at % to));
    return apply("MatMul", x, constant(values, [from, to]));
  };
  const total = (parts: readonly T[]): T => parts.reduce((sum, part) => apply("Add", sum, part));

  // Subtracting a nearby float32 is exact, so a late block loses no more than its points already have.
  const centres = inputs.map(({ low, high }) => (low + high) / 2);
  const shifted = apply("Sub", apply("Sub", points, row(centres)), row(centres.map((c) => c - Math.fround(c))));
  const mapped = apply(
    "Mul",
    shifted,
    row(inputs.map(({ low, high, periodic }) => (periodic ? Math.PI : 1) * 2 / (high - low))),
  );

  // Each kind of input node has a matrix of its own, which is zero for the coordinates that do not enter that way.
  const kinds = inputs.flatMap(({ periodic }, i) => periodic ? [`Cos ${i}`, `Sin ${i}`] : [`Plain ${i}`]);
  const first = (["Plain", "Cos", "Sin"] as const).flatMap((kind) => {
    const nodes = inputs.map((_, i) => kinds.indexOf(`${kind} ${i}`)), { rows, columns } = places[0];
    if (nodes.every((node) => node < 0)) return [];
    const x = kind === "Plain" ? mapped : apply(kind, mapped);
    return [times(x, inputs.length, rows, (i, j) => nodes[i] < 0 ? 0 : weights[j * columns + nodes[i]])];
  });

  const output = places.at(-1)!, parts: T[] = [];
  let h = mapped, node = output.matrix;
  layers.forEach(({ activation }, layer) => {
    const { rows, columns, matrix, bias } = places[layer];
    const z = layer ? times(h, columns, rows, (i, j) => weights[matrix + j * columns + i]) : total(first);
    h = activate(builder, activation, apply("Add", z, row([...weights.subarray(bias, bias + rows)])));
    parts.push(times(h, rows, outputs.length, (i, j) => weights[node + j * output.columns + i]));
    node += rows;
  });
  const unscaled = total([...parts, row([...weights.subarray(output.bias)])]);
  return apply("Mul", unscaled, row(outputs.map(({ scale }) => scale)));
}

// The sine and cosine from sums and products. A shader's own may be wrong in the fourth digit, and Chromium's software
// WebGL is, which would undo any refit.

/** Few enough bits that its multiples are exact in float32. */
const ROUGH_PI = 3.140625;
/** Taylor's coefficients, of r¹³ down to r³. They leave 7e-10 at π/2. */
const SERIES = [1 / 6227020800, -1 / 39916800, 1 / 362880, -1 / 5040, 1 / 120, -1 / 6];

/** With x = r + (k − shift) π and |r| ≤ π/2, the result is (−1)ᵏ sin r. */
export function sinusoid<T>({ apply, constant }: Builder<T>, kind: "Sin" | "Cos", x: T): T {
  const scalar = (value: number): T => constant(Float32Array.of(value), []);
  const plus = (a: T, b: number): T => apply("Add", a, scalar(b)),
    times = (a: T, b: number): T => apply("Mul", a, scalar(b));
  const shift = kind === "Cos" ? 0.5 : 0, k = apply("Floor", plus(times(x, 1 / Math.PI), 0.5 + shift));
  const turns = shift ? plus(k, -shift) : k;
  const r = apply("Sub", apply("Sub", x, times(turns, ROUGH_PI)), times(turns, Math.PI - ROUGH_PI));
  const square = apply("Mul", r, r);
  const tail = SERIES.slice(1).reduce((sum, term) => apply("Mul", plus(sum, term), square), times(square, SERIES[0]));
  const half = times(k, 0.5), sign = plus(times(apply("Sub", half, apply("Floor", half)), -4), 1);
  return apply("Mul", sign, apply("Add", r, apply("Mul", r, tail)));
}
