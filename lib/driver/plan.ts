/** The options of one solve, with their defaults, after those that cannot be obeyed have been refused. */
import { refuse } from "../core/errors.ts";
import { type SolverOptions, TOLERANCE } from "../core/options.ts";
import type { Interval } from "../expression/types.ts";
import type { Engine } from "../numerics/wasm/engine.ts";
import type { Model } from "../problem/model.ts";
import type { Guess, Method } from "./scheme.ts";

export interface Plan {
  /** What the user set. */
  readonly options: SolverOptions;
  readonly tolerance: number;
  readonly method: Method;
  /** All of time; absent in a steady problem. */
  readonly time?: Interval;
  /** The number of equal blocks; absent if their lengths are chosen on the way. */
  readonly blocks?: number;
  readonly marching: "extended" | "basic";
  /** The length of the first step, if the steps' lengths are chosen; absent if each block is one step. */
  readonly firstStep?: number;
}

/** What every part of a solve shares. */
export interface Solving {
  readonly model: Model;
  readonly plan: Plan;
  readonly engine: Engine;
  readonly guess?: Guess;
}

function checkBlocks(model: Model, { blocks = 1, marching }: SolverOptions): void {
  const steady = !model.coordinates.includes("t");
  if (steady && (blocks > 1 || marching)) {
    const key = blocks > 1 ? "blocks" : "marching";
    refuse(`the option ${key}`, "the problem has no t, so it is solved in one piece. Leave the option out.");
  }
  if (blocks > 1 && model.unknowns.length > 0) {
    refuse(
      "the option blocks",
      `an unknown constant has one value at all times, so it is fitted to all the data in one block, not in ${blocks}. ` +
        "Set blocks to 1. To march further, put the constants that are found in where, and solve again.",
    );
  }
}

/** The blocks that are set: by the user, or because there is no time or there is something to fit. */
export function setBlocks(model: Model, options: SolverOptions): number | undefined {
  checkBlocks(model, options);
  return options.blocks ?? (!model.coordinates.includes("t") || isFitted(model) ? 1 : undefined);
}

export const isFitted = ({ data, unknowns }: Model): boolean => data.length > 0 || unknowns.length > 0;

export function planOf(model: Model, options: SolverOptions, method: Method): Plan {
  const { blocks, marching, firstPart } = method, time = model.coordinates.includes("t") ? model.box.at(-1) : undefined;
  const firstStep = time && firstPart && (time[1] - time[0]) * firstPart;
  return { options, tolerance: options.tolerance ?? TOLERANCE, method, time, blocks, marching, firstStep };
}
