import type { Equation } from "../problem/problem.ts";

/** The paper's system for an equation of second order in time: v = u_t, the `law` for v_t, and ∇u_t = ∇v. */
export function systemEquations(law: string, space: readonly string[], weight: number): Equation[] {
  return [
    { equation: "u_t = v", weight },
    { equation: law, weight },
    ...space.map((x) => ({ equation: `u_${x}t = v_${x}`, weight, term: "equation 3" })),
  ];
}

/** What such a system starts from, and what each block hands on: u, v and ∇u. */
export function systemInitial(space: readonly string[], weight: number): Equation[] {
  return [
    { equation: "u = u0", weight },
    { equation: "v = v0", weight },
    ...space.map((x) => ({ equation: `u_${x} = u0_${x}`, weight, term: "initial gradient" })),
  ];
}
