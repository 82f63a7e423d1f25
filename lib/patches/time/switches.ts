/** Where in a step a switch is first met. A step holds each on one side, and so stays smooth across it. */
import { Gradients, Lanes } from "../../expression/lanes.ts";
import { Probe } from "../../expression/probe.ts";
import type { Expression, Interval } from "../../expression/types.ts";
import { isAffine } from "../../expression/walk.ts";
import type { Arc } from "./arc.ts";
import { GUARD, HYSTERESIS, SEARCH } from "./tuning.ts";

/**
 * A term that is not smooth, or an event's condition. Its side is the sign of its level, or if it is `periodic` the whole
 * number below that.
 */
export interface Switch {
  readonly level: Expression;
  readonly periodic?: boolean;
  /** The term itself jumps, and not only its slope. */
  readonly jumps?: boolean;
  /** No residual holds its level, so nothing makes the steps short enough to follow that. */
  readonly isUnfollowed?: boolean;
  /** Its level reads a rate or an algebraic variable, which one step hands to the next only to within its error. */
  readonly isLoose?: boolean;
  /** The variable that mixes its two sides, from −1 to 1, while the solution slides along it on the side 0. */
  readonly mixture?: number;
}

/** Switches in these inputs: n variables, their n rates, t, `free`, and at the end the sides. */
export interface Switched {
  readonly switches: readonly Switch[];
  readonly inputs: readonly string[];
  readonly size: number;
  readonly at: Readonly<Record<"time" | "free" | "sides", number>>;
}

/** For each switch, what its level is measured from, and the most that this has been since it was last crossed. */
export type SwitchState = Readonly<Record<"offsets" | "amplitudes", number[]>>;

/** At a part of the step, how far within its side each level is. A negative one has crossed. */
interface Sample {
  readonly tau: number;
  readonly depths: Float64Array;
  /** The inputs there, if any level needs bounds. */
  readonly inputs?: Float64Array;
}

const hasCrossed = ({ depths }: Sample): boolean => depths.some((depth) => depth < 0);

/** Whether a level could dip to zero between three samples, if it bent twice as much as they show. */
function mayDip(low: Sample, middle: Sample, high: Sample): boolean {
  return middle.depths.some((depth, k) => {
    const bend = low.depths[k] + high.depths[k] - 2 * depth;
    return Math.min(low.depths[k], depth, high.depths[k]) < bend;
  });
}

/** Those of one march. */
export class Switches {
  /** Those that had crossed where the last search ended. */
  crossed: number[] = [];
  readonly state: SwitchState;
  readonly #levels: Lanes;
  readonly #gradients: Gradients;
  /** What rounding may change each level by, at the start and at the end of the step. */
  readonly #margins: Float64Array[];
  /** For the levels that could hide a peak between samples. */
  readonly #probes: (readonly [number, Probe])[];

