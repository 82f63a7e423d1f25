import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import { InputError } from "../lib/core/errors.ts";
import { evaluateAt } from "../lib/expression/evaluate.ts";
import type { Expression } from "../lib/expression/types.ts";
import { leafName, leaves } from "../lib/expression/walk.ts";
import { BUILT_IN } from "../lib/pinn/equations.ts";
import { checkProblem } from "../lib/problem/check/check.ts";
import { continuityOf } from "../lib/problem/continuity.ts";
import type { Problem } from "../lib/problem/problem.ts";
import { parseQuantity } from "../lib/problem/read/quantity.ts";
import { readProblem } from "../lib/problem/read/read.ts";
import { openProblem, storeProblem } from "../lib/problem/store.ts";

type Where = Problem["where"];

const K = "2 + sign(x - 0.5)";

function valueAt(e: Expression, x: number): number {
  const generic = (name: string) => 1 + Math.sin([...name].reduce((hash, c) => 7 * hash + c.charCodeAt(0), 0)) / 2;
  return evaluateAt(e, new Map(leaves(e).map(leafName).map((name) => [name, generic(name)])).set("x", x));
}

/** Each expected quantity is continuous along x, up to its sign, and nothing else is. */
function assertContinuous(equations: string | string[], where: Where, expected: string[]): void {
  const model = readProblem({ domain: { x: [0, 1], y: [0, 1], t: [0, 1] }, fields: ["u", "v", "p"], where, equations });
  const values = (list: readonly Expression[], x: number) =>
    list.map((e) => Math.abs(valueAt(e, x)).toFixed(10)).sort();
  for (const x of [0.2, 0.7]) {
    assertEquals(values(continuityOf(model)[0], x), values(expected.map((text) => parseQuantity(model, text)), x));
  }
}

Deno.test("with smooth coefficients, the derivatives below the highest are continuous", () => {
  assertContinuous("u_t = q_x + v_y", { q: "(1 + x)*u_x" }, ["u", "u_x"]);
  assertContinuous("u_xt = v", {}, ["u"]);
  assertContinuous("u_t = k*u_xx", { k: K }, ["u", "u_x"]);
  assertContinuous("u_t = q_x", { q: "(2 + sign(y - 0.5))*u_x" }, ["u", "u_x"]);
  const model = readProblem({ domain: { x: [0, 1], y: [0, 1], t: [0, 1] }, equations: "u_xt + u_tt = 0" });
  assertEquals(continuityOf(model).map((list) => list.map(leafName)), [["u'"], [], ["u'", "u't"]]);
});

Deno.test("a flux that can jump is continuous in place of the highest derivative", () => {
  assertContinuous("u_t = q_x + u_x", { k: K, q: "k*u_x" }, ["u", "q"]);
  assertContinuous("u_t + f_x = 0", { k: K, f: "k*u" }, ["f"]);
  assertContinuous("M_xx + 3*u_xx = 1", { k: K, M: "k*u_xx" }, ["u", "u_x", "M", "M_x"]);
  assertContinuous("S_x = 1", { k: K, M: "k*u_xx", S: "M_x" }, ["u", "u_x", "M", "M_x"]);
  assertContinuous("u_t = q_x", { k: ({ x }) => 1 + x, q: "k*u_x" }, ["u", "q"]);
  assertContinuous("u_t = w_xx", { w: "u*(1 + abs(x - 0.5))" }, ["u", "w_x"]);
});

Deno.test("of several differentiated terms, it is the combination that is continuous", () => {
  assertContinuous("u_t + f_x = 0.1*u_xx", { k: K, f: "k*u" }, ["u", "f - 0.1*u_x"]);
  assertContinuous("k*(a_x + 2*b_x) = 1", { k: K, a: "k*u_x", b: "k^2*u" }, ["u", "a + 2*b"]);
  assertContinuous(
    ["a_x + b_y = p_x", "b_x + c_y = p_y", "u_x + v_y = 0"],
    { k: K, a: "2*k*u_x", b: "k*(u_y + v_x)", c: "2*k*v_y" },
    ["u", "v", "a - p", "b"],
  );
});

