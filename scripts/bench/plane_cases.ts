/** The problems in a plane, the points at which every solver is judged, and the error there. */
import { seededRandom } from "../../lib/numerics/random.ts";
import { addScaled, norm } from "../../lib/numerics/vectors.ts";
import type { Problem, Solution } from "../../mod.ts";
import { holeSeries } from "./hole_series.ts";

export type Points = Readonly<Record<"x" | "y", Float64Array>>;

export interface PlaneCase {
  readonly name: string;
  readonly problem: Problem;
  /** Whether a point of the domain's box is in the region. */
  readonly contains: (x: number, y: number) => boolean;
  /** Of a problem with one field. */
  readonly truth?: (x: number, y: number) => number;
}

const { abs, atan2, cos, hypot } = Math;

export const L_SHAPE = {
  name: "L-shape",
  problem: {
    domain: { x: [-1, 1], y: [-1, 1] },
    inside: { notch: "min(x, -y) < 0" },
    where: { r: "sqrt(x^2 + y^2)", w: "r^(2/3)*cos(4/3*atan((x + y)/(sqrt(2)*r + y - x)))" },
    equations: "u_xx + u_yy = 0",
    boundary: { notch: "u = 0", rest: "u = w" },
  },
  contains: (x, y) => x < 0 || y > 0,
  truth: (x, y) => hypot(x, y) ** (2 / 3) * cos(2 / 3 * atan2(x + y, y - x)),
} satisfies PlaneCase;

export const PLATE = {
  name: "plate",
  problem: {
    domain: { x: [-0.5, 0.5], y: [-0.5, 0.5] },
    inside: { holes: "(abs(x) - 0.3)^2 + (abs(y) - 0.3)^2 > 0.01" },
    equations: "u_xx + u_yy = 0",
    boundary: { holes: "u = 0", rest: "u = 1" },
  },
  contains: (x, y) => hypot(abs(x) - 0.3, abs(y) - 0.3) > 0.1,
  truth: holeSeries(),
} satisfies PlaneCase;

const navierStokes = (nu: number): Pick<Problem, "fields" | "where" | "equations"> => ({
  fields: ["u", "v", "p"],
  where: { nu },
  equations: ["u*u_x + v*u_y + p_x = nu*laplace(u)", "u*v_x + v*v_y + p_y = nu*laplace(v)", "u_x + v_y = 0"],
});

/** Schäfer and Turek's benchmark 2D-1, at Reynolds number 20. */
export const CYLINDER: PlaneCase = {
  name: "cylinder",
  problem: {
    domain: { x: [0, 2.2], y: [0, 0.41] },
    inside: { cylinder: "(x - 0.2)^2 + (y - 0.2)^2 > 0.05^2" },
    ...navierStokes(0.001),
    boundary: {
      "x = 0": ["u = 1.2*y*(0.41 - y)/0.41^2", "v = 0"],
      "x = 2.2": ["nu*u_x = p", "v_x = 0"],
      rest: ["u = 0", "v = 0"],
    },
  },
  contains: (x, y) => hypot(x - 0.2, y - 0.2) > 0.05,
};

/** At Reynolds number 1,000. */
export const CAVITY: Problem = {
  domain: { x: [0, 1], y: [0, 1] },
  ...navierStokes(0.001),
  boundary: { "y = 1": ["u = 1", "v = 0"], "x = 0 and y = 0": "p = 0", rest: ["u = 0", "v = 0"] },
};

/** Random, because on a grid they could meet a mesh's nodes, where its error is smallest. */
export function pointsIn({ problem: { domain }, contains }: PlaneCase, count = 20_000): Points {
  const random = seededRandom(1), x = new Float64Array(count), y = new Float64Array(count);
  const draw = ([low, high]: number[]): number => low + (high - low) * random();
  for (let i = 0; i < count; i++) {
    do [x[i], y[i]] = [draw(domain.x.map(Number)), draw(domain.y.map(Number))]; while (!contains(x[i], y[i]));
  }
  return { x, y };
}

export function fieldsAt(solution: Solution, points: Points): Float64Array[] {
  return solution.report.fields.map((field) => solution.evaluate(field, points));
}

/** The relative l2 error of each field. */
export function errorsOf(fields: readonly Float64Array[], truth: readonly Float64Array[]): number[] {
  return truth.map((exact, i) => norm(addScaled(fields[i], -1, exact)) / norm(exact));
}
