/** A run of steps on patches of space, as a block: what is kept of each step, and what is known of their errors. */
import { counted } from "../../../core/errors.ts";
import { type Moments, pooledMoments } from "../../../driver/moments.ts";
import { type Marching, type MarchTarget, type Solved, type Step, TrainingLog } from "../../../driver/scheme.ts";
import { AIM, LOST } from "../../../driver/tuning.ts";
import { centreOf } from "../../../expression/cells.ts";
import { patchesOver, type PatchTree } from "../../../solution/patches/tree.ts";
import type { Outcome } from "../../../solution/report.ts";
import { periodicSquaresOf } from "../../fit/fit.ts";
import { holdGrids } from "../../kernels/tables.ts";
import { isEnough, wasLongLost } from "../course.ts";
import type { Fault } from "../faults.ts";
import { BLOWN_UP } from "../tuning.ts";
import { startProblemOf } from "./implicit_start.ts";
import { Misfit } from "./misfit.ts";
import { sizeOfTails } from "./norms.ts";
import type { SavedMarches, SpaceHint } from "./saved.ts";
import { AT_ZERO } from "./sizes.ts";
import { Stepper } from "./stepper.ts";
import type { Taken } from "./taken.ts";
import { BACKWARD, EFFORT, GROWTH, MARKING, SLABS, START_SHARE } from "./tuning.ts";

class March implements Disposable {
  readonly step: Step;
  readonly #stepper: Stepper;
  readonly #misfit: Misfit;
  /** For each field, the integral of its squared error, and its moments. */
  readonly #errors: Float64Array;
  #moments: readonly Moments[];
  #steps = 0;
  #points = 0;
  #trustedUntil?: number;
  /** Where most of the last step's error arose, or where the first fault was. */
  #trouble?: readonly number[];
  /** Some step has needed more patches than there is room for. */
  #wasFull = false;
  #fault?: Fault;
  #ended?: Outcome;
  #result?: Solved;
  /** That of the blocks before. */
  readonly #drift: number;

  static async open(step: Step, target: MarchTarget, from?: SavedMarches): Promise<March> {
    return new March(await Stepper.open(step, target, from), target, from);
  }

