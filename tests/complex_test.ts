/** Complex fields. */
import { assert, assertAlmostEquals, assertEquals, assertLess, assertStringIncludes, assertThrows } from "@std/assert";
import fc from "fast-check";
import { evaluateAt } from "../lib/expression/evaluate.ts";
import { plotSolution } from "../lib/plot/mod.ts";
import { checkProblem } from "../lib/problem/check/check.ts";
import { parseQuantity } from "../lib/problem/read/quantity.ts";
import { InputError, measureErrors, type Problem, solve } from "../mod.ts";

const SPIRAL: Problem = {
  domain: { t: [0, 5] },
  fields: ["h", "w"],
  complex: ["h"],
  equations: ["h_t = (i - 0.1)*h", "w_t = h*conj(h)"],
  initial: ["h = 1", "w = 0"],
  exact: { h: "exp((i - 0.1)*t)", w: "5*(1 - exp(-0.2*t))" },
};
const model = checkProblem(SPIRAL);

function valueOf(text: string, [re, im]: readonly number[]): number {
  return evaluateAt(
    parseQuantity(model, text),
    new Map([["re(h)'", re], ["im(h)'", im], ["re(h)'t", 2], ["im(h)'t", 3]]),
  );
}

Deno.test("property: complex functions obey their identities, and agree with their series", () => {
  const series = Array.from({ length: 25 }, (_, k) => 25 - k).reduce((rest, k) => `(1 + h/${k}*${rest})`, "1");
  // deno-fmt-ignore
  const identities = [
    `exp(h) - ${series}`, "exp(log(h)) - h", "sqrt(h)^2 - h", "h^-3*h*h*h - 1", "h^2.5 - h*h*sqrt(h)",
    "h^h - exp(h*log(h))", "2*i*sin(h) - exp(i*h) + exp(-i*h)", "cos(h) - cosh(i*h)", "i*sin(h) - sinh(i*h)",
    "i*tan(h) - tanh(i*h)", "sech(h)*cosh(h) - 1", "sin(asin(h)) - h", "cos(acos(h)) - h", "tan(atan(h)) - h",
    "cosh(acosh(h)) - h", "abs(h)*exp(i*arg(h)) - h", "h*conj(h) - abs(h)^2", "if(re(h) < 9, h^2, 1/h) - h*h",
    "(abs(h)^2)_t - 2*re(conj(h)*h_t)", "(sin(h))_t - cos(h)*h_t",
  ];
  const part = fc.integer({ min: -15, max: 15 }).map((k) => k / 10 + 0.05);
  fc.assert(
    fc.property(fc.tuple(part, part), (h) => {
      for (const text of identities) assertLess(valueOf(`abs(${text})`, h), 1e-12, text);
    }),
    { seed: 1, numRuns: 10 },
  );
  assertEquals(valueOf("(abs(h)^2)_t", [0, 0]), 0);
});

Deno.test("a complex field has one name, one estimate and one error, and a real field keeps one equation", async () => {
  assertEquals(model.equations.length, 3);
  const solution = await solve(SPIRAL), { converged, fields, estimates, errors } = solution.report;
  assert(converged);
  for (const names of [fields, Object.keys(estimates), Object.keys(errors!)]) assertEquals(names, ["h", "w"]);
  assertLess(measureErrors(solution, { grid: 50 }).errors.h.l2, 1e-6);
  assertAlmostEquals(solution.evaluate("arg(h)", { t: 2 })[0], 2, 1e-6);
  assertAlmostEquals(solution.evaluate("im(integral(h*exp(0.1*t), t))", {})[0], 1 - Math.cos(5), 1e-6);
  assertThrows(() => solution.evaluate("h_t", { t: 1 }), InputError, "Take its re, im, abs or arg");
  for (const title of ["abs(h)", "arg(h)"]) assertStringIncludes(plotSolution(solution).svg, title);
});

Deno.test("a complex flux is continuous where its coefficient jumps, and a part may be zero", async () => {
  const rod = { domain: { x: [0, 1] }, complex: ["u"] };
  const problems: Problem[] = [{
    ...rod,
    where: { k: "if(x < 0.5, 1, 2*i)" },
    equations: "div(k*grad(u)) = 0",
    boundary: { "x = 0": "u = 0", "x = 1": "u = 0.5 + 0.25/i" },
    exact: { u: "if(x < 0.5, x, 0.5 + (x - 0.5)/(2*i))" },
  }, { ...rod, equations: "u_xx = u", boundary: { all: "u = exp(x)" }, exact: { u: "exp(x)" } }];
  for (const problem of problems) {
    const { converged, errors } = (await solve(problem)).report;
    assert(converged && errors!.u.l2 < 1e-6);
  }
});

Deno.test("measurements of the two parts find a constant", async () => {
  const data = [1, 2, 3].map((t) => ({ t, "re(u)": Math.cos(0.7 * t), "im(u)": Math.sin(0.7 * t) }));
  const turning = { domain: { t: [0, 3] }, complex: "u", equations: "u_t = i*k*u", initial: "u = 1" };
  assertAlmostEquals((await solve({ ...turning, unknowns: { k: 0.5 }, data })).report.unknowns.k, 0.7, 1e-5);
});
