/** The report of a whole solve, from the totals that its last block holds. */
import { listed } from "../core/errors.ts";
import { isComplete } from "../marcher.ts";
import { groupsOf } from "../problem/read/fields.ts";
import { userTime } from "../problem/rewrite/forward.ts";
import { type Outcome, type Report, STOPS } from "../solution/report.ts";
import type { Block } from "../solution/run.ts";
import { savedWith } from "./block_state.ts";
import { hasLargeOffset, type MarchState } from "./march_state.ts";
import type { Plan, Solving } from "./plan.ts";
import { errorsByName, estimatesByName, overallGaps } from "./record.ts";
import { tablesLeft } from "./table_ranges.ts";
import { estimatesOf, finite, type Totals } from "./totals.ts";
import { FLOOR, LOST } from "./tuning.ts";

// What to try after a solve that did not converge.

type Result = Pick<Report, "estimate" | "trusted" | "trouble" | "tolerance"> & { readonly outcome: Outcome };

/** A field whose last step is this many times as large as all before it is blowing up; exponential growth seldom is. */
const BLOW_UP = 5;

const RESUMABLE: readonly Outcome[] = ["time-limit", "interrupted", "unfinished"];

export const rounded = (value: number): number => Number(value.toPrecision(6));

/** The place of the trouble as the end of a clause: " near x = 0.5, t = 1". */
function near({ trouble }: Result): string {
  const values = Object.entries(trouble ?? {}).map(([name, value]) => `${name} = ${rounded(value)}`);
  return values.length > 0 ? ` near ${values.join(", ")}` : "";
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
  if (!plan.method.aims) return [];
  if (result.trusted && !short) return where ? [`Most of the error arises${where}.`] : [];
  if (!plan.time && plan.method.untrusted && !result.trusted) return plan.method.untrusted(hint, where);
  return [
    `The solution is not resolved${where}. Look for a jump or a singular point (conditions that disagree at a corner, ` +
    "a shock with no viscosity) and smooth it, and check that the problem has one solution and is well posed.",
  ];
}

function adviceFor(
  { model, plan }: Pick<Solving, "model" | "plan">,
  march: MarchState,
  result: Result,
): string[] {
  const { estimate, trusted, tolerance, outcome } = result, where = near(result), { time, options } = plan;
  // A field that rides on a constant can miss with an estimate below the tolerance.
  const reachable = estimate > tolerance ? `a tolerance of ${(2 * estimate).toExponential(0)}` : undefined;
  const ask = reachable ? `ask for ${reachable}` : "subtract the constant that the field rides on";
  if (RESUMABLE.includes(outcome)) return ["Resume the solve to go on from here."];
  const { missed } = march.whole!;
  if (model.eigenvalue && missed === "iteration-limit") {
    return ["The eigenvalues lie too close together beside their spread. Ask for fewer at a time, with near."];
  }
  const remedy = missed && plan.method.remedy?.(missed, where, march.hint), until = march.trustedUntil;
  const shorter = time && until > time[0] && until < time[1]
    ? [model.negated ? `Start t at ${rounded(0 - until)} or after.` : `End t at ${rounded(until)} or before.`]
    : [];
  if (remedy) return [remedy, ...shorter];
  switch (missed === "field-switch" ? missed : outcome) {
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
  }
  const set = [...plan.method.fixedOptions, ...!plan.firstStep && options.blocks && time ? ["blocks"] : []];
  const kept = `The solver kept to the ${listed(set)} that you set. Unset, it can choose for itself.`;
  const advice = [...set.length > 0 ? [kept] : [], ...diagnosis(plan, march, result), ...shorter];
  if (shorter.length === 0 && trusted && (!time || march.time >= time[1])) {
    advice.push(reachable ? `This solution meets ${reachable}.` : `The error is large beside the variation: ${ask}.`);
  }
  return advice;
}

/** An error is due to the noise in the data if it is at most this many times what the noise causes. */
const NOISY = 1.5;
/** Below this, rounding in float64 decides the error. */
const NEAR_ROUNDING = 1e-10;

