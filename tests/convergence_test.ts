/** The order of convergence of patches, on partitions that are set here and not chosen. */
import { assertLess } from "@std/assert";
import { TrainingLog } from "../lib/driver/scheme.ts";
import { field } from "../lib/expression/build.ts";
import { rms } from "../lib/numerics/vectors.ts";
import { createEngine } from "../lib/numerics/wasm/engine.ts";
import { PatchFit } from "../lib/patches/fit/fit.ts";
import { checkProblem } from "../lib/problem/check/check.ts";
import { sample } from "../lib/solution/sample.ts";
import type { Problem } from "../mod.ts";

interface Case {
  readonly problem: Problem;
  truth(x: number, y: number): number;
}

const LINE: Case = {
  problem: {
    domain: { x: [0, 1] },
    where: { g: "sin(20*x) + exp(x)" },
    equations: "((1 + x)*u_x)_x - u = ((1 + x)*g_x)_x - g",
    boundary: { all: "u = g" },
  },
  truth: (x) => Math.sin(20 * x) + Math.exp(x),
};

const PLANE: Case = {
  problem: {
    domain: { x: [0, 1], y: [0, 1] },
    where: { g: "sin(7*x + 5*y)" },
    equations: "laplace(u) - u^3 = laplace(g) - g^3",
    boundary: { all: "u = g" },
  },
  truth: (x, y) => Math.sin(7 * x + 5 * y),
};

/** The root mean square error of patches of one degree, after the domain has been halved so often along every axis. */
async function errorOf({ problem, truth }: Case, degree: number, halvings: number): Promise<number> {
  const model = checkProblem(problem), engine = createEngine({ engine: "wasm", threads: 1 });
  const step = { model, engine, options: {}, log: new TrainingLog(), seed: 0, least: [], starts: [] };
  using fit = await PatchFit.open(step, degree);
  await fit.begin();
  for (let i = 0; i < halvings; i++) {
    const halves = model.box.map((_, axis) => ({ axis, part: 0.5 }));
    await fit.cut(new Map(fit.system.mesh.leaves.map((leaf) => [leaf, halves])), degree);
  }
  // Newton's method stops at the size of the highest modes, so it is run again.
  for (let i = 0; i < 3; i++) await fit.fit(1e-14);
  const [x, y] = [0.7548776662, 0.569840291].map((step) => Float64Array.from({ length: 2000 }, (_, i) => i * step % 1));
  const [values] = sample(fit.state, [field("u")], new Map([["x", x], ["y", y]]), 1);
  return rms(values.map((value, i) => value - truth(x[i], y[i])));
}

for (const [name, own, halvings] of [["on a line", LINE, 3], ["in a plane", PLANE, 2]] as const) {
  Deno.test(`${name}, halving the patches lowers the error by at least the power of the degree less one`, async () => {
    for (const degree of [5, 7]) {
      const order = Math.log2(await errorOf(own, degree, halvings) / await errorOf(own, degree, halvings + 1));
      assertLess(degree - 1.2, order, `order ${order} at degree ${degree}`);
    }
  });

  Deno.test(`${name}, the error falls exponentially with the degree`, async () => {
    const errors: number[] = [];
    for (const degree of [6, 9, 12, 15]) errors.push(await errorOf(own, degree, halvings - 1));
    errors.slice(1).forEach((error, i) => assertLess(error, errors[i] / 30, `${errors}`));
  });
}
