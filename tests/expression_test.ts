import { assert, assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import fc from "fast-check";
import { InputError } from "../lib/core/errors.ts";
import { call, field, mul, symbol } from "../lib/expression/build.ts";
import { differentiate, partial } from "../lib/expression/differentiate.ts";
import { evaluate, evaluateAt } from "../lib/expression/evaluate.ts";
import { FUNCTIONS } from "../lib/expression/operations.ts";
import { parse } from "../lib/expression/parse/parse.ts";
import type { Expression } from "../lib/expression/types.ts";
import { leafName, leaves, nodes, record, transform } from "../lib/expression/walk.ts";

const read = (text: string) => parse(text, { lookUp: (name) => ["x", "y"].includes(name) ? symbol(name) : undefined });
const at = (e: Expression, x: number, y = 0) => evaluateAt(e, new Map([["x", x], ["y", y]]));
const message = (text: string) => assertThrows(() => read(text), InputError).message;

function assertClose(actual: number, expected: number, tolerance = 1e-12) {
  assert(Math.abs(actual - expected) <= tolerance * (1 + Math.abs(expected)), `${actual} is not ${expected}`);
}

Deno.test("operators have the precedence of mathematics", () => {
  // deno-fmt-ignore
  const cases: [string, number][] = [
    ["-x^2", -9], ["(-x)^2", 9], ["-x**2", -9], ["2^x^2", 512], ["2^-x", 1 / 8], ["2^-x^2", 2 ** -9], ["-2^-x*4", -0.5],
    ["--x^2", 9], ["1 - x - 2", -4], ["12/x/2", 2], ["12/x*2", 8], ["2*-x", -6], ["1 + 2*x^2", 19], ["x^2*2^x^0", 18],
    ["1.e1 + .5 + 2E-1", 10.7], ["min(x, 5, 2)", 2], ["mod(-1, x)", 2], ["log(e) + cos(pi)", 0], ["-sin(x)^0", -1],
    ["2×x² − x³·π", 18 - 27 * Math.PI], ["x⁻¹ ÷ 2", 1 / 6], ["x\u00a0+\n1", 4],
  ];
  for (const [text, value] of cases) assertClose(at(read(text), 3), value);
});

Deno.test("mistakes are pointed at", () => {
  assert(message("2*(x + sin(y)").endsWith("\n  2*(x + sin(y)\n    ^"));
  assert(message("x + 1)").endsWith("\n  x + 1)\n       ^"));
  // deno-fmt-ignore
  const cases = [
    ["2x", '"2*x"'], ["2 pi", '"2*pi"'], ["sni(x)", '"sin"'], ["log2(x)", "log(x)"], ["x(1)", "not a function"],
    ["sin x", "operator is missing"], ["sin(x, y)", "one argument"], ["min(x)", "two or more"], ["x +", "missing"],
    ["0,5", "0.5"], ["[x]", "round brackets"], ["constructor", "unknown name"], ["toString(x)", "unknown function"],
    ["1e999", "too large"], ["(".repeat(5000) + "x", "nested"], ["x" + "^x".repeat(5000), "nested"],
    ["x" + "*x".repeat(20000), "deep"], ["-".repeat(20000) + "x", "missing"],
  ];
  for (const [text, part] of cases) assertStringIncludes(message(text), part);
});

Deno.test("a series of thousands of terms is read and differentiated", () => {
  const series = read(Array.from({ length: 3000 }, (_, k) => `x^${k}`).join(" + "));
  assertClose(at(differentiate(series, "x"), 0.5), 4);
});

Deno.test("every function's derivative matches a finite difference", () => {
  const texts = FUNCTIONS.filter((name) => !/acosh|bessel/.test(name)).map((name) =>
    ["min", "max", "mod"].includes(name) ? `${name}(3*x, x*x + 0.5)` : `${name}(x*x)`
  );
  for (const text of [...texts, "x^x", "2^x", "(x - 2)^3", "(x - 2)^-2", "1/x"]) {
    const e = read(text), h = 1e-6;
    assertClose(at(differentiate(e, "x"), 0.6), (at(e, 0.6 + h) - at(e, 0.6 - h)) / (2 * h), 1e-8);
  }
});

Deno.test("derivatives are finite at ties and at zero", () => {
  for (const text of ["abs(x)", "max(x, 0)", "min(x, -x)", "sign(x)", "mod(x, 1)", "x^2", "abs(x)^3"]) {
    let e = read(text);
    for (let order = 1; order <= 4; order++) assert(Number.isFinite(at(e = differentiate(e, "x"), 0)), text);
  }
});

Deno.test("total derivatives reach into fields, and partial ones do not", () => {
  const e = mul(symbol("x"), call("tanh", field("u", "x"))), total = differentiate(differentiate(e, "t"), "x");
  assertEquals(leaves(total).map(leafName).sort(), ["u'tx", "u'txx", "u'x", "u'xx", "x"]);
  assertEquals(nodes(total).filter((node) => node.kind === "call" && node.operation === "tanh").length, 1);
  const values = new Map([["x", 2], ["u'x", 0.3]]);
  assertClose(evaluateAt(partial(e, symbol("x")), values), Math.tanh(0.3));
  assertClose(evaluateAt(partial(e, field("u", "x")), values), 2 / Math.cosh(0.3) ** 2);
});

Deno.test("a replacement is not descended into, and equal parts are computed once", () => {
  const e = transform(read("x*x"), (node) => node.kind === "symbol" ? read("x + 1") : undefined);
  assertEquals(at(e, 2), 9);
  assertEquals(record([e]).steps.length, 4);
});

/** Smooth text, with the same function written in JavaScript. */
type Pair = [string, (x: number, y: number) => number];
const smooth = fc.letrec<{ e: Pair }>((tie) => ({
  e: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom<Pair>(["x", (x) => x], ["y", (_, y) => y], ["0", () => 0], ["1", () => 1], ["0.7", () => 0.7]),
    tie("e").map(([a, f]): Pair => [`sin(${a})`, (x, y) => Math.sin(f(x, y))]),
    tie("e").map(([a, f]): Pair => [`-tanh(${a})^2`, (x, y) => -(Math.tanh(f(x, y)) ** 2)]),
    fc.tuple(tie("e"), tie("e")).map(([[a, f], [b, g]]): Pair => [`(${a} - ${b})`, (x, y) => f(x, y) - g(x, y)]),
    fc.tuple(tie("e"), tie("e")).map(([[a, f], [b, g]]): Pair => [`${a}*${b}`, (x, y) => f(x, y) * g(x, y)]),
    fc.tuple(tie("e"), tie("e")).map(([[a, f], [b, g]]): Pair => [
      `${a}/(2 + cos(${b}))`,
      (x, y) => f(x, y) / (2 + Math.cos(g(x, y))),
    ]),
  ),
})).e;

