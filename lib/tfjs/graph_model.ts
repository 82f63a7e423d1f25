/** Writes networks as a TensorFlow.js graph model. A layers model would not do: it has no sine and no Gaussian. */
import type { Network } from "../network.ts";
import type { Interval } from "../problem/model.ts";
import { forward } from "./forward.ts";
import { forwardPatches, type PatchBuilder } from "./patches.ts";
import { sinusoid } from "./sine.ts";

const INPUT = "points", OUTPUT = "fields", WEIGHTS = "weights.bin";

class Graph implements PatchBuilder<string> {
  readonly nodes: object[] = [];
  readonly specs: { name: string; shape: number[]; dtype: string }[] = [];
  readonly data: (Float32Array | Int32Array)[] = [];

  node(op: string, input: string[], attr: object = {}, name: string = `${op}_${this.nodes.length}`): string {
    this.nodes.push({ name, op, input, attr });
    return name;
  }

  readonly constant = (values: Float32Array | Int32Array, shape: number[]): string => {
    const name = this.node("Const", []);
    this.specs.push({ name, shape, dtype: values instanceof Int32Array ? "int32" : "float32" });
    this.data.push(values);
    return name;
  };

  readonly apply = (operation: string, ...operands: string[]): string =>
    operation === "Sin" || operation === "Cos"
      ? sinusoid<string>(this, operation, operands[0])
      : this.node(operation, operands);

  #integer(value: number): string {
    return this.constant(Int32Array.of(value), []);
  }

  readonly gather = (table: string, rows: string): string => this.node("GatherV2", [table, rows, this.#integer(0)]);

  readonly reduce = (operation: string, x: string): string => this.node(operation, [x, this.#integer(-1)]);

  readonly reshape = (x: string, shape: number[]): string =>
    this.node("Reshape", [x, this.constant(Int32Array.from(shape), [shape.length])]);

  readonly concat = (parts: string[]): string =>
    this.node("ConcatV2", [...parts, this.#integer(1)], { N: { i: parts.length } });

  readonly clip = (x: string, limit: number): string =>
    this.node("ClipByValue", [x, ...[-limit, limit].map((end) => this.constant(Float32Array.of(end), []))]);

  bytes(): Uint8Array<ArrayBuffer> {
    const all = new Uint8Array(this.data.reduce((length, { byteLength }) => length + byteLength, 0));
    this.data.reduce((at, part) => (all.set(new Uint8Array(part.buffer), at), at + part.byteLength), 0);
    return all;
  }
}

/** Whether each row lies in the box, but for rounding, as a column. */
function inBox(graph: Graph, box: readonly Interval[]): string {
  const slack = box.map(([low, high]) => 1e-6 * Math.max(Math.abs(low), Math.abs(high)));
  const [above, below] = ["GreaterEqual", "LessEqual"].map((compare, side) => {
    const ends = Float32Array.from(box, (ends, i) => ends[side] + (side ? slack[i] : -slack[i]));
    return graph.apply(compare, INPUT, graph.constant(ends, [box.length]));
  });
  const across = graph.constant(Int32Array.of(1), [1]);
  return graph.node("All", [graph.apply("LogicalAnd", above, below), across], { keep_dims: { b: true } });
}

/**
 * The files of a model that gives NaN outside `box`, by name. Its graph has no control flow and reads no value back, so
 * that `predict` works on every backend; the price is that every network is computed at every point.
 */
export function graphModelFiles(
  networks: readonly Network[],
  box: readonly Interval[],
  metadata: object,
): Record<string, Uint8Array<ArrayBuffer>> {
  const graph = new Graph(), { inputs, outputs } = networks[0];
  const shape = (width: number): object => ({ dim: [{ size: "-1" }, { size: String(width) }] });
  const scalar = (value: number): string => graph.constant(Float32Array.of(value), []);
  const time = (): string =>
    graph.apply(
      "GatherV2",
      INPUT,
      graph.constant(Int32Array.of(inputs.length - 1), [1]),
      graph.constant(Int32Array.of(1), []),
    );
  graph.node("Placeholder", [], { dtype: { type: "DT_FLOAT" }, shape: { shape: shape(inputs.length) } }, INPUT);

  const fieldsOf = (network: Network): string =>
    (network.patches ? forwardPatches : forward)<string>(graph, network, INPUT);
  const fields = networks.slice(1).reduce((earlier, network) => {
    const begun = graph.apply("Greater", time(), scalar(network.inputs.at(-1)!.low));
    return graph.apply("SelectV2", begun, fieldsOf(network), earlier);
  }, fieldsOf(networks[0]));
  graph.node("SelectV2", [inBox(graph, box), fields, scalar(NaN)], {}, OUTPUT);

  const port = (name: string, width: number): object => ({
    [name]: { name: `${name}:0`, dtype: "DT_FLOAT", tensorShape: shape(width) },
  });
  const model = {
    format: "graph-model",
    generatedBy: "hlconc",
    signature: { inputs: port(INPUT, inputs.length), outputs: port(OUTPUT, outputs.length) },
    userDefinedMetadata: metadata,
    modelTopology: { node: graph.nodes, versions: { producer: 1 } },
    weightsManifest: [{ paths: [WEIGHTS], weights: graph.specs }],
  };
  return { [WEIGHTS]: graph.bytes(), "model.json": new TextEncoder().encode(JSON.stringify(model)) };
}
