/** Whichever build of OpenBLAS is found. `.ci/run blas` runs this on Debian's serial and OpenMP builds too. */
import { assertAlmostEquals, assertEquals } from "@std/assert";
import { findBlas } from "../lib/numerics/wasm/blas.ts";
import { heat, solve } from "../mod.ts";

Deno.test("BLAS has the same bits on one thread and two, and WebAssembly's values", {
  ignore: "missing" in findBlas(),
}, async () => {
  const trained = async (engine: "blas" | "wasm", threads: number) => {
    const solution = await solve(heat({ domain: { x: [0, 1], t: [0, 1] } }), {
      engine,
      threads,
      method: "least-squares",
      hidden: [300],
      blocks: 1,
    });
    return solution.evaluate("u", { x: 0.3, t: 0.5 })[0];
  };
  const alone = await trained("blas", 1);
  assertEquals(await trained("blas", 2), alone);
  assertAlmostEquals(await trained("wasm", 2), alone, 1e-5);
});
