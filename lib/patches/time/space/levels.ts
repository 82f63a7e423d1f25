/** The switches of a problem with space whose levels are the same everywhere: events' conditions, and terms that jump. */
import { remember } from "../../../core/remember.ts";
import { symbol } from "../../../expression/build.ts";
import type { Expression } from "../../../expression/types.ts";
import { transform } from "../../../expression/walk.ts";
import { type Model, timesBy } from "../../../problem/model.ts";
import { Arc } from "../arc.ts";
import { conditionalIn } from "../events.ts";
import { type Switched, Switches, type SwitchState } from "../switches.ts";
import type { Stages, Try } from "./stages.ts";
import { uniformIn, uniformJumpsIn } from "./uniform.ts";

/** The part of a step over which the slope of a level is taken. */
const NUDGE = 1e-4;

/** Its variables are the uniform fields. The terms' switches come first, and then the conditions'. */
const switchedOf = remember((model: Model): Switched => {
  const names = uniformIn(model), size = names.length;
  const inVariables = (e: Expression): Expression =>
    transform(
      e,
      (node) => node.kind === "field" ? symbol(`${timesBy(node, "t") > 0 ? "rate" : "value"} ${node.name}`) : undefined,
    );
  const switches = [
    ...[...uniformJumpsIn(model).values()].map((level) => ({ level, jumps: true })),
    ...conditionalIn(model).map(({ level }) => ({ level: level! })),
  ].map((own) => ({ ...own, level: inVariables(own.level), isUnfollowed: true, isLoose: true }));
  const variables = ["value", "rate"].flatMap((kind) => names.map((name) => `${kind} ${name}`));
  const inputs = [...variables, "t", "free", ...switches.map((_, k) => `side ${k}`)];
  return { switches, inputs, size, at: { time: 2 * size, free: 2 * size + 1, sides: 2 * size + 2 } };
});

/** It is saved with each block. */
export interface LevelsState extends SwitchState {
  readonly inputs: readonly number[];
}

export class Levels {
  readonly #switches: Switches;
  readonly #inputs: Float64Array;
  /** Held values are first known once a step has been solved. */
  isKnown: boolean;
  #arc?: Arc;

  /** `sides` is where the residuals read those of the terms. */
  constructor(
    readonly model: Model,
    readonly options: { goal: number; sides: Map<string, number> },
    saved?: LevelsState,
  ) {
    const system = switchedOf(model), { inputs = [], ...state } = saved ?? {};
    this.#switches = new Switches(system, options.goal, saved && state as SwitchState);
    this.#inputs = new Float64Array(system.inputs.length);
    this.#inputs.set(inputs);
    this.isKnown = saved !== undefined;
    this.#showSides();
  }

  static areIn = (model: Model): boolean => switchedOf(model).switches.length > 0;

  get saved(): LevelsState | undefined {
    return this.isKnown ? structuredClone({ ...this.#switches.state, inputs: [...this.#inputs] }) : undefined;
  }

  /** Of the k-th condition. */
  sideOf(k: number): number {
    return this.#inputs[this.#switches.system.at.sides + uniformJumpsIn(this.model).size + k];
  }

  #showSides(): void {
    const { inputs, at } = this.#switches.system;
    for (let k = at.sides; k < inputs.length; k++) this.options.sides.set(inputs[k], this.#inputs[k]);
  }

  /** The uniform fields in one march's step. */
  #arcOf({ system: { norms }, scheme: { method: { radau, count } }, start, changes }: Stages, step: Try): Arc {
    const names = uniformIn(this.model), arc = new Arc(radau, names.length);
    [arc.time, arc.length] = [step.time, step.length];
    names.map((name) => this.model.fields.indexOf(name)).forEach((f, j) => {
      arc.starts[j] = norms.meanOf(start, f);
      for (let i = 0; i < count; i++) arc.changes[j * count + i] = norms.meanOf(changes.at(i), f);
    });
    return arc;
  }

  /** The first part of the leader's step at which some level has crossed, if one does. */
  crossingIn(leader: Stages, step: Try): number | undefined {
    const arc = this.#arc = this.#arcOf(leader, step);
    return this.isKnown ? this.#switches.firstCrossing(arc, this.#inputs) : 0;
  }

  /** How much later the other march meets the level that the leader has met at this part of the step. */
  lagOf(follower: Stages, step: Try, part: number): number {
    const switches = this.#switches, [k] = switches.crossed, { time } = switches.system.at;
    const levelOn = (arc: Arc, tau: number): number => {
      const inputs = this.#inputs.with(time, step.time + tau * step.length);
      arc.write(tau, inputs);
      return switches.motionOf(k, inputs).level;
    };
    const own = this.#arc!, slope = (levelOn(own, part + NUDGE) - levelOn(own, part - NUDGE)) / (2 * NUDGE);
    return step.length * (levelOn(own, part) - levelOn(this.#arcOf(follower, step), part)) / slope || 0;
  }

  /** Goes to a part of the step that was last searched. With `takesSides`, says whether a term jumps there. */
  moveTo(part: number, takesSides: boolean): boolean {
    if (!this.#arc) return false;
    const arc = this.#arc, inputs = this.#inputs, time = arc.time + part * arc.length;
    arc.write(part, inputs);
    const jumps = takesSides && this.#switches.take(inputs, time);
    this.#switches.follow(inputs, time);
    this.#showSides();
    this.isKnown = true;
    return jumps;
  }
}
