/** Trades a little of a network's accuracy for small output coefficients, which float32 can sum. */
import { Collocation } from "../engine/collocation.ts";
import type { Engine } from "../engine/engine.ts";
import { OutputLayer } from "../engine/output_layer.ts";
import { sample } from "../engine/sample.ts";
import { System } from "../engine/system.ts";
import { field } from "../expression/build.ts";
import type { Columns } from "../expression/types.ts";
import { layout, type Network } from "../network.ts";

/** The network with float32 hidden weights, and its output layer fitted to its own values under this ridge. */
export async function refit(network: Network, points: Columns, ridge: number, engine: Engine): Promise<Network> {
  const { inputs, outputs } = network, { matrix, columns, bias } = layout(network).at(-1)!;
  const targets = sample({ network }, outputs.map(({ name }) => field(name)), points, engine.threads);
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
