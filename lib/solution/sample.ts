/** Evaluates a network, and expressions of its fields, at any number of points in bounded memory. */
import { evaluate, pointCount } from "../expression/evaluate.ts";
import { type Columns, type Expression, timesIn } from "../expression/types.ts";
import { leafName, leaves } from "../expression/walk.ts";
import type { Network } from "../network.ts";
import { createEngine, runOnce, runs } from "../numerics/wasm/engine.ts";
import { Arena, view } from "../numerics/wasm/memory.ts";
import { CHUNK } from "../numerics/wasm/pointwise.ts";
import { Program } from "../numerics/wasm/program.ts";
import { closeJet, contractKernel } from "./network/kernels.ts";
import { LoadedNetwork, Passes } from "./network/passes.ts";
import { evaluatePatches } from "./patches/evaluate.ts";
import type { Approximation } from "./patches/tree.ts";

/** Fewer points than this are not worth waking other threads for. */
const FEW = 12_000;
const SLICE = 512 * CHUNK, TASK = 8 * CHUNK;

/**
 * The fields and derivatives that the expressions use, by leaf name. Always on WebAssembly, so that a solution gives
 * the same bits however it was trained or opened.
 */
export function sampleFields(
  network: Approximation,
  expressions: readonly Expression[],
  points: Columns,
  threads?: number,
): Map<string, Float64Array> {
  const wanted = leaves(expressions).filter((leaf) => leaf.kind === "field"), count = pointCount(points);
  if (network.patches) {
    const { inputs, outputs, patches } = network, box = inputs.map(({ low, high }) => [low, high] as const);
    const derivatives = wanted.map(({ name, by }) => ({
      field: outputs.findIndex((output) => output.name === name),
      orders: inputs.map((input) => timesIn(by, input.name)),
    }));
    const columns = evaluatePatches([patches, box], derivatives, inputs.map(({ name }) => points.get(name)!));
    return new Map(wanted.map((leaf, i) => [leafName(leaf), columns[i]]));
  }
  const values = new Map(wanted.map((leaf) => [leafName(leaf), new Float64Array(count)]));
  if (!wanted.length) return values;
  using arena = new Arena();
  const { inputs, outputs } = network,
    engine = createEngine({ engine: "wasm", threads: threads ?? (count < FEW ? 1 : undefined) });
  const jet = closeJet(wanted.map(({ by }) => by)),
    passes = new Passes(new LoadedNetwork(arena, network), jet, 1, false);
  const given = inputs.length * CHUNK, length = jet.length * CHUNK, stride = given + outputs.length * length;
  const size = stride * Math.ceil(Math.min(count, SLICE) / CHUNK),
    address = arena.allocate(size),
    store = view(address, size);
  const chunkAt = (p: number): number => Math.floor(p / CHUNK) * stride + p % CHUNK;
  for (const [start, n] of runs(0, count, SLICE)) {
    inputs.forEach(({ name }, i) => {
      const column = points.get(name)!;
      for (let p = 0; p < n; p++) store[chunkAt(p) + i * CHUNK] = column[start + p];
    });
    const programs = runs(0, n, TASK).map(([first, taken]) => {
      const program = new Program();
      for (let p = first; p < first + taken; p += CHUNK) {
        passes.forward(program, address + chunkAt(p));
        const into = address + chunkAt(p) + given;
        program.map(contractKernel(1, false), outputs.length * jet.length, [passes.fields, CHUNK], [
          passes.network.ones,
          0,
        ], [into, CHUNK]);
      }
      return program;
    });
    runOnce(engine, programs, passes.scratch);
    for (const leaf of wanted) {
      const column = values.get(leafName(leaf))!;
      const offset = given + outputs.findIndex(({ name }) => name === leaf.name) * length +
        jet.indexOf(leaf.by) * CHUNK;
      for (let p = 0; p < n; p++) column[start + p] = store[chunkAt(p) + offset];
    }
  }
  return values;
}

/** Fields with the values of the problem's unknown constants, and optionally an error to take off its fields. */
export interface State {
  readonly network: Approximation;
  readonly unknowns?: ReadonlyMap<string, number>;
  readonly less?: Approximation;
}

/** The same, where the fields are known to be one network. */
export interface NetworkState extends State {
  readonly network: Network;
}

/** The values of expressions in the fields, the coordinates and the unknown constants. */
export function sample(
  { network, unknowns, less }: State,
  expressions: readonly Expression[],
  points: Columns,
  threads?: number,
): Float64Array[] {
  const fields = sampleFields(network, expressions, points, threads);
  for (const [name, error] of less ? sampleFields(less, expressions, points, threads) : []) {
    fields.set(name, fields.get(name)!.map((value, p) => value - error[p]));
  }
  const values = new Map<string, Float64Array | number>([...points, ...unknowns ?? [], ...fields]);
  return expressions.map((e) => evaluate(e, values, pointCount(points)));
}
