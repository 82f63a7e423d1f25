/** Steps in time on problems with no space, against closed forms and conservation laws. */
import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertMatch,
  assertRejects,
} from "@std/assert";
import fc from "fast-check";
import { SparseLU } from "../lib/numerics/sparse_lu.ts";
import { Stages } from "../lib/patches/time/ode/stages.ts";
import { systemOf } from "../lib/patches/time/ode/system.ts";
import { Radau } from "../lib/patches/time/radau.ts";
import { firstScales, Scales } from "../lib/patches/time/scales.ts";
import { checkProblem } from "../lib/problem/check/check.ts";
import { InputError, type Problem, Solution, solve } from "../mod.ts";

type Texts = string | string[];
const ode = (end: number, equations: Texts, initial: Texts, more: Partial<Problem> = {}): Problem => ({
  ...{ domain: { t: [0, end] }, equations, initial },
  ...more,
});
const range = (length: number) => Array.from({ length }, (_, i) => i);
const at = (solution: Solution, of: string, t: number) => solution.evaluate(of, { t })[0];
const total = ({ report }: Solution, key: "iterations" | "patches") =>
  report.blocks.reduce((sum, block) => sum + block[key]!, 0);

const PENDULUM = ode(10, ["x'' = -T*x", "y'' = -T*y - 1", "x^2 + y^2 = 1"], ["x = 1", "y = 0", "x' = 0", "y' = 0"], {
  fields: ["x", "y", "T"],
});
const LORENZ = ode(
  100,
  ["x_t = 10*(y - x)", "y_t = x*(28 - z) - y", "z_t = x*y - 8/3*z"],
  ["x = 1", "y = 1", "z = 1"],
  {
    fields: ["x", "y", "z"],
  },
);

const CLOSED_FORMS: Record<string, Problem> = {
  "a decay by e^-50 that grows back": ode(20, "u_t = (t - 10)*u", "u = 1", { exact: { u: "exp(t^2/2 - 10*t)" } }),
  "a seed of 1e-20": ode(60, "u_t = u*(1 - u)", "u = 1e-20", { exact: { u: "1/(1 + 1e20*exp(-t))" } }),
  "a tank that runs dry": ode(4, "u_t = -sqrt(max(u, 0))", "u = 1", { exact: { u: "max(1 - t/2, 0)^2" } }),
  "a root that is not guarded": ode(4, "u_t = -sqrt(u)", "u = 1", { exact: { u: "max(1 - t/2, 0)^2" } }),
  "a root with a sign": ode(4, "u_t = -sign(u)*sqrt(abs(u))", "u = 1", { exact: { u: "max(1 - t/2, 0)^2" } }),
  "a singular source": ode(1, "u_t = t^(-0.9)", "u = 0", { exact: { u: "10*t^0.1" } }),
  "a narrow pulse": ode(100, "u_t = exp(-(t - 37.3)^2/1e-4)", "u = 0", {
    exact: { u: "0.005*sqrt(pi)*(1 + erf((t - 37.3)/0.01))" },
  }),
  "a dose in the first 1e-14 of the time": ode(1e11, "u_t = if(t < 0.001, 1, 0)", "u = 0", {
    exact: { u: "min(t, 0.001)" },
  }),
  "a high power of t": ode(1, "u_t = t^20", "u = 0", { exact: { u: "t^21/21" } }),
  "latent heat": ode(3, "if(-0.1 < u < 0, 801, 1)*u_t = -50", "u = 20", {
    exact: { u: "if(t < 0.4, 20 - 50*t, if(t < 2.002, -(t - 0.4)*50/801, -0.1 - 50*(t - 2.002)))" },
  }),
  "a momentum that is kept when the mass jumps": ode(2, "(m*u)_t = 0", "u = 3", {
    where: { m: "if(t < 1, 1, 2)" },
    exact: { u: "3/m" },
  }),
  "a fast equilibrium": ode(1e3, ["u_t = -1e9*(u - b)", "b_t = 1e9*(u - b) - 0.001*b"], ["u = 1", "b = 0"], {
    fields: ["u", "b"],
    exact: { u: "0.5*exp(-0.0005*t)" },
  }),
  "an algebraic field that jumps": ode(10, ["u = sin(10*t) + step(t - 5)", "x_t = u"], "x = 0", {
    fields: ["x", "u"],
    exact: { u: "sin(10*t) + step(t - 5)", x: "(1 - cos(10*t))/10 + max(t - 5, 0)" },
  }),
  "a sum that is kept when a constraint jumps": ode(2, ["(u + y)_t = 0", "u - y = step(t - 1)"], "u + y = 1", {
    fields: ["u", "y"],
    exact: { u: "(1 + step(t - 1))/2" },
  }),
  "an algebraic field that is only rounding": ode(5, ["u_t = -y", "u + y = 1"], "u = 1", {
    fields: ["u", "y"],
    exact: { u: "1" },
  }),
  "a root of a field that has died away": ode(1, ["d_t = -1e6*d", "u_t = sqrt(abs(d)) - u"], ["d = 1", "u = 1"], {
    fields: ["u", "d"],
    exact: { u: "exp(-t) + (exp(-t) - exp(-5e5*t))/(5e5 - 1)" },
  }),
  "a switch that starts at its level": ode(10, ["u_t = -u + z", "z_t = 2*z + step(-sin(0.3*t))"], ["u = 1", "z = 0"], {
    fields: ["u", "z"],
    exact: { u: "exp(-t)" },
  }),
  "an algebraic field with cusps": ode(4, ["a_t = cos(t)", "u = sqrt(abs(a))"], "a = 0", {
    fields: ["u", "a"],
    exact: { u: "sqrt(abs(sin(t)))" },
  }),
  "a constraint of index 2": ode(5, ["x_t = u", "x = sin(t)"], "x = 0", { fields: ["x", "u"], exact: { u: "cos(t)" } }),
  "a surplus equation": ode(10, ["u_t = -y", "y_t = u", "u^2 + y^2 = 1"], ["u = 1", "y = 0"], {
    fields: ["u", "y"],
    exact: { u: "cos(t)" },
  }),
  "the fourth order": ode(10, "u_tttt = u", ["u = 1", "u_t = 0", "u_tt = -1", "u_ttt = 0"], { exact: { u: "cos(t)" } }),
};

