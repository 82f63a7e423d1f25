import { assert, assertAlmostEquals, assertEquals, assertLess, assertLessOrEqual, assertMatch } from "@std/assert";
import fc from "fast-check";
import { adam } from "../lib/numerics/optimisers/adam.ts";
import { lbfgs, strongWolfe } from "../lib/numerics/optimisers/lbfgs.ts";
import type { Objective } from "../lib/numerics/optimisers/objective.ts";
import { type Problem, solve } from "../mod.ts";

const rosenbrock: Objective = (w, g) => {
  let value = 0;
  g.fill(0);
  for (let i = 0; i + 1 < w.length; i++) {
    const gap = w[i + 1] - w[i] ** 2;
    value += 100 * gap ** 2 + (1 - w[i]) ** 2;
    g[i] += -400 * gap * w[i] - 2 * (1 - w[i]);
    g[i + 1] += 200 * gap;
  }
  return value;
};

/** Its minimum is at w[i] = i. */
const bowl = (stiffness: number[]): Objective => (w, g) =>
  stiffness.reduce((sum, k, i) => (g[i] = 2 * k * (w[i] - i), sum + k * (w[i] - i) ** 2), 0);

/** NaN for w < 0, with its minimum at 0.001. */
const barrier: Objective = (w, g) => (g[0] = 1000 - 1 / w[0], 1000 * w[0] - Math.log(w[0]));

const between = (min: number, max: number) => fc.integer({ min: 0, max: 1e6 }).map((k) => min + (max - min) * k / 1e6);

Deno.test("L-BFGS solves Rosenbrock's problem at about one evaluation an iteration", async () => {
  for (const [size, history] of [[2, 50], [31, 50], [31, 3]]) {
    const start = new Float64Array(size).fill(-1.2);
    const result = await lbfgs(rosenbrock, start, {
      iterations: 2000,
      history,
      monitor: ({ loss }) => loss < 1e-20 ? "done" : undefined,
    });
    assertEquals(result.stop, "done");
    for (const weight of result.weights) assertAlmostEquals(weight, 1, 1e-8);
    assertLess(result.evaluations, 1.5 * result.iterations);
    assertEquals(start[0], -1.2);
  }
});

Deno.test("L-BFGS finds the minimum of a quadratic in any units, and says why it stopped", async () => {
  const shapes = fc.array(between(0, 4), { minLength: 1, maxLength: 12 });
  await fc.assert(
    fc.asyncProperty(shapes, between(-40, 40), async (powers, unit) => {
      const objective = bowl(powers.map((power) => 10 ** (power + unit)));
      const result = await lbfgs(objective, new Float64Array(powers.length).fill(-3), { iterations: 2000 });
      result.weights.forEach((weight, i) => assertAlmostEquals(weight, i, 1e-9));
      assertMatch(result.stop, /gradient is zero|no step lowers/);
    }),
    { seed: 1, numRuns: 60 },
  );
});

Deno.test("L-BFGS follows a valley whose floor is a kink", async () => {
  const valley: Objective = (w, g) => {
    g[0] = w[0] < 0 ? -10 : 10;
    g[1] = 2 * (w[1] - 1);
    return 10 * Math.abs(w[0]) + (w[1] - 1) ** 2;
  };
  for (const start of [[0, 0], [2, -3]]) {
    assertLess((await lbfgs(valley, Float64Array.from(start), { iterations: 500 })).loss, 1e-10);
  }
});

Deno.test("Adam's first step is its rate, against the gradient", async () => {
  const { weights } = await adam(bowl([1, 500]), Float64Array.of(4, -4), { iterations: 1, rate: 0.25 });
  assertAlmostEquals(weights[0], 3.75, 1e-8);
  assertAlmostEquals(weights[1], -3.75, 1e-8);
});

Deno.test("Adam returns the best weights that it saw", async () => {
  const objective = bowl([1, 30, 900]), losses: number[] = [];
  const result = await adam(objective, Float64Array.of(5, 5, 5), {
    iterations: 600,
    rate: 0.3,
    monitor: ({ loss }) => void losses.push(loss),
  });
  assertLess(result.loss, 1e-10);
  assertEquals(result.loss, Math.min(...losses));
  assertEquals(objective(result.weights, new Float64Array(3)), result.loss);
});

for (const train of [adam, lbfgs]) {
  Deno.test(`${train.name} steps back from NaN, and reports a start that is NaN`, async () => {
    const result = await train(barrier, Float64Array.of(0.0015), { iterations: 300, rate: 0.1 });
    assertAlmostEquals(result.weights[0], 0.001, 1e-6);
    const hopeless = await train(barrier, Float64Array.of(-1), { iterations: 300 });
    assertMatch(hopeless.stop, /not finite at the starting weights/);
    assertEquals([...hopeless.weights], [-1]);
  });

  Deno.test(`${train.name} stops at the limit, or when its monitor asks`, async () => {
    const start = Float64Array.of(-1.2, 1);
    const limited = await train(rosenbrock, start, { iterations: 5 });
    assertEquals([limited.iterations, limited.stop], [5, "reached the iteration limit"]);
    const asked = await train(rosenbrock, start, {
      iterations: 5,
      monitor: ({ iteration }) => Promise.resolve(iteration === 3 ? "enough" : undefined),
    });
    assertEquals([asked.iterations, asked.stop], [3, "enough"]);
  });
}

Deno.test("the line search meets the strong Wolfe conditions from any first step", () => {
  fc.assert(
    fc.property(between(0.1, 20), between(0, 2), between(0.1, 30), between(-8, 8), (centre, ripple, k, power) => {
      const probe = (step: number) => ({
        step,
        value: Math.cosh(step - centre) - ripple * Math.sin(k * step),
        slope: Math.sinh(step - centre) - ripple * k * Math.cos(k * step),
      });
      const origin = probe(0), found = strongWolfe(probe, origin, 10 ** power), point = probe(found.step);
      assert(found.satisfied);
      assertLessOrEqual(point.value, origin.value + 1e-4 * found.step * origin.slope);
      assertLessOrEqual(Math.abs(point.slope), 0.9 * Math.abs(origin.slope));
    }),
    { seed: 2, numRuns: 2000 },
  );
});

Deno.test("the paper's training starts with a steeper first layer where the solution has more waves", async () => {
  const rangeFor = async (k: number) => {
    const problem = {
      domain: { x: [0, 1] },
      equations: `u_xx = -${k * k}*sin(${k}*x)`,
      boundary: { all: `u = sin(${k}*x)` },
    };
    const { report } = await solve(problem as Problem, {
      method: "adam-lbfgs",
      hidden: [30],
      points: 50,
      iterations: 1,
    });
    return Number(/within ±(\d+)/.exec(report.blocks[0].choices.join())![1]);
  };
  assert(await rangeFor(1) < await rangeFor(25));
});
