/** Which of several steady states is found, against closed forms. */
import { assert, assertAlmostEquals, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { join } from "node:path";
import { InputError, type Problem, solve } from "../mod.ts";
import { hlconc, rowsOf, testInFolder } from "./support/command.ts";
import { converged, solvedExactly } from "./support/solved.ts";

const LINE = { x: [0, 1] } as const, INSULATED = { all: "u_n = 0" };
const BRATU: Problem = { domain: LINE, equations: "u_xx + exp(u) = 0", boundary: { all: "u = 0" } };

/** The middle of one of Bratu's two solutions, from θ = √2 cosh(θ/4) by Newton's method. */
function bratuMiddle(theta: number): number {
  for (let i = 0; i < 30; i++) {
    theta -= (theta - Math.SQRT2 * Math.cosh(theta / 4)) / (1 - Math.SQRT2 * Math.sinh(theta / 4) / 4);
  }
  return 2 * Math.log(Math.cosh(theta / 4));
}

Deno.test("a wall that radiates is hot, though its negative also solves the equation", async () => {
  await solvedExactly({
    domain: LINE,
    equations: "u_xx = 0",
    boundary: { "x = 0": "u_x = -65", "x = 1": "u_x + u^4 = 16" },
    exact: { u: "3 + 65*(1 - x)" },
  }, 1e-8);
});

Deno.test("a population in a plane fills its habitat, where zero is unstable", async () => {
  const { report } = await solvedExactly({
    domain: { x: [0, 2], y: [0, 1] },
    equations: "laplace(u) + u*(3 - u) = 0",
    boundary: INSULATED,
    exact: { u: "3" },
  }, 1e-6);
  assertEquals(report.growthRate, undefined);
});

Deno.test("an uptake stays on its own side of its pole, also as a system of first order", async () => {
  const where = { g: "0.02 + x^4" }, exact = { u: "g" }, source = "30*u/(0.01 + u) - 30*g/(0.01 + g) + 12*x^2";
  const boundary = { "x = 0": "u = g", "x = 1": "u = g" }, shared = { domain: LINE, where, exact, boundary };
  await solvedExactly({ ...shared, equations: `u_xx = ${source}` }, 1e-7);
  await solvedExactly({ ...shared, fields: ["u", "q"], equations: ["q = u_x", `q_x = ${source}`] }, 1e-7);
});

Deno.test("no step in time crosses a pole", async () => {
  const culture = await converged({ domain: { t: [0, 2] }, equations: "u_t = -u/(0.01 + u)", initial: "u = 1" }, 1e-6);
  const [before, after] = culture.evaluate("u", { t: [0.9, 2] });
  assertAlmostEquals(before + 0.01 * Math.log(before), 0.1, 1e-5);
  assertAlmostEquals(after, 0, 1e-6);
});

Deno.test("a guess picks its branch, which is reported as unstable and can start another solve", async () => {
  const middle = async (problem: Problem, options = {}) => {
    const solution = await solve(problem, { tolerance: 1e-8, ...options });
    assert(solution.report.converged);
    return { solution, value: solution.evaluate("u", { x: 0.5 })[0] };
  };
  const lower = await middle(BRATU), upper = await middle({ ...BRATU, guess: "u = 4*sin(pi*x)" });
  assertAlmostEquals(lower.value, bratuMiddle(1), 1e-8);
  assertAlmostEquals(upper.value, bratuMiddle(11), 1e-7);
  assertEquals(lower.solution.report.warnings, []);
  assertMatch(upper.solution.report.warnings[0], /unstable/);
  assertAlmostEquals((await middle(BRATU, { guess: upper.solution })).value, bratuMiddle(11), 1e-7);
});

Deno.test("the growth rate of an unstable state is its leading eigenvalue", async () => {
  const { report } = await solve({
    domain: LINE,
    equations: "u_xx + 20*(u - u^3) = 0",
    boundary: { all: "u = 0" },
    guess: "u = 0",
  });
  assertAlmostEquals(report.growthRate!, 20 - Math.PI ** 2, 0.2);
});

Deno.test("a guess is refused where it would have no effect", async () => {
  const decay = { domain: { t: [0, 1] }, equations: "u_t = -u", initial: "u = 1", guess: "u = 1" } as const;
  await assertRejects(() => solve(decay), InputError, "starts from its initial conditions");
  await assertRejects(() => solve({ ...BRATU, guess: "u = 1" }, { hidden: [20] }), InputError, "only patches");
  await assertRejects(() => solve({ ...BRATU, guess: "w = 1" }), InputError, "guess");
});

testInFolder("--guess starts from an earlier run", async (folder) => {
  await Deno.writeTextFile(join(folder, "upper.json"), JSON.stringify({ ...BRATU, guess: "u = 4*sin(pi*x)" }));
  await Deno.writeTextFile(join(folder, "plain.json"), JSON.stringify(BRATU));
  assertEquals((await hlconc(folder, "solve upper.json --out upper")).code, 0);
  assertEquals((await hlconc(folder, "solve plain.json --out again --guess upper")).code, 0);
  assertAlmostEquals(rowsOf((await hlconc(folder, "eval again --grid 3")).out)[1][1], bratuMiddle(11), 1e-5);
});
