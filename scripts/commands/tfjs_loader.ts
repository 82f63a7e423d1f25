/** Loads TensorFlow.js for the few commands that need it. */
import type * as library from "../../lib/tfjs/mod.ts";

/** Deno downloads every module that it can see an import of, and these are 300 MB. A computed name is not seen. */
const unseen = (path: string): Promise<unknown> => import(new URL(path, import.meta.url).href);

/** Starts its backend, makes the engine `tfjs` available, and gives the entry point `./tfjs`. */
export async function loadTensorFlow(): Promise<typeof library> {
  const backend = await unseen("./tfjs_backend.ts") as { startTensorFlow(): Promise<void> };
  await backend.startTensorFlow();
  return await unseen("../../lib/tfjs/mod.ts") as typeof library;
}
