/** Steps in time on patches of space: the method, what it conserves, and what it must not step over. */
import { assert, assertAlmostEquals, assertEquals, assertLess, assertMatch } from "@std/assert";
import fc from "fast-check";
import { singlyImplicit } from "../lib/patches/time/space/singly_implicit.ts";
import { METHODS } from "../lib/patches/time/space/tuning.ts";
import { type Problem, Solution, solve } from "../mod.ts";
import { slowTest } from "./support/slow.ts";
import { converged, solvedExactly } from "./support/solved.ts";

const PAIRS = [METHODS.loose, METHODS.tight];
const ALL_METHODS = PAIRS.flatMap(({ stages, gamma }) => [stages, stages + 2].map((n) => singlyImplicit(n, gamma)));

/** The factor of one step on y' = (a + ib)y, by Gauss's elimination on the real form of the stage equations. */
function amplification({ count, slopes }: typeof ALL_METHODS[number], a: number, b: number): [number, number] {
  const rows = [0, 1].flatMap((part) =>
    slopes.map((own, i) => {
      const row = new Float64Array(2 * count + 1);
      row.set(own, part * count);
      row[part * count + i] -= a;
      row[(1 - part) * count + i] = part ? -b : b;
      row[2 * count] = part ? b : a;
      return row;
    })
  );
  for (let k = 0; k < rows.length; k++) {
    const best = rows.reduce((most, row, i) => i > k && Math.abs(row[k]) > Math.abs(rows[most][k]) ? i : most, k);
    [rows[k], rows[best]] = [rows[best], rows[k]];
    const pivot = rows[k] = rows[k].map((entry) => entry / rows[k][k]);
    rows.forEach((row, i) => rows[i] = i === k ? row : row.map((entry, j) => entry - row[k] * pivot[j]));
  }
  return [1 + rows[count - 1].at(-1)!, rows.at(-1)!.at(-1)!];
}

Deno.test("halving the steps on an oscillator shows an order of at least the stages less one", () => {
  for (const method of ALL_METHODS) {
    const errorAfterOneRadian = (length: number): number => {
      const [re, im] = amplification(method, 0, length);
      return Math.hypot(re - Math.cos(length), im - Math.sin(length)) / length;
    };
    const order = Math.log2(errorAfterOneRadian(0.6) / errorAfterOneRadian(0.3));
    assert(order > method.count - 1.3, `${method.count} stages have order ${order}`);
  }
});

Deno.test("no mode that decays or swings is made to grow, and a very stiff one dies in a step", () => {
  const property = fc.property(
    fc.integer({ min: -30, max: 60 }),
    fc.integer({ min: 90, max: 180 }),
    (size, degrees) => {
      const radius = 10 ** (size / 10), angle = degrees * Math.PI / 180;
      for (const method of ALL_METHODS) {
        const factor = Math.hypot(...amplification(method, radius * Math.cos(angle), radius * Math.sin(angle)));
        assertLess(factor, radius > 1e5 ? 1e-2 : 1 + 1e-3);
      }
    },
  );
  fc.assert(property, { seed: 3, numRuns: 200 });
});

Deno.test("an insulated rod with a nonlinear conductivity keeps its heat", async () => {
  const solution = await converged({
    domain: { x: [0, 1], t: [0, 0.5] },
    equations: "u_t = ((0.1 + u^2)*u_x)_x",
    initial: "u = 2*x^2*(3 - 2*x)",
    boundary: { all: "u_x = 0" },
  }, 1e-6);
  const x = Float64Array.from({ length: 2000 }, (_, i) => (i + 0.5) / 2000);
  for (const t of [0.001, 0.03, 0.5]) {
    assertAlmostEquals(solution.evaluate("u", { x, t }).reduce((sum, u) => sum + u) / x.length, 1, 1e-6);
  }
});

const BLOCK: Problem = {
  domain: { x: [0, 1], y: [0, 2], z: [0, 1], t: [0, 0.2] },
  where: { shape: "sin(pi*x)*cos(pi*y/2)*sin(pi*z)" },
  equations: "u_t = laplace(u)",
  initial: "u = shape",
  boundary: { "y = 0": "u_y = 0", "y = 2": "u_y = 0", rest: "u = 0" },
  exact: { u: "shape*exp(-2.25*pi^2*t)" },
};

Deno.test("a solid cools as its slowest mode does, and opens again as it was saved", async () => {
  const solution = await solvedExactly(BLOCK, 1e-3), opened = Solution.fromJSON(JSON.stringify(solution));
  const points = { x: [0.2, 0.7], y: [0.3, 1.9], z: [0.5, 0.1], t: [0.01, 0.17] };
  for (const quantity of ["u", "u_t", "u_xz"]) {
    assertEquals(opened.evaluate(quantity, points), solution.evaluate(quantity, points));
  }
});

