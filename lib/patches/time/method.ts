/** Steps in time as the driver sees them. */
import { isFitted } from "../../driver/plan.ts";
import type { Marching, Method, Step } from "../../driver/scheme.ts";
import type { Model } from "../../problem/model.ts";
import type { Outcome } from "../../solution/report.ts";
import { adviceFor, type Fault } from "./faults.ts";
import type { SpaceHint } from "./space/saved.ts";
import { suitsPatchSteps } from "./space/suits.ts";
import type { SteppedHint } from "./twins.ts";

const hasSpace = ({ coordinates }: Model): boolean => coordinates.length > 1;

/** Whether a problem is marched by steps: it has time, and nothing to fit. */
export const suitsSteps = (model: Model): boolean =>
  model.coordinates.includes("t") && !isFitted(model) && !model.eigenvalue &&
  (!hasSpace(model) || suitsPatchSteps(model));

/** Each stepper is loaded on demand, because loading is most of a small solve's time. */
async function march(step: Step, hint: unknown): Promise<Marching> {
  if (hasSpace(step.model)) return (await import("./space/march.ts")).marchOf(step, hint as SpaceHint | undefined);
  return (await import("./twins.ts")).marchOf(step, hint as SteppedHint | undefined);
}

export const STEPS: Pick<Method, "firstPart" | "march" | "remedy"> = {
  firstPart: 1,
  march,
  remedy(_: Outcome, where: string, hint: unknown): string | undefined {
    const fault = (hint as { marches?: { fault?: Fault } } | undefined)?.marches?.fault;
    return fault && adviceFor(fault, where);
  },
};
