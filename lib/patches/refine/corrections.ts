/** A round that looks good at its points, corrected for what its fields do between them. */
import type { Round } from "../../driver/controller.ts";
import type { Moments } from "../../driver/moments.ts";
import { type Box, centreOf } from "../../expression/cells.ts";
import { inHalf } from "../../geometry/partition.ts";
import { Calibration, expectedShortfall } from "../estimate/calibration.ts";
import type { PatchError } from "../estimate/error.ts";
import { crossedIn, missedIn } from "../estimate/unseen.ts";
import type { PatchFit } from "../fit/fit.ts";
import type { Leaf } from "../mesh/leaf.ts";
import { ROUGH, SETTLED_LEVERAGE } from "../tuning.ts";
import type { Refinement } from "./refine.ts";

/** A round of patches, with all that its estimate found. */
export interface Estimated extends Refinement {
  readonly found: PatchError;
  readonly patches: number;
  readonly moments: readonly Moments[];
  readonly errorScales: readonly number[];
  /** Where, in time, a field has made a term jump. That multiplies errors by the ratio of its speeds, which no estimate has. */
  readonly switched?: Box;
}

/** The round with these patches to halve, each along its axes, and with this much changed. */
function halving(estimated: Estimated, axes: ReadonlyMap<Leaf, readonly number[]>, changes: Partial<Round>): Estimated {
  const [[worst, open]] = axes, error = Math.min(changes.error!, 1);
  return {
    ...estimated,
    found: { ...estimated.found, error, remainder: Math.max(error - estimated.found.norm, 0) },
    round: { ...estimated.round, rounded: false, raising: 1, canCut: open.length > 0, ...changes, error },
    marks: new Map([...axes].map(([leaf, own]) => [leaf, inHalf(own)])),
    trouble: centreOf(worst.box),
  };
}

/** The rounds of one step. */
export class UnseenRounds {
  /**
   * Where a field makes a term jump, an error moves the jump, which is a source as strong as the jump is high. The linearised
   * problem knows nothing of that.
   */
  #byJumps = 1;
  #bySingularities = 1;
  readonly #calibration = new Calibration();

  constructor(readonly fit: PatchFit) {}

  /** The factor by which a steady problem's error may exceed its estimate. The goal is stricter by as much. */
  get leverage(): number {
    return this.#byJumps * this.#bySingularities;
  }

  /** The round, with what earlier ones show of its estimate. */
  calibrated(estimated: Estimated): Estimated {
    const { system, stage, step } = this.fit, { round, found: { error, parts, contractions }, errorScales } = estimated;
    const earlier = this.#bySingularities, worst = parts.reduce((most, part, i) => part > parts[most] ? i : most, 0);
    if (step.span || stage || step.model.data.length > 0 || !round.trusted) this.#calibration.forget();
    else if (contractions[worst] > ROUGH || earlier > 1) {
      const estimate = { state: this.fit.state, error };
      const measured = this.#calibration.shortfall(system, estimate, errorScales) ?? earlier;
      this.#bySingularities = Math.max(measured, expectedShortfall(system, estimated.found));
      this.#calibration.record(estimate);
    }
    return { ...estimated, round: { ...round, error: round.error * this.#bySingularities / earlier } };
  }

  corrected(estimated: Estimated, goal: number): Estimated {
    const { system, state, stage, step } = this.fit, { round, errorScales } = estimated;
    const { barriers, jumps, height } = crossedIn(system, state), untrusted = { trusted: false, isMissing: true };
    const allAxes = (leaves: readonly Leaf[]): Map<Leaf, number[]> =>
      new Map(leaves.map((leaf) => [leaf, system.mesh.openAxes(leaf)]));
    if (barriers.length > 0) return halving(estimated, allAxes(barriers), { ...untrusted, solved: false, error: 1 });
    const missed = missedIn(system, state, { goal, errorScales });
    if (missed) {
      const axes = new Map([...missed.axes].map(([leaf, axis]) => [leaf, [axis]]));
      return {
        ...halving(estimated, axes, { ...untrusted, error: round.error + missed.error }),
        further: missed.inspect,
      };
    }
    if (jumps.length === 0 || stage) return estimated;
    if (step.span) return { ...estimated, switched: jumps[0].box };
    const more = (1 + height) / this.#byJumps;
    if (more < SETTLED_LEVERAGE) return estimated;
    this.#byJumps *= more;
    return { ...estimated, round: { ...round, error: round.error * more } };
  }
}
