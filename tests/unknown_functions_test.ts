// @ts-nocheck: these tests carry no type annotations.
/** Fields and conditions that only measurements decide, against closed forms. */
import { assert, assertEquals, assertMatch } from "@std/assert";
import fc from "fast-check";
import { normal, seededRandom } from "../lib/numerics/random.ts";
import { dot } from "../lib/numerics/vectors.ts";
import { CosineSeries } from "../lib/patches/inverse/cosine_series.ts";
import { checkProblem } from "../lib/problem/check/check.ts";
import { leavesFunctionToData, tiedOf } from "../lib/problem/rewrite/ties.ts";
import { solve } from "../mod.ts";
import { slowTest } from "./support/slow.ts";

const { cos, exp, PI, sin } = Math;
const SQUARE = { x: [0, 1], y: [0, 1] }, ROD = { x: [0, 1], t: [0, 1] }, LINE = { x: [0, 1] };

function pointsIn(domain, count, random) {
  const draw = ([name, [low, high]]) => [name, low + (high - low) * random()];
  return Array.from({ length: count }, () => Object.fromEntries(Object.entries(domain).map(draw)));
}

/** Solves for measurements of `truth.u` within `where`, and gives each field's true relative error. */
async function fitted(problem, truth, { count, noise, seed = 1, where = {}, options }) {
  const random = seededRandom(seed), places = pointsIn({ ...problem.domain, ...where }, count, random);
  const data = places.map((point) => ({ ...point, u: truth.u(point) + noise * normal(random) }));
  const solution = await solve({ ...problem, data }, { threads: 1, ...options });
  const points = pointsIn(problem.domain, 500, random);
  const columns = Object.fromEntries(Object.keys(problem.domain).map((name) => [name, points.map((p) => p[name])]));
  const errors = Object.entries(truth).map(([name, f]) => {
    const values = points.map(f), gaps = solution.evaluate(name, columns).map((value, p) => value - values[p]);
    return [name, Math.hypot(...gaps) / Math.hypot(...values)];
  });
  return { report: solution.report, errors: Object.fromEntries(errors) };
}

function assertHonest({ report, errors }, most) {
  for (const [name, error] of Object.entries(errors)) {
    const ratio = report.estimates[name] / error;
    assert(
      report.trusted && error < most && ratio > 1 / 3 && ratio < 15,
      `${name}: ${error}, estimated at ${ratio} times`,
    );
  }
}

const SOURCE = { fields: ["u", "f"], domain: LINE, equations: "-u_xx = f", boundary: { all: "u = 0" } };
const wave = (k) => ({
  u: ({ x }) => sin(PI * x) + sin(k * PI * x) / k ** 2,
  f: ({ x }) => PI ** 2 * (sin(PI * x) + sin(k * PI * x)),
});

Deno.test("a series and its transpose agree, on a grid and off it", () => {
  fc.assert(
    fc.property(fc.integer({ min: 0, max: 3 }), fc.nat(), (dimensions, seed) => {
      const random = seededRandom(seed), names = ["x", "y", "t"].slice(0, dimensions), count = 40;
      const series = new CosineSeries(names.map((name) => ({ name, interval: [-1, 2], periodic: random() < 0.5 })));
      const draw = (length, f = () => normal(random)) => Float64Array.from({ length }, f);
      const sampling = series.at(
        new Map(names.map((name) => [name, draw(count, () => Math.floor(3 * random()))])),
        count,
      );
      const [coefficients, values, back] = [draw(series.size), draw(count), new Float64Array(series.size)];
      sampling.addTransposed(values, back);
      assert(Math.abs(dot(sampling.values(coefficients), values) - dot(coefficients, back)) < 1e-9);
    }),
    { seed: 1, numRuns: 30 },
  );
});

Deno.test("what has no equation or no condition is tied, and conditions that are too many become measurements", () => {
  const tiesIn = (problem) => {
    const point = Object.fromEntries(Object.keys(problem.domain).map((name) => [name, 0.5]));
    const model = checkProblem({ ...problem, data: [{ ...point, u: 1 }] }),
      tied = leavesFunctionToData(model) && tiedOf(model);
    return tied && [
      ...tied.ties.map(({ field, coordinates, keepsSign }) => `${keepsSign ? "log " : ""}${field}(${coordinates})`),
      ...tied.model.data.slice(1).map(({ field }) => `measured ${field}`),
    ];
  };
  const plate = { domain: SQUARE, fields: ["a", "u"], equations: "div(a*grad(u)) = 1" };
  const rod = { domain: ROD, initial: "u = 0", boundary: { all: "u = t" } };
  assertEquals(tiesIn({ ...plate, boundary: { all: "a = 1" } }), ["log a(x,y)", "u(x,y)", "measured a"]);
  assertEquals(tiesIn({ ...plate, boundary: { all: ["u = 0", "u_n = x"] } }), ["log a(x,y)", "measured u"]);
  assertEquals(tiesIn({ ...plate, boundary: { all: ["u = 0", "a_n = 0"] } }), undefined);
  assertEquals(tiesIn({ domain: ROD, equations: "u_tt = u_xx" }), ["u(x,t)", "u(x)"]);
  assertEquals(tiesIn({ ...rod, equations: "u_t = u_xx" }), false);
  const reacting = { ...rod, fields: ["u", "k(x)"], equations: "u_t = u_xx - k*u" };
  assertEquals(tiesIn({ ...reacting, boundary: { all: "u = t", "x = 0": "k = 1" } }), ["k(x)", "measured k"]);
  assertEquals(tiesIn({ ...reacting, boundary: undefined, periodic: ["x"] }), ["k(x)"]);
});