slowTest("heat crosses a slanted seam in a solid", async () => {
  await solvedExactly({
    domain: { x: [0, 1], y: [0, 1], z: [0, 1], t: [0, 1] },
    where: { k: "if(x + y/2 < 0.7, 1, 4)", heat: "(x + y/2 - 0.7)/k + t" },
    equations: "u_t = div(k*grad(u)) + 1",
    initial: "u = heat",
    boundary: { all: "u = heat" },
    exact: { u: "heat" },
  }, 1e-3);
});

Deno.test("a field with no initial condition may be one that cannot be zero", async () => {
  await solvedExactly({
    domain: { x: [0, 1], t: [0, 1] },
    fields: ["u", "v"],
    equations: ["u_t = u_xx + v", "log(v) = -t"],
    initial: "u = 0",
    boundary: { all: "u_x = 0" },
    exact: { u: "1 - exp(-t)", v: "exp(-t)" },
  }, 1e-6);
});

slowTest("a kink opens as viscosity would have it", async () => {
  await solvedExactly({
    domain: { x: [-2, 2], t: [0, 1] },
    equations: "u_t + u_x^2/2 = 0",
    initial: "u = abs(x)",
    boundary: { all: "u = 2 - t/2" },
    exact: { u: "if(abs(x) < t, x^2/(2*max(t, 1e-30)), abs(x) - t/2)" },
  }, 1e-3);
});

for (const [start, wave] of [["plucked", "cos"], ["struck", "sin"]]) {
  Deno.test(`a faint quick wave on a ${start} string is not damped by a long first step`, async () => {
    await solvedExactly({
      domain: { x: [0, 1], t: [0, 0.5] },
      where: { shape: `sin(pi*x)*cos(pi*t) + 0.02*sin(40*pi*x)*${wave}(40*pi*t)` },
      equations: "u_tt = u_xx",
      initial: ["u = shape", "u_t = shape_t"],
      boundary: { all: "u = 0" },
      exact: { u: "shape" },
    }, 1e-2);
  });
}

slowTest("a shock with no viscosity ends by itself where it forms", async () => {
  const { report } = await solve({
    domain: { x: [0, 1], t: [0, 1] },
    equations: "u_t + u*u_x = 0",
    initial: "u = sin(2*pi*x) + 0.5",
    periodic: ["x"],
  }, { tolerance: 1e-2 });
  assert(!report.converged);
  assertAlmostEquals(report.trustedUntil!, 1 / (2 * Math.PI), 0.01);
  assertMatch(report.advice.join(), /shock/);
});

slowTest("a porous medium spreads as Barenblatt found", async () => {
  await solvedExactly({
    domain: { x: [-6, 6], t: [1, 1.5] },
    equations: "u_t = (2*u*u_x)_x",
    initial: "u = max(0, 1 - x^2/12)",
    boundary: { all: "u = 0" },
    exact: { u: "max(0, 1 - x^2/(12*t^(2/3)))/t^(1/3)" },
  }, 3e-3);
});

Deno.test("a diffusivity that is truly negative is named, and nothing converges", async () => {
  const { report } = await solve({
    domain: { x: [0, 1], t: [0, 0.2] },
    equations: "u_t = (u*u_x)_x",
    initial: "u = cos(pi*x)",
    boundary: { all: "u_x = 0" },
  }, { tolerance: 1e-3 });
  assert(!report.converged);
  assertMatch(report.advice.join(), /diffusivity in equations is negative/);
});

Deno.test("a tiny unstable seed grows, or the solve has not converged", async () => {
  const tolerance = 1e-3;
  const { report } = await solve({
    domain: { x: [0, "8*pi"], t: [0, 18] },
    equations: "u_t = -u_xxxx - 2*u_xx",
    initial: "u = 1 + 1e-8*cos(x)",
    periodic: ["x"],
    exact: { u: "1 + 1e-8*exp(t)*cos(x)" },
  }, { tolerance });
  assert(!report.converged || report.errors!.u.l2 < tolerance, `${report.errors!.u.l2}`);
});

Deno.test("a brief pulse is seen, also where a step ends on its zero", async () => {
  for (const blocks of [2, 3, 4, 8]) {
    const solution = await solve({
      domain: { x: [0, 1], t: [0, 40] },
      equations: "u_t = u_xx - 2e4*(t - 5)*exp(-1e4*(t - 5)^2) + 1e-3",
      initial: "u = 0",
      boundary: { all: "u_x = 0" },
    }, { tolerance: 1e-4, blocks });
    assertAlmostEquals(solution.evaluate("u", { x: 0.5, t: 40 })[0], 0.04, 1e-4);
  }
});
