/** Solutions as TensorFlow.js functions and as model files, against their float64 values. */
import * as tf from "@tensorflow/tfjs";
import { assert, assertEquals, assertGreater, assertLess, assertRejects, assertThrows } from "@std/assert";
import { InputError } from "../lib/core/errors.ts";
import type { Network } from "../lib/network.ts";
import type { Problem } from "../lib/problem/problem.ts";
import type { Solution } from "../lib/solution/solution.ts";
import { type Builder, sinusoid } from "../lib/tfjs/forward.ts";
import { toTensorFlow } from "../lib/tfjs/mod.ts";
import { ACTIVATION_NAMES, assertClose, randomNetwork, randomVector } from "./plain_network.ts";
import { DISK, madeUp, madeUpBlock, ROD, solutionFrom } from "./support/made_up.ts";
import { onBackends, predictFrom } from "./tensorflow.ts";

const ONE_THREAD = { threads: 1 };
const PAIR: Problem = {
  domain: { x: [-1, 2], t: [3, 5] },
  fields: ["u", "v"],
  equations: ["u_t = v_x", "v_t = u_x"],
  initial: ["u = 0", "v = 1"],
  periodic: ["x"],
};

const withNetwork = (problem: Problem, network: Network) =>
  solutionFrom(problem, [{ ...madeUpBlock(problem, [network.inputs[1].low, network.inputs[1].high], 0), network }]);

function pointsIn([x0, x1, t0, t1]: number[], count: number) {
  const t = randomVector(count, 8, t0, t1);
  return Array.from(randomVector(count, 7, x0, x1), (x, i) => [x, t[i]]);
}

/** The quantities, row by row. */
function truthAt(solution: Solution, quantities: string[], points: number[][]) {
  const columns = Object.fromEntries(solution.report.coordinates.map((name, i) => [name, points.map((p) => p[i])]));
  const values = quantities.map((quantity) => solution.evaluate(quantity, columns));
  return points.flatMap((_, p) => values.map((column) => column[p]));
}

const applied = (f: (points: tf.Tensor) => tf.Tensor, points: number[][]) =>
  tf.tidy(() => [...f(tf.tensor2d(points)).dataSync()]);

onBackends("every activation and periodic inputs, as files and as a function with three derivatives", async () => {
  for (const periodic of [false, true]) {
    const solution = withNetwork(PAIR, randomNetwork(ACTIVATION_NAMES.map((name) => [3, name]), { periodic }));
    const { predict, files, report } = await toTensorFlow(solution, ONE_THREAD), points = pointsIn([-1, 2, 3, 5], 50);
    assertEquals([report.coordinates, report.fields, report.refitted], [["x", "t"], ["u", "v"], []]);
    assertClose(applied(predict, points), truthAt(solution, ["u", "v"], points), 2e-6);
    assertClose(predictFrom(files(), points), truthAt(solution, ["u", "v"], points), 2e-6);
    // Each gradient is that of the sum of all columns.
    const third = (by: string) => ["u", "v"].map((f) => `${f}_xx${by} + 2*${f}_xt${by} + ${f}_tt${by}`).join(" + ");
    assertClose(applied(tf.grad(predict), points), truthAt(solution, ["u_x + v_x", "u_t + v_t"], points), 1e-5);
    const thrice = applied(tf.grad(tf.grad(tf.grad(predict))), points);
    assertClose(thrice, truthAt(solution, ["x", "t"].map(third), points), 1e-5);
  }
});

Deno.test("the sine and cosine keep float32's accuracy over many turns", () => {
  const x = Float32Array.from([0, Math.PI / 2, -Math.PI, ...randomVector(2000, 1, -300, 300)]);
  const rounded: Builder<number> = {
    constant: ([value]) => value,
    apply: (name, a, b) => Math.fround({ Add: a + b, Sub: a - b, Mul: a * b }[name as string] ?? Math.floor(a)),
  };
  assertClose(x.map((x) => sinusoid(rounded, "Sin", x)), Array.from(x, Math.sin), 3e-7);
  assertClose(x.map((x) => sinusoid(rounded, "Cos", x)), Array.from(x, Math.cos), 3e-7);
});

