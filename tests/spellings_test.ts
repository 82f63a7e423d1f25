import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import fc from "fast-check";
import { InputError } from "../lib/core/errors.ts";
import { field, number, symbol } from "../lib/expression/build.ts";
import { evaluateAt } from "../lib/expression/evaluate.ts";
import { parse, parseLevels } from "../lib/expression/parse/parse.ts";
import type { Scope } from "../lib/expression/parse/scope.ts";
import { type Expression, letterOf } from "../lib/expression/types.ts";
import { leafName, leaves } from "../lib/expression/walk.ts";
import { checkProblem } from "../lib/problem/check/check.ts";
import { declare } from "../lib/problem/read/calls.ts";
import { scopeOf, written } from "../lib/problem/read/names.ts";
import { type Problem, solve } from "../mod.ts";

function scopeWith(coordinates: string[], constants: Record<string, number> = {}): Scope {
  const own = Object.entries(constants).map(([name, value]) => {
    return { name, kind: "definition", key: name, meaning: () => number(value) } as const;
  });
  return scopeOf([...declare({ coordinates, fields: ["u", "w"], complex: [], unknowns: [] }, []), ...own], {
    coordinates,
  });
}

const PLANE = scopeWith(["x", "y", "t"]), LINE = scopeWith(["eta"]), COLUMN = scopeWith(["depth", "x", "t"]);

/** Any values will do for the leaves, so long as both spellings get the same. */
function valuesOf(list: Expression[], random: readonly number[]): number[] {
  const names = leaves(list).map(leafName).sort();
  return list.map((e) => evaluateAt(e, new Map(names.map((name, i) => [name, random[i % random.length] + i / 97]))));
}

const SAME: [Scope, string, ...string[]][] = [
  [PLANE, "u_t", "du/dt", "∂u/∂t", "∂ u / ∂ t", "d/dt(u)", "d/dt u", "d(u)/dt", "(u)_t"],
  [PLANE, "u_xx", "d2u/dx2", "d^2u/dx^2", "d²u/dx²", "∂²u/∂x²", "∂2u/∂x2", "d^2/dx^2(u)", "d/dx(du/dx)", "du_x/dx"],
  [PLANE, "u_xy", "∂²u/∂x∂y", "d2u/dxdy", "d^2 u/dx dy", "∂/∂x(∂u/∂y)", "((u)_x)_y"],
  [PLANE, "u_xxy", "∂³u/∂x²∂y", "d3u/dx2dy"],
  [PLANE, "2*u_x*w - u_t/3", "2*du/dx*w - du/dt/3"],
  [PLANE, "2*x*u_x + x^2*u_xx", "(x^2*u_x)_x", "d/dx(x^2*du/dx)", "∂(x^2*u_x)/∂x"],
  [PLANE, "u_x*cos(u)", "sin(u)_x"],
  [PLANE, "-u_xx - u_yy", "-laplace(u)", "-Δu", "-∆u", "-Δ(u)", "-∇²u", "-∇^2 u", "div(-grad(u))", "-∇·∇u"],
  [PLANE, "u_xxxx + 2*u_xxyy + u_yyyy", "Δ²u", "∇⁴u", "ΔΔu", "laplace(laplace(u))"],
  [PLANE, "w*(u_xx + u_yy) + w_x*u_x + w_y*u_y", "div(w*grad(u))", "∇·(w*∇u)", "∇⋅(∇u*w)", "w*Δu + ∇w·∇u"],
  [PLANE, "(u_x - w_x/2)*w_x + (u_y - w_y/2)*w_y", "dot(grad(u) - grad(w)/2, grad(w))"],
  [PLANE, "u_n", "n_x*u_x + n_y*u_y", "dot(grad(u), n)", "n·∇u", "∂u/∂n", "(u)_n"],
  [PLANE, "(1 + sign(x - y))/2", "step(x - y)", "if(x > y, 1, 0)", "if(not x <= y, 1, 0)"],
  [PLANE, "max(u, w)*x", "if(u > w, u*x, x*w)"],
  [PLANE, "sqrt(max(x, 0))*u", "if(x > 0, sqrt(x)*u, 0)"],
  [PLANE, "(1 + sign(u))*u_x/(4*sqrt(abs(u)))", "(if(u > 0, sqrt(u), 0))_x"],
  [PLANE, "log(1 + x^2)*(1 + 1/log(10))", "ln(1 + x^2) + log10(1 + x^2)"],
  [PLANE, "log(x + sqrt(x^2 + 1))", "asinh(x)", "sign(x)*acosh(sqrt(x^2 + 1))", "atanh(x/sqrt(x^2 + 1))"],
  [PLANE, "(x*u_x - u)/(x^2 + u^2)", "atan2(u, x)_x"],
  [LINE, "u_eta_eta_eta + u*u_eta_eta", "u''' + u*u''", "u‴ + u*u″", 'u’’’ + u*u"', "d3u/deta3 + u*u_ηη"],
  [LINE, "eta*u_eta_eta + u_eta^2 + u_eta", "(eta*u')' + u'^2", "η*Δu + (du/dη)^2 + u′"],
  [COLUMN, "u_depth_depth_x", "u_x_depth_depth", "u_depthxdepth", "∂³u/∂depth²∂x"],
];

