/**
 * Checks estimates against the progress that refinement has made since.
 *
 * Two degrees more show only a small part of the error at a strong singularity, such as r^0.1 where interfaces cross, but
 * about the same part in every round. Between two rounds the fields move by the difference of their true errors. So the move,
 * over the difference of the two estimates, is the factor by which both are too low.
 */
import type { State } from "../engine/sample.ts";
import type { PatchSystem } from "../fit/patches/system.ts";
import { movesOf } from "./moves.ts";

/** Rounds are compared once the estimate has fallen by this factor. */
const FALLEN = 2;
/** A smaller factor is within what an estimate is good to. A larger one is mostly still growing, and counts so many times. */
const FACTOR = { notable: 1.5, growth: 1.5 } as const;

interface Estimate {
  readonly state: State;
  readonly error: number;
}

/** The rough rounds of one steady solve. */
export class Calibration {
  #earlier: Estimate[] = [];

  record(estimate: Estimate): void {
    const last = this.#earlier.at(-1);
    if (!last || estimate.error * Math.sqrt(FALLEN) < last.error) {
      this.#earlier = [...this.#earlier.slice(-3), estimate];
    }
  }

  forget(): void {
    this.#earlier = [];
  }

  /** The factor by which this estimate seems too low, if an earlier one can tell. Errors are relative to `yardsticks`. */
  shortfall(system: PatchSystem, { state, error }: Estimate, yardsticks: readonly number[]): number | undefined {
    const before = this.#earlier.findLast((earlier) => earlier.error >= FALLEN * error);
    if (!before) return undefined;
    // The estimate does not measure a field with a pole, or one whose level is free, as these moves would.
    const { floating, norms: { weights } } = system;
    const sizes = yardsticks.map((size, f) => floating[f] || weights?.some((own) => own[f] < 1) ? Infinity : size);
    const { last } = movesOf(system, [before.state, before.state, state], sizes);
    const factor = last / (before.error - error);
    return factor > FACTOR.notable ? FACTOR.growth * factor : 1;
  }
}