for (const [name, problem] of Object.entries(CLOSED_FORMS)) {
  Deno.test(`steps: ${name}`, async () => {
    const { report } = await solve(problem);
    assert(report.converged, report.stop);
    for (const { l2 } of Object.values(report.errors!)) assertLess(l2, Math.min(3 * report.estimate + 1e-11, 1e-6));
  });
}

Deno.test("a step of s stages has the order 2s - 1", () => {
  const system = systemOf(checkProblem(ode(2, "u_t = -u^2", "u = 1"))), method = new Radau(3);
  const [long, short] = [16, 32].map((steps) => {
    const scales = new Scales(firstScales(1, 0)), length = 2 / steps;
    const stages = new Stages(system, method, { scales, goal: 1e-12, strictness: 1, newtonPart: 1e-3 });
    stages.inputs[0] = 1;
    for (const step of range(steps)) {
      stages.attempt({ length, first: 0, last: 2 });
      stages.accept(1, (step + 1) * length);
    }
    return Math.abs(stages.inputs[0] - 1 / 3);
  });
  assertGreater(Math.log2(long / short), 4.7);
});

Deno.test("mass is conserved, and no step crosses the pole of a saturating rate", async () => {
  const culture = await solve(ode(20, ["X_t = mu*X", "S_t = -2*mu*X"], ["X = 0.1", "S = 20"], {
    fields: ["X", "S"],
    where: { mu: "0.5*S/(1e-6 + S)" },
  }));
  assert(culture.report.converged);
  for (const t of range(21)) assertAlmostEquals(at(culture, "2*X + S", t), 20.2, 1e-5);
  assertAlmostEquals(at(culture, "X", 20), 10.1, 1e-5);
});

