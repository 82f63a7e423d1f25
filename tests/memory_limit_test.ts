/** A solve that runs out of the engine's memory keeps what it has. */
import { assert, assertEquals, assertRejects } from "@std/assert";
import { Arena, CAPACITY, inUse } from "../lib/numerics/wasm/memory.ts";
import { InputError, Solution, solve } from "../mod.ts";

const corner = {
  domain: { x: [0, 1], y: [0, 1] },
  where: { g: "(x^2 + y^2)^0.25*cos(atan2(y, x)/2)" },
  equations: "laplace(u) = 0",
  boundary: { all: "u = g" },
  exact: { u: "g" },
};

/** Takes all but so many megabytes. Pages that are never touched cost nothing. */
function leaving(megabytes: number): Arena {
  const arena = new Arena();
  while (CAPACITY - inUse() > megabytes * 2 ** 17 + 2 ** 13) arena.reserve(2 ** 13);
  return arena;
}

Deno.test("the best solution so far is returned, not converged", async () => {
  using _ = leaving(24);
  const solution = await solve(corner, { tolerance: 1e-11, threads: 1, engine: "wasm" });
  const { outcome, converged, errors, estimate, advice } = Solution.fromJSON(JSON.stringify(solution)).report;
  assertEquals([outcome, converged], ["memory-limit", false]);
  assert(errors!.u.l2 < 1e-3 && errors!.u.l2 < 3 * estimate, `${errors!.u.l2}, estimated ${estimate}`);
  assert(advice[0].includes("memory"));
});

Deno.test("with no room for a first fit there is nothing to return", async () => {
  using _ = leaving(0.2);
  await assertRejects(() => solve(corner, { threads: 1, engine: "wasm" }), InputError, "Cannot allocate");
});
