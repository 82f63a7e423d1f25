/** One loss and gradient at the paper's heat setting. */
import * as tf from "@tensorflow/tfjs";
import { addScaled, norm } from "../../lib/numerics/vectors.ts";
import { findBlas } from "../../lib/numerics/wasm/blas.ts";
import { createEngine } from "../../lib/numerics/wasm/engine.ts";
import { engineObjective, type HeldObjective } from "../../lib/pinn/loss.ts";
import { tensorObjective } from "../../lib/tfjs/objective.ts";
import { startTensorFlow } from "../commands/tfjs_backend.ts";
import { describe, forTorch, type Gradient, headline, NO_TORCH, startTorch } from "./block.ts";
import { duration, figure, inTurns, measures, ratio, type Settings, small, table, THREADS, timed } from "./section.ts";

const ONE = "WebAssembly, one thread", WASM = "WebAssembly", BLAS = "BLAS", TORCH = "PyTorch";

export async function* run({ quick }: Settings): AsyncGenerator<string> {
  await using held = new AsyncDisposableStack();
  const block = headline(quick), { network, loss } = block, torch = held.use(await startTorch(block));
  const contenders = new Map<string, () => Promise<number>>(), gradients = new Map<string, Float64Array>();
  function enter(name: string, made: HeldObjective, repeats: number): void {
    const { objective } = held.use(made), gradient = new Float64Array(network.weights.length);
    gradients.set(name, gradient);
    contenders.set(name, () => timed(repeats, () => objective(network.weights, gradient)));
  }
  const on = (engine: "wasm" | "blas", threads: number): HeldObjective =>
    engineObjective(loss, network, createEngine({ engine, threads }));
  enter(ONE, on("wasm", 1), 7);
  enter(WASM, on("wasm", THREADS), 11);
  if (!("missing" in findBlas())) enter(BLAS, on("blas", THREADS), 11);
  if (torch) {
    contenders.set(TORCH, async () => {
      const { seconds, gradient } = await torch.ask<Gradient>("gradient", { ...forTorch(block), repeats: 7 });
      gradients.set(TORCH, Float64Array.from(gradient));
      return seconds;
    });
  }
  await startTensorFlow();
  enter(`TensorFlow.js, ${tf.getBackend()} backend`, await tensorObjective(loss, network), 1);

  const seconds = await inTurns(quick ? 1 : 5, contenders), reference = gradients.get(WASM)!;
  const gap = (name: string): number => norm(addScaled(gradients.get(name)!, -1, reference)) / norm(reference);
  if (torch && !(gap(TORCH) < 1e-10)) throw new Error(`Cannot compare: PyTorch's gradient differs by ${gap(TORCH)}.`);
  const speedUp = (name: string, over: string): number | undefined => ratio(seconds.get(over), seconds.get(name));
  yield table(
    ["engine", "time", "speed over PyTorch's", "gradient's difference from WebAssembly's"],
    [...seconds].map(([name, time]) => [
      name,
      duration(time),
      torch ? figure(speedUp(name, TORCH)!) : "",
      name === WASM ? "" : small(gap(name)),
    ]),
  );
  yield measures([["Two threads' speed over one's", speedUp(WASM, ONE)]]);
  yield torch ? await describe(torch) : NO_TORCH;
}
