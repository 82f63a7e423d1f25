/** Incompressible flow and elasticity, from the plain equations. */
import { assert, assertAlmostEquals, assertMatch } from "@std/assert";
import { type Problem, solve } from "../mod.ts";
import { readProblem } from "../scripts/files/problem_file.ts";
import { ROOT } from "./support/command.ts";
import { slowTest } from "./support/slow.ts";
import { converged, solvedExactly } from "./support/solved.ts";

const UNIT = { x: [0, 1], y: [0, 1] } as const;
const flow = (nu: number) => ({
  fields: ["u", "v", "p"],
  equations: [`u*u_x + v*u_y + p_x = ${nu}*laplace(u)`, `u*v_x + v*v_y + p_y = ${nu}*laplace(v)`, "u_x + v_y = 0"],
});

slowTest("the cavity at Reynolds number 1,000 has Botella and Peyret's extrema", async () => {
  const boundary = { "y = 1": ["u = 1", "v = 0"], "x = 0 and y = 0": "p = 0", rest: ["u = 0", "v = 0"] };
  const cavity = await converged({ domain: UNIT, ...flow(0.001), boundary }, 1e-2);
  assertAlmostEquals(cavity.evaluate("u", { x: 0.5, y: 0.1717 })[0], -0.3885698, 2e-3);
  assertAlmostEquals(cavity.evaluate("v", { x: 0.9092, y: 0.5 })[0], -0.5270771, 2e-3);
  assertMatch(cavity.report.warnings.join(), /jump at x = 1, y = 1, so there is no bound on p/);
});

slowTest("the cylinder has Schäfer and Turek's drag, lift and pressure difference", async () => {
  const cylinder = await converged(await readProblem(`${ROOT}scripts/examples/cylinder.yaml`), 1e-4);
  for (
    const [quantity, published, part] of [
      ["2/(D*mean^2)*integral(p*n_x - nu*u_n, cylinder)", 5.57953523, 1e-3],
      ["2/(D*mean^2)*integral(p*n_y - nu*v_n, cylinder)", 0.01061895, 1e-2],
      ["p(x = 0.15, y = 0.2) - p(x = 0.25, y = 0.2)", 0.11752017, 1e-3],
    ] as const
  ) assertAlmostEquals(cylinder.evaluate(quantity, {})[0], published, part * published);
});

slowTest("the cylinder sheds vortices with Schäfer and Turek's frequency, drag and lift", async () => {
  const flow = await solve(await readProblem(`${ROOT}scripts/examples/shedding.yaml`));
  const t = Array.from({ length: 200 }, (_, i) => 6.75 + 0.75 * i / 200);
  const [drag, lift] = ["p*n_x - nu*u_n", "p*n_y - nu*v_n"].map((stress) =>
    flow.evaluate(`2/(D*mean^2)*integral(${stress}, cylinder)`, { t })
  );
  const rises = t.flatMap((time, i) =>
    lift[i - 1] < 0 && lift[i] >= 0 ? [time - (time - t[i - 1]) * lift[i] / (lift[i] - lift[i - 1])] : []
  );
  assertAlmostEquals(0.1 / (rises[1] - rises[0]), 0.3, 0.005);
  assertAlmostEquals(Math.max(...drag), 3.23, 0.01);
  assertAlmostEquals(Math.max(...lift), 0.995, 0.015);
});

slowTest("a lid that is set going drives the layer of Stokes's first problem", async () => {
  const { fields, equations } = flow(0.01), still = ["u = 0", "v = 0"];
  const cavity = await converged({
    domain: { ...UNIT, t: [0, 2] },
    ...{ fields, equations: equations.map((text, i) => ["u_t + ", "v_t + ", ""][i] + text), initial: still },
    boundary: { "y = 1": ["u = 1", "v = 0"], rest: still },
  }, 2e-2);
  // The shear at the lid is 1/√(πνt). A return flow that grows as √t adds π/2 times its own speed to that 1.
  const [shear] = cavity.evaluate("u_y*sqrt(pi*0.01*t)", { x: 0.5, y: 1, t: 0.01 });
  const [back] = cavity.evaluate("-u", { x: 0.5, y: 0.92, t: 0.01 });
  assertAlmostEquals(shear, 1 + Math.PI / 2 * back, 0.01);
});

