/**
 * Modes that grow, and that a step is too long to follow. An L-stable step damps those, and while they are small no
 * residual shows it: both marches would stay on an unstable state, and agree.
 */
import { krylovPairs, type Operator } from "../../numerics/arnoldi.ts";
import { GROWTH_CHECK, RESOLVED_MODE } from "./tuning.ts";

/** Rounding makes modes of its own below these factors: with constraints, whose factor is zero, and without. */
const SPURIOUS = { constrained: 1e-4, free: 1e-10 } as const;
/** A mode is believed if its residual is below this part of its distance from those that decay. */
const BELIEVED = 0.1;

export interface Growth {
  /** The longest step that follows it. */
  readonly longest: number;
  /** It turns faster than it grows. */
  readonly turns: boolean;
  readonly vector: Float64Array;
}

/** A backward Euler step of length 1/`shift` of the linearised equations, as an operator on disturbances. */
export interface Damping extends Operator {
  readonly shift: number;
  readonly hasConstraints: boolean;
}

/** The fastest mode that grows by more than e in the `rest` of time, and needs steps below `length`. */
export async function fastestGrowth(
  damping: Damping,
  noise: Float64Array,
  { rest, length }: Record<"rest" | "length", number>,
): Promise<Growth | undefined> {
  const { shift, hasConstraints } = damping;
  let found: Growth | undefined;
  for (const { re, im, pair } of await krylovPairs(damping, await damping.apply(noise), GROWTH_CHECK.arnoldi)) {
    const square = re * re + im * im, rate = shift * (1 - re / square);
    const frequency = Math.abs(shift * im / square), longest = RESOLVED_MODE / Math.hypot(rate, frequency);
    const isSpurious = square < SPURIOUS[hasConstraints ? "constrained" : "free"] ** 2;
    if (isSpurious || !(rate * rest > 1) || longest >= (found?.longest ?? length)) continue;
    const { vector, residual } = pair();
    // The factors of the modes that decay fill the disc between 0 and 1.
    if (residual * Math.sqrt(square) + SPURIOUS.free > BELIEVED * (Math.hypot(re - 0.5, im) - 0.5)) continue;
    found = { longest, turns: frequency > rate, vector };
  }
  return found;
}
