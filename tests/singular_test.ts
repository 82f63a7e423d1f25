/** Singular sources, thin gaps and small fields, at which an estimate is easily too low. */
import { assert, assertAlmostEquals, assertMatch } from "@std/assert";
import { coarsened, gauss } from "../lib/numerics/gauss.ts";
import { type Problem, solve } from "../mod.ts";
import { slowTest } from "./support/slow.ts";
import { converged, solvedExactly } from "./support/solved.ts";

const LINE = { x: [0, 1] } as const;

/** Laplace's equation with the source and the boundary values of a formula. */
const madeFrom = (g: string): Problem => ({
  domain: { x: [-1, 1], y: [-1, 1] },
  where: { g },
  equations: "laplace(u) = laplace(g)",
  boundary: { all: "u = g" },
  exact: { u: "g" },
});

async function assertHonest(problem: Problem, tolerance: number) {
  const { report: { converged, trusted, estimate, errors } } = await solve(problem, { tolerance }), { l2 } = errors!.u;
  assert(!(converged && l2 > tolerance) && !(trusted && l2 > 3 * estimate), `${l2}, estimated ${estimate}`);
}

Deno.test("values on fewer points keep a narrow peak's moments", () => {
  const values = gauss(200).points.map((x) => Math.exp(-(((x - 0.3) / 0.05) ** 2)));
  const reduced = coarsened(values, { from: [200], to: [6], transfer: "moments" }), { points, weights } = gauss(6);
  const second = reduced.reduce((sum, value, p) => sum + 2 * weights[p] * value * points[p] ** 2, 0);
  assertAlmostEquals(second, 0.05 * Math.sqrt(Math.PI) * (0.3 ** 2 + 0.05 ** 2 / 2), 1e-12);
});

Deno.test("a source may be singular at an end, within, as a logarithm or as a coefficient", async () => {
  const cases = [
    ["0.11*(1 - x)^-0.9", "(1 - x)^1.1", { "x = 0": "u = 1", "x = 1": "u_x = 0" }],
    ["0.3125*abs(x - 0.3)^-0.75", "abs(x - 0.3)^1.25", { all: "u = abs(x - 0.3)^1.25" }],
    ["2*log(x) + 3", "x^2*log(x + 1e-300)", { "x = 0": "u_x = 0", "x = 1": "u = 0" }],
    ["0.75*u/sqrt(x)/(1 + x^1.5)", "1 + x^1.5", { "x = 0": "u_x = 0", "x = 1": "u = 2" }],
  ] as const;
  for (const [source, u, boundary] of cases) {
    await solvedExactly({ domain: LINE, equations: `u_xx = ${source}`, boundary, exact: { u } }, 1e-6);
  }
});

Deno.test("or at the first time, along a line in a plane, or just where a point lands", async () => {
  const rate = { domain: { t: [0, 1] }, equations: "u_t = 0.2*t^-0.8", initial: "u = 0" } as const;
  await solvedExactly({ ...rate, exact: { u: "t^0.2" } }, 1e-4);
  await solvedExactly(madeFrom("cos(y) + if(y > 0, y^1.2, 0)"), 1e-3);
  await solvedExactly(madeFrom("sqrt(x^2 + y^2)"), 1e-4);
});

Deno.test("a small difference of large fields is held to its own size, and one that is only rounding says so", async () => {
  const problem = (a: number): Problem => ({
    domain: { t: [0, 10] },
    fields: ["a", "b", "c"],
    equations: ["a_t = 0", "b_t = 0", "c_t = a - b - c"],
    initial: [`a = ${a}`, "b = 1", "c = 0"],
  });
  const small = await converged(problem(1 + 2 ** -30), 1e-4);
  assertAlmostEquals(small.evaluate("c", { t: 1 })[0] * 2 ** 30, 1 - Math.exp(-1), 1e-4);
  assertMatch((await solve(problem(1 + Number.EPSILON))).report.warnings.join(), /\bc\b/);
});

const slit = (width: number): Problem => ({
  domain: { x: [0, 1], y: [0, 1] },
  inside: { gap: `(y + 0.3*x - 0.61)^2 > ${width ** 2}` },
  equations: "laplace(u) = 0",
  boundary: { "y = 0": "u = 1", "y = 1": "u = 2", rest: "u_n = 0" },
  exact: { u: "if(y + 0.3*x < 0.61, 1, 2)" },
});

slowTest("no flux crosses a gap that is taken for resolved", async () => {
  await solvedExactly(slit(1e-2), 1e-4);
  await assertHonest(slit(1e-3), 1e-2);
});

/** Kellogg's crossing interfaces, with the contrast at which the solution goes as r^a. */
function kellogg(a: number): Problem {
  const sector = (first: string, second: string): string => `cos(a*(${first}))*cos(a*(theta + ${second}))`;
  return {
    domain: { x: [-1, 1], y: [-1, 1] },
    where: {
      a,
      k: "if(x*y > 0, 1/tan(a*pi/4)^2, 1)",
      s: "pi/4 - pi/(2*a)",
      theta: "atan2(y, x)",
      above: `if(x > 0, ${sector("pi/2 - s", "(-pi/4)")}, ${sector("pi/4", "s - pi")})`,
      below: `if(x < 0, ${sector("s", "3*pi/4")}, ${sector("pi/4", "pi/2 - s")})`,
      g: "(x^2 + y^2)^(a/2)*if(y >= 0, above, below)",
    },
    equations: "div(k*grad(u)) = 0",
    boundary: { all: "u = g" },
    exact: { u: "g" },
  };
}

slowTest("crossing interfaces are solved rightly, also at a tolerance that takes few rounds", async () => {
  await solvedExactly(kellogg(0.25), 1e-3);
  await solvedExactly(kellogg(0.15), 2e-2);
});

slowTest("a beam under a load that the points only just see moves as its modes do", async () => {
  const beam = await solve({
    domain: { x: [0, 1], t: [0, 0.02] },
    equations: "u_tt + u_xxxx = exp(-((x - 0.37)/0.001)^2)*sin(30*t)",
    initial: ["u = 0", "u_t = 0"],
    boundary: { all: ["u = 0", "u_xx = 0"] },
  }, { tolerance: 1e-2 });
  let truth = 0;
  for (let mode = 1; mode < 400; mode++) {
    const k = mode * Math.PI, load = 0.002 * Math.sqrt(Math.PI) * Math.exp(-((0.0005 * k) ** 2));
    truth += load * Math.sin(0.37 * k) ** 2 * (Math.sin(0.6) - 30 / k ** 2 * Math.sin(0.02 * k ** 2)) / (k ** 4 - 900);
  }
  assertAlmostEquals(beam.evaluate("u", { x: 0.37, t: 0.02 })[0] / truth, 1, 0.02);
});
