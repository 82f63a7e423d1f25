import type { Formula, Problem } from "../problem/problem.ts";
import { type Family, type FamilyOptions, settingOf } from "./family.ts";

/** The options of {@linkcode burgers}. Its domain has one space coordinate. */
export interface BurgersOptions extends FamilyOptions {
  /** The viscosity ν; 1 by default. */
  nu?: Formula;
}

const BURGERS: Family = {
  name: "burgers",
  interval: [0, 2],
  coefficients: { nu: 1 },
  data: ["boundary"],
  example: (space) =>
    [...space, "t"].map((x) => `(1/5 + ${x}/10)*(2*sin(pi*${x} + 2*pi/5) + 1/2*cos(pi*${x} - 3*pi/5))`).join("*"),
  source: ([x]) => `solution_t - nu*solution_${x}${x} + solution*solution_${x}`,
};

/**
 * Burgers' equation u_t − ν u_xx + u u_x = f with u given at both ends, and the paper's loss. With no options it is
 * the paper's example.
 *
 * @example
 * ```ts
 * import { burgers } from "@hlconc/hlconc";
 *
 * const shock = burgers({ nu: "0.01/pi", initial: "-sin(pi*x)", domain: { x: [-1, 1], t: [0, 1] } });
 * ```
 */
export function burgers(options: BurgersOptions = {}): Problem {
  const { space: [x], domain, where, solved } = settingOf(BURGERS, options);
  const ends = domain[x].map((end) => [`${x} = ${end}`, { equation: "u = ub", weight: 0.4, root: true }]);
  return {
    family: BURGERS.name,
    domain,
    where,
    equations: { equation: `u_t - nu*u_${x}${x} + u*u_${x} = f`, weight: 0.6 },
    initial: { equation: "u = u0", weight: 0.4 },
    // The paper's loss has the squares of both ends, and then a root for each.
    boundary: { all: { equation: "u = ub", weight: 0.4 }, ...Object.fromEntries(ends) },
    ...solved && { exact: { u: "solution" } },
    solver: { blocks: 5 },
  };
}
