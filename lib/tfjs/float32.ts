/** Measures what float32 does to a block's network, and refits it where that is too much. */
import * as tf from "./tensorflow.ts";
import { field } from "../expression/build.ts";
import { pointCount } from "../expression/evaluate.ts";
import type { Columns, Interval } from "../expression/types.ts";
import type { Geometry } from "../geometry/region.ts";
import { boxOf, layout, type Network } from "../network.ts";
import { seededRandom } from "../numerics/random.ts";
import { rms } from "../numerics/vectors.ts";
import type { Engine } from "../numerics/wasm/engine.ts";
import { Collocation } from "../pinn/kernels/collocation.ts";
import { OutputLayer } from "../pinn/kernels/linearised.ts";
import { System } from "../pinn/kernels/system.ts";
import { randomNetwork } from "../pinn/random_features.ts";
import { boundaryPieces, sampleInterior, samplePiece } from "../problem/points.ts";
import { contains } from "../problem/region.ts";
import { type Approximation, patchesIn } from "../solution/patches/tree.ts";
import { sample } from "../solution/sample.ts";
import { applyNetwork } from "./tensor_function.ts";

// Trades a little of a network's accuracy for small output coefficients, which float32 can sum.

/** What a refit is to match, and with what. */
export interface Fit {
  readonly points: Columns;
  /** For each field, its values at the points. */
  readonly targets: readonly Float64Array[];
  readonly ridge: number;
  readonly engine: Engine;
}

/** The network with float32 hidden weights, and its output layer fitted to the targets. */
async function refit(network: Network, { points, targets, ridge, engine }: Fit): Promise<Network> {
  const { inputs, outputs } = network, { matrix, columns, bias } = layout(network).at(-1)!;
  const weights = network.weights.map(Math.fround);

  // The fields share their hidden nodes, so one factorisation, of a network with one output, serves them all.
  const single = { ...network, outputs: [{ name: "u", scale: 1 }], weights: weights.subarray(0, matrix + columns + 1) };
  const variables = { coordinates: inputs.map(({ name }) => name), fields: ["u"], unknowns: [] };
  using collocation = new Collocation(engine, variables, [{ residuals: [field("u")], points }]);
  using system = new System(collocation, single);
  using layer = new OutputLayer(system, ridge);
  system.residuals();
  for (const [i, { scale }] of outputs.entries()) {
    const side = new Float64Array(collocation.rows);
    side.set(targets[i].map((value) => value / scale));
    const x = layer.solveAgain(side) ?? (await layer.solve(side)).x;
    weights.set(x.subarray(0, columns), matrix + i * columns);
    weights[bias + i] = x[columns];
  }
  return { ...network, weights };
}

/**
 * Relative to the Frobenius norm of the hidden nodes' values. Rounding adds about 6e-8 of each term to the sum, which
 * weighs on the coefficients like a ridge of 6e-8 / √nodes; stronger ones suit nodes that are computed less exactly.
 */
const RIDGES = [1e-8, 1e-7, 1e-6];
const CHECKED_POINTS = 2000, POINTS_PER_NODE = 3;
/** The most patches that get a point of their own. */
const CHECKED_PATCHES = 20_000;
/** Smooth tanh nodes are so nearly alike that some sums of them need large coefficients. Waves are far less alike. */
const SINES = 800, SINE_RANGES = [2, 4, 8];
/** Other backends round differently from the one at hand, so a refit aims this far below the tolerance. */
const MARGIN = 10;

/** Root mean squares of a field and of its error in one block, and the largest error. */
export interface Deviation {
  readonly size: number;
  readonly rms: number;
  readonly largest: number;
}

/** A block's network, ready for float32. */
export interface Rounded {
  readonly network: Approximation;
  readonly refitted: boolean;
  /** For each field. */
  readonly deviations: readonly Deviation[];
}

/** Points in a block, with a share on its boundary and at its two ends in time, where a fit is at its worst. */
function pointsIn(geometry: Geometry, { inputs }: Approximation, count: number, seed: number): Columns {
  const time = inputs.find(({ name }) => name === "t"), pieces = boundaryPieces(geometry);
  const span: Interval | undefined = time && [time.low, time.high],
    options = { seed, sampling: "random", span } as const;
  const inner = (count: number): Columns => sampleInterior(geometry, { ...options, count: Math.ceil(count) });
  const parts = [
    inner(0.8 * count),
    ...pieces.map((piece) =>
      samplePiece(geometry, piece, { ...options, count: Math.ceil(0.1 * count / pieces.length) })
    ),
    ...(span ?? []).map((t): Columns => {
      const end = inner(0.05 * count);
      return new Map(end).set("t", new Float64Array(pointCount(end)).fill(t));
    }),
  ];
  return new Map(inputs.map(({ name }) => [name, Float64Array.from(parts.flatMap((part) => [...part.get(name)!]))]));
}

