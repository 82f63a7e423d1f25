/** What to try after a solve that did not converge. */
import type { Hint } from "../adapt/patch_scheme.ts";
import { listed } from "../core/wording.ts";
import type { Outcome, Report } from "../solution/report.ts";
import type { MarchState } from "./march_state.ts";
import { oneNetworkOptions, type Plan, type Solving } from "./plan.ts";

type Result = Pick<Report, "estimate" | "trusted" | "trouble" | "tolerance"> & { readonly outcome: Outcome };

/** A field whose last step is this many times as large as all before it is blowing up; exponential growth seldom is. */
const BLOW_UP = 5;

const RESUMABLE: readonly Outcome[] = ["time-limit", "interrupted", "unfinished"];

const rounded = (value: number): number => Number(value.toPrecision(6));

/** The place of the trouble as the end of a clause: " near x = 0.5, t = 1". */
function near({ trouble }: Result): string {
  const values = Object.entries(trouble ?? {}).map(([name, value]) => `${name} = ${rounded(value)}`);
  return values.length > 0 ? ` near ${values.join(", ")}` : "";
}

/** What one network cannot resolve, and the way to patches if there is one. */
function needsPatches(plan: Plan, cause: string, dimensions: number): string {
  const set = oneNetworkOptions(plan.options);
  return set.length > 0 && dimensions <= 3
    ? `${cause} Leave ${listed(set)} unset, so that patches can put a seam there.`
    : `${cause} Patches do not apply to this problem, so smooth or widen it.`;
}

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
export function warningsFor(
  { model: { coordinates, fields, auxiliary } }: Pick<Solving, "model">,
  { hint }: MarchState,
): string[] {
  const { poles = [], vanished = [], growthRate } = hint as Hint | undefined ?? {};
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

/** Why the error is large, for a march that went wrong somewhere. */
function diagnosis(plan: Plan, { whole, last, time, hint }: MarchState, result: Result): string[] {
  const short = plan.time && time < plan.time[1], where = near(result);
  if (short && last!.moments.some(({ size }, f) => size > BLOW_UP * whole!.moments[f].size)) {
    return [`The solution grows so fast that it probably blows up${where}. Check the equation's signs.`];
  }
  if (!whole!.missed && (result.outcome === "amplified" || result.outcome === "lost")) {
    return [
      "Each step is accurate, but the problem amplifies their errors, as chaotic, unstable and ill-posed ones do." +
      (where && ` The last step's error arises${where}.`),
    ];
  }
  if (plan.method === "adam-lbfgs") return [];
  if (result.trusted && !short) return where ? [`Most of the error arises${where}.`] : [];
  if (!plan.time && plan.patched && !result.trusted) return noSteadySolution(hint as Hint | undefined, where);
  return [
    `The solution is not resolved${where}. Look for a jump or a singular point (conditions that disagree at a corner, ` +
    "a shock with no viscosity) and smooth it, and check that the problem has one solution and is well posed.",
  ];
}

export function adviceFor(
  { model, plan }: Pick<Solving, "model" | "plan">,
  march: MarchState,
  result: Result,
): string[] {
  const { estimate, trusted, tolerance, outcome } = result, where = near(result), { time, options } = plan;
  // A field that rides on a constant can miss with an estimate below the tolerance.
  const reachable = estimate > tolerance ? `a tolerance of ${(2 * estimate).toExponential(0)}` : undefined;
  const ask = reachable ? `ask for ${reachable}` : "subtract the constant that the field rides on";
  const dimensions = Object.keys(result.trouble ?? {}).length;
  if (RESUMABLE.includes(outcome)) return ["Resume the solve to go on from here."];
  const { missed } = march.whole!;
  if (model.eigenvalue && missed === "iteration-limit") {
    return ["The eigenvalues lie too close together beside their spread. Ask for fewer at a time, with near."];
  }
  switch (missed === "flux-jump" || missed === "narrow-feature" || missed === "field-switch" ? missed : outcome) {
    case "not-finite":
      return [
        `A field has left the range in which the equations are finite${where}. Guard roots, powers and logarithms ` +
        "with abs or max.",
      ];
    case "rounding":
      return [`Rounding in float64 limits the error${where && `, most of all${where}`}. To converge, ${ask}.`];
    case "memory-limit":
      return [
        `This is the best solution that fitted in memory${
          where && `, and most of its error arises${where}`
        }. Ask for ` +
        "a larger tolerance, solve a part of the domain, or run fewer solves at once.",
      ];
    case "noise":
      return [`The noise in the data limits the error. Give more or better measurements, or ${ask}.`];
    case "misfit":
      return [
        "Neighbouring measurements lie on the same side of the fit, so what is left is not noise. Look at the plot. " +
        "Either the equations lack a term, or the constants are in another minimum: give other guesses.",
      ];
    case "field-switch":
      return [
        `A field passes a level at which a term jumps${where}. The solution is of use, but its error is known only up to ` +
        "there. Make the change smooth, with tanh over a small width in place of if, step or sign.",
      ];
    case "flux-jump":
      return [
        needsPatches(plan, `A coefficient jumps${where}, and one smooth network loses the flux there.`, dimensions),
      ];
    case "narrow-feature":
      return [
        needsPatches(plan, `The problem has a feature${where} that lies between the network's points.`, dimensions),
      ];
  }
  const set = [...oneNetworkOptions(options), ...!plan.firstStep && options.blocks && time ? ["blocks"] : []];
  const kept = `The solver kept to the ${listed(set)} that you set. Unset, it can choose for itself.`;
  const advice = [...set.length > 0 ? [kept] : [], ...diagnosis(plan, march, result)], until = march.trustedUntil;
  if (time && until > time[0] && until < time[1]) {
    advice.push(model.negated ? `Start t at ${rounded(0 - until)} or after.` : `End t at ${rounded(until)} or before.`);
  } else if (trusted && (!time || march.time >= time[1])) {
    advice.push(reachable ? `This solution meets ${reachable}.` : `The error is large beside the variation: ${ask}.`);
  }
  return advice;
}
