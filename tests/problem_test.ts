import { assert, assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import fc from "fast-check";
import committedSchema from "../docs/problem.schema.json" with { type: "json" };
import { InputError } from "../lib/core/errors.ts";
import { evaluateAt } from "../lib/expression/evaluate.ts";
import type { Expression } from "../lib/expression/types.ts";
import { leafName, leaves } from "../lib/expression/walk.ts";
import { checkProblem } from "../lib/problem/check/check.ts";
import { bestAssignment } from "../lib/problem/model.ts";
import type { Problem } from "../lib/problem/problem.ts";
import { problemSchema } from "../lib/problem/schema.ts";

const ROD: Problem = {
  domain: { x: [0, 1], t: [0, 1] },
  equations: "u_t = u_xx",
  initial: "u = sin(pi*x)",
  boundary: { all: "u = 0" },
};
const LINE = { domain: { x: [0, 1] }, initial: undefined };
const PLATE = { domain: { x: [0, 1], y: [0, 1] }, equations: "u_xx + u_yy = 1", initial: undefined };
const names = (e: Expression) => leaves(e).map(leafName);
const chain = (length: number, link: (before: string) => string) =>
  Object.fromEntries(Array.from({ length }, (_, i) => [`a${i}`, i === 0 ? "sin(x*t)" : link(`a${i - 1}`)]));

// deno-fmt-ignore
const REFUSED: [object, string][] = [
  [{ boundry: {} }, 'Did you mean "boundary"'],
  [{ equations: undefined, equation: "u = 1" }, 'Did you mean "equations"'],
  [{ equations: undefined }, '"equations" is missing'],
  [{ tolerance: 1 }, "under solver"],
  [{ solver: { metod: "auto" } }, 'Did you mean "method"'],
  [{ equations: [{ equation: "u_t = u_xx", wieght: 2 }] }, 'equations[0]: unknown key "wieght". Did you mean "weight"'],
  [{ equations: { equation: "u_t = u_xx", weight: -1 } }, "equations.weight: expected a number above 0, not -1"],
  [{ boundary: { "x = 1/2": 0 } }, 'boundary["x = 1/2"]: expected an equation'],
  [{ boundary: { all: { u: 0 } } }, 'with "=" and not ":"'],
  [{ boundary: { all: "u = min(x", "t)": null } }, '"u = min(x, t)"'],
  [{ initial: ["u = max(0", "x", "1)"] }, '"u = max(0, x, 1)"'],
  [{ domain: { x: [1, 0], t: [0, 1] } }, "domain.x: the interval [1, 0] is reversed"],
  [{ domain: { x: [1, 1], t: [0, 1] } }, "is empty"],
  [{ domain: { x: [0, Infinity], t: [0, 1] } }, "must be finite"],
  [{ domain: { x: [0, "t"], t: [0, 1] } }, "ends meet or cross"],
  [{ domain: { x: [0], t: [0, 1] } }, "expected an interval"],
  [{ domain: { x: [0, 1], time: [0, 1] } }, "always called t"],
  [{ where: { alpha: 1 }, equations: "u_t = alpah*u_xx" }, 'Did you mean "alpha"'],
  [{ equations: "u_t = uxx" }, '"u_xx"'],
  [{ equations: "u_t = u_yy" }, "y is not a coordinate"],
  [{ equations: "u_t = u_xxxxx" }, "order 5"],
  [{ where: { w: "u_xxx" }, equations: "u_t = w_xx" }, "u_xxxxx"],
  [{ equations: "u_t = u_n" }, "only in a boundary condition"],
  [{ equations: "u_t - u_xx" }, "left = right"],
  [{ equations: "x = 1" }, "says nothing about any field"],
  [{ initial: "u(x, 0) = 1" }, "with no arguments"],
  [{ where: { a: "b", b: "2*a_x" } }, "a → b → a"],
  [{ where: { nu: 1, ν: 2 } }, "already declared"],
  [{ where: { x: 1 } }, "already declared by domain.x"],
  [{ where: chain(40, (a) => `${a}_xx*${a}_t`) }, "written out"],
  [{ where: Object.fromEntries(Object.entries(chain(3000, (a) => a)).reverse()) }, "chain of more than 200"],
  [{ initial: Array(200).fill(Array(200).fill("u = 0")) }, "20,000 values"],
  [{ inside: chain(1001, () => "x < 2") }, "the limit is 1000"],
  [{ initial: undefined }, "need 1 initial condition"],
  [{ equations: "u_tt = u_xx", initial: ["u = x", "u_x = 1"] }, "Give u_t"],
  [LINE, "t is not a coordinate"],
  [{ boundary: undefined }, "need 2 boundary conditions"],
  [{ boundary: { "x = 0": "u = 0" } }, "no condition on x = 1"],
  [{ equations: "u_t = -u_xxxx" }, "need 4 boundary conditions"],
  [{ equations: "u_t + u_x = 0", boundary: { "x = 1": "u = 0" } }, "x = 0, where the flow comes in"],
  [{ boundary: { "x = 0.5": "u = 0" } }, "not on the boundary"],
  [{ boundary: { al: "u = 0" } }, 'Did you mean "all"'],
  [{ boundary: { "t = 0": "u = 0" } }, "under initial"],
  [{ ...PLATE, boundary: { "all and y > 0.5": "u = 0" } }, "no condition on"],
  [{ ...PLATE, inside: { disk: "x^2 + y^2 < -1" } }, "empty"],
  [{ inside: { front: "x < t" } }, "cannot move"],
  [{ periodic: ["y"] }, "not a coordinate"],
  [{ where: { f: "sqrt(x - 0.001)" }, equations: "u_t = u_xx + 2*f" }, "where.f is NaN at x = 0.00001"],
  [{ boundary: { all: "u = log(x)" } }, "-Infinity at x = 0"],
  [{ where: { f: () => "1" }, initial: "u = f" }, "must return a number"],
  [{ where: { D: 0 }, equations: "u_t = u_xx/D" }, "it divides by zero"],
  [{ unknowns: { k: 0 }, equations: "u_t = u_xx/k" }, "with the guess k = 0: it divides by zero"],
  [{ initial: "u = asin(2*x)" }, "it takes asin(2), which has no real value"],
  [{ initial: "u = (x - 1)^(1/3)" }, "it raises -1 to the power 0.3333"],
  [{ where: { w: "1/cosh(1000*x)" }, initial: "u = w_x" }, "cosh(999.9) overflows"],
  [{ where: { f: () => NaN }, initial: "u = f" }, "f has no value there"],
  [{ bc: {} }, 'Did you mean "boundary"'],
  [{ equations: "T_t = T_xx" }, "list it in fields, which is now [u]"],
  [{ equations: "du = u_xx" }, "as du/dt"],
  [{ initial: "u = (x > 0.5)" }, "a comparison has no value"],
  [{ initial: "u = sin^2(x)" }, "sin(…)^2"],
  [{ initial: "u = gamma(x)" }, "as a table"],
  [{ initial: "sin(x)" }, '"u = sin(x)"'],
  [{ ...PLATE, boundary: { all: "u_n = 0", "x = 0 and y = 7": "u = 0" } }, "outside the domain"],
  [{ ...PLATE, inside: { rim: "x^2 + y^2 < 1" }, boundary: undefined }, "the region's two sides"],
  [{ fields: ["u", "v"] }, "fewer equations than fields"],
  [{ unknowns: { D: 1 } }, "unknowns.D: no equation or condition uses D"],
  [{ exact: { v: "x" } }, "not a field"],
  [{ data: "rod.csv" }, "reads no files"],
  [{ data: [{ x: 2, t: 0, u: 1 }] }, "row 1 has x = 2, outside"],
  [{ data: [{ x: 0, u: 1 }] }, "no column t"],
  [{ data: [{ x: 0, t: 0, u: "warm" }] }, '"warm"'],
  [{ inside: { near: "x < 0.5" }, data: [{ x: 0.7, t: 0, u: 1 }] }, "outside the region"],
  [{ where: { f: { table: [{ x: 0, f: 0 }, { x: 0.9, f: 1 }] } } }, "does not span the domain"],
  [{ where: { f: { table: [{ x: 0, a: 0, b: 1 }] } } }, 'Name it with "column"'],
];

Deno.test("bad input is refused with its key and cause", () => {
  for (const [change, part] of REFUSED) {
    assertStringIncludes(assertThrows(() => checkProblem({ ...ROD, ...change }), InputError, "", part).message, part);
  }
});

// deno-fmt-ignore
const WELL_POSED: Record<string, object> = {
  "advection with an inflow only": { equations: "u_t - 2*u_x = 0", boundary: { "x = 1": "u = 0" } },
  "both conditions at one end": { ...LINE, equations: "u_xx = u", boundary: { "x = 0": ["u = 0", "u_x = 1"] } },
  "an axis": { equations: "u_t = u_xx + u_x/x", boundary: { "x = 1": "u = 0" } },
  "a vanishing coefficient": { equations: "u_t = x^2*u_xx", boundary: { rest: "u = 0" } },
  "polar coordinates": {
    ...PLATE, domain: { r: [0, 1], θ: [0, "2*π"] }, equations: "r^2*u_rr + r*u_r + u_θθ = 0",
    periodic: ["θ"], boundary: { "r = 1": "u = cos(theta)" },
  },
  "a parabolic equation along y": {
    ...PLATE, equations: "u_y = u_xx", boundary: { "y = 0": "u = x", "x = 0": "u = 0", "x = 1": "u = 1" },
  },
  "a field with no time derivative": { fields: ["u", "w"], equations: ["u_t = w_xx", "w = u^3 - u_xx"],
    boundary: { all: ["u_x = 0", "w_x = 0"] } },
  "an ODE": { domain: { t: [1, 2] }, equations: "u_tt = -u", initial: ["u = 1", "u_t = 0"], boundary: undefined },
  "a removable singularity": { initial: "u = sin(x - 0.5)/(x - 0.5)" },
  "data for conditions": { initial: undefined, boundary: undefined, data: [{ x: 0.5, t: 0.5, u: 1 }] },
  "an eigenvalue": { ...LINE, unknowns: { k: 3 }, equations: "u_xx = -k^2*u",
    boundary: { all: "u = 0", "x = 0": "u_x = 1" } },
  "ends by name": { where: { L: "2*pi" }, domain: { x: [0, "L"], t: [0, 1] },
    boundary: { "x=0": "u = 0", "x = L": "u = 0" } },
  "overlapping places that agree": { boundary: { all: "u = sin(pi*x)", "x = 1": "u = 0" } },
  "backward diffusion that a higher order steadies": {
    equations: "u_t + u_xx + u_xxxx = 0", boundary: undefined, periodic: ["x"],
  },
  "a flow past a cylinder": {
    ...PLATE, fields: ["u", "v", "p"], equations: ["p_x = u_xx + u_yy", "p_y = v_xx + v_yy", "u_x + v_y = 0"],
    inside: { cylinder: "(x - 0.5)^2 + (y - 0.5)^2 > 0.01" },
    boundary: { "x = 0": ["u = y*(1 - y)", "v = 0"], "x = 1": ["u_x = p", "v_x = 0"], rest: ["u = 0", "v = 0"] },
  },
  "a first-order system with a wall at each end": {
    fields: ["u", "v"], equations: ["u_t + v_x = 0", "v_t + u_x = 0"], initial: ["u = x", "v = 0"],
    boundary: { all: "v = 0" },
  },
  "a constraint in place of a rate": {
    domain: { t: [0, 1] }, fields: ["u", "v"], equations: ["u_t = -u*v", "u + v = 1"], initial: "u = 0.9",
    boundary: undefined,
  },
  "a coordinate that is only a parameter": {
    domain: { x: [0, 1], D: [0.1, 1], t: [0, 1] }, equations: "u_t = D*u_xx",
    boundary: { "x = 0": "u = 0", "x = 1": "u = 0" },
  },
  "keys with nothing after them": { where: null, periodic: null, data: null, solver: null, exact: null },
};

Deno.test("well-posed problems pass without a warning", () => {
  for (const [name, change] of Object.entries(WELL_POSED)) {
    assertEquals(checkProblem({ ...ROD, ...change }).warnings, [], name);
  }
});

Deno.test("doubtful problems get a warning", () => {
  const warnings = (change: object) => checkProblem({ ...ROD, ...change }).warnings.join();
  assertStringIncludes(warnings({ ...PLATE, boundary: { all: "u_n = 0.25" } }), "up to a constant");
  assertStringIncludes(warnings({ ...PLATE, boundary: undefined, periodic: ["x", "y"] }), "up to a constant");
  assertStringIncludes(warnings({ boundary: { "x = 0": ["u = 0", "u_x = 1"] } }), "one side only");
  assertStringIncludes(warnings({ equations: "u_t + (x - 0.5)*u_x = 0", boundary: undefined }), "may be missing");
  assertStringIncludes(warnings({ unknowns: { D: 1 }, equations: "u_t = D*u_xx" }), "no data");
  assertStringIncludes(warnings({ equations: "u_t + (1 + x)*u_xx = 0" }), "backward in time");
  assertStringIncludes(warnings({ boundary: { all: "u = 0", "x = 1": "u = t" } }), "different values at x = 1");
  assertStringIncludes(warnings({ initial: ["u = 0", "u_t = 1"] }), "already fix what initial[1] gives");
});

Deno.test("a declared name wins over a derivative, a constant and JavaScript's words", () => {
  const { equations: [{ left, right }] } = checkProblem({
    domain: { a: [0, 1] },
    fields: ["c_a"],
    where: JSON.parse('{ "e": 2, "__proto__": 3, "constructor": "__proto__*a^2", "ν": 5, "true": 1 }'),
    equations: "c_a_a = e*constructor_a*nu*true",
    boundary: { "a = 0": "c_a = 0" },
  });
  assertEquals(names(left), ["c_a'a"]);
  assertEquals(evaluateAt(right, new Map([["a", 1]])), 60);
});

Deno.test("the model has time last, normals written out, and fields on the left of initial conditions", () => {
  const model = checkProblem({
    domain: { t: [0, 1], y: [0, 1], x: [0, 2] },
    equations: "u_tt = u_xx + u_yy",
    initial: ["x = u", "u_t = -u_x"],
    boundary: { "x = 2 and 0 < y < 0.5": "u_n = 1", rest: "u = 0" },
  });
  assertEquals(model.coordinates, ["y", "x", "t"]);
  assertEquals(model.initial.map(({ left, right }) => [names(left), names(right)]), [[["u'"], ["x"]], [
    ["u't", "u'x"],
    [],
  ]]);
  const [{ place, conditions }] = model.boundary;
  assertEquals([place.on, place.narrowed.length], [{ kind: "face", coordinate: "x", side: 1 }, 2]);
  assertEquals(names(conditions[0].left), ["n:y", "u'y", "n:x", "u'x"]);
});

Deno.test("periodicity reaches the order less one, and named terms are shared", () => {
  const model = checkProblem({
    ...ROD,
    equations: "u_t = u_xxx",
    initial: [{ equation: "u = sin(2*pi*x)", term: "start", weight: 2 }, { equation: "u_x = 0", term: "start" }],
    boundary: undefined,
    periodic: ["x"],
  });
  assertEquals(model.periodic[0].conditions.flatMap(({ left }) => names(left)), ["u'", "u'x", "u'xx"]);
  assertEquals(model.initial.map(({ term }) => term), [1, 1]);
  assertEquals(model.terms.map(({ weight }) => weight), [1, 2, 1, 1, 1]);
});

Deno.test("missing measurements are left out, and other columns ignored", () => {
  const rows = [0, null, NaN, undefined, 5].map((U, i) => ({ note: "a", X: i / 4, t: 1, U }));
  const [{ points, values }] = checkProblem({ ...ROD, data: rows }).data;
  assertEquals([[...points.get("x")!], [...values]], [[0, 1], [0, 5]]);
  const many = Array.from({ length: 200_000 }, (_, i) => ({ x: i / 2e5, t: 0.5, u: i }));
  assertEquals(checkProblem({ ...ROD, data: many }).data[0].values.length, many.length);
});

Deno.test("the committed schema is current", () => {
  assertEquals<unknown>(committedSchema, problemSchema(), "Run deno task schema");
});

Deno.test("property: the best assignment is the best of all permutations", () => {
  const search = (rows: number[][]): number =>
    rows.length === 0 ? 0 : Math.max(...rows[0].map((g, j) => g + search(rows.slice(1).map((r) => r.toSpliced(j, 1)))));
  const row = fc.array(fc.constantFrom(-1000, 0, 1, 2, 4), { minLength: 5, maxLength: 5 });
  fc.assert(fc.property(fc.array(row, { maxLength: 5 }), (gain) => bestAssignment(gain) === search(gain)), { seed: 3 });
});

Deno.test("property: a damaged problem passes or is refused with an InputError", () => {
  const words = "x t u all rest table equation repeats term __proto__ constructor u=0 u_x=1 x<1 x=0 2*pi %".split(" ");
  const word = fc.constantFrom(...words);
  const value = fc.oneof(fc.jsonValue(), fc.anything({ key: word, values: [word, fc.constantFrom(0, 1, null, NaN)] }));
  fc.assert(
    fc.property(fc.constantFrom(...Object.keys(problemSchema().properties!)), value, (key, value) => {
      try {
        assert(checkProblem({ ...ROD, [key]: value }).terms.length > 0);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        assert(error.message.startsWith("Cannot ") && !error.message.includes("expected undefined"), error.message);
      }
    }),
    { seed: 4, numRuns: 3000 },
  );
});