onBackends("each point has its own block's value and first two derivatives", async () => {
  const solution = madeUp(ROD, [1, 2, 2.5, 4]), { predict, files } = await toTensorFlow(solution, ONE_THREAD);
  const points = [...pointsIn([0, 2, 1, 4], 40), [0, 1], [1, 2], [1, 2.5], [2, 4]];
  assertClose(applied(predict, points), truthAt(solution, ["u"], points), 2e-6);
  assertClose(predictFrom(files(), points), truthAt(solution, ["u"], points), 2e-6);
  assertClose(applied(tf.grad(predict), points), truthAt(solution, ["u_x", "u_t"], points), 1e-5);
  const slope = (at: tf.Tensor) => tf.slice(tf.grad(predict)(at), [0, 0], [-1, 1]);
  assertClose(applied(tf.grad(slope), points), truthAt(solution, ["u_xx", "u_xt"], points), 1e-5);
});

onBackends("outside what is solved, the function refuses and the model gives NaN", async () => {
  const { predict, files, report } = await toTensorFlow(madeUp(ROD, [1, 2, 3]), ONE_THREAD);
  assertEquals(report.domain, { x: [0, 2], t: [1, 3] });
  const points = [[1, 3], [1, 3.5], [-0.1, 2], [NaN, 2]];
  assertEquals(predictFrom(files(), points).map(Number.isNaN), [false, true, true, true]);
  assertThrows(() => applied(predict, points), InputError, "lacks 3 points, the first at x = 1, t = 3.5");
  assertThrows(() => applied(predict, [[1, 2, 3]]), InputError, "shape [n, 2], for x and t");

  const disk = madeUp(DISK), steady = await toTensorFlow(disk, ONE_THREAD);
  assertClose(predictFrom(steady.files(), [[0.5, 0.25]]), truthAt(disk, ["u"], [[0.5, 0.25]]), 1e-5);
  assertThrows(() => applied(steady.predict, [[0.9, 0.9]]), InputError, "x = 0.9, y = 0.9");
});

/** Pairs of equal nodes, with large coefficients that cancel. */
function cancelling(): Network {
  const network = randomNetwork([[8, "tanh"]]), { weights } = network;
  weights.copyWithin(8, 0, 8).copyWithin(20, 16, 20);
  for (const row of [24, 32]) {
    for (let j = row; j < row + 4; j++) [weights[j], weights[j + 4]] = [weights[j] + 1e6, weights[j + 4] - 1e6];
  }
  return network;
}

onBackends("cancelling coefficients are refitted, and the reported error is the true one", async () => {
  const solution = withNetwork(PAIR, cancelling()), points = pointsIn([-1, 2, 3, 5], 3000);
  const truth = truthAt(solution, ["u"], points);
  for (const [tolerance, refitted] of [[100, []], [1e-4, [1]]] as const) {
    const { files, report } = await toTensorFlow(solution, { ...ONE_THREAD, tolerance });
    const found = predictFrom(files(), points).filter((_, i) => i % 2 === 0);
    const l2 = Math.hypot(...truth.map((value, p) => found[p] - value)) / Math.hypot(...truth);
    assertEquals([report.refitted, report.withinTolerance], [refitted, true]);
    if (refitted.length > 0) assertLess(l2, 1e-6);
    else assertGreater(l2, 1e-2);
    assertLess(Math.abs(Math.log(report.errors.u.l2 / l2)), Math.log(1.5));
  }
});

onBackends("nodes that need their large coefficients give way to sines", async () => {
  // A difference quotient: no ridge can both keep it and make its coefficients small.
  const network = randomNetwork([[2, "tanh"]]), step = 2 ** -22;
  network.weights.set([1, 0.5, 1, 0.5, 0.25 + step, 0.25, 1 / step, -1 / step]);
  const solution = withNetwork(PAIR, network), points = pointsIn([-1, 2, 3, 5], 50);
  const { files, report } = await toTensorFlow(solution, ONE_THREAD);
  assert(report.withinTolerance);
  assertClose(predictFrom(files(), points), truthAt(solution, ["u", "v"], points), 1e-4);
}, ["wasm"]);

onBackends("bad arguments, and values beyond float32, are refused", async () => {
  const solution = madeUp(ROD, [1, 4]), network = randomNetwork([[2, "tanh"]]);
  await assertRejects(() => toTensorFlow(solution.toJSON() as never), InputError, "Solution.fromJSON");
  await assertRejects(() => toTensorFlow(solution, { tolerence: 1 } as never), InputError, 'Did you mean "tolerance"');
  await assertRejects(() => toTensorFlow(solution, { tolerance: 0 }), InputError, "above 0");
  const huge = withNetwork(PAIR, { ...network, outputs: network.outputs.with(1, { name: "v", scale: 1e60 }) });
  await assertRejects(() => toTensorFlow(huge, ONE_THREAD), InputError, "v or a coordinate lies beyond");
}, ["wasm"]);