Deno.test("across periodic ends the flux repeats, with each end's own coefficient", () => {
  const where = { q: "(2 + sign(sin(2*pi*x)))*u_x" };
  const { periodic } = checkProblem({ domain: { x: [0, 1] }, where, equations: "q_x = u - x", periodic: "x" });
  const flux = periodic[0].conditions[1].left;
  assertAlmostEquals(valueAt(flux, 0) / valueAt(flux, 1), 3, 1e-12);
});

function plate(where: Where, equations: string = "a_x + b_y = 1"): Problem {
  return {
    domain: { x: [-1, 1], y: [-1, 1] },
    where: { a: "k*u_x", b: "k*u_y", ...where },
    equations,
    boundary: { all: "u = 0" },
  };
}

Deno.test("a flux that jumps where no seam can lie is refused, and still opens", () => {
  for (
    const [k, reason] of [
      ["2 + sign(u - 300)", "field passes"],
      [({ x }: Record<string, number>) => x < 0.3 ? 1 : 2, "formula with sign"],
      [({ x, y }: Record<string, number>) => Math.exp(x) + (y < 0.3 ? 0 : 1e-3), "formula with sign"],
    ] as const
  ) {
    assertThrows(() => checkProblem(plate({ k })), InputError, reason);
    openProblem(storeProblem(plate({ k })));
  }
  const solid = plate({ k: "2 + sign(x - y)" }, "a_x + b_y + u_zz + u_ww = 1");
  const domain: Problem["domain"] = { ...solid.domain, z: [0, 1], w: [0, 1] };
  assertThrows(() => checkProblem({ ...solid, domain }), InputError, "stop at 3 coordinates");
  const bent = plate({ k: "2 + sign(x - y)", a: "k*u_xx", b: "k*u_yy" }, "a_xx + b_yy = 1");
  assertThrows(() => checkProblem({ ...bent, boundary: { all: ["u = 0", "u_n = 0"] } }), InputError, "plate's moments");
  assertThrows(() => checkProblem({ ...plate({ k: "2 + sign(x - c)" }), unknowns: { c: 0.1 } }), InputError, "unknown");
});

Deno.test("fixed breaks, and switches at which nothing jumps, are accepted", () => {
  for (
    const where of <Where[]> [
      { k: "2 + sign(max(abs(x), abs(y)) - 0.4)" },
      { k: "2 + sign(max(abs(x - 0.1)/0.5, abs(y - 0.2)/1e-4) - 1)" },
      { k: "2 + sign(min(max(abs(x), abs(y)) - 0.4, max(abs(x - 0.4), abs(y - 0.3)) - 0.25))" },
      { k: "2 + sign(sin(9*x)*sin(7*y))" },
      { k: "2 + sign(x^2 + y^2 - 0.16)" },
      { k: "2 + mod(x + y, 0.7)" },
      { k: "1 + abs(x - y)" },
      { k: "2 + (x - y)*sign(x - y)" },
      { k: "2 + sign(x^2 + y^2 - 9)" },
      { k: 1, a: "sign(u_x)*abs(u_x)^0.3" },
      { k: ({ x, y }) => 2 + Math.tanh((x - y) / 1e-4) + Math.abs(x) },
    ]
  ) assertEquals(checkProblem(plate(where)).warnings, []);
  checkProblem({ ...plate({ k: "2 + sign(x^2 + y^2 - 0.5)" }), inside: { rim: "x^2 + y^2 < 0.5" } });
  for (const family of BUILT_IN.values()) assertEquals(checkProblem(family()).warnings, []);
});

Deno.test("the derivative of a known jump is refused, and that of a kink's slope is warned of", () => {
  assertThrows(() => checkProblem(plate({ k: K }, "k_x*u_x + k*u_xx + u_yy = 1")), InputError, "q: k*u_x");
  const windowed = "2 + sign(x)*(1 + sign(y - 0.95))/2";
  assertThrows(() => checkProblem(plate({ k: windowed }, "k_x*u_x + k*u_xx + u_yy = 1")), InputError, "delta");
  assertEquals(checkProblem(plate({ k: K }, "k_y*u_y + u_xx + k*u_yy = 1")).warnings, []);
  const { warnings } = checkProblem(plate({ k: "abs(x)" }, "u_xx + u_yy = k_xx"));
  assert(warnings.length === 1 && warnings[0].includes("delta"));
  assertEquals(checkProblem(plate({ k: "abs(x)^3" }, "u_xx + u_yy = k_xx")).warnings, []);
});
