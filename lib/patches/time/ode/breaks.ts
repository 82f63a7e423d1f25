/** What one march of a system with no space does where something jumps: it takes sides, slides, and fires events. */
import type { MarchEvent } from "../../../problem/model.ts";
import { delaysIn } from "../../../problem/rewrite/delays.ts";
import type { Arc } from "../arc.ts";
import { Kinks, type KinkState } from "../course.ts";
import { conditionalIn, Events, type EventState, type Fired } from "../events.ts";
import { momentsIn } from "../scales.ts";
import { Switches, type SwitchState } from "../switches.ts";
import { SLIDING } from "../tuning.ts";
import { settleAgain } from "./consistent.ts";
import { Past, type SavedArc } from "./past.ts";
import type { Stages } from "./stages.ts";

/** It is saved with each block. */
export interface BreaksState {
  readonly switches?: SwitchState & { readonly sides: readonly number[] };
  readonly events?: EventState;
  readonly delays?: { readonly past: readonly SavedArc[]; readonly kinks: KinkState };
}

export class Breaks implements Fired {
  readonly switches?: Switches;
  readonly events: Events;
  readonly kinks?: Kinks;
  readonly #past?: Past;
  /** The time at which terms are read, just after the break. */
  #after = NaN;
  /** The conditions whose events have left their levels at zero, and on the way back. */
  #rebounding: number[] = [];

  /** `march` tells this march's past from the other's. */
  constructor(readonly stages: Stages, march: number, saved: BreaksState = {}) {
    const { system, system: { model, at }, inputs, accuracy: { goal } } = stages,
      { sides = [], ...state } = saved.switches ?? {};
    if (system.switches.length > 0) this.switches = new Switches(system, goal, saved.switches && state as SwitchState);
    inputs.set([march, ...sides], at.march);
    this.events = new Events(model, saved.events);
    if (system.delayed.length === 0) return;
    const reach = Math.max(...delaysIn(model).map(({ delay }) => delay));
    this.#past = system.pasts[march] = new Past(system.delayed, reach, saved.delays?.past);
    this.kinks = new Kinks(model, structuredClone(saved.delays?.kinks));
  }

