import { assert, assertEquals, assertThrows } from "@std/assert";
import { InputError } from "../lib/core/errors.ts";
import { differentiate } from "../lib/expression/differentiate.ts";
import { evaluate, evaluateAt } from "../lib/expression/evaluate.ts";
import type { Columns, Expression } from "../lib/expression/types.ts";
import { transform } from "../lib/expression/walk.ts";
import { BUILT_IN, burgers, heat, kleinGordon, wave } from "../lib/pinn/equations.ts";
import { checkProblem } from "../lib/problem/check/check.ts";
import { sampleInterior } from "../lib/problem/points.ts";
import type { Problem } from "../lib/problem/problem.ts";

/** Puts the exact solution into every equation and condition. */
function assertConsistent(problem: Problem) {
  const model = checkProblem(problem), count = 20, points = sampleInterior(model, { count, seed: 1 });
  const solved = (e: Expression) =>
    transform(e, (n) => n.kind === "field" ? [...n.by].reduce(differentiate, model.exact.get(n.name)!) : undefined);
  const atEnd = (name: string, side: number) =>
    new Map(points).set(name, new Float64Array(count).fill(model.box[model.coordinates.indexOf(name)][side]));
  function same(a: Expression, here: Columns, b: Expression, there: Columns) {
    const [left, right] = [evaluate(solved(a), here, count), evaluate(solved(b), there, count)];
    left.forEach((value, i) => assert(Math.abs(value - right[i]) < 1e-9, `${value} is not ${right[i]}`));
  }
  assertEquals(model.warnings, []);
  for (const { left, right } of [...model.equations, ...model.boundary.flatMap(({ conditions }) => conditions)]) {
    same(left, points, right, points);
  }
  for (const { left, right } of model.initial) same(left, atEnd("t", 0), right, atEnd("t", 0));
  for (const { coordinate, conditions } of model.periodic) {
    for (const { left } of conditions) same(left, atEnd(coordinate, 0), left, atEnd(coordinate, 1));
  }
}

Deno.test("the losses have the paper's terms, in one to three dimensions", () => {
  const terms = (problem: Problem) =>
    checkProblem(problem).terms.map((t) => `${t.weight}${t.root ? "√" : ""}`).join(" ");
  assertEquals(terms(burgers()), "0.6 0.4 0.4 0.4√ 0.4√");
  for (const domain of [undefined, { x: [0, 1], y: [0, 1], z: [0, 1] }]) {
    assertEquals(terms(heat({ domain })), "0.8 0.9 0.9√");
    assertEquals(terms(wave({ domain })), "0.9 0.9 0.9 0.1 0.1 0.1 0.1√ 0.1√");
    assertEquals(terms(kleinGordon({ domain })), "0.4 0.4 0.4 0.6 0.6 0.6 0.6√");
  }
});

Deno.test("the wave is the paper's pair of pulses", () => {
  const exact = checkProblem(wave()).exact.get("u")!;
  const pulse = (s: number) => Math.cosh(1.5 * (((s - 3 + 2.5) % 5 + 5) % 5 - 2.5)) ** -3;
  for (const [x, t] of [[0, 0], [3, 0], [1.3, 2.2], [4.9, 9.1]]) {
    assert(Math.abs(evaluateAt(exact, new Map([["x", x], ["t", t]])) - pulse(x + 2 * t) - pulse(x - 2 * t)) < 1e-13);
  }
});

Deno.test("the examples stay consistent when coefficients or the domain change", () => {
  for (const family of BUILT_IN.values()) {
    assertConsistent(family());
    assertConsistent(family({ domain: { r: [-1, "pi"], t: [1, 2] } }));
    assertConsistent(family({ domain: { t: [0, 1] } }));
  }
  const domain = { x: [0, 1], y: [-1, 2] };
  assertConsistent(heat({ nu: 3, domain }));
  assertConsistent(burgers({ nu: "0.01/pi", exact: "x*k/(1 + t)", where: { k: 2 } }));
  assertConsistent(wave({ c: "sqrt(2)", domain }));
  assertConsistent(wave({ exact: "x^2*t", boundary: "x^2*t" }));
  assertConsistent(kleinGordon({ epsilon: 0.5, a: 2, epsilon1: 0, g: "mu*u³", where: { mu: 2 }, domain }));
});

Deno.test("the user's data replace the example and its exact solution", () => {
  for (const family of BUILT_IN.values()) {
    const model = checkProblem(family({ initial: ({ x }) => x * x }));
    assertEquals([model.exact.size, model.where.get("f")], [0, { kind: "number", value: 0 }]);
    assertEquals(evaluateAt(model.initial[0].right, new Map([["x", 0.5], ["t", 0]])), 0.25);
  }
});

Deno.test("a family refuses what it cannot take", () => {
  assertThrows(() => BUILT_IN.get("heat")!({ c: 1 }), InputError, "no such option");
  assertThrows(() => burgers({ domain: { x: [0, 1], y: [0, 1] } }), InputError, "at most 1");
  assertThrows(() => heat({ where: { nu: 1 } }), InputError, "where.nu");
});
