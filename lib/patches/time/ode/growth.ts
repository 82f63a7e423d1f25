/** The watch for growing modes in a system with no space. */
import { normal, seededRandom } from "../../../numerics/random.ts";
import { fastestGrowth, type Growth } from "../growth.ts";
import { GROWTH_CHECK, RESOLVED_MODE, TINY } from "../tuning.ts";
import type { Stages } from "./stages.ts";

/** Whether the step is so short that it follows every mode, by Gershgorin's theorem on the last Jacobian. */
function followsAll({ system, largest, arc }: Stages): boolean {
  const { size, jacobian: { starts, columns, slopes }, residuals, hasConstraints } = system;
  return !hasConstraints && residuals.every((_, i) => {
    let byValues = 0, byRate = 0;
    for (let entry = starts[i]; entry < starts[i + 1]; entry++) {
      const term = Math.abs(slopes[entry]) * largest[columns[entry] % size];
      if (columns[entry] < size) byValues += term;
      else byRate += term;
    }
    return arc.length * byValues <= RESOLVED_MODE * byRate;
  });
}

/** The fastest mode, if the step is near to too long for it. Its largest variable is 1 relative to its size. */
async function unfollowedGrowth(stages: Stages, rest: number): Promise<Growth | undefined> {
  if (followsAll(stages)) return undefined;
  const { factors, largest, system } = stages, random = seededRandom(0);
  // A variable that is exactly zero has nothing to grow from.
  const sizes = largest.map((size) => size > TINY ? size : 0);
  const apply = (v: Float64Array): Promise<Float64Array> =>
    Promise.resolve(
      factors.damped(v.map((part, j) => part * sizes[j])).map((change, j) => sizes[j] && change / sizes[j]),
    );
  const damping = {
    apply,
    weighted: (v: Float64Array) => v,
    shift: factors.shift,
    hasConstraints: system.hasConstraints,
  };
  const growth = await fastestGrowth(damping, sizes.map(() => normal(random)), { rest, length: 2 * factors.length });
  const most = growth?.vector.reduce((most, part) => Math.max(most, Math.abs(part)), 0);
  return growth && { ...growth, vector: growth.vector.map((part, j) => sizes[j] && part / most!) };
}

/** Looks for such modes at intervals, since that costs as much as many steps. */
export class GrowthWatch {
  /** Steps since the last look, and the time that it reached. */
  #steps = 0;
  #time: number;

  /** `longest` is the longest step that follows the mode which was last found. */
  constructor(readonly stages: Stages, public longest?: number) {
    this.#time = stages.time;
  }

  /** Is asked of each step that meets its goal: the length to try instead, if any. */
  shorter(): Promise<number | undefined> | undefined {
    const { arc, system: { model: { box: [[first, last]] } } } = this.stages, end = arc.time + arc.length;
    if (++this.#steps <= GROWTH_CHECK.steps && end - this.#time <= GROWTH_CHECK.part * (last - first)) return undefined;
    [this.#steps, this.#time] = [0, end];
    return this.#look(last - arc.time);
  }

  /**
   * Long steps may have damped a turning mode before it began to grow, so the march is given as much as they could
   * lose.
   */
  async #look(rest: number): Promise<number | undefined> {
    const { arc, inputs, allowed } = this.stages, growth = await unfollowedGrowth(this.stages, rest);
    const isDisturbed = growth?.turns && this.longest === undefined;
    this.longest = growth?.longest;
    if (isDisturbed) growth.vector.forEach((part, j) => inputs[j] += part * allowed[j]);
    return growth && (isDisturbed || arc.length > growth.longest) ? Math.min(arc.length, growth.longest) : undefined;
  }
}
