// @ts-nocheck: these tests carry no type annotations.
import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { normal, seededRandom } from "../lib/numerics/random.ts";
import { InputError, solve } from "../mod.ts";
import { noisyRod } from "../scripts/bench/cases.ts";
import { cooling, ROD } from "./support/fields.ts";

function measured(truth, { count, noise, seed = 1 }) {
  const random = seededRandom(seed);
  return Array.from({ length: count }, () => {
    const point = { x: random(), t: random() };
    return { ...point, u: truth(point) + noise * normal(random) };
  });
}

Deno.test("a constant and its standard error are those of a regression on the closed form", async () => {
  const data = measured(cooling, { count: 150, noise: 0.01 });
  const { report } = await solve({ ...ROD, equations: "u_t = D*u_xx", unknowns: { D: 1 }, data });
  let D = 0.1, error;
  for (let step = 0; step < 8; step++) {
    const fits = data.map(({ x, t }) => Math.sin(Math.PI * x) * Math.exp(-D * Math.PI ** 2 * t));
    const slopes = data.map(({ t }, i) => -(Math.PI ** 2) * t * fits[i]), gaps = data.map(({ u }, i) => u - fits[i]);
    D += slopes.reduce((sum, slope, i) => sum + slope * gaps[i], 0) / Math.hypot(...slopes) ** 2;
    error = Math.hypot(...gaps) / Math.sqrt(data.length - 1) / Math.hypot(...slopes);
  }
  assert(report.converged && Math.abs(report.unknowns.D - D) < 0.01 * error);
  assert(Math.abs(report.standardErrors.D / error - 1) < 0.02 && Math.abs(report.noise.u / 0.01 - 1) < 0.2);
  assert(report.noiseError > 1e-4 && report.estimate >= report.noiseError);
});

Deno.test("constants of very different sizes are found, one of them in a condition", async () => {
  const data = measured(({ t }) => 3e8 * Math.exp(-2 * t), { count: 20, noise: 0 }).map(({ t, u }) => ({
    t: 1e6 * t,
    u,
  }));
  const problem = {
    domain: { t: [0, 1e6] },
    unknowns: { k: 1e-5, A: 1e7 },
    equations: "u_t = -k*u",
    initial: "u = A",
    data,
  };
  const { k, A } = (await solve(problem)).report.unknowns;
  assert(Math.abs(k / 2e-6 - 1) < 1e-6 && Math.abs(A / 3e8 - 1) < 1e-6);
  await assertRejects(() => solve(problem, { blocks: 2 }), InputError, "one block");
});

Deno.test("constants that act only as a product are warned of", async () => {
  const data = measured(({ t }) => Math.exp(-2 * t), { count: 30, noise: 0.01 }).map(({ t, u }) => ({ t, u }));
  const { report } = await solve({
    domain: { t: [0, 1] },
    unknowns: { a: 1, b: 3 },
    equations: "u_t = -a*b*u",
    initial: "u = 1",
    data,
  });
  assertEquals(report.standardErrors, { a: null, b: null });
  assertMatch(report.warnings.join(), /cannot determine a and b/);
  assert(Math.abs(report.unknowns.a * report.unknowns.b - 2) < 0.05);
});

Deno.test("two constants that the data tell apart only weakly are still fitted to the end", async () => {
  const mode = (n, { x, t }) => Math.exp(-(0.1 * (n * Math.PI) ** 2 + 0.5) * t) * Math.sin(n * Math.PI * x);
  const data = measured((point) => mode(1, point) + mode(2, point) / 2, { count: 120, noise: 0.02 });
  const { report } = await solve({
    ...ROD,
    unknowns: { D: 0.3, k: 1 },
    equations: "u_t = D*u_xx - k*u",
    initial: "u = sin(pi*x) + sin(2*pi*x)/2",
    data,
  });
  assert(report.converged && report.estimate < 1.01 * report.noiseError);
  assert(Math.abs(report.unknowns.k - 0.5) < 3 * report.standardErrors.k);
});

