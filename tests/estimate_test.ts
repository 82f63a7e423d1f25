// @ts-nocheck: these tests carry no type annotations.
import { assert, assertEquals, assertMatch } from "@std/assert";
import { InputError, solve } from "../mod.ts";
import { cooling, distance, ROD, SPRING } from "./support/fields.ts";

function assertNear(estimate, error) {
  assert(estimate < 3 * error && error < 3 * estimate, `estimated ${estimate}, and the error is ${error}`);
}

Deno.test("the estimate is within a factor of three of the error, for well and badly trained networks", async () => {
  const runs = [
    { method: "least-squares", hidden: [12] },
    { method: "least-squares", hidden: [30, 2], blocks: 3 },
    { method: "gauss-newton", hidden: [6, 6], points: 200, iterations: 15 },
    { method: "adam-lbfgs", hidden: [10, 10], points: 150, iterations: 150, blocks: 2 },
  ];
  for (const options of runs) {
    const solution = await solve(ROD, options);
    assertNear(solution.report.estimate, distance(solution, cooling));
  }
});

Deno.test("the estimate of steps is the error of the coarser march, and so is above that of the finer", async () => {
  const solution = await solve(ROD), error = distance(solution, cooling), { estimate } = solution.report;
  assert(error < estimate && estimate < 1e-6, `estimated ${estimate}, and the error is ${error}`);
});

Deno.test("errors are carried from block to block, also as a field", async () => {
  const solution = await solve(SPRING, {
    blocks: 10,
    marching: "basic",
    method: "least-squares",
    hidden: [7],
    activations: ["tanh"],
  });
  assertNear(solution.report.blocks[9].estimates.u, distance(solution, ({ t }) => Math.cos(t), { t: [27, 30] }));
  const t = Array.from({ length: 100 }, (_, i) => 0.3 * i), errors = solution.evaluate("u - cos(t)", { t });
  const gaps = solution.estimatedError("u", { t }).map((estimate, i) => estimate - errors[i]);
  assert(Math.hypot(...gaps) < 0.3 * Math.hypot(...errors));
});

Deno.test("a blow-up ends by itself, and is trusted only before it", async () => {
  const solution = await solve({ domain: { t: [0, 2] }, equations: "u_t = u^2", initial: "u = 1" });
  const { converged, trustedUntil, advice } = solution.report;
  assert(!converged && trustedUntil > 0.9 && trustedUntil < 1);
  assertMatch(advice.join(), /blows up near t = /);
  assert(Math.abs(solution.report.trouble.t - 1) < 0.01);
  assert(Math.abs(solution.evaluate("u", { t: trustedUntil })[0] * (1 - trustedUntil) - 1) < 0.02);
});

Deno.test("a blow-up inside a block that the user fixed is not called converged", async () => {
  const problem = { domain: { t: [0, 2] }, equations: "u_t = u^2", initial: "u = 1" };
  const { report } = await solve(problem, { blocks: 3, method: "least-squares", hidden: [60] });
  assertEquals([report.converged, report.trustedUntil], [false, 2 / 3]);
});

Deno.test("the backward heat equation with rough data is not called converged", async () => {
  const problem = { ...ROD, equations: "u_t = -0.1*u_xx", initial: "u = 0.5 - abs(x - 0.5)" };
  const outcome = await solve(problem, { tolerance: 1e-2, method: "least-squares", blocks: 1, hidden: [200] }).catch((
    error,
  ) => error);
  assert(outcome instanceof InputError || !outcome.report.converged);
});

Deno.test("a tolerance below rounding ends with the best that float64 gives", async () => {
  for (const options of [{}, { method: "least-squares" }]) {
    const solution = await solve(SPRING, { ...options, tolerance: 1e-20 });
    assert(!solution.report.converged && distance(solution, ({ t }) => Math.cos(t), { t: [0, 30] }) < 1e-10);
    assertEquals(solution.report.outcome, "rounding");
    assertMatch(solution.report.advice.join(), /Rounding/);
  }
});

Deno.test("a field that rides on a constant is held to its variation, and a constant one still converges", async () => {
  const insulated = { ...ROD, equations: "u_t = 0.01*u_xx", boundary: { all: "u_x = 0" } };
  const ripple = ({ x, t }) => Math.exp(-0.01 * (3 * Math.PI) ** 2 * t) * Math.cos(3 * Math.PI * x);
  for (const options of [{ tolerance: 1e-4 }, { tolerance: 1e-4, method: "least-squares" }]) {
    const solution = await solve({ ...insulated, initial: "u = 1e6 + cos(3*pi*x)" }, options);
    assert(solution.report.converged && distance(solution, ripple, { field: "u - 1e6" }) < 1e-4);
    assert((await solve({ ...insulated, initial: "u = 7" }, options)).report.converged);
  }
});

Deno.test("one network is not trusted with a jump in a flux or a narrow source, and the advice says where", async () => {
  const line = { domain: { x: [0, 1] }, boundary: { "x = 0": "u = 0", "x = 1": "u = 1" } };
  const cases = [
    ["flux-jump", { ...line, where: { q: "(2 + sign(x - 0.3))*u_x" }, equations: "q_x = 0" }],
    ["narrow-feature", { ...line, equations: "u_xx = 1e5*exp(-((x - 0.3)/1e-5)^2)" }],
  ];
  for (const [expected, problem] of cases) {
    const { converged, trusted, outcome, trouble, advice } = (await solve(problem, { method: "least-squares" })).report;
    assertEquals([converged, trusted, outcome], [false, false, expected]);
    assert(Math.abs(trouble.x - 0.3) < 1e-3);
    assertMatch(advice.join(), /near x = 0\.[23].*Leave method unset/);
  }
});
