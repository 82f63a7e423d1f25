/** What two marches start from: the initial conditions, or the end of an earlier block. */
import { refuseAsUndefined } from "../../core/errors.ts";
import type { Step } from "../../driver/scheme.ts";
import { sample, type State } from "../../solution/sample.ts";
import type { Fault } from "./faults.ts";
import type { BreaksState } from "./ode/breaks.ts";
import { firstInputs } from "./ode/consistent.ts";
import type { OdeSystem } from "./ode/system.ts";
import { firstScales, type ScalesState } from "./scales.ts";
import { FIRST_STEP } from "./tuning.ts";

/** All that one run of steps hands to the next. It is plain JSON, and is saved with each block. */
export interface Marches {
  /** The variables and their rates. The finer march is given up once the two have parted. */
  readonly coarse: readonly number[];
  readonly fine?: readonly number[];
  readonly partedAt?: number;
  readonly breaks?: Partial<Record<"coarse" | "fine", BreaksState>>;
  /** The switches along which the solution has been found to slide. */
  readonly sliding?: readonly number[];
  /** Since this time, one march has fired an event that the other has not. */
  readonly unlikeSince?: number;
  /** The length of the next try, and the longest that follows a growing mode. */
  readonly length: number;
  readonly longest?: number;
  readonly scales: ScalesState;
  readonly fault?: Fault;
}

/** From a block that another method solved. The marches then differ by its estimated error. */
function fromState(system: OdeSystem, { starts }: Step): Pick<Marches, "coarse" | "fine"> {
  const { time, state, error } = starts.at(-1)!, points = new Map([["t", Float64Array.of(time)]]);
  const valuesOf = (own: State): number[] => sample(own, system.variables, points, 1).map(([value]) => value);
  const rates = system.variables.map(() => 0), fine = valuesOf(state!);
  const errors = error ? valuesOf({ ...state!, network: error }) : rates;
  return { coarse: [...fine.map((value, j) => value + errors[j]), ...rates], fine: [...fine, ...rates] };
}

async function fromInitial(
  system: OdeSystem,
  time: number,
  tolerance: number,
): Promise<Pick<Marches, "coarse" | "fine" | "fault">> {
  const { model: { equations, initial }, residuals, size } = system,
    { inputs, misfit } = await firstInputs(system, time);
  const { key } = initial[misfit.row - residuals.length] ?? equations[misfit.row] ?? equations[0];
  if (Number.isNaN(misfit.value)) refuseAsUndefined(key);
  const values = [...inputs.subarray(0, 2 * size)], isMet = misfit.part <= tolerance || !Number.isFinite(misfit.value);
  return {
    coarse: values,
    fine: values,
    ...!isMet && { fault: { outcome: "inconsistent", of: key, how: "at-start" } },
  };
}

export async function firstMarches(system: OdeSystem, step: Step, tolerance: number): Promise<Marches> {
  const { time, state } = step.starts.at(-1)!, [first, last] = system.model.box[0];
  return {
    ...state ? fromState(system, step) : await fromInitial(system, time, tolerance),
    length: FIRST_STEP * (last - first),
    scales: firstScales(system.size, time),
  };
}

/** The same marches for a system that can slide along one more switch, and so has one more variable. */
export function withSliding(marches: Marches, k: number): Marches {
  const { coarse, fine, sliding = [] } = marches, scales = structuredClone(marches.scales);
  const { past, ahead, largest, balances } = scales;
  const widened = (values: readonly number[]): number[] => [...values.toSpliced(values.length / 2, 0, 0), 0];
  for (const list of [past.means, past.variances, largest, balances, ahead.sizes, ahead.changes, ahead.peaks]) {
    list.push(0);
  }
  return { ...marches, coarse: widened(coarse), ...fine && { fine: widened(fine) }, scales, sliding: [...sliding, k] };
}
