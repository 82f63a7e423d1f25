import { assert, assertEquals, assertGreater, assertThrows } from "@std/assert";
import fc from "fast-check";
import { field } from "../lib/expression/build.ts";
import { continueInTime, createNetwork, growNetwork, type Network, parameterCount } from "../lib/network.ts";
import { sample } from "../lib/solution/sample.ts";
import {
  ACTIVATION_NAMES,
  assertClose,
  DERIVATIVES,
  plainFields,
  pointOf,
  randomNetwork,
  randomPoints,
} from "./plain_network.ts";

const layer = fc.tuple(fc.integer({ min: 1, max: 5 }), fc.constantFrom(...ACTIVATION_NAMES));
const networks = fc.tuple(fc.array(layer, { minLength: 1, maxLength: 3 }), fc.boolean(), fc.nat())
  .map(([layers, periodic, seed]) => randomNetwork(layers, { periodic, seed }));
const SEEDED = { seed: 1, numRuns: 25 };

const valuesOf = (network: Network, points = randomPoints(5)) =>
  sample({ network }, [field("u"), field("v")], points, 1).flatMap((column) => [...column]);

function assertDerivatives(network: Network, derivatives: string[], points: Map<string, Float64Array>) {
  const plain = [...points.get("x")!].map((_, p) => plainFields(network, pointOf(points, p)));
  const wanted = ["u", "v"].flatMap((name) => derivatives.map((by) => [name, by]));
  sample({ network }, wanted.map(([name, by]) => field(name, by)), points, 1).forEach((values, i) => {
    const [name, by] = wanted[i];
    assertClose(values, plain.map((at) => at(name, by)), 1e-12, `${name}_${by}`);
  });
}

for (const activation of ACTIVATION_NAMES) {
  Deno.test(`${activation}: every derivative to order four matches Taylor arithmetic, also with periodic inputs`, () => {
    for (const periodic of [false, true]) {
      assertDerivatives(randomNetwork([[4, activation], [3, activation]], { periodic }), DERIVATIVES, randomPoints(7));
    }
  });
}

Deno.test("a derivative asked for alone is right, on any layers", () => {
  const property = fc.property(networks, fc.constantFrom("", "t", "tx", "txx"), (network, by) => {
    assertDerivatives(network, [by], randomPoints(3));
  });
  fc.assert(property, SEEDED);
});

Deno.test("derivatives are right where every node's argument is zero, and finite where it is huge", () => {
  const centre = new Map([["x", Float64Array.of(0.5)], ["t", Float64Array.of(4)]]);
  for (const activation of ACTIVATION_NAMES) {
    const network = randomNetwork([[3, activation]]);
    network.weights.fill(0, 6, 9);
    const at = plainFields(network, pointOf(centre, 0)), all = DERIVATIVES.map((by) => field("u", by));
    const values = () => sample({ network }, all, centre, 1).map(([value]) => value);
    assertClose(values(), DERIVATIVES.map((by) => at("u", by)), 1e-13, activation);
    network.weights.set([-1e4, 800, 1e4], 6);
    assert(values().every(Number.isFinite), activation);
  }
});

Deno.test("a periodic input repeats with all its derivatives", () => {
  const network = randomNetwork([[4, "tanh"], [3, "sine"]], { periodic: true });
  const ends = new Map([["x", Float64Array.of(-1, 2)], ["t", Float64Array.of(3.3, 3.3)]]);
  const values = sample({ network }, DERIVATIVES.map((by) => field("u", by)), ends, 1);
  assertClose(values.map(([low]) => low), values.map(([, high]) => high), 1e-13);
});

Deno.test("points beyond one slice of the engine's memory each get their own value", () => {
  const network = randomNetwork([[3, "tanh"]]),
    points = randomPoints(50_001),
    picked = [0, 47, 48, 24_575, 24_576, 50_000];
  const [values] = sample({ network }, [field("v", "t")], points, 2);
  assertClose(
    picked.map((p) => values[p]),
    picked.map((p) => plainFields(network, pointOf(points, p))("v", "t")),
    1e-13,
  );
});

Deno.test("the number of weights is the paper's N_a", () => {
  // The paper's heat network: 3·90 + 91·90 + 91·10 in the hidden layers, and 190 + 1 in the output layer.
  const paper = randomNetwork([[90, "tanh"], [90, "tanh"], [10, "tanh"]]);
  assertEquals(parameterCount({ ...paper, outputs: paper.outputs.slice(1) }), 9561);
  const property = fc.property(networks, (network) => {
    const l = [network.inputs[0].periodic ? 3 : 2, ...network.layers.map(({ width }) => width)];
    const hidden = l.slice(1).reduce((sum, width, i) => sum + (l[i] + 1) * width, 0);
    assertEquals(parameterCount(network), hidden + (l.slice(1).reduce((a, b) => a + b) + 1) * 2);
  });
  fc.assert(property, SEEDED);
});

Deno.test("new weights follow the seed, and fill Xavier's range", () => {
  const architecture = randomNetwork([[200, "tanh"]]), { weights } = createNetwork(architecture, { seed: 3 });
  assertEquals(createNetwork(architecture, { seed: 3 }).weights, weights);
  assert(createNetwork(architecture, { seed: 4 }).weights.some((weight, i) => weight !== weights[i]));
  const first = weights.subarray(0, 400), limit = Math.sqrt(6 / 202);
  assertClose([Math.min(...first), Math.max(...first)], [-limit, limit], 0.05);
  assertEquals(weights.subarray(400, 600), new Float64Array(200));
});

Deno.test("adding nodes and layers keeps the function", () => {
  const extra = fc.array(fc.nat(3), { minLength: 3 });
  const property = fc.property(networks, extra, fc.array(layer, { maxLength: 2 }), (network, extra, added) => {
    const layers = [
      ...network.layers.map(({ width, activation }, i) => ({ width: width + extra[i], activation })),
      ...added.map(([width, activation]) => ({ width, activation })),
    ];
    const grown = growNetwork(network, layers, { seed: 2 });
    assertEquals(grown.layers, layers);
    assertClose(valuesOf(grown), valuesOf(network), 1e-14);
  });
  fc.assert(property, SEEDED);
});

Deno.test("growing refuses to drop a node or a layer, or to change an activation", () => {
  const network = randomNetwork([[3, "tanh"], [2, "sine"]]), [first, second] = network.layers;
  for (const layers of [[first], [first, { ...second, width: 1 }], [first, first]]) {
    assertThrows(() => growNetwork(network, layers), RangeError, "layer 2 must keep its 2 sine nodes");
  }
});

Deno.test("a network continued in time runs on from the same state, at its pace", () => {
  const property = fc.property(networks, fc.constantFrom(0, 0.5, 1), (network, pace) => {
    const x = randomPoints(3).get("x")!,
      t = Float64Array.of(5, 5.25, 5.5),
      next = continueInTime(network, [5, 5.5], pace);
    assertEquals(next.inputs[1], { name: "t", low: 5, high: 5.5 });
    const expected = valuesOf(network, new Map([["x", x], ["t", t.map((time) => 5 + pace * (time - 5))]]));
    assertClose(valuesOf(next, new Map([["x", x], ["t", t]])), expected, 1e-13);
    assertGreater(Math.max(...expected.map(Math.abs)), 0);
  });
  fc.assert(property, SEEDED);
});
