/** Tables as straight lines, steps and splines, with jumps. */
import { assert, assertAlmostEquals, assertEquals, assertRejects, assertThrows } from "@std/assert";
import fc from "fast-check";
import { interpolate, readTable } from "../lib/problem/tables/table.ts";
import { InputError, type Interpolation, Solution, solve, type Table } from "../mod.ts";
import { converged, solvedExactly } from "./support/solved.ts";

const functionOf = (table: Table) => interpolate(readTable("f", table, ["x", "y"]));
const valuesOf = (table: Table, places: number[]) => places.map((x) => functionOf(table).value([x], ""));
const share = fc.double({ min: 0, max: 1, noNaN: true }), height = fc.double({ min: -1e6, max: 1e6, noNaN: true });
const kind = fc.constantFrom<Interpolation | undefined>(undefined, "linear", "step");
const rising = (gaps: number[]) => gaps.map((_, i) => gaps.slice(0, i + 1).reduce((a, b) => a + b));
const gap = fc.integer({ min: -4, max: 3 }).map((power) => 10 ** power);

function assertWithin(value: number, around: readonly number[], slack = 0) {
  assert(value >= Math.min(...around) - slack && value <= Math.max(...around) + slack, `${value} is outside ${around}`);
}

Deno.test("a table's values stay within those of the rows around them, and within its bounds", () => {
  const rows = fc.array(fc.tuple(gap, height), { minLength: 2, maxLength: 12 });
  fc.assert(
    fc.property(rows, kind, fc.nat(), share, (rows, interpolation, pick, s) => {
      const x = rising(rows.map(([gap]) => gap)), f = rows.map(([, value]) => value), i = pick % (x.length - 1);
      const given = functionOf({ table: { x, f }, interpolation }),
        at = Math.min(x[i] + s * (x[i + 1] - x[i]), x[i + 1]);
      assertWithin(given.value([at], ""), [f[i], f[i + 1]]);
      assertWithin(given.value([at], ""), given.enclose!([[x[i], x[i + 1]]], ""), 1e-2);
      assertAlmostEquals(given.value([x[i]], ""), f[i], 0);
    }),
    { seed: 5, numRuns: 300 },
  );
});

Deno.test("so do those of a grid", () => {
  const three = <T>(item: fc.Arbitrary<T>) => fc.array(item, { minLength: 3, maxLength: 3 });
  fc.assert(
    fc.property(three(gap), three(gap), three(three(height)), kind, share, share, (xs, ys, f, interpolation, s, t) => {
      const [x, y] = [xs, ys].map(rising), given = functionOf({ table: { x, y, f }, interpolation });
      const at = [Math.min(x[1] + s * (x[2] - x[1]), x[2]), Math.min(y[0] + t * (y[1] - y[0]), y[1])];
      assertWithin(given.value(at, ""), [f[1][0], f[1][1], f[2][0], f[2][1]]);
    }),
    { seed: 6 },
  );
});

Deno.test("two rows at one place are a jump, whichever way the table runs", () => {
  const x = [0, 1, 1, 2, 3], f = [0, 1, 5, 6, 9], places = [0.5, 1, 1.5, 3];
  assertEquals(valuesOf({ table: { x, f } }, places), [0.5, 5, 5.5, 9]);
  assertEquals(valuesOf({ table: { x: x.toReversed(), f: f.toReversed() } }, places), [0.5, 5, 5.5, 9]);
  assertEquals(valuesOf({ table: { x, f }, interpolation: "step" }, places), [0, 5, 5, 9]);
  assertEquals(valuesOf({ table: { x, f }, interpolation: "spline" }, places), [0.5, 5, 5.25, 9]);
  assertThrows(() => functionOf({ table: { x: [0, 1, 1, 1, 2], f } }), InputError, "just two rows");
  assertThrows(() => functionOf({ table: { x: [1, 0, 2, 1, 3], f } }), InputError, "sorted by x");
});

Deno.test("a load with sharp edges is integrated exactly, forward and backward", async () => {
  const load = { table: { t: [0, 60, 60.001, 90, 90, 200], load: [2, 2, -1, -1, 4, 4] } };
  const tank = { domain: { t: [0, 200] }, where: { load }, equations: "u_t = load" }, total = 530.0015;
  assertAlmostEquals((await converged({ ...tank, initial: "u = 0" }, 1e-9)).evaluate("u", { t: 200 })[0], total, 1e-7);
  assertAlmostEquals((await converged({ ...tank, final: "u = 0" }, 1e-9)).evaluate("u", { t: 0 })[0], -total, 1e-7);
});

Deno.test("layers given as steps keep their flux, and a saved solution keeps the steps", async () => {
  const x = Array.from({ length: 20 }, (_, i) => i / 20), k = x.map((_, i) => 1 + 9 * (i % 2));
  const wall = await converged({
    domain: { x: [0, 1] },
    where: { k: { table: { x, k }, interpolation: "step" } },
    equations: "(k*u_x)_x = 0",
    boundary: { all: "u = x" },
  }, 1e-9);
  const fluxes = Solution.fromJSON(JSON.stringify(wall)).evaluate("k*u_x", { x: [0.01, 0.38, 0.99] });
  for (const flux of fluxes) assertAlmostEquals(flux, 1 / 0.55, 1e-8);
});

Deno.test("a bilinear source in a plane", async () => {
  const x = [-1, 0.2, 1], y = [0, 1], f = x.map((x) => y.map((y) => 6 * Math.abs(x - 0.2) * y));
  await solvedExactly({
    domain: { x: [-1, 1], y: [0, 1] },
    where: { f: { table: { x, y, f } }, g: "abs(x - 0.2)^3*y" },
    equations: "laplace(u) = f",
    boundary: { all: "u = g" },
    exact: { u: "g" },
  }, 1e-8);
});

Deno.test("the curvature of straight lines is refused, since it is all in their corners", async () => {
  const where = { g: { table: { x: [0, 0.4, 1], g: [0, 1, 0] } } };
  const problem = { domain: { x: [0, 1] }, where, equations: "u_xx = g_xx", boundary: { all: "u = 0" } };
  await assertRejects(() => solve(problem), InputError, "interpolation: spline");
});
