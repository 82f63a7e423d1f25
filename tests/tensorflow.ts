/** TensorFlow.js on each backend that runs without a browser. */
import * as tf from "@tensorflow/tfjs";
import "@tensorflow/tfjs-backend-wasm";
import { assert, assertEquals } from "@std/assert";

// Silences the cpu backend's advice to install a native one.
tf.enableProdMode();

/** One test for each backend, which must also leave no tensor behind. */
export function onBackends(name: string, test: () => void | Promise<void>, backends = ["cpu", "wasm"]) {
  for (const backend of backends) {
    Deno.test(`${backend}: ${name}`, async () => {
      assert(await tf.setBackend(backend));
      const held = () => [tf.memory().numTensors, tf.backend().numDataIds()], before = held();
      await test();
      assertEquals(held(), before);
    });
  }
}

/** What stock TensorFlow.js makes of a model's files at these points, row by row. */
export function predictFrom(files: Record<string, Uint8Array>, points: number[][]): number[] {
  const json = JSON.parse(new TextDecoder().decode(files["model.json"]));
  const model = tf.loadGraphModelSync([json, files["weights.bin"].slice().buffer]);
  const values = tf.tidy(() => [...(model.predict(tf.tensor2d(points)) as tf.Tensor).dataSync()]);
  model.dispose();
  return values;
}
