/** Materials that meet on curved, slanted and moving breaks. */
import { assert, assertAlmostEquals, assertEquals, assertRejects } from "@std/assert";
import fc from "fast-check";
import { InputError, type Problem, Solution, solve } from "../mod.ts";
import { slowTest } from "./support/slow.ts";
import { converged, solvedExactly } from "./support/solved.ts";

const SQUARE = { x: [-1, 1], y: [-1, 1] } as const;

/** A round grain in a uniform gradient, by Maxwell's closed form. */
function grain({ ratio = 20, radius = 0.4, at = [0, 0] }): Problem {
  return {
    domain: SQUARE,
    where: {
      ...{ ratio, a2: radius ** 2, X: `x - (${at[0]})`, r2: `X^2 + (y - (${at[1]}))^2`, k: "if(r2 < a2, ratio, 1)" },
      outer: "X*(1 - (ratio - 1)/(ratio + 1)*a2/r2)",
    },
    equations: "div(k*grad(u)) = 0",
    boundary: { all: "u = 1 + outer" },
    exact: { u: "1 + if(r2 < a2, 2*X/(ratio + 1), outer)" },
  };
}

slowTest("a grain of any size, place and conductivity bends a uniform gradient as Maxwell found", async () => {
  const part = (low: number, high: number) => fc.noBias(fc.nat(999)).map((i) => low + (high - low) * i / 999);
  const grains = fc.record({
    ratio: part(-3, 3).map((power) => 10 ** power),
    radius: part(-1.7, -0.3).map((power) => 10 ** power),
    at: fc.tuple(part(-0.4, 0.4), part(-0.4, 0.4)),
  });
  const property = fc.asyncProperty(grains, async (given) => void await solvedExactly(grain(given), 1e-5));
  await fc.assert(property, { seed: 3, numRuns: 3, endOnFailure: true });
});

slowTest("a grain of metal in a plastic, and a void, have the right level", async () => {
  for (const ratio of [1e6, 1e-6]) await solvedExactly(grain({ ratio, at: [0.2, 0.1] }), 1e-5);
});

Deno.test("a saved solution keeps its slope on each side of the break", async () => {
  const solution = await converged(grain({}), 1e-6), opened = Solution.fromJSON(JSON.parse(JSON.stringify(solution)));
  const points = { x: [0.4 - 1e-9, 0.4 + 1e-9], y: 0 }, slopes = opened.evaluate("u_x", points);
  assertEquals(slopes, solution.evaluate("u_x", points));
  assertAlmostEquals(slopes[0], 2 / 21, 1e-3);
  assertAlmostEquals(slopes[1], 40 / 21, 1e-3);
});

Deno.test("a lagged pipe loses the heat of its resistances in series", async () => {
  const pipe = await converged({
    domain: SQUARE,
    where: { r: "sqrt(x^2 + y^2)", k: "if(r < 0.5, 50, if(r < 0.8, 0.04, 1))" },
    inside: { bore: "r > 0.4", skin: "r < 0.9" },
    equations: "div(k*grad(u)) = 0",
    boundary: { bore: "u = 100", skin: "u = 20" },
  }, 1e-5);
  const resistance = (Math.log(0.5 / 0.4) / 50 + Math.log(0.8 / 0.5) / 0.04 + Math.log(0.9 / 0.8)) / (2 * Math.PI);
  assertAlmostEquals(-pipe.evaluate("integral(k*u_n, skin)", {})[0] * resistance / 80, 1, 1e-3);
});

Deno.test("a slanted break refracts a gradient", async () => {
  await solvedExactly({
    domain: SQUARE,
    where: { s: "0.6*x + 0.8*y - 0.1", k: "if(s < 0, 1, 7)", truth: "exp(0.8*x - 0.6*y)*(cos(s) + sin(s)/k)" },
    equations: "div(k*grad(u)) = 0",
    boundary: { all: "u = truth" },
    exact: { u: "truth" },
  }, 1e-8);
});

Deno.test("the flux is continuous across a break that moves", async () => {
  await solvedExactly({
    domain: { x: [0, 1], t: [0, 1] },
    where: { s: "x - 0.3 - 0.4*t", k: "if(s < 0, 1, 0.25)", q: "k*u_x", truth: "exp(-0.4*s/k)" },
    equations: "u_t = q_x",
    initial: "u = truth",
    boundary: { all: "u = truth" },
    exact: { u: "truth" },
  }, 1e-7);
});

slowTest("a disc that is quenched cools as its modes do", async () => {
  const disc = await converged({
    ...{ domain: { ...SQUARE, t: [0, 0.2] }, inside: { rim: "x^2 + y^2 < 1" }, equations: "u_t = laplace(u)" },
    ...{ initial: "u = 1", boundary: { rim: "u = 0" } },
  }, 0.1);
  // The mean is the sum of 4 exp(−z² t)/z² over the zeros z of J₀.
  const mean = [2.404825558, 5.52007811].reduce((sum, z) => sum + 4 * Math.exp(-0.2 * z * z) / z ** 2, 0);
  assertAlmostEquals(disc.evaluate("integral(u)/pi", { t: 0.2 })[0], mean, 0.01);
});

Deno.test("a source that ends on a circle needs few patches", async () => {
  const { report } = await solvedExactly({
    domain: SQUARE,
    where: { r2: "x^2 + y^2", truth: "if(r2 < 0.25, (r2 - 0.25)/4, log(r2/0.25)/16)" },
    equations: "laplace(u) = if(r2 < 0.25, 1, 0)",
    boundary: { all: "u = log(r2/0.25)/16" },
    exact: { u: "truth" },
  }, 1e-7);
  assert(report.blocks[0].patches! < 100);
});

Deno.test("a flux that jumps where the field says is refused", async () => {
  const problem = { ...grain({}), equations: "div(if(u > 1, 2, 1)*grad(u)) = 0" };
  await assertRejects(() => solve(problem), InputError, "tanh");
});
