/** Cylindrical and spherical coordinates, against closed forms. */
import { assertAlmostEquals, assertRejects, assertThrows } from "@std/assert";
import { InputError, type Problem, Solution, solve } from "../mod.ts";
import { converged, solvedExactly } from "./support/solved.ts";

const { PI } = Math;

function assertValues(solution: Solution, expected: Record<string, number>, at = {}) {
  for (const [quantity, value] of Object.entries(expected)) {
    assertAlmostEquals(solution.evaluate(quantity, at)[0], value, 1e-6 * Math.max(Math.abs(value), 1), quantity);
  }
}

Deno.test("a ball cools, and its centre is no part of all", async () => {
  const ball = await solvedExactly({
    coordinates: "spherical",
    domain: { r: [0, 1], t: [0, 0.2] },
    equations: "u_t = ∇²u",
    initial: "u = sin(pi*r)/r",
    boundary: { all: "u = 0" },
    exact: { u: "exp(-pi^2*t)*sin(pi*r)/r" },
  }, 1e-7);
  const left = Math.exp(-0.1 * PI ** 2);
  assertValues(Solution.fromJSON(JSON.stringify(ball)), {
    "integral(u)": 4 * left,
    "integral(u, r)": 4 * left,
    "integral(u_n, all)": -4 * PI ** 2 * left,
    "integral(1, r = 0.5)": PI,
  }, { t: 0.1 });
});

Deno.test("two materials in a rod, with the flux continuous between them", async () => {
  await solvedExactly({
    coordinates: "cylindrical",
    domain: { r: [0, 2] },
    where: { k: "if(r < 1, 5, 1)" },
    equations: "div(k*grad(u)) = -4",
    boundary: { "r = 2": "u = 0", rest: "u_n = 0" },
    exact: { u: "if(r < 1, 3 + (1 - r^2)/5, 4 - r^2)" },
  }, 1e-8);
});

Deno.test("a full turn closes on itself", async () => {
  const disc = await solvedExactly({
    coordinates: "cylindrical",
    domain: { r: [0, 1], θ: [0, "2*pi"] },
    equations: "laplace(u) = 0",
    boundary: { all: "u = 1 + cos(θ) + sin(2*θ)" },
    exact: { u: "1 + r*cos(θ) + r^2*sin(2*θ)" },
  }, 1e-6);
  assertValues(disc, { "integral(u)": PI, "integral(u, all)": 2 * PI, "integral(dot(grad(u), grad(u)))": 3 * PI });
});

Deno.test("normals follow the system, on a face of constant angle and on a curved wall", async () => {
  await solvedExactly({
    coordinates: "cylindrical",
    domain: { r: [1, 2], phi: [0, 1] },
    equations: "laplace(u) = 0",
    boundary: { "phi = 1": "u_n = cos(1)", rest: "u = r*sin(phi)" },
    exact: { u: "r*sin(phi)" },
  }, 1e-7);
  // The wall is the plane z = 1.5, on which u_n is the slope in z.
  const cap = await solvedExactly({
    coordinates: "spherical",
    domain: { r: [1, 3], theta: [0, "pi/4"] },
    inside: { lid: "r*cos(theta) < 1.5" },
    where: { g: "r^2*(3*cos(theta)^2 - 1)" },
    equations: "laplace(u) = 0",
    boundary: { lid: "u_n = 6", rest: "u = g" },
    exact: { u: "g" },
  }, 1e-6);
  assertValues(cap, { "integral(1, lid)": 2.25 * PI, "integral(n_r^2 + n_theta^2, lid)": 2.25 * PI });
});

Deno.test("an integral in an equation, and a mode's norm, cover the absent angles", async () => {
  await solvedExactly({
    coordinates: "cylindrical",
    domain: { r: [0, 1] },
    equations: "laplace(u) = -4 + integral(u) - pi/2",
    boundary: { all: "u = 0" },
    exact: { u: "1 - r^2" },
  }, 1e-7);
  const well = await converged({
    coordinates: "spherical",
    domain: { r: [0, 1] },
    equations: "-laplace(u) = E*u",
    boundary: { all: "u = 0" },
    eigenvalue: "E",
  }, 1e-7);
  assertValues(well, { E: PI ** 2, u: 2 / Math.sqrt(2 * PI), "integral(u^2)": 1 }, { r: 0.5 });
});

Deno.test("what is ambiguous, or does not suit the system, is refused", async () => {
  const rod = { domain: { r: [1, 2] }, equations: "laplace(u) = 0", boundary: { all: "u = r" } };
  for (
    const [change, message] of [
      [{}, "ambiguous"],
      [{ equations: "div(r*grad(u)) = 0" }, "ambiguous"],
      [{ coordinates: "polar" }, "cylindrical"],
      [{ coordinates: "spherical", domain: { r: [1, 2], z: [0, 1] } }, 'Rename "z"'],
      [{ coordinates: "cylindrical", domain: { z: [0, 1] } }, "need a radius"],
      [{ coordinates: "cylindrical", domain: { r: [-1, 1] } }, "not negative"],
      [{ coordinates: "cylindrical", domain: { r: [1, 2], theta: [0, 360] } }, "radians"],
      [{ coordinates: "spherical", domain: { r: [1, 2], theta: [0, "2*pi"] } }, "from the pole"],
    ] as const
  ) await assertRejects(() => solve({ ...rod, ...change } as Problem), InputError, message);
  await solvedExactly({ ...rod, coordinates: "cartesian", exact: { u: "r" } }, 1e-8);
  const byHand = await converged({ ...rod, equations: "u_rr + u_r/r = 0" }, 1e-6);
  assertThrows(() => byHand.evaluate("laplace(u)", { r: 1.5 }), InputError, "ambiguous");
});