Deno.test("property: values and derivatives agree with plain JavaScript", () => {
  const xs = Float64Array.from({ length: 1100 }, (_, i) => Math.sin(i));
  fc.assert(
    fc.property(smooth, fc.double({ min: -1, max: 1, noNaN: true }), ([text, f], y) => {
      const e = read(text), dx = differentiate(e, "x"), h = 1e-5;
      const values = evaluate(e, new Map<string, Float64Array | number>([["x", xs], ["y", y]]), xs.length);
      xs.forEach((x, i) => assertClose(values[i], f(x, y)));
      assertClose(at(dx, 0.4, y), (f(0.4 + h, y) - f(0.4 - h, y)) / (2 * h), 1e-6);
      assertClose(at(differentiate(dx, "y"), 0.4, y), at(differentiate(differentiate(e, "y"), "x"), 0.4, y), 1e-10);
    }),
    { seed: 1, numRuns: 150 },
  );
});

Deno.test("property: any text is read or refused with an InputError", () => {
  const piece = fc.constantFrom(..."x y 2 .5 e sin min ( ( ) ) , + - * / ^ ** = < ² π _ . ' true this".split(" "), " ");
  fc.assert(
    fc.property(fc.oneof(fc.array(piece).map((pieces) => pieces.join("")), fc.string({ unit: "binary" })), (text) => {
      try {
        assertEquals(typeof at(read(text), 1, 2), "number");
      } catch (error) {
        assert(error instanceof InputError, String(error));
      }
    }),
    { seed: 2, numRuns: 3000 },
  );
});
