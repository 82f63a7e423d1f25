/** Points, fields of fewer coordinates, held values and integrals in problems, against closed forms. */
import { assert, assertAlmostEquals, assertEquals, assertLess, assertThrows } from "@std/assert";
import { checkProblem } from "../lib/problem/check/check.ts";
import { InputError, type Problem, Solution, solve } from "../mod.ts";
import { hlconc, testInFolder } from "./support/command.ts";

const SQUARE = { x: [0, 1], y: [0, 1] }, ROD = { x: [0, 1], t: [0, 1] };
const DISK = { domain: { x: [-1, 1], y: [-1, 1] }, inside: { rim: "x^2 + y^2 < 1" } };
const BOWL = { boundary: { all: "u = x^2 + y^2" }, exact: { u: "x^2 + y^2" } };
const HEAT: Problem = { domain: ROD, equations: "u_t = u_xx", initial: "u = cos(pi*x)", boundary: { all: "u_n = 0" } };
const BATH: Problem = {
  domain: ROD,
  fields: ["c", "b(t)"],
  equations: ["c_t = c_xx", "tan(2)/2*b_t = c_x(x = 1)"],
  initial: ["c = 1 + cos(2*x)", "b = 1 + cos(2)"],
  boundary: { "x = 0": "c_x = 0", "x = 1": "c = b" },
  exact: { c: "1 + cos(2*x)*exp(-4*t)", b: "1 + cos(2)*exp(-4*t)" },
};
const PINNED: Problem = {
  domain: SQUARE,
  equations: "laplace(u) = -2*pi^2*cos(pi*x)*cos(pi*y)",
  boundary: { all: "u_n = 0", "x = 0 and y = 0": "u = 3" },
  exact: { u: "2 + cos(pi*x)*cos(pi*y)" },
};
const IN_BOUNDARY: Problem = {
  ...BATH,
  equations: "c_t = c_xx",
  boundary: { "x = 0": "c_x = 0", "x = 1": ["c = b", "tan(2)/2*b_t = c_x"] },
};

// deno-fmt-ignore
const SOLVED: Record<string, Problem> = {
  "a point": PINNED,
  "a point, by one network": { ...PINNED, solver: { method: "least-squares" } },
  "a point within a line": { domain: { x: [0, 1] }, equations: "u_xx = -u", exact: { u: "sin(x)" },
    boundary: { "x = 0": "u = 0", "x = 0.5": "u = sin(0.5)" } },
  "a mean in place of a point": { ...PINNED, boundary: { all: "u_n = 0" },
    equations: [PINNED.equations as string, "integral(u) = 2"] },
  "a bath": BATH,
  "a bath, by one network": { ...BATH, solver: { method: "least-squares", blocks: 2 } },
  "a bath, with arguments": { ...BATH, equations: ["c_t = c_xx", "tan(2)/2*b_t(t) = c_x(x = 1, t)"],
    boundary: { "x = 0": "c_x = 0", "x = 1": "c = b(t)" } },
  "a bath in the boundary conditions": { ...IN_BOUNDARY, solver: { blocks: 2 } },
  "a multiplier": { ...HEAT, fields: ["u", "p(t)"], equations: ["u_t = u_xx + p", "integral(u) = sin(t)"],
    exact: { u: "sin(t) + cos(pi*x)*exp(-pi^2*t)", p: "cos(t)" } },
  "a value held within": { ...HEAT, equations: "u_t = u_xx - u(x = 0.3) + exp(-pi^2*t)*cos(0.3*pi)",
    exact: { u: "cos(pi*x)*exp(-pi^2*t)" } },
  "the first value": { domain: ROD, equations: "u_t = u(x = 0.5, t = 0) - u", initial: "u = x",
    exact: { u: "0.5 + (x - 0.5)*exp(-t)" }, solver: { blocks: 3 } },
  "a first value that is handed on": { domain: { t: [0, 3] }, equations: "u_t = 2*u(t = 0) - u", initial: "2*u = 2",
    exact: { u: "2 - exp(-t)" }, solver: { blocks: 3 } },
  "births": { domain: ROD, equations: "u_t + u_x = 0", initial: "u = exp(-x)", exact: { u: "exp(t - x)" },
    boundary: { "x = 0": "u = integral(u)/integral(exp(-x))" } },
  "a quotient": { ...HEAT, equations: "u_t = u_xx + u/integral(u)", initial: "u = 50", exact: { u: "50 + t" } },
  "a ring": { domain: { x: [0, "2*pi"], t: [0, 1] }, equations: "u_t = u_xx - integral(u)/(2*pi)", periodic: ["x"],
    initial: "u = 1 + sin(x)", exact: { u: "exp(-t)*(1 + sin(x))" } },
  "one coordinate": { domain: SQUARE, ...BOWL, equations: "laplace(u) = 4 + integral(u, y) - x^2 - 1/3" },
  "all faces": { domain: SQUARE, ...BOWL, equations: "laplace(u) = 8 - integral(u_n, all)" },
  "a disk": { ...DISK, unknowns: { G: 1 }, equations: ["laplace(u) = G", "integral(u) = -pi/2"],
    boundary: { rest: "u = 0" }, exact: { u: "x^2 + y^2 - 1" } },
  "a rim": { ...DISK, ...BOWL, equations: "laplace(u) = 8 - integral(u_n, rim)/pi" },
};