Deno.test("each spelling equals its plain expansion", () => {
  const random = fc.array(fc.integer({ min: -2000, max: 2000 }).map((n) => n / 997 + 1e-4), { minLength: 9 });
  for (const [scope, ...texts] of SAME) {
    const list = texts.map((text) => parse(text, scope));
    fc.assert(
      fc.property(random, (random) => {
        const [plain, ...others] = valuesOf(list, random);
        others.forEach((value, i) => assertAlmostEquals(value, plain, 1e-9 * (1 + Math.abs(plain)), texts[i + 1]));
      }),
      { seed: 1, numRuns: 30 },
    );
  }
});

/** A text, and the same in JavaScript. */
type Pair = [string, string];

const { formula, condition } = fc.letrec<{ formula: Pair; condition: Pair }>((tie) => {
  const sign = fc.constantFrom("<", "<=", ">", ">="), atom = fc.constantFrom("x", "y", "1", "2", "0.5");
  return {
    formula: fc.oneof(
      { maxDepth: 5, depthIdentifier: "formula" },
      atom.map((text): Pair => [text, text]),
      fc.tuple(tie("formula"), fc.constantFrom("+", "-", "*", "/", "*-"), tie("formula"))
        .map(([a, operator, b]): Pair => [`${a[0]} ${operator} ${b[0]}`, `${a[1]} ${operator} ${b[1]}`]),
      tie("formula").map(([a, b]): Pair => [`-(${a})^2`, `-((${b})**2)`]),
      fc.tuple(fc.constantFrom("sin", "tanh", "abs", "sign", "floor"), tie("formula"))
        .map(([f, a]): Pair => [`${f}(${a[0]})`, `Math.${f}(${a[1]})`]),
      fc.tuple(tie("condition"), tie("formula"), tie("formula"))
        .map(([c, a, b]): Pair => [`if(${c[0]}, ${a[0]}, ${b[0]})`, `(${c[1]} ? ${a[1]} : ${b[1]})`]),
    ),
    condition: fc.oneof(
      { maxDepth: 3 },
      fc.tuple(atom, sign, atom).map((words): Pair => [words.join(" "), `(${words.join(" ")})`]),
      fc.tuple(atom, sign, atom, sign, atom)
        .map(([a, s, b, r, c]): Pair => [`${a} ${s} (${b}) ${r} ${c}`, `(${a} ${s} ${b} && ${b} ${r} ${c})`]),
      fc.tuple(tie("condition"), fc.constantFrom(["and", "&&"], ["or", "||"]), tie("condition"))
        .map(([a, word, b]): Pair => [`${a[0]} ${word[0]} ${b[0]}`, `${a[1]} ${word[1]} ${b[1]}`]),
      tie("condition").map(([a, b]): Pair => [`not (${a})`, `!(${b})`]),
    ),
  };
});

Deno.test("formulas and conditions have JavaScript's values, at ties too", () => {
  const place = fc.constantFrom(-1.25, 0.5, 1, 1.75, 2);
  fc.assert(
    fc.property(formula, place, place, ([text, code], x, y) => {
      const value = evaluateAt(parse(text, PLANE), new Map([["x", x], ["y", y]]));
      const expected = new Function("x", "y", `return ${code}`)(x, y);
      // A product with a constant zero is folded, so only finite values are the same.
      if (Number.isFinite(expected) && Number.isFinite(value)) assertEquals(value + 0, expected + 0, text);
    }),
    { seed: 2, numRuns: 500 },
  );
  fc.assert(
    fc.property(condition, ([text, code]) => {
      const levels = parseLevels(text, PLANE, "inside").map((e) => evaluateAt(e, new Map([["x", 0.7], ["y", 1.3]])));
      const most = Math.max(...levels);
      if (most !== 0) assertEquals(most < 0, new Function("x", "y", `return ${code}`)(0.7, 1.3), text);
    }),
    { seed: 3 },
  );
});

Deno.test("what is not taken may have no value, and what is taken may not", () => {
  const at = (text: string, x: number): number => evaluateAt(parse(text, PLANE), new Map([["x", x], ["y", 0]]));
  assertEquals(at("if(abs(x) > 0, sin(x)/x, 1)", 0), 1);
  assertEquals(at("if(x > 0 and log(x) < 1, 1, 2)", -1), 2);
  assertEquals(at("if(x <= 0 or log(x) < 1, 1, 2)", -1), 1);
  assertEquals(at("if(log(x) < 1, 1, 2)", -1), NaN);
  assertEquals(at("if(x < 0, sqrt(x), 2)", -1), NaN);
  assertEquals([at("step(x)", 0), at("atan2(y, x)", -1), at("floor(x)", -1e-20)], [1, Math.PI, -1]);
});

