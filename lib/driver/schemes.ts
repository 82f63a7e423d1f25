/** The choice between patches, one network, and the solvers of eigenproblems and of unknown functions. */
import { PatchScheme } from "../adapt/patch_scheme.ts";
import type { Scheme } from "../adapt/scheme.ts";
import type { Step } from "../fit/step.ts";
import { leavesFunctionToData } from "../inverse/ties.ts";

/**
 * `hint` is what the step before left, if the same scheme solved it. All but plain patches are
 * loaded on demand, because loading is most of a small solve's time.
 */
export async function schemeFor(
  { patched }: { readonly patched: boolean },
  step: Step,
  hint: unknown,
): Promise<Scheme> {
  if (step.model.eigenvalue) return new (await import("../eigen/eigen_scheme.ts")).EigenScheme(step);
  if (patched && leavesFunctionToData(step.model)) {
    return new (await import("../adapt/function_scheme.ts")).FunctionScheme(step);
  }
  const chosen = patched ? PatchScheme : (await import("../adapt/network_scheme.ts")).NetworkScheme;
  return new chosen(step, hint as never);
}
