/** The choice of kernels and threads for one solve, and the point at which long work lets other code run. */
import { InputError } from "../core/errors.ts";
import { findBlas } from "./blas.ts";
import type { FactorStore } from "./factor_store.ts";
import { Arena } from "./memory.ts";
import { record, run, type Threading } from "./pool.ts";
import type { Program } from "./program.ts";

/** Where and how the arithmetic runs. */
export interface Engine {
  /** The kernels in use. */
  readonly name: "wasm" | "blas";
  /** Threads, the caller's included. */
  readonly threads: number;
  /** For the engine's own use. */
  readonly library: number;
  /** For the engine's own use: the factors that the fits of one solve share. */
  readonly store?: FactorStore;
  /** Awaited between the steps of long work. It may throw, to end that work. */
  readonly pause: () => void | Promise<void>;
}

/** The options of {@linkcode createEngine}. */
export interface EngineOptions {
  /** `auto`, the default, takes BLAS where it is present, permitted and faster. */
  readonly engine?: "auto" | "wasm" | "blas";
  /** By default, one for each core, up to 16. */
  readonly threads?: number;
}

/** Choose an engine. */
export function createEngine({ engine = "auto", threads }: EngineOptions = {}): Engine {
  const common = { threads: threads ?? Math.min(navigator.hardwareConcurrency, 16), pause: (): void => {} };
  if (engine !== "wasm") {
    const blas = findBlas();
    if ("missing" in blas) {
      if (engine === "blas") throw new InputError(`Cannot use the engine "blas": ${blas.missing}, or use "wasm".`);
    } else if (engine === "blas" || blas.faster && (!blas.serial || common.threads === 1)) {
      return { ...common, ...blas.serial && { threads: 1 }, name: "blas", library: blas.library };
    }
  }
  return { ...common, name: "wasm", library: 0 };
}

/** Run programs in parallel, once. */
export function runOnce(threading: Threading, programs: readonly Program[], scratch: number = 0): void {
  using arena = new Arena();
  if (programs.length) run(record(arena, programs, scratch), threading);
}

/** `[start, end)` cut into runs of at most `size`, as starts and lengths. */
export function runs(start: number, end: number, size: number): [start: number, length: number][] {
  const count = Math.max(Math.ceil((end - start) / size), 0);
  return Array.from({ length: count }, (_, i) => [start + i * size, Math.min(size, end - start - i * size)]);
}
