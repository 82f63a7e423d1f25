/** What each block hands to the next. It is saved with the block, so that a resumed solve makes the same choices. */
import type { State } from "../engine/sample.ts";
import type { Model } from "../problem/model.ts";
import type { Block } from "../solution/run.ts";
import type { Inference } from "../adapt/inference.ts";
import type { Basis } from "../fit/network/features.ts";
import { GAIN, type Pace } from "../adapt/policy.ts";
import type { Plan } from "./plan.ts";

/** The state of the policy. */
export interface Course {
  /** Passes through all of time before this one, and the factor on every block's goal in this one. */
  readonly pass: number;
  readonly strictness: number;
  /** All the work so far, as a log counts it. */
  readonly work: number;
  readonly pace: Pace;
  /** The last random layer that was chosen, and the length of time that it was chosen for. */
  readonly basis?: Basis & { readonly length: number };
  /** The error for each unit of residual. */
  readonly gain: number;
  /** Earlier starts are still being matched. */
  readonly extended: boolean;
}

export interface Notes extends Course {
  /** The block met its own goal. */
  readonly met: boolean;
  readonly trainedLayers: number;
  /** Of the trainer that gave the network. */
  readonly iterations: number;
  /** In the order of the model's. */
  readonly unknowns: readonly number[];
  /** Root mean squares of each field and of its estimated error. */
  readonly sizes: readonly number[];
  readonly errors: readonly number[];
  /** The same of the error at its end that is too fine for its estimate to hold. */
  readonly tooFine?: readonly number[];
  readonly inference?: Inference;
}

export const notesOf = ({ notes }: Block): Notes => notes as Notes;

export function stateOf(model: Model, block: Block): State {
  const { unknowns } = notesOf(block);
  return { network: block.network, unknowns: new Map(model.unknowns.map(({ name }, i) => [name, unknowns[i]])) };
}

export const lengthOf = ({ report: { t } }: Block): number => t ? t[1] - t[0] : 1;

/** Root mean squares over several blocks, from those in each. */
export function overall(blocks: readonly Block[], values: (block: Block) => readonly number[]): number[] {
  const all = blocks.map(values), length = blocks.reduce((sum, block) => sum + lengthOf(block), 0);
  return (all[0] ?? []).map((_, f) => {
    const largest = all.reduce((most, row) => Math.max(most, row[f]), 0) || 1;
    return largest *
      Math.sqrt(blocks.reduce((sum, block, i) => sum + lengthOf(block) * (all[i][f] / largest) ** 2, 0) / length);
  });
}

/** The course at the start of a pass. */
export function openingCourse({ time, marching }: Plan): Course {
  const pace = { length: time ? time[1] - time[0] : 1, longest: 0, wait: 0, trained: false };
  return { pass: 0, strictness: 1, work: 0, pace, gain: GAIN, extended: marching === "extended" };
}