Deno.test("a declared name wins", () => {
  const own = { step: 2, div: 3, d: 5, dt: 7, du: 11, or: 13, not: 17, n_x: 19, dx: 23, Δu: 29, if: 31, erf: 37 };
  const scope = scopeWith(["x", "t"], own), value = (text: string): Expression => parse(text, scope);
  assertEquals(value("step*div + du/dt + d/dx + d^2/dx^2"), number(6 + 11 / 7 + 5 / 23 + 25 / 529));
  assertEquals(value("n_x + Δu + if + erf + or + not"), number(146));
  assertEquals(value("∂u/∂t"), field("u", "t"));
  assertEquals(parse("if(or > not or not > or, 1, 2)", scopeWith(["x"], { or: 1, not: 2 })), number(1));
  assertEquals(parse("n_x", scopeWith(["x"], { n: 2 })), number(0));
  assertThrows(() => value("step(x)"), InputError, "rename your own step");
});

Deno.test("a scope is asked about other calls, and reads only the arguments that it needs", () => {
  const asked: unknown[] = [];
  const scope = scopeOf(declare({ coordinates: ["x"], fields: ["u"], complex: [], unknowns: [] }, []), {
    coordinates: ["x"],
  }, {
    call: (name, args) => (asked.push([name, ...args.map(({ text, held }) => [text, held])]), args[0].read()),
  });
  for (const text of ["integral(x, the rim)", "(2*u_x)(x = x)", "u'(x = x)"]) {
    assertEquals(parse(text, scope), symbol("x"));
  }
  assertEquals(asked, [
    ["integral", ["x", undefined], ["the rim", undefined]],
    ["(2*u_x)", ["x = x", "x"]],
    ["u'", ["x = x", "x"]],
  ]);
});

Deno.test("long names are shown in full, in an order that does not depend on which was met first", () => {
  letterOf("zz");
  assertEquals(leaves(parse("u_zz_aa_t", scopeWith(["zz", "aa", "t"]))).map(written), ["u_aa_t_zz"]);
});

Deno.test("a slip is refused with its place, cause and fix", () => {
  const slips: [string, string][] = [
    ["grad(u)", "a gradient is a vector, and a number is needed here. Write div(k*grad(u))"],
    ["1 + ∇u", "a gradient is a vector"],
    ["grad(u)^2", "a gradient is a vector"],
    ["sin(grad(u))", "a gradient is a vector"],
    ["grad(u)*grad(w)", "dot(grad(u), grad(w))"],
    ["∇×∇u", "∇ needs something to act on"],
    ["div(u)", '"u" is a number'],
    ["dot(u, grad(w))", "dot takes two vectors"],
    ["u''", 'a prime needs a problem with one coordinate, and this has x, y and t. Say which, as in "u_xx"'],
    ["2*(x > 1)", "Write if(x > 1, 1, 0)"],
    ["if(x, 1, 2)", '"x" is no inequality'],
    ["if(x == 1, 1, 2)", "is no inequality"],
    ["if(x > 1 and, 1, 2)", "a condition is missing"],
    ["if(x > 1, 2)", "if takes three arguments, not 2. Write it as if(x < 1, a, b)"],
    ["atan2(x)", "atan2 takes two arguments, not 1"],
    ["besselj(x, 0)", "the order of besselj must be a constant"],
    ["du/dx^2", "with the same order above and below"],
    ["du/dz", "by x, y or t"],
    ["dv/dx", 'unknown name "v"'],
    ["dx/dt", "x is no field"],
    ["d/dx*u", "nothing is differentiated"],
    ["∂u", "∂ stands in a quotient"],
    ["Δt", 'unknown name "Δt"'],
    ["(u)_z", '"_z" is no suffix'],
    ["(u)_xxxxx", "the limit is 4"],
  ];
  for (const [text, message] of slips) {
    const error = assertThrows(() => parse(text, PLANE, "equations"), InputError, message, text);
    assert(error.message.includes("equations"));
  }
});

function wall(equations: string, k: string = "if(depth < 0.3, 1, 5)"): Problem {
  return { domain: { depth: [0, 1] }, where: { k }, equations, boundary: { "depth = 0": "u = 0", rest: "u = 1" } };
}

Deno.test("every spelling of a flux keeps it continuous", async () => {
  for (const left of ["div(k*grad(u))", "(k*u')'", "d/ddepth(if(depth < 0.3, u', 5*u'))"]) {
    const solution = await solve(wall(`${left} = 0`), { threads: 1 });
    assertAlmostEquals(solution.evaluate("u", { depth: 0.3 })[0], 0.3 / (0.3 + 0.7 / 5), 1e-8, left);
  }
  const source = await solve(wall("(u' + step(depth - 0.5))' = 0", "1"), { threads: 1 });
  assertAlmostEquals(source.evaluate("u", { depth: 0.5 })[0], 0.75, 1e-8);
});

Deno.test("a coefficient of the Laplacian that really jumps gets a warning", () => {
  const warned = (problem: Problem): boolean =>
    checkProblem(problem).warnings.some((text) => text.includes("div(k*grad(u)) is probably meant"));
  assert(warned(wall("k*laplace(u) = 1")));
  assert(!warned(wall("k*laplace(u) = 1", "if(depth < 0.5, 1, 2*depth)")));
  assert(!warned(wall("div(k*grad(u)) = 1")));
  assert(!warned(wall("laplace(u) = k*u")));
});
