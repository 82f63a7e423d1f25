/** Initial conditions that are no formulas for the fields, and have to be solved for. */
import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { InputError, type Problem, solve } from "../mod.ts";
import { solvedExactly } from "./support/solved.ts";

const ROD = {
  domain: { x: [0, 1], t: [0, 0.2] },
  where: { w: "sin(pi*x)*exp(-pi^2*t)" },
  equations: "u_t = u_xx",
  boundary: { all: "u = 0" },
  exact: { u: "w" },
} satisfies Partial<Problem>;

for (const initial of ["2*u = 2*w", "u + u^3 = w + w^3", "u_x = w_x", "u_xx = w_xx"]) {
  Deno.test(`a rod starts from ${initial}`, async () => {
    await solvedExactly({ ...ROD, initial }, 1e-7);
  });
}

Deno.test("a wave starts from a condition that ties its rate to its slope", async () => {
  await solvedExactly({
    domain: { x: [0, 1], t: [0, 1] },
    equations: "u_tt = u_xx",
    initial: ["u = sin(x)", "u_t + u_x = 0"],
    boundary: { all: "u = sin(x - t)" },
    exact: { u: "sin(x - t)" },
  }, 1e-7);
});

Deno.test("a periodic field starts from its momentum", async () => {
  await solvedExactly({
    domain: { x: [0, "2*pi"], t: [0, 3] },
    equations: "u_t - u_xxt + u_x = 0",
    initial: "u - u_xx = 5*sin(2*x)",
    periodic: ["x"],
    exact: { u: "sin(2*x - 0.4*t)" },
  }, 1e-7);
});

Deno.test("a field with a rate and no initial condition starts where a constraint puts it", async () => {
  await solvedExactly({
    ...ROD,
    fields: ["u", "v"],
    equations: ["u_t + v_t = 2*u_xx", "v = u"],
    initial: "u = w",
    exact: { u: "w", v: "w" },
  }, 1e-7);
});

Deno.test("initial conditions that contradict each other are refused, and those with no solution do not converge", async () => {
  await assertRejects(() => solve({ ...ROD, initial: ["u = w", "u_x = 1"] }), InputError, "initial[1]");
  const { report } = await solve({ ...ROD, initial: "u^2 = -1" });
  assertEquals(report.outcome, "inconsistent");
  assertMatch(report.advice.join(), /initial values/);
});