/**
 * A point in each patch, since even points miss the small ones. They are float32 numbers, and a patch so small that
 * rounding takes its point out of it has none.
 */
function pointsOfPatches(geometry: Geometry, { patches, inputs }: Approximation): Columns {
  const all = patchesIn(patches!, boxOf(inputs)),
    stride = Math.ceil(all.length / CHECKED_PATCHES),
    random = seededRandom(1);
  const points = all.filter((_, i) => i % stride === 0).flatMap(([, box]) => {
    const point = box.map(([low, high]) => Math.fround(low + (high - low) * random()));
    return box.every(([low, high], k) => Math.fround(low) < point[k] && point[k] < Math.fround(high)) ? [point] : [];
  });
  const columns = (rows: readonly number[][]): Columns =>
    new Map(inputs.map(({ name }, k) => [name, Float64Array.from(rows, (row) => row[k])]));
  const within = contains(geometry, columns(points));
  return columns(points.filter((_, p) => within[p]));
}

async function deviationsOf(
  network: Approximation,
  points: Columns,
  truths: readonly Float64Array[],
): Promise<Deviation[]> {
  const columns = [...points.values()].map((column) => tf.tensor1d(new Float32Array(column)));
  const output = tf.tidy(() => applyNetwork(network, tf.stack(columns, 1)));
  const values = await output.data().finally(() => tf.dispose([output, columns]));
  return truths.map((truth, i) => {
    // What overflowed counts as an error beyond any other.
    const error = truth.map((value, p) => values[p * truths.length + i] - value).map((e) =>
      Number.isNaN(e) ? Infinity : e
    );
    return { size: rms(truth), rms: rms(error), largest: error.reduce((most, e) => Math.max(most, Math.abs(e)), 0) };
  });
}

/**
 * The network as it is if its largest error is well within `tolerance` of each field's size, or else the best of its
 * refits: first on its own nodes and, if those cannot meet the tolerance at all, on a layer of sines. Patches are
 * only measured: their modes are orthonormal, so nothing in them cancels.
 */
export async function toFloat32(
  geometry: Geometry,
  network: Approximation,
  tolerance: number,
  engine: Engine,
): Promise<Rounded> {
  const { inputs, outputs } = network, fields = outputs.map(({ name }) => field(name));
  const checked = pointsIn(geometry, network, CHECKED_POINTS, 1),
    truths = sample({ network }, fields, checked, engine.threads);
  const judge = async (other: Approximation): Promise<Rounded> => ({
    network: other,
    refitted: other !== network,
    deviations: await deviationsOf(other, checked, truths),
  });
  const worst = ({ deviations }: Rounded): number =>
    Math.max(...deviations.map(({ size, largest }) => largest / (size || 1)));
  let best = await judge(network);
  if (network.patches) {
    const own = pointsOfPatches(geometry, network);
    if (pointCount(own) === 0) return best;
    const more = await deviationsOf(network, own, sample({ network }, fields, own));
    const deviations = best.deviations.map((even, f) => ({
      ...even,
      largest: Math.max(even.largest, more[f].largest),
    }));
    return { ...best, deviations };
  }
  if (worst(best) <= tolerance / MARGIN) return best;

  const nodes = layout(network).at(-1)!.columns;
  const points = pointsIn(geometry, network, Math.max(2 * CHECKED_POINTS, POINTS_PER_NODE * nodes), 2);
  const targets = sample({ network }, fields, points, engine.threads);
  /** Goes through the choices for as long as each is better than the last. */
  async function descend(choices: readonly (readonly [basis: Network, ridge: number])[]): Promise<void> {
    let last = Infinity;
    for (const [basis, ridge] of choices) {
      const next = await judge(await refit(basis, { points, targets, ridge, engine }));
      if (worst(next) < worst(best)) best = next;
      if (worst(next) >= last || worst(best) <= tolerance / MARGIN) return;
      last = worst(next);
    }
  }
  await descend(RIDGES.map((ridge) => [network, ridge]));
  if (worst(best) <= tolerance) return best;
  const sines = { inputs, outputs, layers: [{ width: SINES, activation: "sine" }] } as const;
  await descend(SINE_RANGES.map((range) => [randomNetwork(sines, inputs.map(() => range), 0), RIDGES[0]]));
  return best;
}