slowTest("a channel flow starts up, though its velocity across is zero but for its error", async () => {
  const { fields, equations } = flow(0.1), still = ["u = 0", "v = 0"];
  const channel = await converged({
    domain: { x: [0, 2], y: [-1, 1], t: [0, 0.25] },
    ...{ fields, equations: equations.map((text, i) => ["u_t + ", "v_t + ", ""][i] + text), initial: still },
    boundary: { "x = 0": ["p = sin(3*t)", "v = 0"], "x = 2": ["p = 0", "v = 0"], rest: still },
    solver: { blocks: 1 },
  }, 1e-2);
  // The walls are not yet felt in the middle.
  assertAlmostEquals(channel.evaluate("u", { x: 1, y: 0, t: 0.25 })[0], (1 - Math.cos(0.75)) / 6, 2e-4);
  assertMatch(channel.report.warnings.join(), /v is zero to within/);
});

Deno.test("a flow into a closed box has no steady solution, and says so", async () => {
  const boundary = { "x = 0": ["u = y*(1 - y)", "v = 0"], rest: ["u = 0", "v = 0"] };
  const { report } = await solve({ domain: UNIT, ...flow(0.1), boundary }, { tolerance: 1e-3 });
  assert(!report.converged);
  assertMatch(report.advice.join(), /No steady solution/);
});

slowTest("continuation stops at the fold of Bratu's problem", async () => {
  const bratu = { domain: { x: [0, 1] }, equations: "u_xx + 5*exp(u) = 0", boundary: { all: "u = 0" } } as const;
  const { report } = await solve(bratu), reached = /nonlinear terms at ([\d.]+)%/.exec(report.advice.join());
  assert(!report.converged);
  assertAlmostEquals(Number(reached![1]), 100 * 3.513830719 / 5, 2);
});

/** Plane stress, in a material with this modulus and Poisson's ratio. */
function elastic(E: number, nu: number, where: Problem["where"] = {}) {
  return {
    fields: ["u", "v"],
    where: {
      ...{ E, nu, sx: "E*(u_x + nu*v_y)/(1 - nu^2)", sy: "E*(v_y + nu*u_x)/(1 - nu^2)" },
      ...{ tau: "E*(u_y + v_x)/(2 + 2*nu)", ...where },
    },
    equations: ["sx_x + tau_y = 0", "tau_x + sy_y = 0"],
  };
}

Deno.test("a steel ring under pressure widens as Lamé found", async () => {
  const radial = "1e7/(3*E)*(1 - nu + 4*(1 + nu)/r2)";
  await solvedExactly({
    domain: { x: [0, 2], y: [0, 2] },
    ...elastic(2e11, 0.3, { r2: "x^2 + y^2", tx: "sx*n_x + tau*n_y", ty: "tau*n_x + sy*n_y" }),
    inside: { bore: "r2 > 1", skin: "r2 < 4" },
    boundary: {
      ...{ bore: ["tx = -1e7*n_x", "ty = -1e7*n_y"], skin: ["tx = 0", "ty = 0"] },
      ...{ "x = 0": ["u = 0", "tau = 0"], "y = 0": ["v = 0", "tau = 0"] },
    },
    exact: { u: `x*${radial}`, v: `y*${radial}` },
  }, 1e-6);
});

slowTest("Cook's clamped panel bends by its published deflection", async () => {
  const panel = await converged({
    domain: { x: [0, 48], y: [0, 60] },
    ...elastic(1, 1 / 3, { tx: "sx*n_x + tau*n_y", ty: "tau*n_x + sy*n_y" }),
    inside: { panel: [[0, 0], [48, 44], [48, 60], [0, 44]] },
    boundary: { "x = 0": ["u = 0", "v = 0"], "x = 48": ["tx = 0", "ty = 1/16"], rest: ["tx = 0", "ty = 0"] },
  }, 1e-3);
  assertAlmostEquals(panel.evaluate("v", { x: 48, y: 52 })[0], 23.965, 0.03);
});
