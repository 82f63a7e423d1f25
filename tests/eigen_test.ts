import { assert, assertAlmostEquals, assertEquals, assertRejects, assertThrows } from "@std/assert";
import fc from "fast-check";
import { densePairs } from "../lib/numerics/dense.ts";
import { InputError, type Problem, Solution, solve } from "../mod.ts";
import { slowTest } from "./support/slow.ts";

const PI2 = Math.PI ** 2, FIXED = { all: "u = 0" };
const STRING: Problem = {
  domain: { x: [0, 1] },
  eigenvalue: { name: "E", count: 3 },
  equations: "-u_xx = E*u",
  boundary: FIXED,
};
const PLANE = { equations: "-laplace(u) = E*u", boundary: FIXED };

/** Solves, and checks that each eigenvalue is within its estimate of the true one, and that the estimate is small. */
async function solved(problem: Problem, truth: readonly number[]): Promise<Solution> {
  const solution = await solve(problem), { converged, eigenvalues, eigenvalueErrors } = solution.report;
  assert(converged);
  assertEquals(eigenvalues!.length, truth.length);
  truth.forEach((value, i) => {
    assertAlmostEquals(eigenvalues![i], value, eigenvalueErrors![i]);
    assert(eigenvalueErrors![i] < 1e-6 * Math.max(Math.abs(value), 1));
  });
  return solution;
}

Deno.test("the dense solver's pairs obey their matrix, and sum to its trace", () => {
  const matrices = fc.integer({ min: 1, max: 8 }).chain((n) => {
    const sized = { minLength: n, maxLength: n };
    return fc.array(fc.array(fc.integer({ min: -999, max: 999 }), sized), sized);
  });
  fc.assert(
    fc.property(matrices, (matrix) => {
      const pairs = densePairs(matrix);
      assertAlmostEquals(pairs.reduce((sum, { re }, i) => sum + re - matrix[i][i], 0), 0, 1e-8);
      for (const { re, im, vector } of pairs) {
        matrix.forEach((row, i) => {
          const [a, b] = [0, 1].map((part) => row.reduce((sum, entry, j) => sum + entry * vector[2 * j + part], 0));
          const [x, y] = vector.subarray(2 * i);
          assert(Math.hypot(a - re * x + im * y, b - re * y - im * x) < 1e-8 * Math.hypot(...vector));
        });
      }
    }),
    { seed: 1 },
  );
});

Deno.test("a string's modes are normalised sines, which are saved and picked by number", async () => {
  const solution = await solved({ ...STRING, domain: { x: [0, 2] } }, [1, 4, 9].map((k) => k * PI2 / 4));
  const copy = Solution.fromJSON(JSON.stringify(solution)), x = [0.1, 0.7, 1.3];
  for (const mode of [1, 2]) {
    const values = copy.evaluate("u", { x }, { mode });
    assertEquals(values, solution.evaluate("u", { x }, { mode }));
    values.forEach((value, p) => assertAlmostEquals(value, Math.sin(mode * Math.PI * x[p] / 2), 1e-6));
  }
  assertEquals(copy.evaluate("u", { x }), copy.evaluate("u", { x }, { mode: 1 }));
  assertAlmostEquals(copy.evaluate("-u_xx/u - E", { x: 0.3 }, { mode: 3 })[0], 0, 1e-3);
  assert(Math.abs(copy.estimatedError("u", { x: 0.3 }, { mode: 3 })[0]) < 1e-6);
  for (const mode of [0, 1.5, 4]) assertThrows(() => copy.evaluate("u", { x }, { mode }), InputError, "3 modes");
});

Deno.test("free ends give the eigenvalue zero, and near may be an eigenvalue itself", async () => {
  const free = { ...STRING, boundary: { all: "u_n = 0" } };
  await solved(free, [0, PI2, 4 * PI2]);
  await solved({ ...free, eigenvalue: { name: "E", near: 0 } }, [0]);
  await solved(
    { ...STRING, eigenvalue: { name: "E", count: 3, near: "100*pi^2" } },
    [81, 100, 121].map((k) => k * PI2),
  );
});

Deno.test("the lowest are found far below zero, in a narrow well and at a wall", async () => {
  const well = { domain: { x: [-1, 1] }, equations: "-u_xx - 60000/cosh(100*(x - 0.3))^2*u = E*u" } as const;
  await solved({ ...STRING, ...well, eigenvalue: { name: "E", count: 2 } }, [-4e4, -1e4]);
  await solved({ ...STRING, eigenvalue: "E", boundary: { "x = 0": "u = 0", "x = 1": "u_x = 300*u" } }, [-9e4]);
});

