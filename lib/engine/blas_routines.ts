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
