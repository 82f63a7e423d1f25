import { assert, assertAlmostEquals, assertEquals, assertRejects } from "@std/assert";
import fc from "fast-check";
import { InputError, type Problem, Solution, solve, type SolveOptions } from "../mod.ts";

const { PI, exp, sqrt, log, sin, cos } = Math;
const at = (solution: Solution, quantity: string, point: Record<string, number>) =>
  solution.evaluate(quantity, point)[0];

async function converged(problem: Problem, options: SolveOptions = {}) {
  const solution = await solve(problem, options);
  assert(solution.report.converged, `${solution.report.outcome}, ${solution.report.estimate}`);
  return solution;
}

function ball(end: number, restitution = 0.8, floor = 0) {
  return {
    domain: { t: [0, end] },
    fields: ["y"],
    equations: "y'' = -9.81",
    initial: [`y = ${floor + 1}`, "y' = 0"],
    events: [{ when: `y < ${floor}`, then: `y' = -${restitution}*y'` }],
  };
}

const FALL = sqrt(2 / 9.81);

Deno.test("a ball bounces at the times of the closed form, and a resumed solve goes on bouncing", async () => {
  const first = await converged(ball(1.5), { tolerance: 1e-9 });
  const { report } = await converged(ball(3), { resume: Solution.fromJSON(JSON.stringify(first)) });
  assertEquals(report.events!.length, 6);
  report.events!.forEach(({ t }, n) => assertAlmostEquals(t, FALL * (1 + 8 * (1 - 0.8 ** n)), 1e-10));
});

Deno.test("bounces that pile up end the solve, however weak they are", async () => {
  for (const [restitution, floor] of [[0.8, 0], [0.5, 100], [1e-3, 1], [1e-10, 1]]) {
    const { report } = await solve(ball(10, restitution, floor));
    assertEquals([report.converged, report.outcome], [false, "events-pile-up"]);
    assertAlmostEquals(report.events!.at(-1)!.t, FALL * (1 + restitution) / (1 - restitution), 1e-4);
  }
});

const DECAY = {
  domain: { t: [0, 10] },
  fields: ["u", "k"],
  equations: ["u_t = -u", "k_t = 0"],
  initial: ["u = 1", "k = 0"],
};

Deno.test("no condition is missed, however briefly it holds", async () => {
  const counts = [["abs(u - 0.5) < 1e-9", 1], ["exp(-((u - 0.3)/1e-6)^2) > 0.5", 1], [
    "sin(200*t) > 0.999999",
    319,
  ]] as const;
  for (const [when, count] of counts) {
    const solution = await converged({ ...DECAY, events: [{ when, then: "k = k + 1" }] });
    assertEquals([solution.report.events!.length, Math.round(at(solution, "k", { t: 10 }))], [count, count], when);
  }
});

Deno.test("a condition on a rate fires once at each peak", async () => {
  const { report } = await converged({
    ...DECAY,
    equations: ["u_t = cos(3*t)*u", "k_t = 0"],
    events: [{ when: "u_t < 0", then: "k = k + 1" }],
  });
  assertEquals(report.events!.length, 5);
  report.events!.forEach(({ t }, n) => assertAlmostEquals(t, (PI / 2 + 2 * PI * n) / 3, 1e-6));
});

Deno.test("an event stops the solve, which has converged and ends there, in any number of blocks", async () => {
  for (const options of [{}, { blocks: 7 }]) {
    const solution = await converged({ ...DECAY, events: [{ when: "u < 0.01", then: "stop" }] }, options);
    assertAlmostEquals(solution.report.blocks.at(-1)!.t![1], log(100), 1e-6);
    assertAlmostEquals(at(Solution.fromJSON(JSON.stringify(solution)), "integral(u, t)", {}), 0.99, 1e-6);
  }
});

Deno.test("right sides are read all at once, and one event sets off another", async () => {
  const solution = await converged({
    ...DECAY,
    equations: ["u_t = 0", "k_t = 0"],
    events: [{ when: "k > 0.5", then: "u = u + 5" }, { at: 2, then: ["u = k", "k = u"] }],
  });
  assertEquals(solution.report.events, [{ event: 1, t: 2 }, { event: 0, t: 2 }]);
  assertAlmostEquals(at(solution, "10*u + k", { t: 3 }), 51, 1e-10);
});

Deno.test("a thousand doses add up as their geometric series does", async () => {
  const solution = await converged({
    domain: { t: [0, 100] },
    equations: "u_t = -u",
    initial: "u = 0",
    events: [{ at: { every: 0.1 }, then: "u = u + 1" }],
  });
  assertEquals(solution.report.events!.length, 1000);
  assertAlmostEquals(at(solution, "u", { t: 99.95 }), exp(-0.05) / (1 - exp(-0.1)), 1e-6);
});