Deno.test("a few very noisy data do not bend the equations, however loose the tolerance", async () => {
  const random = seededRandom(3), times = [0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 18, 24];
  const data = times.map((t) => ({ t, u: Math.exp(-0.2 * t) + 0.1 * normal(random) }));
  let k = 0.2;
  for (let step = 0; step < 50; step++) {
    const slopes = times.map((t) => -t * Math.exp(-k * t));
    k += data.reduce((sum, { t, u }, i) => sum + slopes[i] * (u - Math.exp(-k * t)), 0) / Math.hypot(...slopes) ** 2;
  }
  const problem = { domain: { t: [0, 24] }, unknowns: { k: 1 }, equations: "u_t = -k*u", initial: "u = 1", data };
  for (const method of ["auto", "least-squares", "gauss-newton"]) {
    const { report } = await solve(problem, { method, tolerance: 0.05 });
    assert(Math.abs(report.unknowns.k / k - 1) < 1e-4, `${method} found ${report.unknowns.k}, and not ${k}`);
  }
});

Deno.test("a diffusivity that is guessed far too large does not leap through zero", async () => {
  for (const seed of [1, 2, 3]) {
    const { problem, bound } = noisyRod(200, seed), { report } = await solve(problem);
    assert(Math.abs(report.unknowns.D - 0.15) < 4 * bound, `${report.unknowns.D}`);
  }
});

function series(truth, { count, until, noise, random, field = "u" }) {
  return Array.from({ length: count }, (_, i) => {
    const t = until * (i + 0.5) / count;
    return { t, [field]: truth(t) + noise * normal(random) };
  });
}

Deno.test("a field with two measurements gets intervals that hold about as often as they say", async () => {
  const random = seededRandom(3), runs = 60;
  let held = 0;
  for (let run = 0; run < runs; run++) {
    const { report } = await solve({
      domain: { t: [0, 2] },
      fields: ["u", "v"],
      unknowns: { a: 0.7, b: 0.7 },
      equations: ["u_t = -a*u", "v_t = -b*v"],
      initial: ["u = 1", "v = 1"],
      data: [
        ...series((t) => Math.exp(-t), { count: 40, until: 2, noise: 0.01, random }),
        ...series((t) => Math.exp(-t / 2), { count: 2, until: 2, noise: 0.05, random, field: "v" }),
      ],
    });
    assertMatch(report.warnings.join(), /too few measurements of v/);
    if (Math.abs(report.unknowns.b - 0.5) < 1.96 * report.standardErrors.b!) held++;
  }
  assert(held >= 0.87 * runs, `${held} of ${runs}`);
});

const OSCILLATOR = { domain: { t: [0, 20] }, initial: ["u = 1", "u_t = 0"] } as const;

Deno.test("a frequency that is guessed far off is found from another start, in time and in a wave", async () => {
  const random = seededRandom(4), data = series((t) => Math.cos(7 * t), { count: 300, until: 20, noise: 0.1, random });
  const spring = await solve({ ...OSCILLATOR, unknowns: { k: 1 }, equations: "u_tt = -k*u", data });
  assert(spring.report.converged && Math.abs(spring.report.unknowns.k - 49) < 0.05);
  const string = await solve({
    domain: { x: [0, 1], t: [0, 1] },
    unknowns: { c: 1 },
    equations: "u_tt = c^2*u_xx",
    initial: ["u = sin(pi*x)", "u_t = 0"],
    boundary: { all: "u = 0" },
    data: measured(({ x, t }) => Math.sin(Math.PI * x) * Math.cos(6 * Math.PI * t), { count: 300, noise: 0.02 }),
  });
  assert(string.report.converged && Math.abs(Math.abs(string.report.unknowns.c) - 6) < 0.01);
});

Deno.test("a fit whose equation lacks a term has not converged", async () => {
  const damped = (t) => Math.exp(-t / 20) * Math.cos(t);
  const data = series(damped, { count: 200, until: 20, noise: 0.02, random: seededRandom(5) });
  const { report } = await solve({ ...OSCILLATOR, unknowns: { k: 1 }, equations: "u_tt = -k*u", data });
  assertEquals([report.converged, report.outcome], [false, "misfit"]);
});
