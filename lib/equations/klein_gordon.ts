import { NAME, plainText } from "../expression/spelling.ts";
import type { Definition, Formula, Problem } from "../problem/problem.ts";
import { quote, refuse } from "../core/wording.ts";
import { type Family, type FamilyOptions, laplacian, settingOf } from "./family.ts";
import { systemEquations, systemInitial } from "./second_order.ts";

/** The options of {@linkcode kleinGordon}. */
export interface KleinGordonOptions extends FamilyOptions {
  /** ε, whose square multiplies u_tt; 1 by default. */
  epsilon?: Formula;
  /** a, whose square multiplies Δu; 1 by default. */
  a?: Formula;
  /** ε₁, whose square multiplies u; 1 by default. */
  epsilon1?: Formula;
  /** The nonlinear term, as a formula in `u`; `"sin(u)"` by default. */
  g?: Formula;
  /** The value of u_t at the first time. */
  velocity?: Definition;
}

/** The formula `g` with `solution` in the place of `u`. */
function atSolution(g: unknown): string {
  if (typeof g !== "string" && typeof g !== "number") refuse("g", `expected a formula in u, not ${quote(g)}.`);
  return plainText(String(g)).replace(new RegExp(NAME, "gu"), (name) => name.replace(/^u(?=_|$)/, "solution"));
}

function familyOf(g: Formula): Family {
  return {
    name: "klein-gordon",
    interval: [0, 1],
    coefficients: { epsilon: 1, a: 1, epsilon1: 1, g },
    data: ["velocity", "boundary"],
    example: (space) => [...space, "t"].map((x) => `(2*cos(pi*${x} + pi/5) + 9/5*cos(2*pi*${x} + 7*pi/20))`).join("*"),
    source: (space) =>
      `epsilon^2*solution_tt - a^2*${laplacian("solution", space)} + epsilon1^2*solution + (${atSolution(g)})`,
  };
}

/**
 * The Klein-Gordon equation ε² u_tt − a² Δu + ε₁² u + g(u) = f with u given on the boundary, as the paper's system in u
 * and v = u_t, and with its loss. With no options it is the paper's sine-Gordon example.
 *
 * @example
 * ```ts
 * import { kleinGordon } from "@hlconc/hlconc";
 *
 * const cubic = kleinGordon({ g: "u^3", epsilon1: 0, initial: "sin(pi*x)" });
 * ```
 */
export function kleinGordon(options: KleinGordonOptions = {}): Problem {
  const { space, domain, where, solved } = settingOf(familyOf(options?.g ?? "sin(u)"), options);
  return {
    family: "klein-gordon",
    fields: ["u", "v"],
    domain,
    where,
    equations: systemEquations(`epsilon^2*v_t - a^2*${laplacian("u", space)} + epsilon1^2*u + g = f`, space, 0.4),
    initial: systemInitial(space, 0.6),
    // The paper sets v on the boundary, and not u.
    boundary: { all: { equation: "v = ub_t", weight: 0.6, root: true } },
    ...solved && { exact: { u: "solution", v: "solution_t" } },
    solver: { blocks: 5 },
  };
}
