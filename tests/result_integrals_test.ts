/** Integrals and held values of solutions, against closed forms. */
import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import { plotSolution } from "../lib/plot/mod.ts";
import { InputError, type Problem, type Solution, solve } from "../mod.ts";

const { PI, exp, sqrt } = Math;

function check(solution: Solution, expected: Record<string, number>, at: Record<string, number>, within: number): void {
  for (const [text, value] of Object.entries(expected)) {
    assertAlmostEquals(solution.evaluate(text, at)[0], value, within, text);
  }
}

Deno.test("in space and time, over blocks of patches or of one network", async () => {
  const heat: Problem = {
    domain: { x: [0, "pi"], t: [0, 2] },
    where: { mass: "integral(u)" },
    equations: "u_t = u_xx",
    initial: "u = sin(x)",
    boundary: { all: "u = 0" },
  };
  for (const method of ["auto", "least-squares"] as const) {
    const solution = await solve(heat, { blocks: 2, method, tolerance: 1e-10, threads: 1 }), now = exp(-0.5);
    const atOneTime = {
      "mass": 2 * now,
      "mass_t": -2 * now,
      "integral(u_n, all)": -2 * now,
      "integral(u_n, x = 0)": -now,
      "u_x(x = pi)": -now,
      "integral(u*sin(41*x)^2)": now * (1 + 1 / (4 * 41 ** 2 - 1)),
      "integral(if(x < 1, u, 0))": now * (1 - Math.cos(1)),
      "integral(abs(u - exp(-t)/2))": now * (2 * sqrt(3) - 2 - PI / 6),
      "1e5*integral(u*exp(-((x - 1)/1e-5)^2))": now * Math.sin(1) * sqrt(PI),
    };
    check(solution, atOneTime, { t: 0.5 }, 1e-8);
    const whole = 2 * (1 - exp(-2));
    check(
      solution,
      { "integral(mass, t)": whole, "integral(u, t, x)": whole, "u(x = 1, t = 2)": Math.sin(1) * exp(-2) },
      {},
      1e-8,
    );
    check(solution, { "integral(u, t)": Math.sin(1) * whole / 2 }, { x: 1 }, 1e-8);
    check(solution, { "u/mass": Math.sin(1) / 2 }, { x: 1, t: 1.5 }, 1e-8);
    assertEquals(solution.evaluate("mass", { t: [1, 0.5, 1] })[1], solution.evaluate("mass", { x: 2, t: 0.5 })[0]);
    assertThrows(() => solution.evaluate("mass", {}), InputError, "no value of t");
    assert(plotSolution(solution, { of: "mass" }).svg.includes("mass"));
  }
});

Deno.test("over a curved region, its walls, its faces and its sections", async () => {
  const solution = await solve({
    domain: { x: [0, 2], y: [-1.5, 1] },
    inside: { rim: "x^2 + y^2 < 1" },
    equations: "laplace(u) = 4 + exp(x)",
    boundary: { all: "u = x^2 + y^2 + exp(x)" },
    where: { w: "u - exp(x)" },
  }, { tolerance: 1e-10, threads: 1 });
  const expected = {
    "integral(1)": PI / 2,
    "integral(w)": PI / 4,
    "integral(1/sqrt(x^2 + y^2))": PI,
    "integral(1, rim)": PI,
    "integral(w_n, rim)": 2 * PI,
    "integral(w*n_y, rim and y > 0)": 1,
    "integral(w, x = 0)": 2 / 3,
    "integral(w_n, all)": 2 * PI,
    "integral(w_n, x = 0.6)": 1.2 * 1.6,
    "integral(integral(w, y), x)": PI / 4,
  };
  check(solution, expected, {}, 1e-8);
  check(solution, { "integral(w, y)": 1.6 * 0.36 + 2 * 0.8 ** 3 / 3 }, { x: 0.6 }, 1e-8);
});
