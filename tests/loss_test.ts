// @ts-nocheck: these tests carry no type annotations.
/** Against PyTorch's automatic differentiation in float64: three tiny networks for each of the paper's problems. */
import { assert, assertEquals } from "@std/assert";
import vectors from "./fixtures/loss_vectors.json" with { type: "json" };
import { createEngine } from "../lib/numerics/wasm/engine.ts";
import { BUILT_IN } from "../lib/pinn/equations.ts";
import { engineObjective, measureLoss, writtenLoss } from "../lib/pinn/loss.ts";
import { checkProblem } from "../lib/problem/check/check.ts";
import { samplePiece } from "../lib/problem/points.ts";
import { parseQuantity } from "../lib/problem/read/quantity.ts";
import { blockResiduals } from "../lib/residuals.ts";
import { sample } from "../lib/solution/sample.ts";

const flat = (layers) => Float64Array.from(layers.flatMap(({ weights, bias }) => [...weights.flat(), ...bias]));
const columns = (x, t) => new Map([["x", Float64Array.from(x)], ["t", Float64Array.from(t)]]);

function assertClose(actual, expected, what) {
  assertEquals(actual.length, expected.length, what);
  const error = Math.hypot(...Array.from(expected, (value, i) => value - actual[i])) / Math.hypot(...expected);
  assert(error < 1e-10, `${what}: relative error ${error}`);
}

for (const [name, given] of Object.entries(vectors)) {
  const model = checkProblem(BUILT_IN.get(name)()), engine = createEngine({ engine: "wasm", threads: 2 });
  const [first, second, network] = given.networks.map((layers) => ({
    inputs: ["x", "t"].map((name) => ({ name, low: -1, high: 1 })),
    layers: given.activations.map((activation, i) => ({ activation, width: layers[i].bias.length })),
    outputs: model.fields.map((name) => ({ name, scale: 1 })),
    weights: flat(layers),
  }));
  const interior = columns(given.interior.x, given.interior.t);

  const draw = (site) => {
    if (site.kind === "interior") return interior;
    if (site.kind === "start") return columns(given.sliceX, given.sliceX.map(() => site.time));
    const x = site.kind === "periodic"
      ? model.box[0][0]
      : samplePiece(model, site.piece, { count: 1, seed: 0 }).get("x")[0];
    return columns(given.boundaryT.map(() => x), given.boundaryT);
  };

  Deno.test(`${name}: derivatives to order four`, () => {
    for (const [quantity, expected] of Object.entries(given.derivatives)) {
      assertClose(sample({ network }, [parseQuantity(model, quantity)], interior)[0], expected, quantity);
    }
  });

  for (const marching of ["extended", "basic"]) {
    Deno.test(`${name}, ${marching}: the third block's terms, loss and gradient`, () => {
      const all = [{ time: 0 }, { time: 2, state: { network: first } }, { time: 4, state: { network: second } }];
      const starts = marching === "basic" ? all.slice(2) : all, expected = given[marching];
      const loss = writtenLoss(model, blockResiduals(model, { span: [4, 6], starts }, draw));
      assertEquals(model.terms.map(({ weight }) => weight), given.weights);
      measureLoss(loss, { network }, engine).terms.forEach((term, i) =>
        assertClose([term], [expected.terms[i]], `term ${i}`)
      );
      using held = engineObjective(loss, network, engine);
      const gradient = new Float64Array(network.weights.length);
      assertClose([held.objective(network.weights, gradient)], [expected.loss], "loss");
      assertClose(gradient, flat(expected.gradient), "gradient");
    });
  }
}