  private constructor(stepper: Stepper, readonly target: MarchTarget, from?: SavedMarches) {
    const step = this.step = stepper.step, { fields, terms } = step.model;
    this.#stepper = stepper;
    this.#misfit = new Misfit(terms.length);
    [this.#errors, this.#moments] = [new Float64Array(fields.length), fields.map(() => AT_ZERO)];
    [this.#fault, this.#drift] = [from?.fault, from?.drift ?? 0];
    if (from && (from.fault || !from.front.coarse)) this.#trustedUntil = step.span![0];
  }

  /** Notes a fault of what it starts from. */
  distrust(fault: Fault): void {
    this.#fault = fault;
  }

  /** Whether the estimate can still be believed. */
  get #isTrusted(): boolean {
    const { front: { twins, system: { mesh } }, growth } = this.#stepper;
    return twins.follower !== undefined && !mesh.unresolved && !growth.isIllPosed && !this.#fault;
  }

  /** Notes why the estimate of this step and of all later ones cannot be believed, if that has just come about. */
  #noteFaults({ step, tails, backward }: Taken): void {
    const { front: { system: { mesh, problem } }, fields: { switched } } = this.#stepper,
      { drift, worst } = this.#misfit;
    if (this.#fault) return;
    const roughest = tails.reduce((most, { square }, i) => square > tails[most].square ? i : most, 0);
    this.#trouble = [...centreOf(switched?.box ?? mesh.unresolved ?? mesh.leaves[roughest].box), step.end];
    const { model } = this.step, reversed = problem.diffusivities.find((_, i) => backward[i] > BACKWARD);
    if (switched) this.#fault = { outcome: "field-switch", of: model.fields[0], how: "in-space" };
    else if (reversed) {
      this.#fault = { outcome: "untrusted", of: model.equations[reversed.equation].key, how: "backward" };
    } else if (worst && this.#drift + drift > this.target.goal / this.target.strictness) {
      this.#fault = { outcome: "inconsistent", of: worst.key, how: "in-space" };
    }
  }

  #keep(taken: Taken): void {
    const stepper = this.#stepper,
      { front: { twins, slabs, system }, sizes, goals } = stepper,
      { span, log } = this.step;
    const { step, moments, scales, tails, error, allowed } = taken, roughness = goals.roughnessWith(tails);
    const errors = taken.differences.map((own) => roughness * own);
    system.problem.diffusivities.forEach(({ field: f }, i) => {
      errors[f] = Math.max(errors[f], taken.backward[i] * scales[f]);
    });
    slabs.add({
      time: step.time,
      end: step.end,
      allowed: scales.map((scale) => SLABS.part * goals.goalIn(step) * scale),
    });
    errors.forEach((own, f) => this.#errors[f] += step.length * own ** 2);
    this.#moments = this.#moments.map((own, f) => pooledMoments(own, moments[f], step.length / (step.end - span![0])));
    this.#wasFull ||= sizeOfTails(tails) > MARKING.accepted * allowed.space;
    this.#points += system.mesh.leaves.reduce((sum, { inside }) => sum + inside.count, 0) * twins.leader.changes.count;
    this.#steps++;
    if (!this.#ended) this.#misfit.add(twins.leader, taken, step.end === span![1]);
    this.#noteFaults(taken);

    const relative = (scaleOf: (f: number) => number): number => Math.max(...errors.map((own, f) => own / scaleOf(f)));
    const apart = relative((f) => scales[f]),
      lasting = relative((f) => Math.max(scales[f], moments[f].size)) / goals.leniencyOf(step);
    sizes.add(step, moments, errors);
    goals.add(step, { error, apart });
    stepper.accept(taken);
    if (!(lasting / roughness < LOST) || this.#fault) twins.part();
    goals.history.firstPeaks ??= this.#peaks;
    if (!twins.follower) goals.history.partedAt ??= step.end;
    if (!(lasting <= this.target.usable) || !this.#isTrusted) {
      this.#trustedUntil ??= step.time;
      goals.history.trustedPeaks ??= this.#peaks;
    }
    log.step(error ** 2);
    log.fraction = (step.end - span![0]) / (span![1] - span![0]);
  }

  get #peaks(): number[] {
    const { twins, system } = this.#stepper.front;
    return system.norms.largestOf(twins.leader.state[0]);
  }

  /**
   * Of a march that cannot go on: a field that has blown up, if one has. Growth that began only after trust was lost is
   * the method's own, as at a shock.
   */
  #blownUp(outcome: Outcome): Fault | undefined {
    const { sizes: { state: { past } }, goals: { history: { firstPeaks, trustedPeaks } } } = this.#stepper;
    const growths = this.#peaks.map((size, f) => size / past[f].size || 0), f = growths.indexOf(Math.max(...growths));
    const wasGrowing = !trustedPeaks || trustedPeaks[f] > GROWTH.seen * firstPeaks![f];
    return growths[f] > BLOWN_UP && wasGrowing ? { outcome, of: this.step.model.fields[f], how: "grows" } : undefined;
  }

  async run(): Promise<Solved> {
    const stepper = this.#stepper, { front, goals: { history } } = stepper, { span, log, model } = this.step;
    for (;;) {
      const taken = await stepper.attempt();
      if (typeof taken === "string") {
        if (taken !== "stopped") this.#ended = taken;
        break;
      }
      this.#keep(taken);
      if (stepper.time >= span![1]) break;
      await stepper.prepareAfter(taken);
      const progress = { steps: this.#steps, time: stepper.time, spent: front.work / EFFORT.allowance };
      if (!stepper.breaks.isDue && isEnough(this.step, this.target, progress)) break;
    }

    if (this.#steps === 0) this.#keep(stepper.standStill());
    else if (this.#ended === "events-pile-up" || this.#ended === "field-switch") {
      this.#fault ??= { outcome: this.#ended, of: model.fields[0] };
    } else if (this.#ended) this.#fault = this.#blownUp(this.#ended) ?? this.#fault;
    if (this.#ended && !this.#fault && wasLongLost(model, { ...history, time: stepper.time })) {
      this.#ended = "lost";
    }
    front.slabs.close();
    log.evaluations += this.#steps;
    log.choices.push(
      `Took ${counted(this.#steps, "step")} on patches of degree ${front.system.mesh.layout.shape.degree}.`,
    );
    return this.#result = this.draft()!;
  }

  #hintWith(vanished: readonly number[]): SpaceHint {
    const { front: { saved, system: { poles } }, length, goals, sizes, breaks } = this.#stepper;
    const marches: SavedMarches = {
      ...structuredClone({ length, history: goals.history, sizes: sizes.state }),
      front: saved,
      breaks: breaks.saved,
      drift: this.#drift + this.#misfit.drift,
      ...this.#fault && { fault: this.#fault },
    };
    return { marches, ...vanished.some(Boolean) && { vanished }, ...poles.length > 0 && { poles: [...poles] } };
  }

  /** The steps so far. */
  draft(): Solved | undefined {
    if (this.#result || this.#steps === 0) return this.#result;
    const { model, span } = this.step,
      { time, sizes, front, goals, breaks: { events } } = this.#stepper,
      slabs = front.slabs.finished();
    const length = time - span![0], box = model.box.with(-1, [span![0], time]), moments = sizes.reported(this.#moments);
    const errors = Array.from(this.#errors, (square, f) => Math.sqrt((square + slabs.squares[f]) / length));
    const over = (patches: PatchTree): ReturnType<typeof patchesOver> =>
      patchesOver(patches, {
        inputs: model.coordinates.map((name, k) => ({ name, low: box[k][0], high: box[k][1] })),
        outputs: model.fields.map((name, f) => ({ name, scale: moments[f].size })),
      });
    const state = { network: over(slabs.fields), unknowns: new Map() },
      periodic = periodicSquaresOf(model, state, box.at(-1));
    const isShort = this.#wasFull && Math.sqrt(goals.history.square) > this.target.goal / this.target.strictness / AIM;
    return {
      ...{ state, error: over(slabs.errors), moments, errors, method: "least-squares", points: this.#points },
      squares: this.#misfit.integrals.map((integral, i) => integral / length + periodic[i]),
      trusted: this.#isTrusted,
      missed: this.#fault?.outcome ?? this.#ended ??
        (isShort || this.#stepper.isSpent || front.system.mesh.unresolved ? "size-limit" : undefined),
      trouble: this.#trouble,
      firings: [...events.firings],
      ...events.hasStopped && { stopped: true },
      hint: this.#hintWith(moments.map(({ atRest }, f) => atRest ? errors[f] : 0)),
      reached: {
        time,
        trustedUntil: this.#trustedUntil ?? time,
        spent: front.work / EFFORT.allowance,
        stuck: this.#ended,
      },
    };
  }

  [Symbol.dispose](): void {
    this.#stepper[Symbol.dispose]();
  }
}

/** A march from the first time. Any fields that no formula gives are solved for first. */
async function firstMarch(step: Step, target: MarchTarget): Promise<March> {
  const model = startProblemOf(step.model), [time] = step.span!;
  if (!model) return await March.open(step, target);
  const own = { ...target, goal: START_SHARE * target.goal, mayEndEarly: false };
  using start = await March.open({ ...step, model, span: model.box.at(-1), log: new TrainingLog() }, own);
  const { state, error, trusted, missed } = await start.run();
  const march = await March.open({ ...step, starts: [{ time, state, error }] }, target);
  if (!trusted || missed) march.distrust({ outcome: "inconsistent", of: model.equations[0].key, how: "at-start" });
  return march;
}

/** The steps over some of `step`'s span. `hint` is what the block before was saved with. */
export function marchOf(step: Step, hint: Partial<SpaceHint> = {}): Marching {
  const grids = holdGrids();
  let march: March | undefined;
  return {
    async run(target): Promise<Solved> {
      march = step.starts.at(-1)!.state ? await March.open(step, target, hint.marches) : await firstMarch(step, target);
      return await march.run();
    },
    draft: () => march?.draft(),
    [Symbol.dispose](): void {
      march?.[Symbol.dispose]();
      grids[Symbol.dispose]();
    },
  };
}