/** The solver's error over what the tolerance allows it, in the worst field. Noise is not the solver's to remove. */
export function excessOf({ errors, noiseErrors, moments, rounded, steps }: Totals, tolerance: number): number {
  return Math.max(...moments.map((own, f) => {
    // Each step may leave an error at the floor, whatever the variation.
    const floor = FLOOR * Math.sqrt(steps) * own.size, isOffset = hasLargeOffset(own) && rounded === 0;
    const allowed = Math.min(tolerance * own.size, isOffset ? Math.max(tolerance * own.variation, floor) : Infinity);
    return errors[f] && errors[f] / Math.max(allowed, noiseErrors[f]);
  }));
}

/** `cut` says why the march ended early, if it did. */
export function summarise(
  solving: Solving,
  blocks: readonly Block[],
  { seconds, cut }: { seconds: number; cut?: Outcome },
): Report {
  const { model, plan: { tolerance, time, options, marching }, engine } = solving;
  const { inference, unknowns, march, eigenvalues = [], eigenvalueErrors = [] } = savedWith(blocks.at(-1)!);
  const whole = march.whole!,
    { trouble } = whole,
    { growthRate, warnings = [] } = solving.plan.method.findings?.(march.hint) ?? {};
  const estimates = estimatesOf(whole), estimate = Math.max(...estimates), complete = isComplete(time, blocks);
  const left = whole.trusted && !cut ? tablesLeft(model, blocks, Math.max(estimate, NEAR_ROUNDING)) : [];
  const trusted = whole.trusted && left.length === 0;
  const fromNoise = whole.noiseErrors.map((error, f) => finite(error / whole.moments[f].size));
  const met = estimate <= tolerance && excessOf(whole, tolerance) <= 1;
  const noisy = estimate > tolerance && estimates.every((all, f) => all <= Math.max(tolerance, NOISY * fromNoise[f]));
  const converged = complete && trusted && (met || noisy && options.tolerance === undefined && estimate < LOST);
  const rounded = !whole.missed && whole.rounded > 0 || estimate < NEAR_ROUNDING;
  const why = left.length > 0
    ? "out-of-range"
    : !trusted
    ? whole.missed ?? (solving.plan.method.march ? "amplified" : "untrusted")
    : noisy
    ? "noise"
    : rounded
    ? "rounding"
    : whole.missed ?? "amplified";
  const outcome = converged ? (met ? "converged" : "noise") : cut ?? (complete ? why : "unfinished");
  const named = <T>(names: readonly string[], values: readonly T[]): Record<string, T> =>
    Object.fromEntries(values.map((value, i) => [names[i], value]));
  const constants = model.unknowns.map(({ name }) => name);
  const result = {
    coordinates: model.coordinates,
    solver: solving.plan.method.name,
    fields: groupsOf(model).map(({ name }) => name),
    converged,
    estimate,
    estimates: estimatesByName(model, estimates),
    trusted,
    ...time && !converged && { trustedUntil: userTime(model, left.length > 0 ? time[0] : march.trustedUntil) },
    ...inference && { noiseError: Math.max(...fromNoise) },
    tolerance,
    outcome,
    stop: STOPS[outcome],
    ...trouble && !converged && outcome !== "unfinished" &&
      {
        trouble: named(model.coordinates, model.negated ? trouble.with(-1, userTime(model, trouble.at(-1)!)) : trouble),
      },
  };
  return {
    ...result,
    advice: converged || left.length > 0 ? left : adviceFor(solving, march, result),
    warnings: [...model.warnings, ...warnings, ...inference?.warnings ?? []],
    unknowns: named(constants, unknowns),
    standardErrors: named(constants, inference?.standardErrors ?? []),
    noise: named(model.data.map(({ field }) => field), inference?.noise ?? []),
    ...model.events.some(({ index }) => index !== undefined) && {
      events: blocks.flatMap((block) => savedWith(block).firings ?? [])
        .map(({ event, t }) => ({ event, t: userTime(model, t) })),
    },
    ...growthRate && { growthRate },
    ...model.negated && { backward: true },
    ...model.eigenvalue && { eigenvalues, eigenvalueErrors },
    ...time && { marching: march.basic ? "basic" : marching },
    engine: options.engine === "tfjs" ? "tfjs" : engine.name,
    threads: engine.threads,
    options,
    seconds,
    ...errorsByName(overallGaps(solving, blocks)),
    blocks: blocks.map(({ report }) => report),
  };
}
