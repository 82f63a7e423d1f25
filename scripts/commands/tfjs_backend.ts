/** The command line's choice of a TensorFlow.js backend. In the library, that choice is the user's. */
import * as tf from "@tensorflow/tfjs";
import "@tensorflow/tfjs-backend-wasm";
import "../../lib/tfjs/mod.ts";
import { note } from "../terminal/streams.ts";

/**
 * Makes the engine `tfjs` available, on the `wasm` backend: it is the faster one, and its sums are true float32 like a
 * browser's, where the `cpu` backend's are float64.
 */
export async function startTensorFlow(): Promise<void> {
  if (await tf.setBackend("wasm")) return;
  note("Warning: TensorFlow.js could not start its wasm backend, so the slower cpu backend is used.");
  await tf.setBackend("cpu");
}
