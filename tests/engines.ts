/** The engines under test, and plain arithmetic to hold them against. */
import { findBlas } from "../lib/numerics/wasm/blas.ts";
import { createEngine, type Engine } from "../lib/numerics/wasm/engine.ts";
import { startWorkers } from "../lib/numerics/wasm/pool.ts";

// The pool would leave jobs as small as the tests' to one thread.
startWorkers(2);

export const WASM = createEngine({ engine: "wasm", threads: 1 }), TWO = createEngine({ engine: "wasm", threads: 2 });
export const NO_BLAS = "missing" in findBlas();

/** One test for each engine. Idle workers and the BLAS library outlive a test by design. */
export function onBothEngines(name: string, test: (engine: Engine) => void | Promise<void>) {
  for (const engine of ["wasm", "blas"] as const) {
    const ignore = engine === "blas" && NO_BLAS;
    Deno.test(`${engine}: ${name}`, { ignore }, () => test(createEngine({ engine, threads: 2 })));
  }
}

export const dot = (a: Float64Array, b: Float64Array) => a.reduce((sum, value, i) => sum + value * b[i], 0);
export const combine = (columns: Float64Array[], x: Float64Array) =>
  columns[0].map((_, i) => columns.reduce((sum, column, j) => sum + column[i] * x[j], 0));
