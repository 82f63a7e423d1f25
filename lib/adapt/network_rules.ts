/** What one network needs beside the controller, as pure functions. The numbers are empirical. */
import type { SolverOptions } from "../core/options.ts";
import { BESIDE_DATA, BUDGET, FLOOR, LEAST_WORK } from "./constants.ts";

/** The work that one step may spend. A user who sets the method and its iterations has set that. */
export function allowanceOf({ method, iterations, blocks }: SolverOptions, canShorten: boolean): number {
  if (method === "gauss-newton" && iterations) return Infinity;
  return Math.max(BUDGET / (blocks ?? (canShorten ? 4 : 1)), LEAST_WORK);
}

/** The error that a block may add: its part, by length, of what the blocks before it have left of the aim. */
export function sharedGoal(
  { aim, carried, steps, part, partOfRest }: Readonly<
    Record<"aim" | "carried" | "steps" | "part" | "partOfRest", number>
  >,
): number {
  // A block's hand-over costs the same however short it is. These least shares sum to 1 over 10,000 blocks.
  const least = 0.1 / (steps + 1);
  // Once the aim is missed, a block need only be good enough not to make things much worse.
  return Math.max((aim - carried) * partOfRest, 0.5 * Math.max(aim, carried) * Math.max(part, least));
}

/** `noise` is about the least error that the noise in any data causes. */
type Data = { readonly measured: boolean; readonly noise: number };

/** An error far below what noise causes is not worth lowering. */
export const noisyGoal = ({ noise }: Data, goal: number): number => Math.max(goal, 0.1 * noise, FLOOR);

/** A residual this far below the noise is enough whatever error it causes: what amplifies it amplifies the noise too. */
export const isBelowNoise = ({ noise }: Data, residual: number): boolean => residual <= 2e-3 * noise;

/** The residual at which the goal is probably met, and at which the equations hold beside any data. */
export function wantedResidual(data: Data, goal: number, gain: number): number {
  return Math.min(noisyGoal(data, goal) / gain, data.measured ? Math.max(BESIDE_DATA, 0.01 * data.noise) : Infinity);
}

/** A length of time, and the error that one network adds over it. */
export interface Try {
  readonly length: number;
  readonly error: number;
}

/**
 * Once shortening has stopped paying, the length to settle for: that with the least error for its time. One network stays
 * as coarse in space however short its step is, and rough data cost nearly as much at any length. An error that is still
 * large says nothing either way, unless the step is already a thousand times shorter.
 */
export function lengthToSettleFor(tries: readonly Try[], spatial: boolean): number | undefined {
  const last = tries.at(-1)!, before = tries.at(-2), rate = ({ length, error }: Try): number => error / length;
  const futile = before && last.error < (spatial ? 1e-3 : 1e-8) && rate(last) > rate(before);
  if (!futile && !(spatial && tries.length > 5)) return undefined;
  return tries.reduce((best, next) => rate(next) < rate(best) ? next : best).length;
}
