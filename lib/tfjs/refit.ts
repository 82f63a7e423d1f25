/** Trades a little of a network's accuracy for small output coefficients, which float32 can sum. */
import { Collocation } from "../engine/collocation.ts";
import type { Engine } from "../engine/engine.ts";
import { OutputLayer } from "../engine/output_layer.ts";
import { System } from "../engine/system.ts";
import { field } from "../expression/build.ts";
import type { Columns } from "../expression/types.ts";
import { layout, type Network } from "../network.ts";

/** What a refit is to match, and with what. */
export interface Fit {
  readonly points: Columns;
  /** For each field, its values at the points. */
  readonly targets: readonly Float64Array[];
  readonly ridge: number;
  readonly engine: Engine;
}

/** The network with float32 hidden weights, and its output layer fitted to the targets. */
export async function refit(network: Network, { points, targets, ridge, engine }: Fit): Promise<Network> {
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
