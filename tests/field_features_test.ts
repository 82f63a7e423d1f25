/** Switches and narrow features that a field sets, against closed forms. */
import { assert, assertAlmostEquals, assertThrows } from "@std/assert";
import fc from "fast-check";
import { InputError, type Problem, solve } from "../mod.ts";
import { converged } from "./support/solved.ts";

const RISING = { domain: { x: [0, 1] }, boundary: { "x = 0": "u = 0", "x = 1": "u = 1" } } as const;
const levels = fc.integer({ min: 100, max: 900 }).map((level) => level / 1000);

async function assertRightOrUnconverged(problem: Problem) {
  const { report } = await solve(problem, { tolerance: 1e-5 });
  assert(!report.converged || report.errors!.u.l2 < 1e-5, `${report.errors!.u.l2}, estimated ${report.estimate}`);
}

Deno.test("a source that switches at a random level is solved rightly, or has not converged", async () => {
  await fc.assert(
    fc.asyncProperty(levels, fc.constantFrom(0.01, 0.5), async (place, source) => {
      // A line up to `place`, then a parabola that ends at 1.
      const slope = 1 - source * (1 - place) ** 2 / 2;
      await assertRightOrUnconverged({
        ...RISING,
        equations: `u_xx = if(u > ${slope * place}, ${source}, 0)`,
        exact: { u: `${slope}*x + ${source / 2}*max(x - ${place}, 0)^2` },
      });
    }),
    { seed: 1, numRuns: 5 },
  );
});

Deno.test("in time, so is a narrow band at a random level, in which the field moves ten times slower", async () => {
  await fc.assert(
    fc.asyncProperty(levels, async (level) => {
      await assertRightOrUnconverged({
        domain: { t: [0, 1] },
        equations: `u_t = if(abs(u - ${level + 0.0005}) < 0.0005, 0.1, 1)`,
        initial: "u = 0",
        exact: { u: `t - 0.9*min(max(t - ${level}, 0), 0.01)` },
      });
    }),
    { seed: 2, numRuns: 5 },
  );
});

Deno.test("a narrow peak in a conductivity adds its integral to the flux", async () => {
  const rod = await converged({
    ...RISING,
    where: { k: "1 + 20*exp(-((u - 0.613)/0.002)^2)" },
    equations: "(k*u_x)_x = 0",
  }, 1e-6);
  assertAlmostEquals(rod.evaluate("u_x", { x: 0.1 })[0], 1 + 0.04 * Math.sqrt(Math.PI), 1e-5);
});

Deno.test("a narrow peak in a capacity delays the field by its integral", async () => {
  const heated = await converged({
    domain: { t: [0, 1] },
    equations: "(1 + 50/cosh((u - 0.4)/0.001)^2)*u_t = 1",
    initial: "u = 0",
  }, 1e-6);
  assertAlmostEquals(heated.evaluate("u", { t: 1 })[0], 0.9, 1e-5);
});

Deno.test("an integral of a result sees a narrow band of a field, and is refused if it diverges", async () => {
  const line = await converged({ ...RISING, equations: "u_xx = 2" }, 1e-9);
  const integral = (text: string): number => line.evaluate(`integral(${text})`, {})[0];
  assertAlmostEquals(integral("if(abs(u - 0.3) < 1e-4, 1, 0)"), Math.sqrt(0.3001) - Math.sqrt(0.2999), 1e-9);
  assertAlmostEquals(integral("2*x*exp(-((u - 0.3)/1e-4)^2)"), 1e-4 * Math.sqrt(Math.PI), 1e-9);
  assertThrows(() => integral("1/(u - 0.3)^2"), InputError);
});
