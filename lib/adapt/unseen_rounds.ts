/** A round that looks good at its points, corrected for what its fields do between them. */
import { centreOf } from "../collocation/partition.ts";
import type { Moments } from "../estimate/moments.ts";
import type { PatchError } from "../estimate/patch_error.ts";
import { crossedIn, missedIn } from "../estimate/unseen.ts";
import type { Leaf } from "../fit/patches/leaf.ts";
import type { PatchFit } from "../fit/patches/patch_fit.ts";
import type { Box } from "../patches/tree.ts";
import type { Round } from "./controller.ts";
import type { Refinement } from "./refine.ts";

/** A leverage that has grown by less than this factor stands. */
const SETTLED = 1.2;

/** A round of patches, with all that its estimate found. */
export interface Estimated extends Refinement {
  readonly found: PatchError;
  readonly patches: number;
  readonly moments: readonly Moments[];
  readonly yardsticks: readonly number[];
  /** Where, in time, a field has made a term jump. That multiplies errors by the ratio of its speeds, which no estimate has. */
  readonly switched?: Box;
}

/** The round with these patches to halve, each along its axes, and with this much changed. */
function halving(estimated: Estimated, axes: ReadonlyMap<Leaf, readonly number[]>, changes: Partial<Round>): Estimated {
  const [[worst, open]] = axes, error = Math.min(changes.error!, 1);
  return {
    ...estimated,
    found: { ...estimated.found, error, doubt: Math.max(error - estimated.found.norm, 0) },
    round: { ...estimated.round, rounded: false, raising: 1, canCut: open.length > 0, ...changes, error },
    marks: new Map([...axes].map(([leaf, own]) => [leaf, own.map((axis) => ({ axis, part: 0.5 }))])),
    trouble: centreOf(worst.box),
  };
}

/** The rounds of one step. */
export class UnseenRounds {
  /**
   * The factor by which a steady problem's error may exceed its estimate. Where a field makes a term jump, an error moves the
   * jump, which is a source as strong as the jump is high. The linearised problem knows nothing of that.
   */
  leverage = 1;

  constructor(readonly fit: PatchFit) {}

  corrected(estimated: Estimated, goal: number): Estimated {
    const { system, state, stage, step } = this.fit, { round, yardsticks } = estimated;
    const { barriers, jumps, height } = crossedIn(system, state), doubtful = { trusted: false, isMissing: true };
    const allAxes = (leaves: readonly Leaf[]): Map<Leaf, number[]> =>
      new Map(leaves.map((leaf) => [leaf, system.mesh.openAxes(leaf)]));
    if (barriers.length > 0) return halving(estimated, allAxes(barriers), { ...doubtful, solved: false, error: 1 });
    const missed = missedIn(system, state, { goal, yardsticks });
    if (missed) {
      const axes = new Map([...missed.axes].map(([leaf, axis]) => [leaf, [axis]]));
      return {
        ...halving(estimated, axes, { ...doubtful, error: round.error + missed.error }),
        further: missed.inspect,
      };
    }
    if (jumps.length === 0 || stage) return estimated;
    if (step.span) return { ...estimated, switched: jumps[0].box };
    // From the next round on, the goal is stricter by the leverage.
    const more = (1 + height) / this.leverage;
    if (more < SETTLED) return estimated;
    this.leverage *= more;
    return { ...estimated, round: { ...round, error: round.error * more } };
  }
}
