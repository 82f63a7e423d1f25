/** Adaptive patches as the driver sees them. */
import { listed } from "../core/errors.ts";
import type { SolverOptions } from "../core/options.ts";
import { goalOf } from "../driver/controller.ts";
import { setBlocks } from "../driver/plan.ts";
import type { Method, Scheme, Step } from "../driver/scheme.ts";
import { rounded } from "../driver/summary.ts";

import type { Model } from "../problem/model.ts";
import { leavesFunctionToData, tiedOf } from "../problem/rewrite/ties.ts";
import { type Hint, PatchScheme } from "./scheme.ts";
import { STEPS, suitsSteps } from "./time/method.ts";

/** For a steady problem whose best fit is no solution at all. */
function noSteadySolution({ reached = 1 }: Partial<Hint> = {}, where: string): string[] {
  if (reached < 1) {
    return [
      `No steady solution was found. There is one with the nonlinear terms at ${
        Number((100 * reached).toPrecision(2))
      }% of ` +
      "their strength. Past that it ends at a fold, or is too fine to resolve. Weaken those terms, or solve in time.",
    ];
  }
  return [
    `No steady solution was found. The fit is not resolved${where}. Check that the conditions allow one solution (what ` +
    "flows in must flow out, and loads must balance), and look for a jump or a singular point to smooth.",
  ];
}

/** What a solve has to say of how its errors were measured. */
function warningsFor({ coordinates, fields, auxiliary }: Model, hint: Partial<Hint>): string[] {
  const { poles = [], vanished = [], growthRate } = hint;
  const unbounded = poles.map(({ at, powers }) => {
    const place = at.map((value, k) => `${coordinates[k]} = ${rounded(value)}`).join(", ");
    const names = listed(fields.filter((_, f) => powers[f]));
    return `The boundary values jump at ${place}, so there is no bound on ${names} there. Its size and error are ` +
      "measured with a weight that vanishes at that point.";
  });
  const zeros = fields.flatMap((name, f) =>
    vanished[f] && !auxiliary.includes(name)
      ? `${name} is zero to within its error of ${
        vanished[f].toExponential(0)
      }. Its estimate is relative to the size ` +
        "that its equations would give it."
      : []
  );
  const unstable = growthRate
    ? [
      `This steady state is unstable: in time, a small disturbance would grow as exp(${
        Number(growthRate.toPrecision(3))
      } t).`,
    ]
    : [];
  return [...unstable, ...unbounded, ...zeros];
}

/** Whether patches can solve a problem in so many blocks. */
export const suitsPatches = (model: Model, blocks?: number): boolean =>
  suitsSteps(model) ||
  model.coordinates.length <= 3 && (!leavesFunctionToData(model) || blocks === 1 && tiedOf(model) !== undefined);

/** Eigenproblems and unknown functions are loaded on demand, because loading is most of a small solve's time. */
async function open(step: Step, hint: unknown): Promise<Scheme> {
  if (step.model.eigenvalue) return new (await import("./eigen/scheme.ts")).EigenScheme(step);
  if (leavesFunctionToData(step.model)) return new (await import("./inverse/scheme.ts")).FunctionScheme(step);
  return new PatchScheme(step, hint as Hint | undefined);
}

export function patchMethod(model: Model, options: SolverOptions): Method {
  return {
    name: "patches",
    blocks: setBlocks(model, options) ?? 1,
    marching: "basic",

    fixedOptions: [],
    aims: true,
    hasCheapSteps: true,
    open,
    goalOf: ({ aim, strictness, carried }) => goalOf({ aim: strictness * aim, carried }),

    made: ({ patches }) => patches !== undefined,
    resumes: () => false,
    findings: (hint = {}) => ({ warnings: warningsFor(model, hint as Hint), growthRate: (hint as Hint).growthRate }),
    untrusted: (hint, where) => noSteadySolution(hint as Hint | undefined, where),
    ...suitsSteps(model) && { ...STEPS, blocks: options.blocks },
  };
}