Deno.test("each kind converges to its closed form, and shows only the user's fields", async (test) => {
  for (const [name, problem] of Object.entries(SOLVED)) {
    await test.step(name, async () => {
      const { report, networks } = Solution.fromJSON(JSON.stringify(await solve(problem, { threads: 1 })));
      assert(report.converged);
      assertEquals(report.warnings, []);
      for (const { l2 } of Object.values(report.errors!)) assertLess(l2, 2e-6);
      const names = (problem.fields ?? ["u"]).map((field) => field[0]);
      assertEquals([report.fields, networks[0].outputs.map(({ name }) => name)], [names, names]);
    });
  }
});

Deno.test("equal integrals are shared, and known ones are numbers", () => {
  const added = (equations: string): number => checkProblem({ ...HEAT, equations }).auxiliary.length;
  assertEquals(added("u_t = u_xx + integral(t*u) - x*integral(u/2, x)"), added("u_t = u_xx + integral(u)"));
  const known = {
    "exp(-((x - 0.3137)/1e-5)^2)": 1e-5 * Math.sqrt(Math.PI),
    "step(x - 0.2501)": 0.7499,
    "sqrt(x)": 2 / 3,
  };
  for (const [text, value] of Object.entries(known)) {
    const found = checkProblem({ ...HEAT, where: { total: `integral(${text})` } }).where.get("total")!;
    assert(found.kind === "number");
    assertAlmostEquals(found.value / value, 1, 1e-10);
  }
});

Deno.test("data need only the coordinates of the field that they measure", async () => {
  const data = [0.1, 0.2, 0.4, 0.8].map((t) => ({ t, b: 1 + Math.cos(2) * Math.exp(-4 * t) }));
  const equations = ["c_t = D*c_xx", "tan(2)/2*b_t = D*c_x(x = 1)"];
  const solution = await solve({ ...BATH, equations, unknowns: { D: 0.5 }, data }, { threads: 1 });
  assertAlmostEquals(solution.report.unknowns.D, 1, 1e-5);
  assertAlmostEquals(solution.evaluate("b", { t: 0.2 })[0], data[1].b, 1e-6);
});

const MODES: Problem = { domain: { x: [0, 1] }, equations: "-u_xx = E*u", boundary: { all: "u = 0" }, eigenvalue: "E" };

