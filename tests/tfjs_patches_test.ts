/** Patched solutions as TensorFlow.js functions and as model files, against their float64 values. */
import * as tf from "@tensorflow/tfjs";
import { assert, assertEquals, assertLess } from "@std/assert";
import type { Box } from "../lib/expression/cells.ts";
import type { Problem } from "../lib/problem/problem.ts";
import { patchesOver } from "../lib/solution/patches/tree.ts";
import type { Solution } from "../lib/solution/solution.ts";
import { toTensorFlow } from "../lib/tfjs/mod.ts";
import { assertClose, randomVector } from "./plain_network.ts";
import { madeUpBlock, ROD, solutionFrom } from "./support/made_up.ts";
import { patchedBlock, treeOf } from "./support/patched.ts";
import { onBackends, predictFrom } from "./tensorflow.ts";

const wave = (x: number, t: number) => [Math.sin(3 * x - t)];

function pointsIn(box: Box, count: number) {
  const columns = box.map(([low, high], k) => randomVector(count, k, low, high));
  return Array.from({ length: count }, (_, p) => columns.map((column) => column[p]));
}

function truthAt(solution: Solution, quantities: readonly string[], points: number[][]) {
  const columns = Object.fromEntries(solution.report.coordinates.map((name, i) => [name, points.map((p) => p[i])]));
  const values = quantities.map((quantity) => solution.evaluate(quantity, columns));
  return points.flatMap((_, p) => values.map((column) => column[p]));
}

const applied = (f: (points: tf.Tensor) => tf.Tensor, points: number[][]) =>
  tf.tidy(() => [...f(tf.tensor2d(points)).dataSync()]);

async function assertConverts(solution: Solution, points: number[][]) {
  const converted = await toTensorFlow(solution, { threads: 1 }), { predict, files, report } = converted;
  const truth = truthAt(solution, report.fields, points);
  assertClose(applied(predict, points), truth, 3e-6);
  assertClose(predictFrom(files(), points), truth, 3e-6);
  assertEquals([report.withinTolerance, report.refitted], [true, []]);
  return converted;
}

onBackends("patched and one-network blocks give their values and first two derivatives", async () => {
  const solution = solutionFrom(ROD, [
    patchedBlock(ROD, [1, 2], wave),
    patchedBlock(ROD, [2, 2.5], (x, t) => wave(t, x), { cuts: () => false, degree: 20 }),
    madeUpBlock(ROD, [2.5, 3], 1),
    patchedBlock(ROD, [3, 4], wave, { seed: 1 }),
  ]);
  const points = [...pointsIn([[0, 2], [1, 4]], 60), [0, 1], [1, 2], [1, 2.5], [2, 4]];
  const { predict } = await assertConverts(solution, points);
  assertClose(applied(tf.grad(predict), points), truthAt(solution, ["u_x", "u_t"], points), 2e-5);
  const slope = (at: tf.Tensor) => tf.slice(tf.grad(predict)(at), [0, 0], [-1, 1]);
  assertClose(applied(tf.grad(slope), points), truthAt(solution, ["u_xx", "u_xt"], points), 2e-5);
});

onBackends("one constant patch, and two fields of three coordinates", async () => {
  const line: Problem = { domain: { t: [0, 1] }, equations: "u_t = 0", initial: "u = 3" };
  const constant = patchedBlock(line, [0, 1], () => [3], { cuts: () => false, degree: 0 });
  await assertConverts(solutionFrom(line, [constant]), [[0], [0.4], [1]]);
  const pair: Problem = {
    domain: { x: [0, 1], y: [-1, 1], t: [0, 2] },
    fields: ["u", "v"],
    equations: ["u_t = v", "v_t = -u"],
    initial: ["u = x", "v = y"],
  };
  const block = patchedBlock(pair, [0, 2], (x, y, t) => [Math.sin(x + 2 * y) * t, x - y * t], { degree: 3 });
  await assertConverts(solutionFrom(pair, [block]), pointsIn([[0, 1], [-1, 1], [0, 2]], 50));
});

onBackends("the edge of a patch without weights takes the neighbour's values", async () => {
  const ell: Problem = {
    domain: { x: [-1, 1], y: [-1, 1] },
    inside: { notch: "max(x, y) > 0" },
    equations: "u_xx + u_yy = 0",
    boundary: { all: "u = x" },
  };
  const block = madeUpBlock(ell, undefined, 0), none = { degree: -1, weights: new Float64Array(0) };
  const graded = {
    cuts: (box: Box, depth: number) =>
      depth < 24 && box.some((side) => side.includes(0)) && (depth < 7 || box.every((side) => side.includes(0))),
    degree: 8,
  };
  const left = { axis: 1, at: 0, below: none, above: treeOf(wave, [[-1, 0], [0, 1]], graded) };
  const right = {
    axis: 1,
    at: 0,
    below: treeOf(wave, [[0, 1], [-1, 0]], graded),
    above: treeOf(wave, [[0, 1], [0, 1]]),
  };
  const network = patchesOver({ axis: 0, at: 0, below: left, above: right }, block.network);
  const edge = [0, -1e-4, -1, ...randomVector(40, 1, -1, 0)].flatMap((along) => [[along, 0], [0, along]]);
  await assertConverts(solutionFrom(ell, [{ ...block, network }]), edge);
});

onBackends("the graph grows with the depth of the tree, and the weights with the patches", async () => {
  const sizes = [];
  for (const count of [4, 128]) {
    const blocks = Array.from(
      { length: count },
      (_, i) => patchedBlock(ROD, [1 + 3 * i / count, 1 + 3 * (i + 1) / count], wave, { degree: 2, seed: i }),
    );
    const { files } = await assertConverts(solutionFrom(ROD, blocks), pointsIn([[0, 2], [1, 4]], 200));
    sizes.push(files()["model.json"].length);
    // Four bytes for each of at most 15 weights, and for each of 18 numbers of the box and the tree.
    assertLess(files()["weights.bin"].length, 4 * (15 + 18 + 3) * 8 * count + 3000);
  }
  assertLess(sizes[1], 1.5 * sizes[0]);
}, ["wasm"]);

onBackends("the reported error includes a patch that even points would miss", async () => {
  const spike = (x: number) => [1 + 1e5 * Math.exp(-(((x - 0.5) / 1e-6) ** 2))];
  const line: Problem = { domain: { x: [0, 1] }, equations: "u_xx = 0", boundary: { all: "u = 1" } };
  const cuts = ([[low, high]]: Box) => low < 0.5 + 5e-6 && high > 0.5 - 5e-6 && high - low > 1e-6;
  const { report } = await toTensorFlow(solutionFrom(line, [patchedBlock(line, undefined, spike, { cuts })]));
  assert(!report.withinTolerance);
  assertLess(report.errors.u.linf, 1);
}, ["wasm"]);
