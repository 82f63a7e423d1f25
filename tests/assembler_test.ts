/** Our assembler against wabt, the reference one. */
import { assertEquals, assertGreater, assertThrows } from "@std/assert";
import fc from "fast-check";
import loadWabt from "wabt";
import { INSTRUCTIONS, toBinary } from "../lib/numerics/wasm/assembler.ts";
import { MAX_PAGES } from "../lib/numerics/wasm/memory.ts";
import { kernels } from "../lib/numerics/wasm/wat.ts";
import { solve } from "../mod.ts";

const wabt = await loadWabt();

function assertSameBytes(source: string) {
  const text = `(module (import "engine" "memory" (memory 16 ${MAX_PAGES} shared)) ${source})`;
  const module = wabt.parseWat("kernel.wat", text, { simd: true, relaxed_simd: true, threads: true });
  assertEquals(String(toBinary(source)), String(module.toBinary({}).buffer), source.slice(0, 200));
  module.destroy();
}

Deno.test("the kernels of whole solves have wabt's bytes", async () => {
  const problem = {
    domain: { x: [0, 1], t: [0, 0.1] },
    equations: "u_t = u_xx + 0.01*(atan(u) + log(2 + u) + sin(u))",
    initial: "u = sin(pi*x)",
    boundary: { all: "u = 0" },
  } as const;
  const options = { engine: "wasm", threads: 1, tolerance: 1e-2 } as const;
  await solve(problem, options);
  await solve(problem, { ...options, method: "gauss-newton", hidden: [4, 4], points: 50, blocks: 1, iterations: 2 });
  assertGreater(kernels.size, 5);
  for (const source of kernels.keys()) assertSameBytes(source);
});

Deno.test("every instruction has wabt's bytes", () => {
  const words: [RegExp, string][] = [
    [/^if$/, "(then nop)"],
    [/^v128.const/, "f64x2 -0.5 inf"],
    [/^local|^br|^call|\.const/, "0"],
    [/(load|store)64_lane/, "offset=200 1"],
    [/load|store|atomic/, "offset=70000"],
    [/_lane/, "1"],
    [/shuffle/, "8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23"],
  ];
  for (const name of INSTRUCTIONS.keys()) {
    assertSameBytes(`(func (param i32) (${name} ${words.find(([pattern]) => pattern.test(name))?.[1] ?? ""}))`);
  }
});

Deno.test("labels, results, imports and mixed locals have wabt's bytes", () => {
  assertSameBytes(`(import "Math" "pow" (func $pow (param f64 f64) (result f64)))
    (func $first (export "run") (param $a i32) (local $b f64) (local i32 i32) (local $c v128) (local $d f64) ;; (a comment
      (block $out (loop $again (block $out (br_if $out (local.get $a)) (br $again))
        (if $choice (br_if $out (local.get $a)) (then (br $choice)) (else (br $out)))
        (if (local.get $a) (then return) (else))))
      (local.set $d (call $second (local.get $b) (if (result f64) (i32.const 1) (then (f64.const nan)) (else (f64.const -inf))))))
    (func $second (param $x f64) (param $y f64) (result f64) (return (call $pow (local.get $y) (local.get $x))))`);
});

Deno.test("constants of any size have wabt's bytes", () => {
  const numbers = [fc.integer({ min: -(2 ** 31), max: 2 ** 32 - 1 }), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)] as const;
  fc.assert(
    fc.property(...numbers, fc.double({ noNaN: true, noDefaultInfinity: true }), (i, long, x) => {
      assertSameBytes(`(func (i32.const ${i}) (i64.const ${long}) (f64.const ${x}) (i32.load offset=${i >>> 0}))`);
    }),
    { seed: 1 },
  );
});

Deno.test("what the assembler does not know is refused", () => {
  for (
    const [source, message] of [
      ["(func (f32.add))", '"f32.add" is not a known instruction'],
      ["(func (local.get $x))", '"$x" is not a known name'],
      ["(func (call $x))", '"$x" is not a known name'],
      ["(func (block $x) (br $x))", '"$x" is not a known name'],
      ["(func (i32.const 0.5))", "not a whole number"],
      ["(func (i32.const 4294967296))", "out of range"],
      ["(func (f64.const undefined))", "not a number"],
      ["(func (f64.load offset=-8))", "whole number"],
      ["(func (f64.load align=4))", "wrong words"],
      ["(func (f64x2.extract_lane (nop)))", "wrong words"],
      ["(func (if (nop) (nop)))", "must end with then"],
      ["(func (local $x i32) (local $x f64))", "declared twice"],
      ["(func (local f32))", "not a type"],
      ["(global i32)", "not a function"],
      ["(func (nop)", "not closed"],
      ["(func))", "a bracket too many"],
    ]
  ) assertThrows(() => toBinary(source), Error, message);
});