// deno-fmt-ignore
const REFUSED: [Problem, string][] = [
  [{ ...HEAT, final: "u = 0" }, "has initial too"],
  [{ ...HEAT, equations: "i*u_t = u_xx" }, "complex: [u]"],
  [{ ...HEAT, equations: "u_t = re(u_xx)" }, "complex: [u]"],
  [{ ...HEAT, complex: ["h"] }, "is not a field"],
  [{ ...HEAT, complex: ["u"], equations: "u_t = max(u, 0)" }, "Take its re, im or abs"],
  [{ ...BATH, complex: ["c"], initial: ["c = 1", "b = i"] }, "a real field a complex value"],
  [{ ...HEAT, fields: ["u", "a(x", "t)"] }, 'quotes: "a(x, t)"'],
  [{ ...HEAT, fields: ["u(z)"] }, '"z" is not a coordinate'],
  [{ ...BATH, equations: "c_t = c_xx" }, "fewer equations than fields"],
  [{ ...IN_BOUNDARY, initial: "c = 1" }, "Give b"],
  [{ ...HEAT, equations: "u_t = u(x = 2)" }, "outside the domain"],
  [{ ...HEAT, equations: "u_t = u(x = t)" }, "held at a constant"],
  [{ ...HEAT, equations: "u_t = u(t = 1)" }, "can hold it only there"],
  [{ ...HEAT, equations: "u_t = integral(u, t)" }, "add a field w"],
  [{ ...HEAT, equations: "u_t = integral(u, x, 0, 1)" }, "For limits of your own"],
  [{ ...HEAT, equations: "u_t = integral(u_n)" }, "only in a boundary condition"],
  [{ ...HEAT, equations: "u_t = integral(u, rim)" }, "unknown place"],
  [{ ...DISK, ...BOWL, equations: "laplace(u) = u(x = 0.9, y = 0.9)" }, "outside the region"],
  [{ ...DISK, ...BOWL, equations: "laplace(u) = integral(u, x)" }, "the region is a box"],
  [{ ...PINNED, boundary: { all: "u_n = 0", "x = 0 and y = 0": "u_n = 0" } }, "has no normal"],
  [{ ...HEAT, domain: { ...ROD, x: [0, "inf"] } }, "Cut it off"],
  [{ ...HEAT, domain: { ...ROD, x: [0, "u"] } }, "List it in fields as u(t)"],
  [{ ...HEAT, domain: { ...ROD, x: [0, "integral(x)"] } }, "cannot rest on an integral"],
  [{ ...MODES, equations: "-u_xx = E^2*u" }, "enters it nonlinearly"],
  [{ ...MODES, equations: "-u_xx = E*u^3" }, "linear in its fields"],
  [{ ...MODES, boundary: { all: "u = x" } }, "homogeneous"],
  [{ ...MODES, equations: "u_xx = u" }, "no equation or condition uses E"],
  [{ ...HEAT, equations: "u_t = E*u_xx", eigenvalue: "E" }, "has no time"],
];

Deno.test("slips are refused with their cause and fix", () => {
  for (const [problem, words] of REFUSED) assertThrows(() => checkProblem(problem), InputError, words);
});

Deno.test("warnings come before training", async () => {
  const events: string[] = [];
  const { report } = await solve({ ...PINNED, boundary: { all: "u_n = 0" } }, {
    onWarning: (warning) => events.push(warning),
    onProgress: () => events.push("progress"),
  });
  assertEquals([events[0]], report.warnings);
  assert(events[0].includes("mean of zero"));
});

testInFolder("the command line warns once, and asks only for the coordinates that a quantity needs", async (folder) => {
  await Deno.writeTextFile(`${folder}/free.json`, JSON.stringify({ ...PINNED, boundary: { all: "u_n = 0" } }));
  assertEquals((await hlconc(folder, "solve free.json --out free --quiet")).err.match(/mean of zero/g)?.length, 1);
  assertAlmostEquals(Number((await hlconc(folder, "eval free --of integral(u^2)")).out.split("\n")[1]), 0.25, 1e-6);

  await Deno.writeTextFile(`${folder}/bath.json`, JSON.stringify({ ...BATH, complex: ["c", "b"] }));
  await hlconc(folder, "solve bath.json --out bath --quiet");
  const [header, ...rows] = (await hlconc(folder, "eval bath --grid 3 --of b")).out.trim().split("\n");
  assertEquals([header, rows.length], ["t,re(b),im(b)", 3]);
});

Deno.test("a fit that stays at zero, which is no solution, starts again from elsewhere", async () => {
  const { report } = await solve({
    domain: { x: [0, 1] },
    unknowns: { E: 8 },
    equations: ["-u'' = E*u", "integral(u^2) = 1/2"],
    boundary: { all: "u = 0" },
  });
  assert(report.converged);
  assertAlmostEquals(report.unknowns.E, Math.PI ** 2, 1e-6);
});

Deno.test("a field that is free by a function of time has a mean of zero at every time", async () => {
  const solution = await solve({
    domain: ROD,
    fields: ["u", "p"],
    where: { w: "tanh(8*(x - t))" },
    equations: ["u_t + u_x = 0.01*(u_xx - w_xx)", "p_xx = u_x"],
    initial: "u = w",
    boundary: { all: ["u = w", "p_x = w"] },
  }, { tolerance: 1e-5 });
  const x = Array.from({ length: 2000 }, (_, i) => (i + 0.5) / 2000);
  for (const t of [0.1, 0.37, 0.9]) {
    const exact = x.map((x) => Math.log(Math.cosh(8 * (x - t))) / 8), mean = exact.reduce((a, b) => a + b) / x.length;
    solution.evaluate("p", { x, t }).forEach((p, i) => assertAlmostEquals(p, exact[i] - mean, 1e-5));
  }
  assert(solution.report.converged && solution.report.blocks.some(({ patches }) => patches! > 2));
});