Deno.test("a contact is met however briefly it lasts", async () => {
  const gap = 1e-6,
    stop = await solve(ode(3, ["u_tt = -u", `time_t = step(u - ${1 - gap})`], ["u = 0", "u_t = 1", "time = 0"], {
      fields: ["u", "time"],
    }));
  assert(stop.report.converged);
  assertAlmostEquals(at(stop, "time", 3) / (2 * Math.acos(1 - gap)), 1, 1e-6);
});

Deno.test("a pendulum of index 3 keeps its energy, and its tension is three times its depth", async () => {
  const pendulum = await solve(PENDULUM);
  assert(pendulum.report.converged);
  for (const t of range(11)) assertAlmostEquals(at(pendulum, "T + 3*y", t), 0, 1e-5);
});

Deno.test("a chaotic march runs to its end, stays on its attractor, and is right up to trustedUntil", async () => {
  const solution = await solve(LORENZ), { outcome, trusted, trustedUntil, blocks } = solution.report;
  assertEquals([outcome, trusted, blocks.at(-1)!.t![1]], ["amplified", false, 100]);
  assertGreater(trustedUntil!, 25);
  // The mean of z_t is all but zero on any orbit.
  const t = range(20_000).map((i) => 50 + i / 400),
    mean = (of: string) => solution.evaluate(of, { t }).reduce((a, b) => a + b) / t.length;
  assertAlmostEquals(mean("x*y - 8/3*z") * 50, at(solution, "z", 100) - at(solution, "z", 50), 0.5);
  assertAlmostEquals(mean("z"), 23.5, 1);
  const shorter = await solve({ ...LORENZ, domain: { t: [0, trustedUntil!] } }, { tolerance: 1e-3, blocks: 7 });
  assertAlmostEquals(at(solution, "z", trustedUntil! - 5), at(shorter, "z", trustedUntil! - 5), 0.05);
});

Deno.test("growth from below rounding is never passed off as converged", async () => {
  const real = ode(21, "u_t = (t - 10)*(u - 1)", "u = 2");
  const turning = ode(
    400,
    ["x_t = g*(x - 1) - 50*(y - 1)", "y_t = g*(y - 1) + 50*(x - 1)"],
    ["x = 1 + 1e-9", "y = 1"],
    {
      fields: ["x", "y"],
      where: { g: "0.0005*(t - 60)" },
    },
  );
  const inShortSteps = {
    ...real,
    fields: ["u", "w"],
    equations: ["u_t = (t - 10)*(u - 1)", "w_t = cos(50*t)"],
    initial: ["u = 2", "w = 0"],
  };
  for (const problem of [real, inShortSteps]) assertEquals((await solve(problem)).report.converged, false);
  const spiral = await solve(turning, { tolerance: 1e-3 }), radius = 1e-9 * Math.exp(0.00025 * (340 ** 2 - 60 ** 2));
  assert(!spiral.report.converged || Math.abs(at(spiral, "sqrt((x - 1)^2 + (y - 1)^2)", 400) / radius - 1) < 0.01);
});

Deno.test("a march that cannot go on ends there, and names the cause", async () => {
  const cases: [Problem, string, number, RegExp][] = [
    [ode(2, "u_t = u^2", "u = 1"), "short-steps", 1, /u grows so fast.*near t = 1\b/],
    [ode(2, "u_t = exp(u)", "u = 0"), "short-steps", 1, /no bound/],
    [
      ode(3, ["u_t = -sign(w)", "w = 2*u"], "u = 1", { fields: ["u", "w"] }),
      "field-switch",
      1,
      /near t = 1\b.*back onto the jump/,
    ],
    [ode(4, ["u_t = -1", "w_t = sqrt(u)"], ["u = 2", "w = 0"], { fields: ["u", "w"] }), "not-finite", 2, /Guard roots/],
    [
      { ...PENDULUM, initial: ["x = 1", "y = 0", "x' = 0.1", "y' = 0"] },
      "short-steps",
      0,
      /rates must obey the constraints/,
    ],
    [
      { ...PENDULUM, initial: ["x = 1.1", "y = 0", "x' = 0", "y' = 0"] },
      "short-steps",
      0,
      /cannot meet equations\[2\]/,
    ],
    [
      ode(1, ["u_t = -y", "u + y = 1"], ["u = 1", "y = 1"], { fields: ["u", "y"] }),
      "inconsistent",
      1,
      /equations\[1\]/,
    ],
    [ode(1, ["u_t = -u", "u = 1 - t"], "u = 1"), "inconsistent", 1, /more equations than fields/],
  ];
  for (const [problem, outcome, end, advice] of cases) {
    const { report } = await solve(problem);
    assertEquals(report.outcome, outcome);
    assertAlmostEquals(report.blocks.at(-1)!.t![1], end, 1e-5);
    assertMatch(report.advice.join(), advice);
  }
});

