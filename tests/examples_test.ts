/** The problems of scripts/examples. rod.yaml is solved by the tests of the command. */
import { assert, assertAlmostEquals } from "@std/assert";
import { solve, type SolverOptions } from "../mod.ts";
import { readProblem } from "../scripts/files/problem_file.ts";
import { ROOT } from "./support/command.ts";

async function solved(name: string, options: SolverOptions = {}) {
  const solution = await solve(await readProblem(`${ROOT}scripts/examples/${name}.yaml`), options);
  assert(solution.report.converged, solution.report.stop);
  return solution;
}

Deno.test("the water in the tank changes sides in half a period", async () => {
  const h = (await solved("tank")).evaluate("h", { x: [0, 12], t: 12 / Math.sqrt(9.81 * 0.5) });
  assertAlmostEquals(h[0], -0.02, 1e-7);
  assertAlmostEquals(h[1], 0.02, 1e-7);
});

Deno.test("the pendulum keeps its energy, and has the period of the elliptic integral", async () => {
  const pendulum = await solved("pendulum"), quarter = 1.8540746773013719 / Math.sqrt(9.81);
  assertAlmostEquals(pendulum.evaluate("theta", { t: 7 * quarter })[0], 0, 1e-5);
  assertAlmostEquals(pendulum.evaluate("theta", { t: 8 * quarter })[0], Math.PI / 2, 1e-5);
  for (const energy of pendulum.evaluate("energy", { t: [1, 3, 5] })) assertAlmostEquals(energy, 0, 1e-3);
});

Deno.test("the plate is antisymmetric, and all the heat that leaves the hot pipe crosses the middle", async () => {
  const plate = await solved("plate", { tolerance: 1e-3 }),
    middles = Array.from({ length: 200 }, (_, i) => (i + 0.5) / 200);
  const mean = (values: Float64Array) => values.reduce((sum, value) => sum + value) / values.length;
  const [x, y] = [Math.cos, Math.sin].map((f) => middles.map((s) => f(2 * Math.PI * s) / 2));
  const rim = { x: x.map((x) => x - 1), y }, middle = { x: 0, y: middles.map((s) => 2 * s - 1) };
  assertAlmostEquals(mean(plate.evaluate("T", rim)), 80, 0.1);
  assertAlmostEquals(mean(plate.evaluate("T", middle)), 50, 0.1);
  const leaving = Math.PI * mean(plate.evaluate("2*((x + 1)*T_x + y*T_y)", rim));
  assertAlmostEquals(leaving / (2 * mean(plate.evaluate("T_x", middle))), 1, 1e-2);
});

Deno.test("the dye's constants are found within three standard errors, which are small", async () => {
  const { unknowns, standardErrors } = (await solved("dye")).report;
  for (const [name, truth] of Object.entries({ D: 0.05, k: 0.3 })) {
    assertAlmostEquals(unknowns[name], truth, 3 * standardErrors[name]!);
    assert(standardErrors[name]! < 0.03 * truth);
  }
});

Deno.test("the room follows the closed form for the cosine that its table was taken from", async () => {
  const room = await solved("room"), rate = Math.PI / 12, phase = Math.atan(5 * rate);
  const settled = (t: number) => 10 - 6 * Math.cos(phase) * Math.cos(rate * (t - 3) - phase);
  for (const t of [2.5, 11, 24]) {
    assertAlmostEquals(room.evaluate("T", { t })[0], settled(t) + (18 - settled(0)) * Math.exp(-t / 5), 5e-3);
  }
});

Deno.test("the oscillator's energies are n + 1/2", async () => {
  const { eigenvalues } = (await solved("oscillator")).report;
  [0.5, 1.5, 2.5, 3.5].forEach((energy, n) => assertAlmostEquals(eigenvalues![n], energy, 1e-5));
});

Deno.test("the put has the price of Black and Scholes's formula", async () => {
  const put = await solved("option"), below = (d: number) => `(1 + erf(${-d}/sqrt(2)))/2`;
  const [formula] = put.evaluate(`K*exp(-r)*${below(0.15)} - K*${below(0.35)}`, {});
  assertAlmostEquals(formula, 5.5735, 1e-4);
  assertAlmostEquals(put.evaluate("V", { S: 100, t: 0 })[0], formula, 1e-3);
});

Deno.test("the composite conducts as Rayleigh's series for a square array says", async () => {
  const part = Math.PI * 0.3 ** 2, contrast = 11 / 9;
  const rayleigh = 1 + 2 * part / (contrast - part - 0.305827 * part ** 4 / contrast);
  assertAlmostEquals((await solved("grain")).evaluate("integral(u_x, x = 0.5)", {})[0], rayleigh, 1e-4);
});

Deno.test("the heated square has de Vahl Davis's Nusselt number", async () => {
  assertAlmostEquals((await solved("convection")).evaluate("integral(u*T - T_x)", {})[0], 2.243, 5e-3);
});
