/** Solves that must converge, and be as right as they say. */
import { assert } from "@std/assert";
import { type Problem, type Solution, solve } from "../../mod.ts";

export async function converged(problem: Problem, tolerance: number): Promise<Solution> {
  const solution = await solve(problem, { tolerance }), { converged, stop, estimate } = solution.report;
  assert(converged, `${stop}, at ${estimate}`);
  return solution;
}

/** Each field of `exact` is within the tolerance, and within three times its estimate. */
export async function solvedExactly(problem: Problem, tolerance: number): Promise<Solution> {
  const solution = await converged(problem, tolerance), { errors, estimates } = solution.report;
  for (const field of Object.keys(problem.exact!)) {
    const { l2 } = errors![field];
    assert(l2 <= tolerance && l2 <= 3 * estimates[field] + 1e-12, `${field}: ${l2}, estimated ${estimates[field]}`);
  }
  return solution;
}
