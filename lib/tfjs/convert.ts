/** A solution as a TensorFlow.js function and as model files. */
import { quote, refuse, suggest } from "../core/errors.ts";
import { checkOptions } from "../core/options.ts";
import type { Interval } from "../expression/types.ts";
import { createEngine } from "../numerics/wasm/engine.ts";
import { type Approximation, joinInTime, type Patches } from "../solution/patches/tree.ts";
import type { Errors } from "../solution/report.ts";
import { modelOf, Solution } from "../solution/solution.ts";
import { type Deviation, type Rounded, toFloat32 } from "./float32.ts";
import { forward, sinusoid } from "./forward.ts";
import { forwardPatches, type PatchBuilder } from "./patches.ts";
import { applyBlocks } from "./tensor_function.ts";
import * as tf from "./tensorflow.ts";

// Writes networks as a TensorFlow.js graph model. A layers model would not do: it has no sine and no Gaussian.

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
function graphModelFiles(
  networks: readonly Approximation[],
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

  const fieldsOf = (network: Approximation): string =>
    network.patches ? forwardPatches<string>(graph, network, INPUT) : forward<string>(graph, network, INPUT);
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

/** The options of {@linkcode toTensorFlow}. */
export interface ConversionOptions {
  /** The largest error wanted, over the field's root mean square; 1e-4 by default. */
  readonly tolerance?: number;
  /** Threads for refitting; all cores by default. */
  readonly threads?: number;
}

/** What a converted solution takes and gives, and how far it lies from the float64 solution. */
export interface ConversionReport {
  /** The columns of the points. */
  readonly coordinates: readonly string[];
  /** The columns of the result. */
  readonly fields: readonly string[];
  /** For each coordinate, the interval that is solved. */
  readonly domain: Readonly<Record<string, readonly [number, number]>>;
  /** For each field, its errors against the float64 solution, at points that no refit has seen. */
  readonly errors: Readonly<Record<string, Errors>>;
  /** The `linf` error that was wanted. */
  readonly tolerance: number;
  /** Whether every field is within it. */
  readonly withinTolerance: boolean;
  /** The blocks that were fitted again for float32, counted from 1. */
  readonly refitted: readonly number[];
  /** The TensorFlow.js backend on which the errors were measured. */
  readonly backend: string;
}

/**
 * TensorFlow.js documents its own types.
 *
 * @internal
 */
type TensorFunction = (points: tf.Tensor) => tf.Tensor2D;

/** A solution in float32. It holds no tensor, so there is nothing to dispose of. */
export interface TensorFlowSolution {
  /** Its columns and its measured error. */
  readonly report: ConversionReport;
  /** The fields, `[n, fields]`, at points `[n, coordinates]` in the solved region. `tf.grad` can differentiate it. */
  readonly predict: TensorFunction;
  /** The contents of `model.json` and `weights.bin`, by name, for `tf.loadGraphModel`. */
  readonly files: () => Record<string, Uint8Array<ArrayBuffer>>;
}

/** Consecutive patched blocks as one network, so that the graph does not grow with them; each with its first block. */
function stretchesOf(networks: readonly Approximation[]): { network: Approximation; first: number }[] {
  const firsts = networks.flatMap(({ patches }, i) => patches && networks[i - 1]?.patches ? [] : [i]);
  return firsts.map((first, i) => {
    const run = networks.slice(first, firsts[i + 1]);
    return { network: run.length === 1 ? run[0] : joinInTime(run as readonly Patches[]), first };
  });
}

/** One field's errors over all blocks, each of which counts by its length. */
function errorsOf(deviations: readonly Deviation[], lengths: readonly number[]): Errors {
  const whole = lengths.reduce((a, b) => a + b);
  const overall = (key: "size" | "rms"): number =>
    Math.sqrt(deviations.reduce((sum, deviation, i) => sum + deviation[key] ** 2 * lengths[i] / whole, 0));
  const size = overall("size") || 1;
  return { l2: overall("rms") / size, linf: Math.max(...deviations.map(({ largest }) => largest)) / size };
}

/**
 * Convert a solution to float32, measure what that costs on the active backend, and refit the output layer of any
 * one-network block whose coefficients cancel too much for float32.
 *
 * @example
 * ```ts
 * import * as tf from "@tensorflow/tfjs";
 * import { solve } from "@hlconc/hlconc";
 * import { toTensorFlow } from "@hlconc/hlconc/tfjs";
 *
 * const solution = await solve({ domain: { t: [0, 1] }, equations: "u_t = -u", initial: "u = 1" });
 * const { predict, report } = await toTensorFlow(solution);
 * tf.tidy(() => tf.grad(predict)(tf.tensor2d([[0.5]])).print()); // About −exp(−0.5)
 * console.log(report.errors.u.linf);
 * ```
 */
export async function toTensorFlow(solution: Solution, options: ConversionOptions = {}): Promise<TensorFlowSolution> {
  if (!(solution instanceof Solution)) {
    refuse("the solution", `expected what solve or Solution.fromJSON gives, not ${quote(solution)}.`);
  }
  const names = ["tolerance", "threads"];
  for (const name of Object.keys(options ?? {}).filter((name) => !names.includes(name))) {
    refuse(`the option ${quote(name)}`, `toTensorFlow has no such option. ${suggest(name, names)}`);
  }
  const { tolerance = 1e-4, threads } = checkOptions(options), engine = createEngine({ engine: "wasm", threads });
  const model = modelOf(solution), { coordinates, fields } = model, blocks: Rounded[] = [];
  await tf.ready();
  if (model.stretched) {
    refuse(
      "the solution",
      `its networks read a coordinate that follows the ends of ${model.stretched.coordinate}. Use evaluate.`,
    );
  }
  if (model.singular) refuse("the solution", "its networks lack the known part of a source at a point. Use evaluate.");
  const stretches = stretchesOf(solution.networks);
  for (const { network } of stretches) blocks.push(await toFloat32(model, network, tolerance, engine));

  const networks = blocks.map(({ network }) => network), spans = networks.map(({ inputs }) => inputs.at(-1)!);
  const box = model.box.map((side, i): Interval => coordinates[i] === "t" ? [spans[0].low, spans.at(-1)!.high] : side);
  const lengths = spans.map(({ low, high }) => high - low), solved = { ...model, box };
  const errors = fields.map((_, i) => errorsOf(blocks.map(({ deviations }) => deviations[i]), lengths));
  const lost = fields.find((_, i) => !Number.isFinite(errors[i].linf));
  if (lost) {
    refuse("the solution", `${lost} or a coordinate lies beyond the range of float32. Solve it in other units.`);
  }
  const report: ConversionReport = {
    coordinates,
    fields,
    domain: Object.fromEntries(coordinates.map((name, i) => [name, box[i]])),
    errors: Object.fromEntries(fields.map((name, i) => [name, errors[i]])),
    tolerance,
    withinTolerance: errors.every(({ linf }) => linf <= tolerance),
    refitted: blocks.flatMap(({ refitted }, i) => refitted ? [stretches[i].first + 1] : []),
    backend: tf.getBackend(),
  };
  return {
    report,
    predict: (points) => applyBlocks(solved, networks, points),
    files: () => graphModelFiles(networks, box, report),
  };
}
