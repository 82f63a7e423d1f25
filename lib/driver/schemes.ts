/** The choice between patches and one network. */
import { NetworkScheme } from "../adapt/network_scheme.ts";
import type { Scheme } from "../adapt/scheme.ts";
import type { Step } from "../fit/step.ts";

/** Until there is a scheme of patches, no plan asks for one. */
export const HAS_PATCHES: boolean = false;

/** `hint` is what the step before left, if the same scheme solved it. */
export function schemeFor(_plan: { readonly patched: boolean }, step: Step, hint: unknown): Scheme {
  return new NetworkScheme(step, hint);
}
