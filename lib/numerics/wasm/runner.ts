/**
 * What each thread runs. Workers get this function as text, so that they start the same way from a checkout, a package
 * or a compiled binary: it must not refer to anything outside itself.
 */
import type { COMMANDS } from "./program.ts";

/** Indices of the pool's control words, at the start of memory. `left` and `done` have cache lines of their own. */
export const CONTROL = {
  round: 0,
  tasks: 1,
  count: 2,
  threads: 3,
  scratch: 4,
  stride: 5,
  library: 6,
  failed: 7,
  left: 16,
  done: 32,
} as const;

export interface Setup {
  readonly memory: WebAssembly.Memory;
  /** 0 for the main thread. */
  readonly thread: number;
  readonly control: typeof CONTROL;
  readonly commands: typeof COMMANDS;
  readonly matmul: number;
  readonly scratchFlag: number;
  /** The BLAS and LAPACK routines to load, when a job names a library. */
  readonly routines: Deno.ForeignLibraryInterface;
}

/** Returns a function that takes tasks of the current job until none is left. */
export function createRunner({ memory, thread, control, commands, matmul, scratchFlag, routines }: Setup): () => void {
  type Routine = (...args: (number | bigint | Int32Array | Uint8Array)[]) => void;
  const kernels = new Map<number, (command: number, scratch: number) => void>();
  let words = new Int32Array(memory.buffer), doubles = new Float64Array(memory.buffer);
  let scratch = 0, native: Record<string, Routine> | undefined, useNative = false, base = 0;
  const ROW_MAJOR = 101, PLAIN = 111, TRANSPOSED = 112, UPPER = 121, NON_UNIT = 131, LEFT = 141;

  /** A length, then that many bytes. */
  const bytesAt = (at: number): Uint8Array<ArrayBuffer> =>
    Uint8Array.from(new Uint8Array(memory.buffer, at * 8 + 8, words[at * 2]));
  const resolve = (at: number): number => at >= scratchFlag ? at - scratchFlag + scratch : at;
  const pointer = (at: number): bigint => BigInt(base + 8 * resolve(at));

  function kernel(id: number): (command: number, scratch: number) => void {
    let run = kernels.get(id);
    if (!run) {
      const imports = { engine: { memory }, Math } as unknown as WebAssembly.Imports;
      run = new WebAssembly.Instance(new WebAssembly.Module(bytesAt(id)), imports).exports.run as () => void;
      kernels.set(id, run);
    }
    return run;
  }

  function multiply(at: number): void {
    const m = words[at + 2], n = words[at + 3], k = words[at + 4], flags = words[at + 11];
    // BLAS packs its operands first, which a product with a vector never repays, and a thin one only if it is long.
    if (!useNative || Math.min(m, n, k) < (m * n * k < 2 ** 14 ? 8 : 2)) return kernel(matmul)(at * 4, scratch);
    const a = pointer(words[at + 5]), lda = words[at + 6], c = pointer(words[at + 9]), ldc = words[at + 10];
    const alpha = flags & 8 ? -1 : 1, beta = flags & 4 ? 1 : 0;
    const formA = flags & 1 ? TRANSPOSED : PLAIN, formB = flags & 2 ? TRANSPOSED : PLAIN;
    if (flags & 16) return native!.cblas_dsyrk(ROW_MAJOR, UPPER, formA, n, k, alpha, a, lda, beta, c, ldc);
    const b = pointer(words[at + 7]), ldb = words[at + 8];
    native!.cblas_dgemm(ROW_MAJOR, formA, formB, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc);
  }

  /** Turn a column into its Householder vector; `tau` holds its squared norm, and R's entries move to `r`. */
  function reflect(column: number, above: number, r: number, tau: number): void {
    for (let i = 0; i < above; i++) {
      doubles[r + i] = doubles[column + i];
      doubles[column + i] = 0;
    }
    const head = doubles[column + above], norm = Math.sqrt(doubles[tau]) * (head < 0 ? -1 : 1);
    doubles[r + above] = -norm;
    doubles[column + above] = head + norm;
    doubles[tau] = norm === 0 ? 0 : 1 / (norm * (head + norm));
  }

  /** A small block's upper Cholesky factor, in place. If there is none, its last entry is not positive. */
  function factor(a: number, stride: number, n: number): void {
    if (useNative) {
      const info = new Int32Array(1);
      native!.dpotrf_(Uint8Array.of(76), Int32Array.of(n), pointer(a), Int32Array.of(stride), info, 1n);
      if (info[0]) doubles[a + (n - 1) * (stride + 1)] = NaN;
      return;
    }
    for (let i = 0; i < n; i++) {
      const row = a + i * stride, scale = 1 / Math.sqrt(doubles[row + i]);
      for (let j = i; j < n; j++) doubles[row + j] *= scale;
      for (let k = i + 1; k < n; k++) {
        const other = a + k * stride, times = doubles[row + k];
        for (let j = k; j < n; j++) doubles[other + j] -= times * doubles[row + j];
      }
    }
  }

  /** B ← U⁻ᵀ B, for a few rows. */
  function solveRows(u: number, b: number, stride: number, rows: number, columns: number): void {
    if (useNative) {
      // deno-fmt-ignore
      return native!.cblas_dtrsm(
        ROW_MAJOR, LEFT, UPPER, TRANSPOSED, NON_UNIT, rows, columns, 1, pointer(u), stride, pointer(b), stride,
      );
    }
    for (let i = 0; i < rows; i++) {
      const row = b + i * stride, scale = 1 / doubles[u + i * stride + i];
      for (let k = 0; k < i; k++) {
        const other = b + k * stride, times = doubles[u + k * stride + i];
        for (let j = 0; j < columns; j++) doubles[row + j] -= times * doubles[other + j];
      }
      for (let j = 0; j < columns; j++) doubles[row + j] *= scale;
    }
  }

  function execute(task: number): void {
    // Growing by nothing shows this thread what another has added.
    if (thread) memory.grow(0);
    if (memory.buffer.byteLength !== words.byteLength) {
      words = new Int32Array(memory.buffer);
      doubles = new Float64Array(memory.buffer);
    }
    scratch = words[control.scratch] + thread * words[control.stride];
    useNative = words[control.library] !== 0;
    if (useNative && !native) {
      const path = new TextDecoder().decode(bytesAt(words[control.library]));
      native = Deno.dlopen(path, routines).symbols as unknown as Record<string, Routine>;
      // The engine's own threads each call the library, so it must start none. OpenMP keeps that setting for each thread.
      for (const name of ["openblas_set_num_threads", "omp_set_num_threads"]) native[name]?.(1);
      base = Number(Deno.UnsafePointer.value(Deno.UnsafePointer.of(words as unknown as BufferSource)));
    }
    const table = words[control.tasks] * 2;
    for (let at = table + words[table + task], end = table + words[table + task + 1]; at < end; at += words[at + 1]) {
      const id = words[at], a = words[at + 2], b = words[at + 3], c = words[at + 4];
      if (id === commands.multiply) multiply(at);
      else if (id === commands.reflect) reflect(a, b, c, words[at + 5]);
      else if (id === commands.factor) factor(a, b, c);
      else if (id === commands.solveRows) solveRows(a, b, c, words[at + 5], words[at + 6]);
      else kernel(id)(at * 4, scratch);
    }
  }

  return (): void => {
    for (let left; (left = Atomics.load(words, control.left)) > 0 && thread < words[control.threads];) {
      if (Atomics.compareExchange(words, control.left, left, left - 1) !== left) continue;
      try {
        execute(words[control.count] - left);
      } catch (error) {
        Atomics.store(words, control.failed, 1);
        throw error;
      } finally {
        Atomics.add(words, control.done, 1);
        Atomics.notify(words, control.done);
      }
    }
  };
}

/** A worker's life: run each job, spin briefly because the next is usually near, then sleep. Also sent as text. */
export function serve({ memory, control }: Setup, drain: () => void): never {
  const words = new Int32Array(memory.buffer);
  for (;;) {
    const round = Atomics.load(words, control.round);
    drain();
    for (let spins = 0; spins < 200_000 && Atomics.load(words, control.round) === round; spins++);
    Atomics.wait(words, control.round, round);
  }
}
