/** The vector kernels' functions, against JavaScript's. */
import { assert } from "@std/assert";
import { call, number, symbol } from "../lib/expression/build.ts";
import type { Expression, Operation } from "../lib/expression/types.ts";
import { runOnce } from "../lib/numerics/wasm/engine.ts";
import { Arena, view } from "../lib/numerics/wasm/memory.ts";
import { CHUNK, pointwise } from "../lib/numerics/wasm/pointwise.ts";
import { type Matrix, Program } from "../lib/numerics/wasm/program.ts";
import { WASM } from "./engines.ts";
import { randomVector } from "./plain_network.ts";

function vectorised(value: Expression, a: ArrayLike<number>, b = a) {
  using arena = new Arena();
  const inputs = new Map(["a", "b"].map((name, slot) => [name, { slot, index: 0 }]));
  const kernel = pointwise(inputs, [{ slot: 2, index: 0, value }], 3), rows = Math.ceil(a.length / CHUNK);
  const slots = [a, b, []].map((values): Matrix => {
    const address = arena.allocate(rows * CHUNK);
    view(address, a.length).set(values);
    return [address, CHUNK];
  });
  runOnce(WASM, [new Program().map(kernel, rows, ...slots)]);
  return view(slots[2][0], a.length).slice();
}

const SPECIAL = [0, -0, 1, -1, 0.5, 2, -3, Math.PI, Math.PI / 2, 1e-300, -1e-300, 700, -700, Infinity, -Infinity, NaN];
const powersOfTen = (low: number, high: number) => [...randomVector(1500, 1, low, high)].map((power) => 10 ** power);
const bothSigns = (values: number[]) => values.flatMap((value) => [value, -value]);
const ORDINARY = [...SPECIAL, ...bothSigns([...powersOfTen(-20, 2.8), ...randomVector(1500, 2, 0, 25)])];

/** Equal, or within a few roundings of the expected value's size, or of `floor`. */
function assertRounded(what: string, actual: number, expected: number, floor = 0) {
  if (actual === expected || Number.isNaN(actual) && Number.isNaN(expected)) return;
  const near = Math.abs(actual - expected) <= 4 * Number.EPSILON * Math.max(Math.abs(expected), floor);
  assert(near && Number.isFinite(expected), `${what} is ${expected}, not ${actual}`);
}

Deno.test("functions of one argument agree with Math to a few roundings, special values included", () => {
  const extreme = bothSigns([709, 720, 750, 1e10, 1e300]), angles = bothSigns(powersOfTen(0, 8));
  // Sine and cosine are accurate beside 1, and the exponential may saturate within a factor of ten of float64's ends.
  const cases: [Operation, (a: number) => number, number[], number?][] = [
    ["exp", Math.exp, extreme, 1e-291],
    ["sech", (a) => 1 / Math.cosh(a), extreme, 1e-291],
    ["tanh", Math.tanh, extreme],
    ["log", Math.log, [...powersOfTen(-307, 308), ...randomVector(500, 3, 0.999, 1.001)]],
    ["sin", Math.sin, angles, 1],
    ["cos", Math.cos, angles, 1],
    ["neg", (a) => -a, []],
    ...(["sqrt", "abs", "sign", "tan", "asin", "acos", "atan", "sinh", "cosh"] as const)
      .map((name): [Operation, (a: number) => number, number[]] => [name, Math[name], extreme]),
  ];
  for (const [name, plain, more, floor] of cases) {
    const args = [...ORDINARY, ...more], values = vectorised(call(name, symbol("a")), args);
    args.forEach((a, i) => assertRounded(`${name}(${a})`, values[i], plain(a), floor));
  }
});

Deno.test("operations of two arguments, and whole powers, agree with JavaScript", () => {
  const a = SPECIAL.flatMap((value) => SPECIAL.map(() => value)), b = SPECIAL.flatMap(() => SPECIAL);
  const plain: Partial<Record<Operation, (a: number, b: number) => number>> = {
    add: (a, b) => a + b,
    sub: (a, b) => a - b,
    mul: (a, b) => a * b,
    div: (a, b) => a / b,
    mod: (a, b) => a - b * Math.floor(a / b),
    pow: Math.pow,
    min: Math.min,
    max: Math.max,
  };
  for (const [name, compute] of Object.entries(plain)) {
    vectorised(call(name as Operation, symbol("a"), symbol("b")), a, b)
      .forEach((value, i) => assertRounded(`${name}(${a[i]}, ${b[i]})`, value, compute(a[i], b[i])));
  }
  for (const power of [-3, -1, 2, 3, 5, 0.5, 100]) {
    vectorised(call("pow", symbol("a"), number(power)), SPECIAL)
      .forEach((value, i) => assertRounded(`${SPECIAL[i]}^${power}`, value, SPECIAL[i] ** power));
  }
});
