/** Whole solves with TensorFlow.js, and the export of a real least-squares solution. */
import * as tf from "@tensorflow/tfjs";
import { assertEquals, assertGreater, assertLess } from "@std/assert";
import { rms } from "../lib/numerics/vectors.ts";
import { toTensorFlow } from "../lib/tfjs/mod.ts";
import { heat, solve } from "../mod.ts";
import { randomVector } from "./plain_network.ts";
import { onBackends, predictFrom } from "./tensorflow.ts";

onBackends("the engine tfjs trains on the active backend, block after block", async () => {
  const decay = { domain: { t: [0, 1] }, equations: "u_t = -u", initial: "u = 1", exact: { u: "exp(-t)" } };
  const options = { engine: "tfjs", hidden: [4], points: 16, blocks: 2, iterations: 70, threads: 1 } as const;
  const held: number[] = [], before = tf.backend().numDataIds();
  const { report } = await solve(decay, { ...options, onProgress: () => held.push(tf.backend().numDataIds()) });
  assertEquals([report.engine, ...report.blocks.map(({ method }) => method)], ["tfjs", "adam-lbfgs", "adam-lbfgs"]);
  assertLess(report.errors!.u.l2, 1e-2);
  assertGreater(Math.max(...held), before, "the points lie on the backend during training");
}, ["cpu"]);

onBackends("the exported heat model is within 1e-4 of the float64 solution", async () => {
  const solution = await solve(heat(), { tolerance: 1e-8, threads: 1 });
  const { files, report } = await toTensorFlow(solution, { threads: 1 });
  const x = randomVector(2000, 1, 0, 1), t = randomVector(2000, 2, 0, 10), truth = solution.evaluate("u", { x, t });
  const found = predictFrom(files(), Array.from(x, (x, p) => [x, t[p]]));
  const linf = Math.max(...truth.map((value, p) => Math.abs(found[p] - value))) / rms(truth);
  assertLess(linf, 1e-4);
  assertLess(linf, 2 * report.errors.u.linf);
}, ["wasm"]);
