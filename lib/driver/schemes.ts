/** The choice between patches, one network, and the solvers of eigenproblems and of unknown functions. */
import { PatchScheme } from "../patches/scheme.ts";
import { leavesFunctionToData } from "../problem/rewrite/ties.ts";
import type { Scheme, Step } from "./scheme.ts";

/**
 * `hint` is what the step before left, if the same scheme solved it. All but plain patches are
 * loaded on demand, because loading is most of a small solve's time.
 */
export async function schemeFor(
  { patched }: { readonly patched: boolean },
  step: Step,
  hint: unknown,
): Promise<Scheme> {
  if (step.model.eigenvalue) return new (await import("../patches/eigen/scheme.ts")).EigenScheme(step);
  if (patched && leavesFunctionToData(step.model)) {
    return new (await import("../patches/inverse/scheme.ts")).FunctionScheme(step);
  }
  const chosen = patched ? PatchScheme : (await import("../pinn/scheme.ts")).NetworkScheme;
  return new chosen(step, hint as never);
}
