/** Sources at points, against fundamental solutions and series. */
import { assert, assertAlmostEquals, assertRejects } from "@std/assert";
import { InputError, type Problem, Solution, solve } from "../mod.ts";

const { PI, log, hypot, sin } = Math;
const SQUARE = {
  domain: { x: [0, 1], y: [0, 1] },
  where: { load: "delta(x - 0.3)*delta(y - 0.6)" },
  boundary: { all: "u = 0" },
};

async function valueOf(problem: Problem, point: Record<string, number>, tolerance = 1e-5): Promise<number> {
  const solution = Solution.fromJSON(JSON.stringify(await solve(problem, { tolerance })));
  assert(solution.report.converged, `${solution.report.outcome}, ${solution.report.estimate}`);
  const [value] = solution.evaluate("u", point);
  assert(Math.abs(solution.estimatedError("u", point)[0]) < 100 * tolerance * Math.abs(value));
  return value;
}

/** Green's function of the square at (0.7, 0.2), for an operator with these eigenvalues. */
function series(eigenvalue: (a: number, b: number) => number): number {
  let sum = 0;
  for (let a = PI; a < 1500 * PI; a += PI) {
    for (let b = PI; b < 1500 * PI; b += PI) {
      sum += 4 * sin(0.3 * a) * sin(0.7 * a) * sin(0.6 * b) * sin(0.2 * b) / eigenvalue(a, b);
    }
  }
  return sum;
}

Deno.test("a well in a disc has its logarithm, however near", async () => {
  const disc = { domain: { x: [-1, 1], y: [-1, 1] }, inside: { rim: "x^2 + y^2 < 1" }, boundary: { all: "u = 0" } };
  const value = await valueOf({ ...disc, equations: "-2*laplace(u) = 3*delta(x - 0.5)*delta(y)" }, { x: 0.5, y: 1e-9 });
  assertAlmostEquals(value, 1.5 * log(0.5 * 1.5 / 1e-9) / (2 * PI), 1e-5);
});

Deno.test("a leaky, uneven square and a supported plate agree with their series", async () => {
  const point = { x: 0.7, y: 0.2 }, plate = { all: ["u = 0", "laplace(u) = 0"] };
  const leaky = await valueOf({ ...SQUARE, equations: "5*u - u_xx - 3*u_yy = load" }, point, 1e-4);
  assertAlmostEquals(leaky, series((a, b) => 5 + a * a + 3 * b * b), 1e-5);
  const bent = await valueOf({ ...SQUARE, equations: "laplace(laplace(u)) = load", boundary: plate }, point, 1e-4);
  assertAlmostEquals(bent, series((a, b) => (a * a + b * b) ** 2), 1e-6);
});

Deno.test("a unit source at a centre spreads as its system says", async () => {
  const ball = { domain: { r: [0, 2] }, equations: "-laplace(u) = delta(r)", boundary: { "r = 2": "u = 0" } };
  assertAlmostEquals(await valueOf({ ...ball, coordinates: "spherical" }, { r: 0.5 }), 1.5 / (4 * PI), 1e-6);
  assertAlmostEquals(await valueOf({ ...ball, coordinates: "cylindrical" }, { r: 0.5 }), log(4) / (2 * PI), 1e-6);
  const cube: Problem = {
    domain: { x: [-1, 1], y: [-1, 1], z: [-1, 1] },
    equations: "-laplace(u) = 4*pi*delta(x)*delta(y)*delta(z)",
    boundary: { all: "u = 1/sqrt(x^2 + y^2 + z^2) + x" },
  };
  assertAlmostEquals(await valueOf(cube, { x: 0.1, y: 0.2, z: 0.3 }), 1 / hypot(0.1, 0.2, 0.3) + 0.1, 1e-5);
});

Deno.test("a point source that cannot be solved for is refused", async () => {
  const slips = [
    ["-laplace(u) = delta(x)*delta(y - 0.5)", "not within the region"],
    ["-laplace(u) = u*load", "known strength"],
    ["-div(if(x < 0.3, 1, 2)*grad(u)) = load", "within one material"],
    ["-laplace(u) = delta(x - 0.5)*delta(x - 0.5)", "no square"],
  ];
  for (const [equations, words] of slips) await assertRejects(() => solve({ ...SQUARE, equations }), InputError, words);
});