Deno.test("what is kept does not grow with needless steps, and steps grow as the time does", async () => {
  const rows = range(2001).map((i) => ({ t: i / 200, f: 1 + 1e-9 * (i % 2) }));
  const record = await solve(ode(10, "u_t = f - u", "u = 0", { where: { f: { table: rows } } }));
  assertGreater(total(record, "iterations"), 1999);
  assertLess(total(record, "patches"), 20);
  const [short, long] = await Promise.all([100, 1000].map((end) => solve(ode(end, "u_tt = -u", ["u = 1", "u_t = 0"]))));
  assertLess(total(long, "iterations"), 12 * total(short, "iterations"));
  assertLess(long.report.blocks.length, 11);
});

Deno.test("a march that is resumed from a block has the bits of an unbroken one", async () => {
  const saved: unknown[] = [], options = { blocks: 4 };
  const whole = await solve(PENDULUM, {
    ...options,
    onCheckpoint: (own) => void saved.push(JSON.parse(JSON.stringify(own))),
  });
  const resumed = await solve(PENDULUM, { ...options, resume: Solution.fromJSON(saved[1]) }),
    t = range(101).map((i) => i / 10);
  assertEquals(resumed.evaluate("T", { t }), whole.evaluate("T", { t }));
  assertEquals(resumed.report.estimate, whole.report.estimate);
});

Deno.test("hundreds of fields may follow their mean, and only a problem with no space may have so many", async () => {
  const fields = range(300).map((i) => `y${i}`), where = { mean: `(${fields.join(" + ")})/300` };
  const many = ode(1, fields.map((y) => `${y}_t = mean - ${y}`), fields.map((y, i) => `${y} = ${i}`), {
    fields,
    where,
  });
  const solution = await solve(many);
  assert(solution.report.converged);
  assertAlmostEquals(at(solution, "y0", 1), 149.5 * (1 - Math.exp(-1)), 1e-4);
  await assertRejects(() => solve({ ...many, domain: { x: [0, 1], t: [0, 1] } }), InputError, "with space may have 64");
});

Deno.test("sparse factors solve what they were made from", () => {
  const entry = fc.tuple(fc.nat(11), fc.nat(11), fc.integer({ min: -9, max: 9 }), fc.integer({ min: -9, max: 9 }));
  fc.assert(
    fc.property(fc.array(entry, { maxLength: 40 }), fc.nat(11), (some, turn) => {
      const entries = [...some, ...range(12).map((j) => [(j + turn) % 12, j, 600, -300])];
      const lu = new SparseLU({
        height: 12,
        width: 12,
        rows: entries.map(([i]) => i),
        columns: entries.map(([, j]) => j),
      });
      assert(lu.factor(Float64Array.from(entries.flatMap(([, , re, im]) => [re, im])), new Float64Array(12).fill(1)));
      const x = Float64Array.from(range(24), Math.sin), side = new Float64Array(24), found = new Float64Array(24);
      for (const [i, j, re, im] of entries) {
        side[2 * i] += re * x[2 * j] - im * x[2 * j + 1];
        side[2 * i + 1] += re * x[2 * j + 1] + im * x[2 * j];
      }
      lu.solve(side, found);
      x.forEach((value, k) => assertAlmostEquals(found[k], value, 1e-12));
    }),
    { seed: 1, numRuns: 100 },
  );
});