  /** `goal` is the relative error that a step may have. */
  constructor(readonly system: Switched, readonly goal: number, state?: SwitchState) {
    const { switches, inputs, size } = system, levels = switches.map(({ level }) => level);
    this.state = structuredClone(state) ?? { offsets: levels.map(() => 0), amplitudes: levels.map(() => 0) };
    this.#levels = new Lanes(levels, inputs, 1);
    this.#gradients = new Gradients(levels, inputs, 2 * size + 1);
    this.#margins = [0, 1].map(() => new Float64Array(levels.length));
    this.#probes = switches.flatMap(({ level, isUnfollowed }, k) =>
      isUnfollowed && !isAffine(level, ({ kind }) => kind !== "number")
        ? [[k, new Probe([level], inputs)] as const]
        : []
    );
  }

  #levelsAt(inputs: Float64Array, time: number): number[] {
    const { at } = this.system, { values, outputs } = this.#levels;
    values.set(inputs);
    [values[at.time], values[at.free]] = [time, 1];
    this.#levels.run(1);
    return Array.from(outputs, (place) => values[place]);
  }

  /** Puts each switch that cannot slide on the side that its level has at this time. Says whether any term jumps. */
  take(inputs: Float64Array, time: number): boolean {
    const { at, switches } = this.system, levels = this.#levelsAt(inputs, time), { offsets, amplitudes } = this.state;
    let jumped = false;
    switches.forEach(({ periodic, jumps, isLoose, mixture }, k) => {
      if (mixture !== undefined) return;
      const side = (periodic ? Math.floor : Math.sign)(levels[k] - offsets[k]) || 0;
      const isNew = side !== inputs[at.sides + k];
      jumped ||= isNew && jumps === true;
      inputs[at.sides + k] = side;
      if (!isLoose || !isNew) return;
      // Until the level is clear of zero, its own error is not to carry it back.
      offsets[k] = 0 - side * Math.min(GUARD.ofGoal * this.goal, GUARD.most) * amplitudes[k];
      amplitudes[k] = 0;
    });
    return jumped;
  }

  /** Notes where the loose levels stand at the end of a step. */
  follow(inputs: Float64Array, time: number): void {
    const { at, switches } = this.system, { offsets, amplitudes } = this.state;
    if (!switches.some(({ isLoose }) => isLoose)) return;
    this.#levelsAt(inputs, time).forEach((level, k) => {
      if (!switches[k].isLoose) return;
      if (inputs[at.sides + k] * level > Math.abs(offsets[k])) offsets[k] = 0;
      amplitudes[k] = Math.max(amplitudes[k], Math.abs(level) || 0);
    });
  }

  /** A level and its rate of change. `size` is how far it moves if each variable moves by `sizeOf` it. */
  motionOf(
    k: number,
    inputs: Float64Array,
    sizeOf: (j: number) => number = () => 0,
  ): Record<"level" | "rate" | "size", number> {
    const gradients = this.#gradients,
      { values, magnitudes, starts, columns, slopes } = gradients,
      { size: count, at } = this.system;
    gradients.inputs.set(inputs);
    gradients.run();
    let rate = 0, size = magnitudes[k];
    for (let entry = starts[k]; entry < starts[k + 1]; entry++) {
      const j = columns[entry];
      if (j === at.time) rate += slopes[entry];
      if (j >= count) continue;
      rate += slopes[entry] * inputs[count + j];
      size += Math.abs(slopes[entry]) * sizeOf(j);
    }
    return { level: values[k], rate, size };
  }

  #sample(arc: Arc, tau: number): Sample {
    const { at, switches, inputs: { length } } = this.system,
      { values, outputs } = this.#levels,
      { offsets } = this.state;
    arc.write(tau, values);
    values[at.time] = arc.time + tau * arc.length;
    this.#levels.run(1);
    const [first, last] = this.#margins, rounding = HYSTERESIS * Number.EPSILON;
    const depths = first.map((own, k) => {
      const margin = rounding * ((1 - tau) * own + tau * last[k]), { periodic, mixture } = switches[k];
      const level = values[outputs[k]] - offsets[k], side = values[at.sides + k];
      if (periodic) return margin + Math.min(level - side, side + 1 - level);
      if (side !== 0) return margin + side * level;
      return mixture === undefined ? margin - Math.abs(level) : rounding + 1 - Math.abs(values[mixture]);
    });
    return { tau, depths, ...this.#probes.length > 0 && { inputs: values.slice(0, length) } };
  }

  /**
   * Whether a level's bounds between three samples reach zero, and it is too far from straight there for the samples to
   * speak for it: those bounds are not what its slopes foretell.
   */
  #mayHide(samples: readonly Sample[]): boolean {
    if (this.#probes.length === 0) return false;
    const [low, middle, high] = samples.map(({ inputs }) => inputs!), gradients = this.#gradients;
    const cell = Array.from(middle, (value, j): Interval => {
      const bend = Math.abs(low[j] + high[j] - 2 * value) / 4;
      return [Math.min(low[j], value, high[j]) - bend, Math.max(low[j], value, high[j]) + bend];
    });
    return this.#probes.some(([k, probe]) => {
      const [least, most] = probe.over(cell), offset = this.state.offsets[k];
      if (least >= offset || most <= offset) return false;
      gradients.inputs.set(middle);
      gradients.run();
      let foretold = 0;
      for (let entry = gradients.starts[k]; entry < gradients.starts[k + 1]; entry++) {
        const [from, to] = cell[gradients.columns[entry]];
        foretold += Math.abs(gradients.slopes[entry]) * (to - from);
      }
      const rounding = HYSTERESIS * Number.EPSILON * gradients.magnitudes[k];
      return Math.abs(most - least - foretold) > foretold / 2 + rounding;
    });
  }

  /** The first part of the step at which some level has crossed, if one does. `inputs` are those at its start. */
  firstCrossing(arc: Arc, inputs: Float64Array): number | undefined {
    const { at } = this.system, gradients = this.#gradients;

    for (const tau of [0, 1]) {
      gradients.inputs.set(inputs);
      arc.write(tau, gradients.inputs);
      gradients.inputs[at.time] = arc.time + tau * arc.length;
      gradients.run();
      this.#margins[tau].set(gradients.magnitudes);
    }
    this.#levels.values.set(inputs);
    this.#levels.values[at.free] = 0;

    let bounded = 0;
    const search = (low: Sample, high: Sample, depth: number): Sample | undefined => {
      const tau = (low.tau + high.tau) / 2, endsBeyond = hasCrossed(high);
      if (endsBeyond && high.tau - low.tau <= Number.EPSILON * (high.tau + Number.EPSILON)) return high;
      const middle = this.#sample(arc, tau), isOpen = depth < SEARCH.depth;
      if (hasCrossed(middle)) return search(low, middle, depth + 1);
      if (isOpen && (mayDip(low, middle, high) || bounded++ < SEARCH.cells && this.#mayHide([low, middle, high]))) {
        return search(low, middle, depth + 1) ?? search(middle, high, depth + 1);
      }
      return endsBeyond ? search(middle, high, depth + 1) : undefined;
    };
    for (let panel = 1, low = this.#sample(arc, 0); panel <= SEARCH.panels; panel++) {
      const high = this.#sample(arc, panel / SEARCH.panels), found = search(low, high, 0);
      low = high;
      if (!found) continue;
      this.crossed = [...found.depths.keys()].filter((k) => found.depths[k] < 0);
      return found.tau;
    }
    return undefined;
  }
}
