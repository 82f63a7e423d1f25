/** The choice between patches and one network. */
import { NetworkScheme } from "../adapt/network_scheme.ts";
import { PatchScheme } from "../adapt/patch_scheme.ts";
import type { Scheme } from "../adapt/scheme.ts";
import type { Step } from "../fit/step.ts";

/** `hint` is what the step before left, if the same scheme solved it. */
export function schemeFor({ patched }: { readonly patched: boolean }, step: Step, hint: unknown): Scheme {
  return new (patched ? PatchScheme : NetworkScheme)(step, hint as never);
}