  get saved(): BreaksState {
    const { stages: { inputs, system: { at, model } }, switches, events, kinks } = this;
    return structuredClone({
      ...switches && { switches: { ...switches.state, sides: Array.from(inputs.subarray(at.sides)) } },
      ...model.events.length > 0 && { events: events.state },
      ...kinks && { delays: { past: this.#past!.saved, kinks: kinks.state } },
    });
  }

  /** The index of a condition among the switches. */
  #switchOf(k: number): number {
    const { switches, model } = this.stages.system;
    return switches.length - conditionalIn(model).length + k;
  }

  readonly sideOf = (k: number): number => this.stages.inputs[this.stages.system.at.sides + this.#switchOf(k)];

  /** Moves some inputs onto the equations. */
  async #settle(inputs: Float64Array): Promise<void> {
    const { system, system: { at }, time } = this.stages;
    [inputs[at.time], inputs[at.free]] = [this.#after, 1];
    await settleAgain(system, inputs);
    inputs[at.time] = time;
  }

  /** On a switch, the solution slides if each side drives it back. Otherwise it goes where they take it. */
  async #chooseSide(k: number): Promise<void> {
    const { inputs, largest, system: { at, switches: all }, accuracy: { scales } } = this.stages,
      switches = this.switches!;
    const sizeOf = (j: number): number => Math.max(largest[j], momentsIn(scales.state.past, j).size);
    const { level, size } = switches.motionOf(k, inputs.with(at.time, this.#after), sizeOf),
      { offsets } = switches.state;
    const mixture = inputs[all[k].mixture!], was = inputs[at.sides + k];
    if (Math.abs(level - offsets[k]) > SLIDING.near * size && !this.#hasLeft(k)) {
      [inputs[at.sides + k], offsets[k]] = [Math.sign(level) || was, 0];
      return;
    }
    let side = Math.sign(mixture);
    if (!this.#hasLeft(k)) {
      const rates: number[] = [];
      for (const tried of [-1, 1]) {
        const there = inputs.with(at.sides + k, tried);
        await this.#settle(there);
        rates.push(switches.motionOf(k, there).rate);
      }
      const [below, above] = rates;
      side = below > 0 && above < 0 ? 0 : below < 0 && above > 0 ? was || 1 : Math.sign(below + above) || was || 1;
    }
    [inputs[at.sides + k], offsets[k]] = [side, level - side * SLIDING.clear * size];
  }

  /** Whether the solution has slid until one side no longer drives it back. */
  #hasLeft(k: number): boolean {
    const { inputs, system: { at, switches } } = this.stages;
    return inputs[at.sides + k] === 0 && Math.abs(inputs[switches[k].mixture!]) > 1;
  }

  async #takeSides(isReset: boolean): Promise<void> {
    const { stages: { inputs, system }, switches } = this;
    switches?.take(inputs, this.#after);
    for (const k of system.sliding) await this.#chooseSide(k);
    if (!system.hasConstraints && !(isReset && switches)) return;
    await this.#settle(inputs);
    switches?.take(inputs, this.#after);
  }

  async reset(event: MarchEvent): Promise<void> {
    const { stages: { inputs, system }, switches } = this, { variables, values: lanes } = system.resets.get(event)!;
    const k = conditionalIn(system.model).indexOf(event);
    const motion = (): ReturnType<Switches["motionOf"]> | undefined =>
      k < 0 ? undefined : switches!.motionOf(this.#switchOf(k), inputs);
    const before = motion();
    lanes.values.set(inputs);
    lanes.run(1);
    variables.forEach((j, i) => inputs[j] = lanes.values[lanes.outputs[i]]);
    await this.#takeSides(true);
    const after = motion();
    if (after && after.level === before!.level && after.rate > 0) this.#rebounding.push(k);
  }

  /** Goes on from where the march stands, and reads terms at `after`. `isNew` unless a delay has handed the break on. */
  async pass(after: number, isNew: boolean): Promise<"events-pile-up" | undefined> {
    const { stages, stages: { time }, events } = this, fired = events.state.count;
    [stages.isFresh, this.#after] = [true, after];
    await this.#takeSides(false);
    let outcome = await events.fireTurned(time, this);
    await events.fireSet(time, this);
    outcome ??= await events.fireTurned(time, this);
    this.kinks?.pass(time, isNew || events.state.count > fired || events.state.firedAt === time);
    return outcome;
  }

  /** The same where a step has left some level at once, at a part of it that is too small to be taken. */
  async react(arc: Arc, part: number): Promise<"events-pile-up" | undefined> {
    const { stages, stages: { inputs, time, system: { sliding, switches } } } = this;
    arc.seek(part);
    if (!(this.#after >= time)) this.#after = time;
    for (const k of sliding.filter((k) => this.switches!.crossed.includes(k))) {
      const mixture = switches[k].mixture!;
      inputs[mixture] = arc.starts[mixture] + arc.change(mixture);
      await this.#chooseSide(k);
    }
    stages.isFresh = true;
    return await this.events.fireTurned(time, this);
  }

  /** Whether a step that is to be taken up to `part` has missed a rebound. Then that was too slight to be seen. */
  missesRebound(arc: Arc, part: number): boolean {
    const { stages: { inputs }, switches, events: { state: { holds } } } = this;
    this.#rebounding = this.#rebounding.filter((k) => holds[k]);
    return this.#rebounding.some((k) => {
      const there = inputs.slice();
      arc.write(part, there);
      const { level, rate } = switches!.motionOf(this.#switchOf(k), there);
      return level < 0 && rate < 0;
    });
  }

  /** Notes the step that has just been taken. */
  noteStep(): undefined {
    const { before, inputs, time } = this.stages;
    this.switches?.follow(inputs, time);
    this.#past?.add(before);
    this.kinks?.add(time);
  }
}
