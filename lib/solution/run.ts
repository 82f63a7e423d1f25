/** All that a solve has made so far: what a solution evaluates, what is saved, and what a later solve resumes. */
import type { Network } from "../network.ts";
import type { StoredProblem } from "../problem/store.ts";
import type { BlockReport, Report } from "./report.ts";

/** A trained block. It never changes once made. */
export interface Block {
  /** Its fields. In a problem with time, the last input is `t`, and that input's range is the block. */
  readonly network: Network;
  /** Its estimated error (network less truth), in consecutive parts of the block. Empty if none could be made. */
  readonly error: readonly Network[];
  /** In an eigenproblem: the same two of each mode after the first. */
  readonly further?: readonly Pick<Block, "network" | "error">[];
  /** False only in the last block, if its training was cut short. A resumed solve goes on training it. */
  readonly finished: boolean;
  /** What the solver hands to the next block: plain JSON, with finite numbers, that only the solver reads. */
  readonly notes: unknown;
  readonly report: BlockReport;
}

export interface Run {
  readonly problem: StoredProblem;
  /** At least one. They rise in time and leave no gap, but may stop short of the end to which time is marched. */
  readonly blocks: readonly Block[];
  /** `report.blocks[i]` is `blocks[i].report`. Every number in it is finite. */
  readonly report: Report;
  /** If the problem was rewritten: the same run as the solver made it, which is what is saved and resumed. */
  readonly marched?: Run;
}

/** A run with its auxiliary fields, and in the order and the time of its march. */
export const asMarched = (run: Run): Run => run.marched ?? run;