Deno.test("a wall binds a mode however its condition is spelt", async () => {
  const lowest = { domain: STRING.domain, eigenvalue: "E", fields: ["a", "b"] };
  await solved({
    ...lowest,
    equations: ["a_x = b - 300*a", "300*a_x - b_x = E*a"],
    boundary: { "x = 0": "b = 0", "x = 1": "a = 0" },
  }, [-(300 ** 2)]);
  await solved({
    ...lowest,
    equations: ["-a_xx = E*a", "-b_xx = E*b"],
    boundary: { "x = 0": ["a = 0", "b = 0"], "x = 1": ["a_n = 500*b", "b_n = 500*a"] },
  }, [-(500 ** 2)]);
  // The mode is exp(−100x) sin(100x).
  await solved({
    ...STRING,
    eigenvalue: "E",
    equations: "u_xxxx = E*u",
    boundary: { "x = 0": ["u = 0", "u_xx = -200*u_x"], "x = 1": ["u = 0", "u_x = 0"] },
  }, [-4e8]);
});

Deno.test("a well that only fine patches see into has a lowest state", async () => {
  const { report } = await solve({
    domain: { r: [0, 20000] },
    equations: "-u_rr - 4*u/r = E*u",
    boundary: FIXED,
    eigenvalue: { name: "E", count: 2 },
  }, { tolerance: 1e-4 });
  assert(report.converged);
  [-4, -1].forEach((value, i) => assertAlmostEquals(report.eigenvalues![i], value, 1e-4));
});

Deno.test("a strong drift shifts the eigenvalues by a quarter of its square, and one past rounding is named", async () => {
  await solved({ ...STRING, equations: "-u_xx - 80*u_x = E*u" }, [1, 4, 9].map((square) => 1600 + square * PI2));
  const spring = { ...STRING, domain: { x: [-10, 10] }, boundary: { all: "u_n = 0" } } as const;
  await solved({ ...spring, equations: "-u_xx + x*u_x + u = E*u" }, [1, 2, 3]);
  await assertRejects(() => solve({ ...STRING, equations: "-u_xx + 1000*u_x = E*u" }), InputError, "a drift");
});

Deno.test("the value of largest size is positive, though another comes first", async () => {
  const drifting = { ...STRING, equations: "-u_xx + 0.02*u_x = E*u" };
  const solution = await solved(drifting, [1, 4, 9].map((k) => k * PI2 + 1e-4));
  assert(solution.evaluate("u", { x: 0.75 }, { mode: 2 })[0] > 1);
});

Deno.test("a square's repeated modes are all found, and are orthonormal", async () => {
  const square: Problem = { ...PLANE, domain: { x: [0, 1], y: [0, 1] }, eigenvalue: { name: "E", count: 5 } };
  const solution = await solved(square, [2, 5, 5, 8, 10].map((k) => k * PI2));
  const [a, b] = [2, 3].map((mode) =>
    ["sin(pi*x)*sin(2*pi*y)", "sin(2*pi*x)*sin(pi*y)"].map((sines) =>
      solution.evaluate(`integral(2*u*${sines})`, {}, { mode })[0]
    )
  );
  assertAlmostEquals(a[0] * b[0] + a[1] * b[1], 0, 1e-6);
  for (const parts of [a, b]) assertAlmostEquals(Math.hypot(...parts), 1, 1e-6);
});

Deno.test("a disk's eigenvalues are the squares of the zeros of Bessel functions", async () => {
  const zeros = [2.404825557695773, 3.831705970207512, 3.831705970207512];
  const disk = { domain: { x: [-1, 1], y: [-1, 1] }, inside: { rim: "x^2 + y^2 < 1" } } as const;
  const solution = await solved({ ...STRING, ...PLANE, ...disk }, zeros.map((zero) => zero ** 2));
  const [centre] = solution.evaluate(`u*sqrt(pi)*besselj(1, ${zeros[0]})`, { x: 0, y: 0 });
  assertAlmostEquals(centre, 1, 1e-6);
});

Deno.test("complex eigenvalues, a spectrum with no lowest and a count beyond its end are refused", async () => {
  const ring = { ...STRING, equations: "-u_xx + u_x = E*u", boundary: undefined, periodic: ["x"] };
  await assertRejects(() => solve(ring), InputError, "complex values 39.48 ± 6.283i");
  await assertRejects(() => solve({ ...STRING, equations: "u_xx = E*u" }), InputError, "none is the lowest");
  const ends = { ...STRING, equations: "u_xx = 0", boundary: { all: "u_n = E*u" } };
  await assertRejects(() => solve(ends), InputError, "2 eigenvalues");
});

slowTest("the L of three unit squares has its published first eigenvalue", async () => {
  const { report } = await solve({
    domain: { x: [-1, 1], y: [-1, 1] },
    inside: { notch: "x < 0 or y < 0" },
    equations: "-laplace(u) = E*u",
    boundary: { all: "u = 0" },
    eigenvalue: "E",
  });
  assertAlmostEquals(report.eigenvalues![0], 9.6397238440219, 1e-6);
});
