/** Solves the stages of a step. It keeps the Jacobian and its factors for as long as that is cheaper than new ones. */
import type { Front } from "./front.ts";
import type { Sizes } from "./sizes.ts";
import type { Accuracy, Stages, Try } from "./stages.ts";
import { EFFORT, NEWTON } from "./tuning.ts";

/** Lengths that differ by less than this part share a factor. */
const SAME_LENGTH = 1e-6;

export class Newton {
  /** The Jacobian is to be taken again. */
  isStale = true;
  /** The operations of the last factors, and of the last step. */
  readonly work = { factor: 0, step: 1 };
  /** The fewest iterations that this Jacobian has needed, and the operations of all further ones. */
  #fewest = 1;
  #wasted = 0;

  constructor(readonly front: Front, readonly sizes: Sizes) {}

  /** Makes sure of factors for one march's stages as they stand. */
  async prepare(stages: Stages, step: Try): Promise<void> {
    const { system, twins, choice: { gamma } } = this.front;
    if (!this.isStale && !system.isNew && Math.abs(system.shift * gamma * step.length - 1) < SAME_LENGTH) return;
    twins.linearise(stages, step, this.sizes);
    const before = system.work;
    await system.factor(stages.scheme.level);
    this.work.factor = system.work - before + EFFORT.patch * system.mesh.leaves.length;
    [this.isStale, this.#fewest, this.#wasted] = [false, Infinity, 0];
  }

  /** The fields' scales, raised for a field with no rate to a part of what the errors of the others cause in it. */
  loosened(scales: readonly number[], part: number): readonly number[] {
    const { system, system: { problem: { orders } } } = this.front;
    if (!orders.includes(0) || !orders.some(Boolean)) return scales;
    const balanced = system.balancedSizes();
    return scales.map((scale, f) => orders[f] > 0 ? scale : Math.max(scale, part * balanced[f]));
  }

  /** Notes what the leader's iterations have cost. Once they have wasted enough, new factors are cheaper. */
  #account({ iterations }: Stages, work: number): void {
    this.work.step = work;
    this.#fewest = Math.min(this.#fewest, iterations);
    this.#wasted += work * (1 - this.#fewest / iterations);
  }

  /**
   * From one march's stages as they stand, with the Jacobian taken again up to `retries` times. Says whether it
   * converged.
   */
  async solve(
    stages: Stages,
    step: Try,
    { scales, allowed, retries }: Accuracy & { retries: number },
  ): Promise<boolean> {
    const { system } = this.front, { level } = stages.scheme;
    for (let round = 0, nearest = Infinity;; round++) {
      if (round > 0) await this.prepare(stages, step);
      const before = system.work;
      const isSolved = await stages.converge(step, {
        scales: this.loosened(scales, NEWTON.ofBalance),
        allowed: NEWTON.part[level] * allowed,
      });
      if (level === "fine") this.#account(stages, system.work - before);
      const isFollowers = level === "coarse" && round > 0;
      this.isStale = !system.isFixed && (!isSolved || isFollowers || this.#wasted > NEWTON.wasted * this.work.factor);
      if (isSolved) return true;
      const isNearer = stages.distance < NEWTON.diverging * nearest && stages.changes.values.every(Number.isFinite);
      if (system.isFixed || round >= retries || !isNearer) return false;
      nearest = stages.distance;
    }
  }
}
