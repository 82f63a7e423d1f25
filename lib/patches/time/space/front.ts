/** Where a march on patches stands: its patches, both states on them, and the steps that wait to be joined. */
import { remember } from "../../../core/remember.ts";
import type { Step } from "../../../driver/scheme.ts";
import { FLOOR } from "../../../driver/tuning.ts";
import type { MarchEvent } from "../../../problem/model.ts";
import { addPolesIn } from "../../fit/poles.ts";
import type { Leaf } from "../../mesh/leaf.ts";
import { capacityOf, fitInMemory, Mesh, refuseAsTooLarge } from "../../mesh/mesh.ts";
import { ALLOWANCE, FIRST_VALUES, SUSPECTS } from "../../tuning.ts";
import type { Lookout } from "./known.ts";
import { basisOf, sizeOfTails } from "./norms.ts";
import type { Past } from "./past.ts";
import { layoutFor, spaceProblemAt } from "./problem.ts";
import { cutsFor, remesh, type Remeshing } from "./remesh.ts";
import { afterReset, snapshotOf } from "./resets.ts";
import type { Memory } from "./residuals.ts";
import { type SavedFront, savedFront, treeOf, vectorsIn } from "./saved.ts";
import { Slabs } from "./slabs.ts";
import { startOf, type States } from "./start.ts";
import { StageSystem } from "./system.ts";
import { DEGREE, INITIAL_PATCHES, METHODS } from "./tuning.ts";
import { type Choice, Twins } from "./twins.ts";

/** What a front is opened with. `time` is one at which the places of the boundary are as they are to be. */
export interface Opening {
  readonly lookout: Lookout;
  readonly memory: Memory & { readonly past: Past };
  readonly goal: number;
  readonly time: number;
  readonly from?: SavedFront;
}

function degreeFor(goal: number, dimensions: number): number {
  const wanted = Math.round(-Math.log10(goal)) + DEGREE.spare[dimensions - 1];
  return Math.min(wanted, DEGREE.most[dimensions - 1]);
}

const choiceFor = (goal: number): Choice => METHODS[goal < METHODS.below ? "tight" : "loose"];

export class Front implements Disposable {
  system!: StageSystem;
  twins!: Twins;
  slabs!: Slabs;
  choice: Choice;
  /** Until a step has been taken, new patches take their weights from the start itself. */
  start?: (mesh: Mesh) => States;
  /** Some diffusivity has been negative. It counts from the next opening. */
  takesMagnitudes: boolean;
  /** Operations of the systems before this one. */
  #spent = 0;
  /** The guesses for fields with no initial condition that have not been tried. */
  readonly #guesses = [...FIRST_VALUES];

  private constructor(readonly step: Step, readonly opening: Opening) {
    this.choice = choiceFor(opening.goal);
    this.takesMagnitudes = opening.from?.takesMagnitudes ?? false;
  }

  static async open(step: Step, opening: Opening): Promise<Front> {
    const front = new Front(step, opening), { from, time } = opening;
    try {
      await (from ? front.#open(from, time) : front.#begin());
    } catch (error) {
      front.#close();
      throw error;
    }
    front.slabs = opening.memory.past.slabs = new Slabs(front.system, front.twins.leader.scheme.method.radau);
    return front;
  }

  /** It takes the place of any before it. */
  async #openSystem(
    { degree, cuts, poles = [] }: Pick<SavedFront, "degree" | "cuts" | "poles">,
    time: number,
  ): Promise<StageSystem> {
    const { model, engine } = this.step,
      problem = spaceProblemAt(model, { time, takesMagnitudes: this.takesMagnitudes }),
      layout = layoutFor(problem, degree);
    if (capacityOf(layout) < 1) refuseAsTooLarge(layout, 1);
    const mesh = await Mesh.open(layout, treeOf(cuts, model.fields.length), {
      inspect: this.opening.lookout.inspect,
      pause: engine.pause,
      prepare: basisOf,
    });
    if (cuts === 0 && (mesh.crowded || !fitInMemory(layout, mesh.leaves))) {
      mesh[Symbol.dispose]();
      refuseAsTooLarge(layout, mesh.leaves.length);
    }
    this.#spent += this.system?.work ?? 0;
    this.#close();
    return this.system = new StageSystem(engine, problem, { mesh, poles: [...poles], memory: this.opening.memory });
  }

