/** Problems that are given at their last time. */
import { assert, assertAlmostEquals, assertEquals, assertLess, assertRejects, assertThrows } from "@std/assert";
import { InputError, measureErrors, type Problem, Solution, solve } from "../mod.ts";
import { plotSolution } from "../lib/plot/mod.ts";

const WAVE: Problem = {
  domain: { x: [0, 1], t: [1, 3] },
  equations: "u_tt = u_xx",
  final: ["u = sin(x - 3)", "u_t = -cos(x - 3)"],
  boundary: { "all and t < 2": "u = sin(x - t)", rest: "u_x = cos(x - t)" },
  exact: { u: "sin(x - t)" },
};

Deno.test("a backward march is evaluated, reported and saved in the user's time", async () => {
  for (const method of ["auto", "least-squares"] as const) {
    const spans: unknown[] = [];
    const solved = await solve(WAVE, { blocks: 2, method, threads: 1, onProgress: ({ t }) => spans.push(t) });
    assertEquals(spans[0], [2, 3]);
    for (const solution of [solved, Solution.fromJSON(JSON.stringify(solved))]) {
      assert(solution.report.converged);
      assertEquals(solution.report.blocks.map(({ t }) => t), [[1, 2], [2, 3]]);
      assertAlmostEquals(solution.evaluate("u_t", { x: 0.3, t: 1.2 })[0], -Math.cos(-0.9), 1e-5);
      assertAlmostEquals(solution.evaluate("t*u_xt", { x: 0.3, t: 2.5 })[0], 2.5 * Math.sin(-2.2), 1e-4);
      assertLess(measureErrors(solution, { grid: 20 }).errors.u.l2, 1e-6);
    }
  }
});

Deno.test("tables, functions and data are read in the user's time, and a march resumes to an earlier start", async () => {
  const table = Array.from({ length: 9 }, (_, k) => ({ t: k / 2 - 1, f: (k / 2 - 1) ** 3 }));
  const where: Problem["where"] = { f: { table }, g: ({ t }) => Math.exp(t) };
  const problem: Problem = { domain: { t: [1, 2] }, where, equations: "u_t = f_t + g", final: "u = 8 + exp(2)" };
  const longer = await solve({ ...problem, domain: { t: [-1, 2] } }, { resume: await solve(problem) });
  assertAlmostEquals(longer.evaluate("u", { t: -0.5 })[0], Math.exp(-0.5) - 0.125, 1e-6);
  await assertRejects(() => solve(problem, { resume: longer }), InputError, "The start may only move earlier");

  const data = [0.2, 0.5, 0.9].map((t) => ({ t, u: Math.exp(2 * (t - 1)) }));
  const fit = await solve({ domain: { t: [0, 1] }, equations: "u_t = k*u", final: "u = 1", unknowns: { k: 1 }, data });
  assertAlmostEquals(fit.report.unknowns.k, 2, 1e-5);
});

Deno.test("a march that stops short says where in the user's time", async () => {
  const solution = await solve({ domain: { t: [0, 3] }, equations: "u_t = -u^2", final: "u = 1" });
  const { trustedUntil, trouble, advice } = solution.report;
  for (const t of [trustedUntil!, trouble!.t]) assertAlmostEquals(t, 2, 1e-3);
  assert(advice.some((line) => line.startsWith("Start t at 2")));
  assertAlmostEquals(solution.evaluate("u", { t: 2.5 })[0], 2, 1e-5);
  assertThrows(() => solution.evaluate("u", { t: 1 }), InputError, "before t = ");
  assertThrows(() => solution.evaluate("integral(u, t)", {}), InputError, "solved only from");
  assert(plotSolution(solution).svg.includes("Not converged"));
});
