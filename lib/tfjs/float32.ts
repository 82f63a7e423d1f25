/** Measures what float32 does to a block's network, and refits it where that is too much. */
import * as tf from "@tensorflow/tfjs";
import { pointCount } from "../engine/collocation.ts";
import type { Engine } from "../engine/engine.ts";
import { sample } from "../engine/sample.ts";
import { field } from "../expression/build.ts";
import type { Columns } from "../expression/types.ts";
import { layout, type Network } from "../network.ts";
import type { Geometry, Interval } from "../problem/model.ts";
import { boundaryPieces, sampleInterior, samplePiece } from "../problem/points.ts";
import { rms } from "../vectors.ts";
import { refit } from "./refit.ts";
import { applyNetwork } from "./tensor_function.ts";

/**
 * Relative to the Frobenius norm of the hidden nodes' values. Rounding adds about 6e-8 of each term to the sum, which
 * weighs on the coefficients like a ridge of 6e-8 / √nodes; stronger ones suit nodes that are computed less exactly.
 */
const RIDGES = [1e-8, 1e-7, 1e-6];
const CHECKED_POINTS = 2000, POINTS_PER_NODE = 6;

/** Root mean squares of a field and of its error in one block, and the largest error. */
export interface Deviation {
  readonly size: number;
  readonly rms: number;
  readonly largest: number;
}

/** A block's network, ready for float32. */
export interface Rounded {
  readonly network: Network;
  readonly refitted: boolean;
  /** For each field. */
  readonly deviations: readonly Deviation[];
}

/** Points in a block, with a share on its boundary and at its two ends in time, where a fit is at its worst. */
function pointsIn(geometry: Geometry, { inputs }: Network, count: number, seed: number): Columns {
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

async function deviationsOf(network: Network, points: Columns, truths: readonly Float64Array[]): Promise<Deviation[]> {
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

/** The network as it is if its largest error is within `goal` of each field's size, or else the best of its refits. */
export async function toFloat32(geometry: Geometry, network: Network, goal: number, engine: Engine): Promise<Rounded> {
  const points = pointsIn(geometry, network, CHECKED_POINTS, 1);
  const truths = sample({ network }, network.outputs.map(({ name }) => field(name)), points, engine.threads);
  const worst = ({ deviations }: Rounded): number =>
    Math.max(...deviations.map(({ size, largest }) => largest / (size || 1)));
  let best: Rounded = { network, refitted: false, deviations: await deviationsOf(network, points, truths) };
  if (worst(best) <= goal) return best;

  const count = Math.max(2 * CHECKED_POINTS, POINTS_PER_NODE * layout(network).at(-1)!.columns);
  const fitted = pointsIn(geometry, network, count, 2);
  for (const ridge of RIDGES) {
    const other = await refit(network, fitted, ridge, engine);
    const next = { network: other, refitted: true, deviations: await deviationsOf(other, points, truths) };
    if (worst(next) < worst(best)) best = next;
    else if (best.refitted) break;
    if (worst(best) <= goal) break;
  }
  return best;
}