Deno.test("events and impulses act in a march backward", async () => {
  const solution = await converged({
    domain: { t: [0, 3] },
    equations: "u_t = 2*delta(t - 1)",
    final: "u = 1",
    events: [{ at: 2, then: "u = 3*u" }],
  });
  assertEquals(solution.report.events, [{ event: 0, t: 2 }]);
  assertAlmostEquals(at(solution, "u", { t: 0.5 }), 1, 1e-10);
  assertAlmostEquals(at(solution, "u", { t: 1.5 }), 3, 1e-10);
});

Deno.test("a pulse written with delta, with an event, and as a narrow if agree", async () => {
  const draw = (min: number, max: number) => fc.double({ min, max, noNaN: true });
  const property = fc.asyncProperty(draw(0.5, 3), draw(0.5, 2), draw(0.2, 4), async (time, size, mass) => {
    const base = {
      domain: { t: [0, 5] },
      where: { s: time, J: size, m: mass, w: 1e-6 },
      initial: ["u = 0.3", "u' = 0"],
    };
    const forms = [
      { equations: "m*u'' + 0.2*u' + sin(u) = J*delta(t - s)" },
      { equations: "m*u'' + 0.2*u' + sin(u) = 0", events: [{ at: "s", then: "u' = u' + J/m" }] },
      { equations: "m*u'' + 0.2*u' + sin(u) = if(abs(t - s) < w, J/(2*w), 0)" },
    ];
    const values = [];
    for (const form of forms) values.push(at(await solve({ ...base, ...form }, { tolerance: 1e-8 }), "u", { t: 5 }));
    for (const value of values) assertAlmostEquals(value, values[2], 1e-6);
  });
  await fc.assert(property, { seed: 1, numRuns: 8 });
});

Deno.test("dry friction sticks, and a thermostat slides until it can no longer hold", async () => {
  const block = await converged({
    domain: { t: [0, 10] },
    equations: "u'' = -4*u - 0.5*sign(u')",
    initial: ["u = 1.1", "u' = 0"],
  }, { tolerance: 1e-8 });
  assertAlmostEquals(at(block, "u", { t: 9 }), 0.1, 1e-8);
  // The room is held at 1 until its loss t outgrows the heater's 3.
  const room = await converged({ domain: { t: [0, 5] }, equations: "u_t = if(u < 1, 3, 0) - t", initial: "u = 0" }, {
    blocks: 3,
  });
  assertAlmostEquals(at(room, "u", { t: 2 }), 1, 1e-7);
  assertAlmostEquals(at(room, "u", { t: 5 }), -1, 1e-7);
});

Deno.test("a delay follows the method of steps, also across blocks and a resume", async () => {
  const problem = (end: number) => ({ domain: { t: [0, end] }, equations: "u_t = -u(t - 1)", initial: "u = 1" });
  const truth = (t: number) => {
    let sum = 1;
    for (let k = 1, factorial = 1; k - 1 < t; factorial *= ++k) sum += (k - 1 - t) ** k / factorial;
    return sum;
  };
  const first = await converged(problem(2.5), { tolerance: 1e-10, blocks: 5 });
  const solution = await converged(problem(8), { resume: Solution.fromJSON(JSON.stringify(first)) });
  for (const t of [0.7, 2.9, 7.5]) assertAlmostEquals(at(solution, "u", { t }), truth(t), 1e-10);
  for (const t of [0.7, 2.9]) assertAlmostEquals(at(solution, "u(t - 1)", { t }), truth(t - 1), 1e-10);
  const wave = await converged({ domain: { t: [0, 20] }, equations: "u_t = -u(t - pi/2)", initial: "u = sin(t)" });
  assertAlmostEquals(at(wave, "u", { t: 19 }), sin(19), 1e-6);
});

const ROD = {
  domain: { x: [0, PI], t: [0, 3] },
  equations: "u_t = u_xx",
  initial: "u = sin(x)",
  boundary: { all: "u = 0" },
};

Deno.test("with space, events reset a field on a condition, at set times, and by a delta function", async () => {
  const topped = await converged({ ...ROD, events: [{ when: "u(x = pi/2) < 0.5", then: "u = 2*u" }] });
  assertEquals(topped.report.events!.length, 4);
  topped.report.events!.forEach(({ t }, n) => assertAlmostEquals(t, (n + 1) * log(2), 1e-5));
  const forms = [{ events: [{ at: 1, then: "u = u + sin(3*x)" }] }, {
    equations: "u_t = u_xx + sin(3*x)*delta(t - 1)",
  }];
  for (const form of forms) {
    const solution = await converged({ ...ROD, ...form });
    assertAlmostEquals(at(solution, "u", { x: 0.5, t: 1.1 }), exp(-1.1) * sin(0.5) + exp(-0.9) * sin(1.5), 1e-5);
  }
  const { report } = await converged({ ...ROD, events: [{ when: "integral(u) < 1", then: "stop" }] });
  assertAlmostEquals(report.blocks.at(-1)!.t![1], log(2), 1e-5);
});

Deno.test("with space, a term that a held value switches is located", async () => {
  const solution = await converged({ ...ROD, equations: "u_t = u_xx - if(u(x = pi/2) < 0.5, u, 0)" });
  assertAlmostEquals(at(solution, "u", { x: PI / 2, t: 1.5 }), 0.5 * exp(-2 * (1.5 - log(2))), 1e-6);
});

