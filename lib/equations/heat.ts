import type { Formula, Problem } from "../problem/problem.ts";
import { type Family, type FamilyOptions, laplacian, settingOf } from "./family.ts";

/** The options of {@linkcode heat}. */
export interface HeatOptions extends FamilyOptions {
  /** The diffusivity ν; 0.1 by default. */
  nu?: Formula;
}

const HEAT: Family = {
  name: "heat",
  interval: [0, 1],
  coefficients: { nu: 0.1 },
  data: ["boundary"],
  example: (space) => [...space, "t"].map((x) => `(2*cos(pi*${x} + pi/5) + 3/2*cos(2*pi*${x} - 3*pi/5))`).join("*"),
  source: (space) => `solution_t - nu*${laplacian("solution", space)}`,
};

/**
 * The heat equation u_t − ν Δu = f with u given on the boundary, and the paper's loss. With no options it is the
 * paper's example.
 *
 * @example
 * ```ts
 * import { heat } from "@hlconc/hlconc";
 *
 * const cooling = heat({ nu: 0.5, initial: "sin(pi*x)", domain: { x: [0, 1], t: [0, 2] } });
 * ```
 */
export function heat(options: HeatOptions = {}): Problem {
  const { space, domain, where, solved } = settingOf(HEAT, options);
  return {
    family: HEAT.name,
    domain,
    where,
    equations: { equation: `u_t - nu*${laplacian("u", space)} = f`, weight: 0.8 },
    initial: { equation: "u = u0", weight: 0.9 },
    boundary: { all: { equation: "u = ub", weight: 0.9, root: true } },
    ...solved && { exact: { u: "solution" } },
    solver: { blocks: 5 },
  };
}
