/** The choice of kernels and threads for one solve, and the point at which long work lets other code run. */
import { InputError } from "../../core/errors.ts";
import { findBlas } from "./blas.ts";
import { Arena, OutOfMemory } from "./memory.ts";
import { record, run, type Threading } from "./pool.ts";
import type { Program } from "./program.ts";

// Factors by what they were made from. Patches that are alike but for place and size share one, and so do steps of equal
// length. A factor that is found has the bits of one made afresh, so nothing but the time depends on what the store holds.

/** Room for a factor. Unless it is `known`, its claimant must fill it before any other reads it. */
export interface Claim extends Disposable {
  readonly address: number;
  readonly known: boolean;
  /** What filling it took. It is counted again at each claim, so that choices by effort do not depend on the store. */
  readonly cost: { work: number };
}

interface Entry extends Pick<Claim, "address" | "cost"> {
  readonly key?: number;
  readonly size: number;
  readonly arena: Arena;
  users: number;
}

/** Factors that nothing uses may raise the peak of memory by this many doubles: 32 MB. */
const SPARE = 2 ** 22;

/** A hash of 53 bits. A collision would give conjugate gradients a poor preconditioner, and not a wrong answer. */
export function keyOf(parts: readonly (Float64Array | readonly number[])[]): number {
  let a = 0x243f6a88, b = 0x13198a2e;
  for (const part of parts) {
    const { buffer, byteOffset, length } = part instanceof Float64Array ? part : Float64Array.from(part);
    const words = new Int32Array(buffer, byteOffset, 2 * length);
    for (let i = 0; i <= words.length; i++) {
      const word = i < words.length ? words[i] : length;
      a = Math.imul(a ^ word, 0x9e3779b1);
      a ^= a >>> 15;
      b = Math.imul(b + word | 0, 0x85ebca77);
      b = (b ^ b >>> 13) + a | 0;
    }
  }
  return (a >>> 11) * 2 ** 32 + (b >>> 0);
}

export class FactorStore implements Disposable {
  readonly #keyed = new Map<number, Entry>();
  /** The oldest first. */
  readonly #idle = new Set<Entry>();
  readonly #doubles = { used: 0, peak: 0, idle: 0 };

  #free(entry: Entry): void {
    if (this.#idle.delete(entry)) this.#doubles.idle -= entry.size;
    if (entry.key !== undefined) this.#keyed.delete(entry.key);
    entry.arena[Symbol.dispose]();
  }

  #make(size: number, key?: number): Entry {
    const doubles = this.#doubles, arena = new Arena();
    for (const entry of this.#idle) {
      if (doubles.used + doubles.idle <= doubles.peak + SPARE) break;
      this.#free(entry);
    }
    const entry = { key, size, arena, address: this.#reserve(arena, size), cost: { work: 0 }, users: 0 };
    if (key !== undefined) this.#keyed.set(key, entry);
    return entry;
  }

  /** Idle factors give way before memory runs out. */
  #reserve(arena: Arena, size: number): number {
    try {
      return arena.reserve(size);
    } catch (error) {
      if (!(error instanceof OutOfMemory) || this.#idle.size === 0) throw error;
      this[Symbol.dispose]();
      return arena.reserve(size);
    }
  }

  #release(entry: Entry): void {
    if (--entry.users > 0) return;
    this.#doubles.used -= entry.size;
    if (entry.key === undefined) return this.#free(entry);
    this.#idle.add(entry);
    this.#doubles.idle += entry.size;
  }

  /** Room for so many doubles. Without a key, it is never shared. */
  claim(size: number, made?: number): Claim {
    const key = made === undefined ? made : keyOf([[made, size]]), doubles = this.#doubles;
    const found = key === undefined ? undefined : this.#keyed.get(key);
    if (found && this.#idle.delete(found)) doubles.idle -= size;
    if (!found?.users) doubles.peak = Math.max(doubles.peak, doubles.used += size);
    const entry = found ?? this.#make(size, key);
    entry.users++;
    const { address, cost } = entry;
    return { address, cost, known: found !== undefined, [Symbol.dispose]: () => this.#release(entry) };
  }

  /** Frees what nothing uses. */
  [Symbol.dispose](): void {
    for (const entry of this.#idle) this.#free(entry);
  }
}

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
