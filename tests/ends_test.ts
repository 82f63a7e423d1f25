/** Ends that move or are infinite, against closed forms. */
import { assert, assertAlmostEquals, assertRejects } from "@std/assert";
import { plotSolution } from "../lib/plot/mod.ts";
import { InputError, type Problem, Solution, solve } from "../mod.ts";

async function solved(problem: Problem) {
  const solution = Solution.fromJSON(JSON.stringify(await solve(problem)));
  assert(solution.report.converged, `${solution.report.outcome}, ${solution.report.estimate}`);
  await plotSolution(solution);
  return (quantity: string, point: Record<string, number> = {}) => solution.evaluate(quantity, point)[0];
}

const MELTING: Problem = {
  domain: { x: [0, "s"], t: [1, 4] },
  fields: ["u", "s(t)"],
  where: { St: "sqrt(pi)*0.5*exp(0.25)*erf(0.5)", truth: "1 - erf(x/(2*sqrt(t)))/erf(0.5)" },
  equations: ["u_t = u_xx", "s_t = -St*u_x(x = s)"],
  initial: ["u = truth", "s = 1"],
  boundary: { "x = 0": "u = 1", "x = s": "u = 0" },
};

Deno.test("a melting front follows Neumann's solution, in the true x", async () => {
  const at = await solved(MELTING), point = { x: 1.2, t: 3 };
  assertAlmostEquals(at("s", { t: 4 }), 2, 1e-6);
  for (const by of ["", "_x", "_t"]) assertAlmostEquals(at(`u${by}`, point), at(`truth${by}`, point), 1e-4);
  assertAlmostEquals(at("x + 0*t", point), 1.2, 1e-12);
  assertAlmostEquals(at("integral(1 + 0*u)", { t: 2.25 }), 1.5, 1e-6);
  assert(Number.isNaN(at("u", { x: 1.9, t: 2 })));
});

Deno.test("a shell whose two radii move by formulas holds a polynomial", async () => {
  const at = await solved({
    domain: { r: ["1 + t/2", "3 + sin(t)"], t: [0, 1] },
    coordinates: "spherical",
    equations: "u_t = laplace(u)",
    initial: "u = r^2",
    boundary: { "r = 1 + t/2": "u = r^2 + 6*t", "r = 3 + sin(t)": "u_n = 2*r" },
  });
  assertAlmostEquals(at("u", { r: 3.5, t: 1 }), 18.25, 1e-4);
});

Deno.test("a steady domain reaches infinity on either side or both", async () => {
  const right = await solved({
    domain: { x: [1, Infinity] },
    equations: "u_xx = 6*u^2",
    boundary: { "x = 1": "u = 1", "x = inf": "u = 0" },
  });
  assertAlmostEquals(right("u", { x: 100 }), 1e-4, 1e-6);
  const left = await solved({
    domain: { x: ["-inf", 0] },
    equations: "u_xx = u",
    boundary: { "x = 0": "u_x = 1", "x = -inf": "u = 0" },
  });
  assertAlmostEquals(left("u", { x: -2 }), Math.exp(-2), 1e-6);
  const whole = await solved({
    domain: { x: ["-inf", "inf"] },
    equations: "u - u_xx = (3 - 4*x^2)*exp(-x^2)",
    boundary: { all: "u = 0" },
  });
  assertAlmostEquals(whole("u_x", { x: 1 }), -2 / Math.E, 1e-5);
});

Deno.test("slips in ends are refused with their place and cause", async () => {
  const slips: [Partial<Problem>, string][] = [
    [{ initial: ["u = 0", "s = -1"] }, "ends meet or cross"],
    [{ fields: ["u", "s"] }, "as s(t)"],
    [{ equations: ["u_t = u_xx", "s_t = u(x = 0.5)"] }, "is no end"],
    [{ domain: { x: [0, "inf"], t: [1, 4] } }, "with time, a domain must be finite"],
  ];
  for (const [change, words] of slips) await assertRejects(() => solve({ ...MELTING, ...change }), InputError, words);
});