Deno.test("a source is smoothed as far as its noise asks, and its estimate is honest", async () => {
  await fc.assert(
    fc.asyncProperty(fc.nat(), fc.integer({ min: 2, max: 5 }), fc.constantFrom(1e-2, 1e-4), async (seed, k, noise) => {
      const found = await fitted(SOURCE, wave(k), { count: 200, noise, seed });
      assertHonest(found, 4 * Math.sqrt(noise));
      assert(Math.abs(found.report.noise.u / noise - 1) < 0.25);
    }),
    { seed: 1, numRuns: 5 },
  );
});

Deno.test("exact data give a source to the tolerance", async () => {
  const { report, errors } = await fitted(SOURCE, wave(2), { count: 200, noise: 0, options: { tolerance: 1e-5 } });
  assert(report.outcome === "converged" && errors.f < 1e-5);
});

Deno.test("a conductivity in small units is found without a guess", async () => {
  const problem = {
    ...{ fields: ["u", "a"], domain: LINE, equations: "(a*u_x)_x = -1e-7*exp(x)*(1 + 2*x)" },
    boundary: { all: "u = 0" },
  };
  const truth = { u: ({ x }) => x * (1 - x), a: ({ x }) => 1e-7 * exp(x) };
  assertHonest(await fitted(problem, truth, { count: 100, noise: 1e-3 }), 0.05);
});

Deno.test("a rate in a plane, and a constant beside missing conditions", async () => {
  const plate = {
    ...{ fields: ["u", "k"], domain: SQUARE, equations: "laplace(u) = k*u" },
    boundary: { all: "u = exp(x^2 + y)" },
  };
  const truth = { u: ({ x, y }) => exp(x * x + y), k: ({ x }) => 3 + 4 * x * x };
  assertHonest(await fitted(plate, truth, { count: 300, noise: 3e-3 }), 0.05);
  const rod = { domain: ROD, unknowns: { D: 0.3 }, equations: "u_t = D*u_xx" };
  const found = await fitted(rod, { u: ({ x, t }) => x + exp(-0.4 * t) * cos(2 * x) }, { count: 200, noise: 0.01 });
  assertHonest(found, 0.01);
  const { unknowns: { D }, standardErrors } = found.report;
  assert(Math.abs(D - 0.1) < 3 * standardErrors.D && standardErrors.D < 0.02);
});

Deno.test("a field that the data cannot decide is not converged, and has a large estimate", async () => {
  const u = ({ x }) => x, how = { count: 100, noise: 1e-3 };
  const anyMultiple = { fields: ["u", "a"], domain: LINE, equations: "(a*u_x)_x = 0", boundary: { all: "u = x" } };
  const noEffect = { ...anyMultiple, equations: "u_xx = a*(u - x)" };
  for (
    const { report } of [
      await fitted(anyMultiple, { u }, how),
      await fitted(noEffect, { u }, { ...how, noise: 0 }),
      await fitted(SOURCE, wave(2), { ...how, where: { x: [0, 0.4] } }),
    ]
  ) {
    assert(!report.converged && report.estimate > 0.3);
    assertMatch(report.warnings.join(), /cannot determine [af] in about \d+% of the region/);
  }
});

Deno.test("one network smooths an unknown field, and does not vouch for it", async () => {
  const { report, errors } = await fitted(SOURCE, wave(2), {
    count: 200,
    noise: 0.01,
    options: { method: "least-squares" },
  });
  assert(errors.f < 0.2 && !report.converged && !report.trusted);
  assertMatch(report.warnings.join(), /far above the estimate/);
});

slowTest("a conductivity in a plane, with no condition on u, and one with time", async () => {
  const where = { A: "1 + x*y", U: "exp(-t)*sin(pi*x)*sin(pi*y)" }, a = ({ x, y }) => 1 + x * y;
  const u = ({ x, y, t = 0 }) => exp(-t) * sin(PI * x) * sin(PI * y), how = { count: 1000, noise: 0.01 };
  const steady = {
    ...{ fields: ["u", "a"], domain: SQUARE, where: { ...where, U: "sin(pi*x)*sin(pi*y)" } },
    ...{ equations: "div(a*grad(u)) = div(A*grad(U))", boundary: { all: "a = A" } },
  };
  assertHonest(await fitted(steady, { u, a }, how), 0.02);
  const cooling = {
    ...{ fields: ["u", "a(x, y)"], domain: { ...SQUARE, t: [0, 0.5] }, where, initial: "u = sin(pi*x)*sin(pi*y)" },
    ...{ equations: "u_t - div(a*grad(u)) = U_t - div(A*grad(U))", boundary: { all: "u = 0" } },
  };
  assertHonest(await fitted(cooling, { u, a }, how), 0.05);
});
