/** A narrow feature or a break, at any place, is solved rightly or is not called converged. */
import { assertGreaterOrEqual, assertLessOrEqual } from "@std/assert";
import fc from "fast-check";
import { type Problem, type Solution, solve } from "../mod.ts";
import { known } from "./support/everyday.ts";

const LINE = { x: [0, 1] } as const, TIME = { t: [0, 1] } as const;
/** Of the solves of each kind, this share must converge, or a solver that never did would pass. */
const NEARLY_ALL = 0.9;

const between = (low: number, high: number) =>
  fc.noBias(fc.integer({ min: 0, max: 1e6 })).map((i) => low + (high - low) * i / 1e6);

/** In each, the feature has the place c and the width s, or the jump the ratio r. */
const KINDS: Record<string, { problem: Problem; runs?: number }> = {
  "a narrow source": {
    problem: known(LINE, "(x - c)*erf((x - c)/s) + s*g/sqrt(pi)", "u_xx = 2*g/(s*sqrt(pi))", {
      where: { g: "exp(-((x - c)/s)^2)" },
    }),
  },
  "a thin insulating layer": {
    problem: known(LINE, "x + tanh((x - c)/s)", "q_x = 0", { where: { q: "u_x/(1 + sech((x - c)/s)^2/s)" } }),
  },
  "a narrow peak in a rate of decay": {
    problem: known(TIME, "exp(-atan((t - c)/s))", "u_t = -u*s/((t - c)^2 + s^2)"),
  },
  "a narrow spot in the initial data": {
    problem: known({ ...LINE, ...TIME }, "exp(-((x - c)/s)^2/(1 + t))/sqrt(1 + t)", "u_t = s^2*u_xx/4"),
    runs: 10,
  },
  "a jump in a coefficient under a flux": {
    problem: known(LINE, "min(x, c) + max(x - c, 0)/r", "q_x = 0", {
      where: { q: "(1 + (r - 1)*(1 + sign(x - c))/2)*u_x" },
    }),
  },
  "a jump in a source": {
    problem: known(LINE, "sin(3*x) + r*max(x - c, 0)^2", "u_xx = r*(1 + sign(x - c)) - 9*sin(3*x)"),
  },
  "a short pulse in time": {
    problem: known(TIME, "exp(min(max(t - c, 0), s)/s - t)", "u_t = u*(sign(t - c) - sign(t - c - s))/(2*s) - u"),
  },
};

/** The relative l2 error, by the midpoint rule on points that crowd towards the feature, which a grid would miss. */
function errorOf(solution: Solution, { c, s }: { c: number; s: number }): number {
  const [along, time] = solution.report.coordinates, first = Math.asinh(-c / s), last = Math.asinh((1 - c) / s);
  const steps = Array.from({ length: 1000 }, (_, i) => first + (last - first) * (i + 0.5) / 1000);
  const points = {
    [along]: steps.map((step) => c + s * Math.sinh(step)),
    ...time && { [time]: steps.map((_, i) => (i % 5 + 0.5) / 5) },
  };
  const norm = (quantity: string): number =>
    Math.hypot(...solution.evaluate(quantity, points).map((value, i) => value * Math.sqrt(Math.cosh(steps[i]))));
  return norm("u - w") / norm("w");
}

const cases = fc.record({
  c: between(0.02, 0.98),
  s: between(-7, -2).map((power) => 10 ** power),
  r: between(-3, 3).map((power) => 10 ** power),
  tolerance: fc.constantFrom(1e-2, 1e-4, 1e-6),
});

for (const [name, { problem, runs = 20 }] of Object.entries(KINDS)) {
  Deno.test(`${name} is solved rightly, or not called converged`, async () => {
    let converged = 0;
    await fc.assert(
      fc.asyncProperty(cases, async ({ tolerance, ...constants }) => {
        const solution = await solve({ ...problem, where: { ...problem.where, ...constants } }, {
          tolerance,
          threads: 1,
        });
        if (!solution.report.converged) return;
        converged++;
        assertLessOrEqual(errorOf(solution, constants), tolerance);
      }),
      { seed: 1, numRuns: runs, endOnFailure: true },
    );
    assertGreaterOrEqual(converged, NEARLY_ALL * runs);
  });
}

Deno.test("the flux does not leak past a thin insulating layer", async () => {
  const line = KINDS["a thin insulating layer"].problem, exact = { u: "x + tanh((x - c)/s)" };
  const plane: Problem = {
    domain: { ...LINE, y: [0, 1] },
    where: { w: exact.u, k: "1/(1 + sech((x - c)/s)^2/s)" },
    equations: "div(k*grad(u)) = 0",
    boundary: { "x = 0": "u = w", "x = 1": "u = w", rest: "u_n = 0" },
    exact,
  };
  for (
    const [problem, c, s, tolerance] of [
      [line, 0.3436, 3e-7, 1e-4],
      [line, 0.4056, 2e-6, 1e-2],
      [line, 0.5561, 1e-6, 1e-1],
      [plane, 0.10012587644165656, 1.0278556795823294e-6, 1e-1],
    ] as const
  ) {
    const { report } = await solve({ ...problem, where: { ...problem.where, c, s } }, { tolerance, threads: 1 });
    assertLessOrEqual(report.errors!.u.l2, tolerance);
  }
});
