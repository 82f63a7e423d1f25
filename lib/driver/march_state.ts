/** All that one step hands to the next, and the controller's rules applied to it. Every function here is pure. */
import { LIMITS } from "../core/limits.ts";
import type { Span } from "../marcher.ts";
import type { Outcome } from "../solution/report.ts";
import { isTooShort, type Speed, speedAt, whyStop } from "./controller.ts";
import type { Moments } from "./moments.ts";
import type { Plan } from "./plan.ts";
import type { Solved, Target } from "./scheme.ts";
import { actual, finite, momentsOver, pooled, type Totals, totalsOf } from "./totals.ts";
import { AIM, DIED_AWAY, FLOOR, LARGE_OFFSET, LOST } from "./tuning.ts";

/** It is saved with each block, so that a resumed solve makes the same choices. */
export interface MarchState {
  /** Marches through all of time before this one, and the factor on the aim in this one. */
  readonly passes: number;
  readonly strictness: number;
  /** The time that is reached, and that up to which the error is trusted and small. */
  readonly time: number;
  readonly trustedUntil: number;
  /** The length of step to try next. */
  readonly length: number;
  readonly speed: Speed;
  /** Allowances spent in all, and from the first step that missed its goal. */
  readonly spent: number;
  readonly wasted: number;
  /** The last step's error with all that was handed on, relative to its error scales, in the worst field. */
  readonly carried: number;
  /** Of all the steps so far, and of the last. */
  readonly whole?: Totals;
  readonly last?: Totals;

  /** Extended marching was only the default, and has been given up. */
  readonly basic?: true;
  /** Why the method can go no further. */
  readonly stuck?: Outcome;
  /** The scheme's. */
  readonly hint?: unknown;
}

/** Up to this error, or the tolerance if that is more, a solution that has not converged is still of use. */
const USABLE = 1e-3;

export const usableError = ({ tolerance }: Plan): number => Math.min(Math.max(tolerance, USABLE), LOST);

export const lengthOf = (span?: Span): number => span ? span[1] - span[0] : 1;

export function openingState(plan: Plan, { passes, strictness } = { passes: 0, strictness: 1 }): MarchState {
  const time = plan.time?.[0] ?? 0, length = plan.firstStep ?? lengthOf(plan.time);
  return {
    passes,
    strictness,
    time,
    trustedUntil: time,
    length,
    speed: { time, spent: 0, last: 0, before: 0, best: 0 },
    spent: 0,
    wasted: 0,
    carried: 0,
  };
}

/** For each field, the size below which it has died away. */
export function leastSizes({ whole }: MarchState): number[] {
  return whole?.moments.map((moments) => DIED_AWAY * actual(moments).size) ?? [];
}

export const hasLargeOffset = ({ size, variation }: Moments): boolean => variation < LARGE_OFFSET * size;

/** What the step over `span` is held to. */
export function targetOf(plan: Plan, state: MarchState, span?: Span): Target {
  const { whole, carried, strictness } = state, aim = AIM * Math.min(plan.tolerance, LOST), length = lengthOf(span);
  const parts = { part: length / lengthOf(plan.time), partOfRest: span ? length / (plan.time![1] - span[0]) : 1 };
  const goal = plan.method.goalOf({ aim, strictness, carried, steps: whole?.steps ?? 0, ...parts });
  const least = leastSizes(state),
    errorScale = (own: Moments, f: number): number => {
      const all = whole ? momentsOver(whole.moments[f], own, length / (whole.length + length)) : own;
      return hasLargeOffset(all) ? Math.max(all.variation, FLOOR * all.size / goal) : Math.max(own.size, least[f] ?? 0);
    };
  return { goal, errorScales: (moments) => moments.map(errorScale) };
}

const worst = ({ errors }: Totals, scales: readonly number[]): number =>
  finite(Math.max(...errors.map((error, f) => error && error / scales[f])));

/** The state after a step with these `totals`. `length` is that of the next. */
export function advance(
  plan: Plan,
  state: MarchState,
  step: { span?: Span; totals: Totals; hint?: unknown; spent?: number; length?: number },
): MarchState {
  const { span, totals, hint, spent = 0, length = state.length } = step, { passes, strictness } = state;
  const whole = pooled(state.whole, totals), least = leastSizes(state), time = span?.[1] ?? state.time;
  const error = worst(totals, totals.moments.map(({ size }, f) => Math.max(size, least[f] ?? 0)));
  const usable = totals.trusted && error <= usableError(plan);
  return {
    ...{ passes, strictness, time, length, whole, last: totals },
    trustedUntil: usable && state.trustedUntil === state.time ? time : state.trustedUntil,
    speed: speedAt(state.speed, { time, spent: state.spent + spent }),
    spent: state.spent + spent,
    wasted: state.wasted + (whole.missed ? spent : 0),
    carried: worst(totals, targetOf(plan, state, span).errorScales(totals.moments)),

    ...state.basic && { basic: true },
    ...hint !== undefined && { hint },
  };
}

/** The totals of a method's own steps, and the state after them. */
export function afterSteps(plan: Plan, state: MarchState, solved: Solved): { totals: Totals; march: MarchState } {
  const { time, trustedUntil, spent, stuck } = solved.reached!,
    totals = totalsOf(solved, time - state.time, "converged");
  const march = advance(plan, state, { span: [state.time, time], totals, hint: solved.hint, spent });
  return {
    totals,
    march: {
      ...march,
      trustedUntil: state.trustedUntil === state.time ? trustedUntil : state.trustedUntil,
      ...stuck && { stuck },
    },
  };
}

/** Earlier starts take up part of a network, so a miss may give them up. */
export const canTurnBasic = ({ marching, method, options }: Plan, { whole, basic }: MarchState): boolean =>
  marching === "extended" && !options.marching && method.mayTurnBasic === true && whole !== undefined && !basic;

/** Why no step can usefully follow, if so. Blocks that the user has counted, if each is one step, are all solved. */
export function reasonToStop(plan: Plan, state: MarchState): Outcome | undefined {
  const { whole, last, time, length, speed, wasted } = state;
  if (!whole || !last) return undefined;
  if (last.missed === "not-finite") return "not-finite";
  if (whole.steps >= LIMITS.blocks + (plan.blocks ?? 0)) return "block-limit";
  if (plan.method.march) return state.stuck ?? whyStop({ error: 0, wasted, rest: plan.time![1] - time }, speed);
  if (!plan.firstStep) return undefined;
  if (isTooShort(length, time, plan.time!)) return "short-steps";
  const least = leastSizes(state);
  const error = worst(last, last.moments.map(({ size }, f) => Math.max(size, whole.moments[f].size, least[f])));
  return whyStop({ error, wasted, rest: plan.time![1] - time }, speed);
}