  async #open(from: SavedFront, time: number): Promise<void> {
    this.opening.lookout.window = undefined;
    const system = await this.#openSystem(from, time),
      size = { count: Math.max(...system.problem.orders, 1), length: system.length };
    const coarse = from.coarse === undefined ? undefined : vectorsIn(from.coarse, size);
    this.twins = new Twins(system, this.choice, { fine: vectorsIn(from.fine, size), coarse, trend: [] });
  }

  /** A few patches are cut until they hold the start. One that is rough needs only those that its first step does. */
  async #begin(): Promise<void> {
    const { step, opening: { goal, time } } = this, dimensions = step.model.coordinates.length - 1;
    const system = await this.#openSystem({ degree: degreeFor(goal, dimensions), cuts: 0 }, time), { mesh } = system;
    const start = this.start = startOf(step, system.problem, this.#guesses.shift()!);
    for (;;) {
      const { fine: [weights] } = start(mesh), moments = system.norms.momentsOf(weights.slice());
      const scales = moments.map(({ size, variation }) => Math.max(variation, FLOOR * size / goal) || Infinity);
      const tails = system.norms.tails(weights, scales);
      const room = INITIAL_PATCHES[dimensions - 1] - mesh.leaves.length;
      const cuts = sizeOfTails(tails) > goal
        ? cutsFor(mesh, tails, { allowed: goal, room, state: weights, scales })
        : new Map();
      if (cuts.size === 0) break;
      await mesh.cut(cuts);
      system.connect();
    }
    this.twins = new Twins(system, this.choice, { ...start(mesh), trend: [] });
  }

  /** Starts from the next guess for the fields that have no initial condition. Says whether there was one. */
  async guessAgain(): Promise<boolean> {
    const { step, system } = this;
    if (this.#guesses.length === 0) return false;
    this.start = startOf(step, system.problem, this.#guesses.shift()!);
    await this.remesh({ cuts: new Map(), joins: [] });
    return true;
  }

  get work(): number {
    return this.#spent + this.system.work;
  }

  /** How many more patches there is room for. */
  get room(): number {
    const { mesh: { leaves: { length }, layout }, factors } = this.system;
    return Math.floor(Math.min(capacityOf(layout), length * ALLOWANCE.memory / (factors.memory || 1))) - length;
  }

  get saved(): SavedFront {
    return { ...savedFront(this.system, this.twins.carried), ...this.takesMagnitudes && { takesMagnitudes: true } };
  }

  #findPoles(suspects: readonly Leaf[]): void {
    const { poles, mesh: { layout } } = this.system;
    if (layout.box.length === 2 && this.system.problem.multipliers.includes(true)) addPolesIn(suspects, poles);
  }

  async remesh(changes: Remeshing): Promise<void> {
    const { system, twins } = this, { fine, coarse, trend } = twins.carried;
    this.slabs.close();
    this.#findPoles([...changes.cuts.keys()].slice(0, SUSPECTS));
    const all = await remesh(system.mesh, changes, [...fine, ...coarse ?? [], ...trend]);
    const carried = { fine: all.splice(0, fine.length), coarse: coarse && all.splice(0, fine.length), trend: all };
    twins[Symbol.dispose]();
    system.connect();
    const start = this.start?.(system.mesh);
    this.twins = new Twins(system, this.choice, {
      ...carried,
      ...start && { fine: start.fine, coarse: coarse && start.coarse },
    });
  }

  /** Gives fields new values. Until a step has been taken, new patches take theirs from those formulas. */
  async reset({ resets }: MarchEvent, time: number): Promise<void> {
    const { start, system: { mesh, problem }, twins } = this;
    const now = start ? undefined : snapshotOf(mesh, twins.carried);
    // The leaves are a new list whenever the mesh has changed.
    const onLeaves = remember((_: Mesh["leaves"]) => snapshotOf(this.system.mesh, start!(this.system.mesh)));
    this.start = afterReset(problem, { resets, time, before: ({ leaves }) => now ?? onLeaves(leaves) });
    this.#guesses.length = 0;
    await this.remesh({ cuts: new Map(), joins: [] });
  }

  /** Takes the method that suits a step's goal. Fewer stages also err less at a rough start. */
  suit(goal: number): void {
    const { system, twins, slabs } = this, choice = choiceFor(goal);
    if (choice === this.choice) return;
    slabs.close();
    this.twins = new Twins(system, this.choice = choice, twins.carried);
    twins[Symbol.dispose]();
    slabs.method = this.twins.leader.scheme.method.radau;
  }

  /** Takes up the problem anew, with the places of the boundary as they are at this time. */
  async reopen(time: number): Promise<void> {
    this.slabs.close();
    await this.#open(this.saved, time);
    this.slabs.system = this.system;
  }

  #close(): void {
    this.twins?.[Symbol.dispose]();
    this.system?.[Symbol.dispose]();
  }

  [Symbol.dispose](): void {
    this.slabs[Symbol.dispose]();
    this.#close();
  }
}
