/** The benchmark's problems, with references that owe nothing to any of the solvers. */
import { normal, seededRandom } from "../../lib/numerics/random.ts";
import { addScaled, norm } from "../../lib/numerics/vectors.ts";
import { heat, type Problem, type Solution } from "../../mod.ts";

/** A problem in x and t. `name` is its key in peers/lines.py. */
export interface Case {
  readonly name: string;
  readonly problem: Problem;
  readonly truth: (x: number, t: number) => number;
}

const { PI, cos, exp, sin } = Math, SHOCK_NU = 0.01 / PI;
const wave = (z: number): number => 2 * cos(PI * z + PI / 5) + 1.5 * cos(2 * PI * z - 3 * PI / 5);

/** The Cole-Hopf integral, by the trapezoidal rule, which converges geometrically under a Gaussian. */
function coleHopf(x: number, t: number): number {
  if (t === 0) return -sin(PI * x);
  let above = 0, below = 0;
  // The other factor lies within exp(±50), so the Gaussian needs this range.
  for (let z = -12; z <= 12; z += 1 / 32) {
    const y = PI * (x - Math.sqrt(4 * SHOCK_NU * t) * z), weight = exp(-z * z - cos(y) / (2 * PI * SHOCK_NU));
    above -= sin(y) * weight;
    below += weight;
  }
  return above / below;
}

/** The first block of the paper's heat problem. */
export const HEAT: Case = {
  name: "heat",
  problem: { ...heat({ domain: { x: [0, 1], t: [0, 2] } }), solver: { blocks: 1 } },
  truth: (x, t) => wave(x) * wave(t),
};

export const ADVECTION: Case = {
  name: "advection",
  problem: {
    domain: { x: [-1, 1], t: [0, 1] },
    equations: "u_t + 10*u_x = 0",
    initial: "u = exp(sin(pi*x))",
    periodic: ["x"],
  },
  truth: (x, t) => exp(sin(PI * (x - 10 * t))),
};

export const SHOCK: Case = {
  name: "shock",
  problem: {
    domain: { x: [-1, 1], t: [0, 1] },
    equations: "u_t + u*u_x = 0.01/pi*u_xx",
    initial: "u = -sin(pi*x)",
    boundary: { all: "u = 0" },
  },
  truth: coleHopf,
};

/** Where every solver is judged. `truth` runs through x at each t. */
export interface Grid {
  readonly x: Float64Array;
  readonly t: Float64Array;
  readonly truth: Float64Array;
}

export function gridOf({ problem: { domain }, truth }: Case): Grid {
  const [x, t] = ([["x", 256], ["t", 101]] as const).map(([name, length]) => {
    const [low, high] = domain[name].map(Number);
    return Float64Array.from({ length }, (_, i) => low + (high - low) * i / (length - 1));
  });
  return { x, t, truth: Float64Array.from([...t].flatMap((t) => Array.from(x, (x) => truth(x, t)))) };
}

/** The relative l2 error; NaN if the solve did not reach the last time. */
export function errorOn({ x, t, truth }: Grid, solution: Solution): number {
  if (solution.report.blocks.at(-1)!.t![1] < t.at(-1)!) return NaN;
  const points = { x: truth.map((_, i) => x[i % x.length]), t: truth.map((_, i) => t[Math.floor(i / x.length)]) };
  return norm(addScaled(solution.evaluate("u", points), -1, truth)) / norm(truth);
}

export const DIFFUSIVITY = 0.15, NOISE = 0.01;

/** Find D from noisy measurements. `bound` is the least standard error that they allow (Cramér-Rao). */
export function noisyRod(rows: number, seed: number): { problem: Problem; bound: number } {
  const random = seededRandom(seed);
  let information = 0;
  const data = Array.from({ length: rows }, () => {
    const x = random(), t = random(), u = sin(PI * x) * exp(-DIFFUSIVITY * PI ** 2 * t);
    information += (PI ** 2 * t * u / NOISE) ** 2;
    return { x, t, u: u + NOISE * normal(random) };
  });
  const problem: Problem = {
    domain: { x: [0, 1], t: [0, 1] },
    unknowns: { D: 1 },
    equations: "u_t = D*u_xx",
    initial: "u = sin(pi*x)",
    boundary: { all: "u = 0" },
    data,
  };
  return { problem, bound: 1 / Math.sqrt(information) };
}
