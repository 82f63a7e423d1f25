import { assert, assertAlmostEquals, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { InputError, type Problem, Solution, solve } from "../mod.ts";

const wall = (hot: number): Problem => ({
  domain: { x: [0, 1] },
  fields: ["T"],
  where: { k: { table: { T: [0, 1, 2], k: [1, 1, 3] }, over: "T" } },
  equations: "(k*T_x)_x = 0",
  boundary: { "x = 0": "T = 0", "x = 1": `T = ${hot}` },
});

Deno.test("a conductivity from a table over the temperature gives Kirchhoff's solution, and is saved", async () => {
  const solution = Solution.fromJSON(JSON.stringify(await solve(wall(2))));
  assert(solution.report.converged);
  // The integral of k up to T is 3x. Above T = 1 it is 1 + w + w², with w = T − 1.
  assertAlmostEquals(solution.evaluate("T", { x: 0.25 })[0], 0.75, 1e-5);
  assertAlmostEquals(solution.evaluate("k", { x: 0.75 })[0], Math.sqrt(6), 1e-5);
});

Deno.test("a solution that leaves a table has not converged, and is told both ranges", async () => {
  const { report } = await solve(wall(2.5));
  assertEquals([report.converged, report.outcome], [false, "out-of-range"]);
  assertStringIncludes(report.advice[0], "only from 0 to 2");
});

Deno.test("a spline over a name of where holds a cubic, and steps hold their rows", async () => {
  const w = [0, 1, 2, 3.5, 4, 5], line = { domain: { t: [0, 2] }, initial: ["u = 0", "v = 0"], fields: ["u", "v"] };
  for (const [interpolation, total] of [["spline", 32], ["step", (1 + 8 * 1.5 + 3.5 ** 3 / 2) / 2]] as const) {
    const where = { w: "2*u", f: { table: { w, f: w.map((x) => x ** 3) }, over: "w", interpolation } };
    const solution = await solve({ ...line, where, equations: ["u_t = 1", "v_t = f"] });
    assert(solution.report.converged);
    assertAlmostEquals(solution.evaluate("v", { t: 2 })[0], total, 1e-6);
  }
});

Deno.test("a TypeScript function that reads a field is refused", async () => {
  const problem: Problem = { ...wall(2), where: { k: ({ T }) => T > 1 ? 2 : 1 } };
  await assertRejects(() => solve(problem), InputError, "as a table over T");
});
