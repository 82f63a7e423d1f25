/** Finds a native BLAS and LAPACK, without ever prompting for a permission. */
import { Arena, memory } from "./memory.ts";

/** The native routines that stand in for the WebAssembly ones. Matrices are passed by their addresses. */
export const ROUTINES = {
  cblas_dgemm: {
    parameters: ["i32", "i32", "i32", "i32", "i32", "i32", "f64", "u64", "i32", "u64", "i32", "f64", "u64", "i32"],
    result: "void",
  },
  cblas_dsyrk: {
    parameters: ["i32", "i32", "i32", "i32", "i32", "f64", "u64", "i32", "f64", "u64", "i32"],
    result: "void",
  },
  cblas_dtrsm: {
    parameters: ["i32", "i32", "i32", "i32", "i32", "i32", "i32", "f64", "u64", "i32", "u64", "i32"],
    result: "void",
  },
  // Fortran passes the length of a string after the other arguments.
  dpotrf_: { parameters: ["buffer", "buffer", "u64", "buffer", "buffer", "u64"], result: "void" },
  openblas_set_num_threads: { parameters: ["i32"], result: "void", optional: true },
  // Only a build on OpenMP brings this with it.
  omp_set_num_threads: { parameters: ["i32"], result: "void", optional: true },
} as const satisfies Deno.ForeignLibraryInterface;

/** A loaded library, or why there is none. A `serial` build may not be called from two threads at once. */
export type Blas =
  | { readonly library: number; readonly description: string; readonly faster: boolean; readonly serial: boolean }
  | { readonly missing: string };

const NAMES: Partial<Record<string, readonly string[]>> = {
  linux: ["libopenblas.so.0", "libopenblas.so"],
  darwin: ["/System/Library/Frameworks/Accelerate.framework/Accelerate"],
  windows: ["libopenblas.dll", "openblas.dll"],
};

/** OpenBLAS's kernels with vectors wider than WebAssembly's. Choosing by name, not by a timing, keeps runs repeatable. */
const WIDE_CORES = /haswell|zen|skylakex|cooperlake|sapphirerapids/i;

const EXTRAS = {
  openblas_get_parallel: { parameters: [], result: "i32", optional: true },
  openblas_get_corename: { parameters: [], result: "pointer", optional: true },
} as const;

const granted = (permission: Deno.PermissionDescriptor): boolean =>
  Deno.permissions.querySync(permission).state === "granted";

/** OpenBLAS falls back to its slowest kernels on a processor newer than itself, so name the kernels by its features. */
function coreType(): string | undefined {
  if (Deno.build.os !== "linux" || !granted({ name: "read", path: "/proc/cpuinfo" })) return undefined;
  try {
    const flags = new Set(/^flags.*/m.exec(Deno.readTextFileSync("/proc/cpuinfo"))?.[0].split(/\s+/));
    const has = (...names: string[]): boolean => names.every((name) => flags.has(name));
    return has("avx512f", "avx512dq", "avx512bw", "avx512vl") ? "SkylakeX" : has("avx2", "fma") ? "Haswell" : undefined;
  } catch {
    // Deno shows /proc only to a process that has every permission.
    return undefined;
  }
}

/** OpenBLAS reads these as it loads. What the user has set stands, and the environment is left as it was. */
function withSettings<T>(load: () => T): T {
  const added = Object.entries({ OPENBLAS_NUM_THREADS: "1", OPENBLAS_CORETYPE: coreType() })
    .filter(([variable, value]) => value && granted({ name: "env", variable }) && !Deno.env.has(variable));
  for (const [variable, value] of added) Deno.env.set(variable, value!);
  try {
    return load();
  } finally {
    for (const [variable] of added) Deno.env.delete(variable);
  }
}

function open(name: string): Blas {
  const { symbols } = withSettings(() => Deno.dlopen(name, { ...ROUTINES, ...EXTRAS }));
  const corePointer = symbols.openblas_get_corename?.();
  const core = corePointer ? Deno.UnsafePointerView.getCString(corePointer) : undefined;
  const path = new TextEncoder().encode(name), library = new Arena().allocate(1 + path.length / 8);
  new Int32Array(memory.buffer, library * 8, 1)[0] = path.length;
  new Uint8Array(memory.buffer, library * 8 + 8).set(path);
  const description = core ? `OpenBLAS (${core})` : "Accelerate";
  return { library, description, faster: WIDE_CORES.test(core ?? ""), serial: symbols.openblas_get_parallel?.() === 0 };
}

let loaded: Blas | undefined;

/** The machine's BLAS. It is loaded once and stays loaded. */
export function findBlas(): Blas {
  if (typeof Deno === "undefined") return { missing: "only Deno can load it; run there" };
  if (!granted({ name: "ffi" })) return { missing: "it needs permission to load native code; run with --allow-ffi" };
  for (const name of loaded ? [] : NAMES[Deno.build.os] ?? []) {
    try {
      return loaded = open(name);
    } catch {
      continue;
    }
  }
  return loaded ??= { missing: "no OpenBLAS was found; install it (on Debian: apt-get install libopenblas0)" };
}