Deno.test("with space, a delayed field is read from earlier steps and blocks", async () => {
  for (const options of [{}, { blocks: 8 }]) {
    const solution = await converged({
      ...ROD,
      domain: { x: [0, PI], t: [0, 6] },
      equations: "u_t = u_xx + u - u(t - pi/2)",
      initial: "u = sin(x)*cos(t)",
    }, options);
    assertAlmostEquals(at(solution, "u", { x: 1, t: 5.5 }), sin(1) * cos(5.5), 1e-5);
  }
});

Deno.test("delta loads a string and a beam at a point, and a disc on a circle", async () => {
  const line = { domain: { x: [0, 1] }, boundary: { all: "u = 0" } };
  const string = await converged({ ...line, equations: "-2*u_xx = 3*delta(x - 0.25)" });
  assertAlmostEquals(at(string, "u", { x: 0.25 }), 1.5 * 0.25 * 0.75, 1e-8);
  const beam = await converged({
    ...line,
    equations: "u_xxxx = delta(2*x - 1)",
    boundary: { all: ["u = 0", "u_xx = 0"] },
  });
  assertAlmostEquals(at(beam, "u", { x: 0.5 }), 1 / 96, 1e-8);
  const disc = await converged({
    domain: { x: [-1, 1], y: [-1, 1] },
    inside: { rim: "x^2 + y^2 < 1" },
    equations: "-laplace(u) = delta(x^2 + y^2 - 0.25)",
    boundary: { all: "u = 0" },
  }, { tolerance: 1e-4 });
  assertAlmostEquals(at(disc, "u", { x: 0.1, y: 0.2 }), log(2) / 2, 1e-4);
  const ring = await converged({
    domain: { r: [0, 1] },
    coordinates: "cylindrical",
    equations: "-laplace(u) = delta(r - 0.5)",
    boundary: { "r = 1": "u = 0" },
  });
  assertAlmostEquals(at(ring, "u", { r: 0.2 }), log(2) / (2 * PI), 1e-7);
  const heated = await converged({ ...ROD, equations: "u_t = u_xx + t*delta(x - 1)", boundary: { all: "u_x = 0" } }, {
    tolerance: 1e-4,
  });
  assertAlmostEquals(at(heated, "integral(u)", { t: 3 }), 2 + 4.5, 1e-3);
});

Deno.test("slips in events, delays and delta are refused with their place and cause", async () => {
  const slips: [Partial<Problem>, string][] = [
    [{ events: [{ when: "u > 2", then: "stop" }] }, "events[0].when: u depends on x"],
    [{ where: { k: 1 }, events: [{ at: 1, then: "k = 2" }] }, '"k" is no field'],
    [{ events: [{ at: 1, then: "u_t = 2" }] }, "the equations fix u_t"],
    [{ events: [{ then: "stop" }] }, "neither when nor at"],
    [{ events: [{ at: { every: 1e-9 }, then: "stop" }] }, "the limit is"],
    [{ events: [{ at: 1, then: "stop" }], solver: { method: "least-squares" } }, "one network cannot follow events"],
    [{ equations: "u_t = u_xx + delta(t - 1)^2" }, "stands in a power"],
    [{ equations: "u_t = u_xx + delta(u - 1)" }, "depends on u"],
    [{ equations: "u_t = u_xx + u*delta(t - 1)" }, "has no one value then"],
    [{ equations: "u_t = u_xx + delta(x)" }, "as a boundary condition"],
    [{ equations: "u_t = u_xx - u(t + 1)" }, "reads the future"],
    [{ equations: "u_t = u_xx - u(t/2)" }, "must be a constant"],
  ];
  for (const [change, words] of slips) await assertRejects(() => solve({ ...ROD, ...change }), InputError, words);
});

Deno.test("a narrow pulse is not stepped over when a delay hands it on", async () => {
  const solution = await converged({
    domain: { t: [0, 40] },
    fields: ["a", "b"],
    equations: ["a_t = -2e4*(t - 5)*exp(-1e4*(t - 5)^2)", "b_t = a(t - 10) + 1e-3"],
    initial: ["a = 0", "b = 0"],
  });
  assertAlmostEquals(at(solution, "b", { t: 40 }), 0.04 + 0.01 * sqrt(PI), 1e-7);
});

Deno.test("delta is a unit source on a ring, and whatever its factor does elsewhere", async () => {
  const line = { domain: { x: [0, 1] } };
  const ring = await converged({ ...line, equations: "u - u_xx = if(x < 0.8, 1, 5)*delta(x - 0.3)", periodic: ["x"] });
  assertAlmostEquals(at(ring, "integral(u)", {}), 1, 1e-8);
  const uneven = { ...line, equations: "if(x < 0.2, 1, 2)*u_xx = delta(x - 0.5)", boundary: { all: "u = 0" } };
  await assertRejects(() => solve(uneven), InputError, "may not jump");
});
