/** The report of a whole solve, from the totals that its last block holds. */
import { FLOOR, LOST } from "../adapt/constants.ts";
import type { Hint } from "../adapt/patch_scheme.ts";
import { isComplete } from "../marcher.ts";
import { groupsOf } from "../problem/fields.ts";
import { userTime } from "../problem/rewrite/forward.ts";
import { type Outcome, type Report, STOPS } from "../solution/report.ts";
import type { Block } from "../solution/run.ts";
import { adviceFor, warningsFor } from "./advice.ts";
import { savedWith } from "./block_state.ts";
import { estimatesByName } from "./judged.ts";
import { isRiding } from "./march_state.ts";
import type { Solving } from "./plan.ts";
import { estimatesOf, finite, type Totals } from "./totals.ts";
import { errorsByName, overallGaps } from "./true_errors.ts";

/** An error is due to the noise in the data if it is at most this many times what the noise causes. */
const NOISY = 1.5;
/** Below this, rounding in float64 decides the error. */
const NEAR_ROUNDING = 1e-10;

/** The solver's error over what the tolerance allows it, in the worst field. Noise is not the solver's to remove. */
export function excessOf({ errors, noiseErrors, moments, rounded, steps }: Totals, tolerance: number): number {
  return Math.max(...moments.map((own, f) => {
    // Each step may leave an error at the floor, whatever the variation.
    const floor = FLOOR * Math.sqrt(steps) * own.size, riding = isRiding(own) && rounded === 0;
    const allowed = Math.min(tolerance * own.size, riding ? Math.max(tolerance * own.variation, floor) : Infinity);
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
  const whole = march.whole!, { trusted, trouble } = whole, { growthRate } = march.hint as Hint | undefined ?? {};
  const estimates = estimatesOf(whole), estimate = Math.max(...estimates), complete = isComplete(time, blocks);
  const fromNoise = whole.noiseErrors.map((error, f) => finite(error / whole.moments[f].size));
  const met = estimate <= tolerance && excessOf(whole, tolerance) <= 1;
  const noisy = estimate > tolerance && estimates.every((all, f) => all <= Math.max(tolerance, NOISY * fromNoise[f]));
  const converged = complete && trusted && (met || noisy && options.tolerance === undefined && estimate < LOST);
  const rounded = !whole.missed && whole.rounded > 0 || estimate < NEAR_ROUNDING;
  const why = !trusted
    ? whole.missed ?? "untrusted"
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
    fields: groupsOf(model).map(({ name }) => name),
    converged,
    estimate,
    estimates: estimatesByName(model, estimates),
    trusted,
    ...time && !converged && { trustedUntil: userTime(model, march.trustedUntil) },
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
    advice: converged ? [] : adviceFor(solving, march, result),
    warnings: [...model.warnings, ...warningsFor(solving, march), ...inference?.warnings ?? []],
    unknowns: named(constants, unknowns),
    standardErrors: named(constants, inference?.standardErrors ?? []),
    noise: named(model.data.map(({ field }) => field), inference?.noise ?? []),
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
