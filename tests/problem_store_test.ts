import { assert, assertEquals, assertThrows } from "@std/assert";
import fc from "fast-check";
import { InputError } from "../lib/core/errors.ts";
import { evaluateAt } from "../lib/expression/evaluate.ts";
import { checkProblem } from "../lib/problem/check/check.ts";
import type { Model } from "../lib/problem/model.ts";
import type { Definition, Problem } from "../lib/problem/problem.ts";
import { parseQuantity } from "../lib/problem/read/quantity.ts";
import { changedKeys, openProblem, storeProblem } from "../lib/problem/store.ts";

function withSource(f: Definition, end = 10): Problem {
  return {
    domain: { x: [0, 1], t: [0, end] },
    where: { f },
    equations: "u_t = u_xx + f",
    initial: "u = 0",
    boundary: { all: "u = 0" },
    exact: { u: "f" },
  };
}

const valueOf = (model: Model, text: string, x: number, t = 0) =>
  evaluateAt(parseQuantity(model, text), new Map([["x", x], ["t", t]]));
const reopened = (problem: Problem) => openProblem(JSON.parse(JSON.stringify(storeProblem(problem))));

Deno.test("property: a spline reproduces a cubic, and reads back to the same bits", () => {
  const knots = fc.uniqueArray(fc.integer({ min: 1, max: 19 }), { minLength: 2 });
  fc.assert(
    fc.property(knots, fc.double({ min: 0, max: 1, noNaN: true }), (inner, x) => {
      const table = [20, ...inner, 0].map((k) => ({ x: k / 20, "heat (W)": 2 * (k / 20) ** 3 - k / 20 + 1 }));
      const problem = withSource({ table, interpolation: "spline" }), model = checkProblem(problem);
      for (const [text, value] of Object.entries({ f: 2 * x ** 3 - x + 1, f_x: 6 * x * x - 1, f_xx: 12 * x, f_t: 0 })) {
        assert(Math.abs(valueOf(model, text, x) - value) < 1e-9, text);
        assertEquals(valueOf(reopened(problem), text, x), valueOf(model, text, x));
      }
    }),
    { seed: 5, numRuns: 30 },
  );
});

Deno.test("short splines are a line and a parabola", () => {
  const through = (xs: number[]) =>
    checkProblem(withSource({ table: xs.map((x) => ({ x, f: x * x })), interpolation: "spline" }));
  assertEquals(valueOf(through([0, 1]), "f", 0.5), 0.5);
  assertEquals(valueOf(through([0, 0.25, 1]), "f", 0.5), 0.25);
});

Deno.test("a function's derivatives are accurate, and ask for no value outside the domain", () => {
  const formula = checkProblem(withSource("exp(x)*sin(20*t + 3*x)"));
  const callback = checkProblem(
    withSource(({ x, t }) => x < 0 || x > 1 || t < 0 || t > 10 ? NaN : Math.exp(x) * Math.sin(20 * t + 3 * x)),
  );
  for (const [text, tolerance] of Object.entries({ f_x: 1e-10, f_t: 1e-9, f_xx: 1e-7, f_xt: 1e-6, f_xxxx: 1e-1 })) {
    for (const [x, t] of [[0, 0], [0.37, 4.1], [0.999, 10]]) {
      const error = Math.abs(valueOf(callback, text, x, t) - valueOf(formula, text, x, t));
      assert(error < tolerance, `${text} at ${x}, ${t} is off by ${error}`);
    }
  }
});

Deno.test("a stored function is missed only by what needs it", () => {
  const model = reopened(withSource(({ x }) => x));
  assertEquals(model.exact.size, 0);
  assertEquals(evaluateAt(parseQuantity(model, "2*u_x"), new Map([["u'x", 3]])), 6);
  assertThrows(() => valueOf(model, "f", 0.5), InputError, "TypeScript function");
  assertThrows(() => parseQuantity(model, "u_n"), InputError, "boundary");
  assertThrows(() => openProblem({ ...storeProblem(withSource(1)), equations: [] }), InputError, "equations");
});

Deno.test("a changed function is noticed, and a later end can be let pass", () => {
  const saved = storeProblem(withSource(({ x, t }) => x * t));
  assertEquals(changedKeys(saved, withSource(({ x, t }) => t * x)), []);
  assertEquals(changedKeys(saved, withSource(({ x, t }) => t < 5 ? x * t : 0)), ["where"]);
  assertEquals(changedKeys(saved, withSource(({ x, t }) => x * t, 20), { sameEnd: false }), []);
  assert(changedKeys(saved, withSource(({ x, t }) => x * t, 20)).includes("domain"));
});

Deno.test("stored data is a copy that reads back the same", () => {
  const data = [{ x: 0.1, t: 1, u: 1 / 3, note: "first" }, { x: 0.2, t: 2, u: NaN, note: "lost" }];
  const problem = { ...withSource(1), data }, expected = checkProblem(problem).data, stored = storeProblem(problem);
  data[0].u = 7;
  assertEquals(JSON.parse(JSON.stringify(stored)), stored);
  assertEquals(openProblem(stored).data, expected);
});
