/**
 * Two marches over the same steps. The coarser chooses them, and the finer is handed to the user. Their difference is
 * the error of the coarser, and stands as the estimate for the finer, which is mostly far better.
 */
import { counted } from "../../core/errors.ts";
import { TOLERANCE } from "../../core/options.ts";
import type { Marching, MarchTarget, Solved, Step } from "../../driver/scheme.ts";
import { finite } from "../../driver/totals.ts";
import { DIED_AWAY, LOST } from "../../driver/tuning.ts";
import { seededRandom } from "../../numerics/random.ts";
import type { Firing, Outcome } from "../../solution/report.ts";
import { SMALL_FIELD } from "../tuning.ts";
import { featureTest, isEnough, stopsIn, wasLongLost } from "./course.ts";
import { type Fault, faultOf, Surplus } from "./faults.ts";
import { Breaks } from "./ode/breaks.ts";
import { GrowthWatch } from "./ode/growth.ts";
import { peakSearch } from "./ode/peaks.ts";
import { Stages } from "./ode/stages.ts";
import { type OdeSystem, systemOf } from "./ode/system.ts";
import { radau } from "./radau.ts";
import { momentsIn, Scales } from "./scales.ts";
import { firstMarches, type Marches, withSliding } from "./start.ts";
import { type Course, Stepper } from "./stepper.ts";
import { Tally } from "./tally.ts";
import { BRIEF, EFFORT, FOLLOWING, INSET, NEWTON_PART, STAGES } from "./tuning.ts";

/** What a block of steps is saved with. */
export interface SteppedHint {
  readonly marches: Marches;
  /** For each field that was zero but for its error, that error; 0 for the others. */
  readonly vanished?: readonly number[];
}

/** Once the error is lost, a stricter march has nothing left to gain. */
const eased = ({ goal, strictness }: MarchTarget): Record<"goal" | "strictness", number> => ({
  goal: Math.min(goal / strictness, LOST),
  strictness: 1,
});

class Twins {
  readonly #system: OdeSystem;
  readonly #scales: Scales;
  readonly #tally: Tally;
  #coarse: Stepper;
  #fine?: Stepper;
  readonly #course: Course;
  #fault?: Fault;
  #growth?: GrowthWatch;
  #trustedUntil?: number;
  #partedAt?: number;
  readonly #surplus: Surplus;
  #ended?: Outcome;
  readonly #balances: Float64Array;
  readonly #random = seededRandom(0);
  #result?: Solved;
  /** The work at the last pause. */
  #paused = 0;
  readonly #firings: Firing[] = [];
  #unlikeSince?: number;
  /** A switch on which a march has chattered, and along which it could slide. */
  slides?: number;

  constructor(readonly step: Step, readonly target: MarchTarget, from: Marches) {
    const { model, span, options: { tolerance = TOLERANCE } } = step,
      system = this.#system = systemOf(model, from.sliding);
    const { goal, strictness } = target, count = STAGES.usual + (goal < STAGES.tight ? 2 : 0), time = span![0];
    const scales = this.#scales = new Scales(structuredClone(from.scales));
    function stepperOf(which: "coarse" | "fine", values: readonly number[]): Stepper {
      const method = radau(which === "fine" ? count + 2 : count);
      const stages = new Stages(system, method, {
        scales,
        ...from.fine ? { goal, strictness } : eased(target),
        newtonPart: NEWTON_PART[which],
      });
      stages.inputs.set([...values, time]);
      const breaks = new Breaks(stages, Number(which === "fine"), from.breaks?.[which]);
      return new Stepper(stages, from.length, { breaks, inset: INSET[which] });
    }
    this.#coarse = stepperOf("coarse", from.coarse);
    this.#fine = from.fine && stepperOf("fine", from.fine);
    this.#tally = new Tally(system, time);
    this.#balances = new Float64Array(system.size);
    [this.#fault, this.#partedAt, this.#unlikeSince] = [from.fault, from.partedAt, from.unlikeSince];
    this.#growth = from.fine && new GrowthWatch(this.#coarse.stages, from.longest);
    if (from.fault || !from.fine) this.#trustedUntil = time;
    this.#surplus = new Surplus(system);
    const hidesFeature = featureTest(model, tolerance), peaksIn = peakSearch(system);
    const missesPeak = (stages: Stages): boolean =>
      hidesFeature(stages.arc) || peaksIn?.(stages.arc, stages.inputs).some((tau) => stages.errorAt(tau) > 1) === true;
    this.#course = {
      stopBefore: stopsIn(model, span!),
      shorter: (stages) => missesPeak(stages) ? stages.arc.length / 2 : this.#growth?.shorter(),
    };
  }

  get #duration(): number {
    const [first, last] = this.step.model.box[0];
    return last - first;
  }

  /** The march that is handed to the user. */
  get #leader(): Stepper {
    return this.#fine ?? this.#coarse;
  }

  get #hasStopped(): boolean {
    return this.#leader.options.breaks.events.hasStopped;
  }

  /**
   * The marches fire an event a moment apart, and meanwhile differ by its whole jump. That is an error in a time, and it
   * counts as the jump times the part that this moment has in all time.
   */
  #weightUntil(end: number): number {
    const [own, other] = [this.#leader, this.#coarse].map(({ options }) => options.breaks.events.state.count);
    this.#unlikeSince = own === other ? undefined : this.#unlikeSince ?? this.#tally.end;
    return this.#unlikeSince === undefined ? 1 : Math.sqrt((end - this.#unlikeSince) / this.#duration);
  }

  /** Keeps the step that a march has just taken. */
  #keep({ stages, options: { breaks: { events } } }: Stepper): void {
    const tally = this.#tally, scales = this.#scales, length = stages.time - tally.end;
    if (events.firings.length > 0 || events.state.firedAt === tally.end) tally.close();
    this.#firings.push(...events.firings.splice(0));
    if (!(length > 0)) return;
    tally.add(stages, this.#fine && this.#coarse.stages.before, this.#weightUntil(stages.time));
    scales.add({ time: stages.time, length }, tally.last, stages.factors.balances(this.#balances, "least"));
    this.#surplus.add(stages.inputs, length);
  }

  /** The worst field's relative error since `time`, when the integrals of the squared errors were `before`. */
  #errorSince(time: number, before: Float64Array): number {
    const tally = this.#tally, { past, ahead, balances } = this.#scales.state;
    const [coarse, fine] = [this.#coarse.stages, this.#fine!.stages];
    const { fields, isDifferential } = this.#system,
      taken = Math.max(tally.end - time, Number.EPSILON * this.#duration);
    return fields.reduce((worst, j, f) => {
      const length = isDifferential[j] ? taken : Math.max(taken, BRIEF * past.length);
      const own = Math.max(coarse.largest[j], fine.largest[j], DIED_AWAY * momentsIn(past, j).size);
      const size = Math.max(own, ahead.peaks[j], SMALL_FIELD * balances[j]);
      const error = Math.sqrt((tally.errors[f] - before[f]) / length) - tally.roundingOf(f);
      return error > worst * size ? error / size : worst;
    }, 0);
  }

  /** The marches have parted. The coarser goes on alone, from where the finer stands. */
  #part(): void {
    const { stages, length, options } = this.#coarse, fine = this.#fine!;
    stages.inputs.set(fine.stages.inputs);
    stages.accuracy = { ...stages.accuracy, ...eased(this.target) };
    this.#coarse = new Stepper(stages, length, {
      ...options,
      breaks: new Breaks(stages, 0, fine.options.breaks.saved),
    });
    this.#partedAt = stages.time;
    this.#fine = this.#growth = undefined;
    this.#course.stopBefore = stopsIn(this.step.model, [stages.time, this.step.span![1]]);
  }

  /** Both marches could round alike, as onto an unstable state. So the coarser is moved by a rounding at each step. */
  #disturb(): void {
    const { inputs } = this.#coarse.stages, { variances } = this.#scales.state.past;
    for (let j = 0; j < variances.length; j++) {
      if (variances[j] > 0) inputs[j] *= 1 + (this.#random() < 0.5 ? -Number.EPSILON : Number.EPSILON);
    }
  }

  #noteChatter({ options: { breaks: { switches } } }: Stepper): void {
    this.slides ??= switches!.crossed.find((k) => this.#system.canSlide(k));
  }

  /** Stops a march where it stands, by the firings of the other. */
  #stopWith(stepper: Stepper, firings: readonly Firing[]): undefined {
    stepper.options.breaks.events.hasStopped = true;
    this.#firings.push(...firings.slice(-1));
  }

  /** One step of the coarser march, and the finer march up to its end. */
  async #advance(): Promise<Outcome | undefined> {
    const coarse = this.#coarse, fine = this.#fine, { time } = coarse.stages;
    coarse.length = Math.min(coarse.length, this.#growth?.longest ?? Infinity);
    // The finer march says when an event stops both, so the coarser goes on past its own stop if it can.
    const ended = await coarse.step(this.#course, !fine), { events } = coarse.options.breaks;
    if (ended === "field-switch") this.#noteChatter(coarse);
    if (!fine) this.#keep(coarse);
    else if (ended && events.hasStopped) return this.#stopWith(fine, events.firings);
    else if (!events.hasStopped) events.firings.length = 0;
    if (!fine || coarse.stages.time === time) return ended;
    const before = this.#tally.errors.slice(), { before: guide, time: at } = coarse.stages;
    const course: Course = {
      guide,
      stopBefore: (_, limit) => at <= limit ? { at, isBreak: coarse.isAtBreak, isKink: coarse.isAtKink } : undefined,
    };
    let failed: Outcome | undefined;
    fine.length = at - time;
    for (let steps = 1; fine.stages.time < at && !failed && !this.#hasStopped; steps++) {
      failed = await fine.step(course, true) ?? (steps < FOLLOWING ? undefined : "short-steps");
      this.#keep(fine);
    }
    if (failed === "field-switch") this.#noteChatter(fine);
    if (failed === "field-switch" || failed === "events-pile-up" || this.#hasStopped) return failed;
    const error = failed ? Infinity : this.#errorSince(time, before);
    if (error > this.target.usable) this.#trustedUntil ??= time;
    if (error > LOST) this.#part();
    else this.#disturb();
    return ended;
  }

  get #work(): number {
    return this.#coarse.stages.work + (this.#fine?.stages.work ?? 0) + EFFORT.step * this.#tally.steps;
  }

  /** Only between steps, so that both marches stand at one time if it is interrupted. */
  #pause(): void | Promise<void> {
    this.#paused = this.#work;
    const [start, end] = this.step.span!;
    this.step.log.fraction = (this.#tally.end - start) / (end - start);
    return this.step.engine.pause();
  }

  get #isEnough(): boolean {
    const { steps, end: time } = this.#tally, { isAtBreak } = this.#leader;
    // An event at the end of the last step may stop the march, and leave the next block nothing.
    return !(isAtBreak && this.step.model.events.some(({ stops }) => stops)) &&
      isEnough(this.step, this.target, { steps, time, spent: this.#work / EFFORT.allowance });
  }

  async run(): Promise<Solved> {
    const { span, log } = this.step, tally = this.#tally;

    while (tally.end < span![1] && !this.#ended && !this.#hasStopped && !this.#isEnough) {
      this.#ended = await this.#advance();
      log.step(this.#coarse.stages.defects.reduce((sum, defect) => sum + defect * defect, 0));
      if (this.#work - this.#paused > EFFORT.pause) await this.#pause();
    }
    if (this.#ended && wasLongLost(this.step.model, { partedAt: this.#partedAt, time: tally.end })) {
      this.#ended = "lost";
    } else if (this.#ended) this.#fault ??= faultOf(this.#coarse.stages, this.#ended);
    if (tally.steps === 0) this.#standStill();
    const steppers = [this.#coarse, this.#fine];
    log.evaluations += steppers.reduce((sum, own) => sum + (own?.stages.evaluations ?? 0), 0);
    log.choices.push(
      `Took ${counted(tally.steps, "step")} of ${this.#leader.stages.method.count} stages.`,
    );
    return this.#result = this.draft()!;
  }

  /** A block has some length, so a march that could not start keeps its values for a moment. */
  #standStill(): void {
    const coarse = this.#coarse, { stages, stages: { arc, time, inputs } } = coarse;
    [arc.time, arc.length] = [time, Math.max(coarse.shortest, Number.EPSILON * this.#duration)];
    arc.starts.set(inputs.subarray(0, arc.starts.length));
    arc.changes.fill(0);
    for (const list of [stages.defects, stages.allowed, stages.factors.rounding]) list.fill(0);
    stages.accept(1, time + arc.length);
    this.#tally.add(stages, stages.before);
  }

  /** The steps so far. */
  draft(): Solved | undefined {
    const tally = this.#tally, [coarse, fine] = [this.#coarse, this.#fine].map((own) => own?.stages);
    if (this.#result || tally.steps === 0) return this.#result;
    const result = tally.result(coarse!.accuracy),
      fault = this.#fault ?? this.#surplus.fault(this.target.goal),
      missed = fault?.outcome ?? result.missed;
    const valuesOf = ({ inputs }: Stages): number[] => Array.from(inputs.subarray(0, 2 * this.#system.size), finite);
    const marches: Marches = {
      coarse: valuesOf(coarse!),
      ...fine ? { fine: valuesOf(fine) } : { partedAt: this.#partedAt },
      ...(this.#system.switches.length + this.#system.delayed.length + this.step.model.events.length > 0) && {
        breaks: {
          coarse: this.#coarse.options.breaks.saved,
          ...this.#fine && { fine: this.#fine.options.breaks.saved },
        },
        sliding: this.#system.sliding,
      },
      ...this.#unlikeSince !== undefined && { unlikeSince: this.#unlikeSince },
      length: this.#coarse.length,
      ...this.#growth?.longest && { longest: this.#growth.longest },
      scales: structuredClone(this.#scales.state),
      ...fault && { fault },
    };
    const isUnfounded = missed === "inconsistent" || fault?.how === "at-start";
    const vanished = result.moments.map(({ atRest }, f) => atRest ? result.errors[f] : 0);
    return {
      ...{ ...result, missed, trusted: fine !== undefined && !isUnfounded },
      ...this.#ended && { trouble: [tally.end] },
      firings: [...this.#firings],
      ...this.#hasStopped && { stopped: true },
      hint: { marches, ...vanished.some(Boolean) && { vanished } } satisfies SteppedHint,
      reached: {
        time: tally.end,
        trustedUntil: isUnfounded ? tally.start : this.#trustedUntil ?? tally.end,
        spent: this.#work / EFFORT.allowance,
        stuck: this.#ended,
      },
    };
  }
}

/** The steps over some of `step`'s span. `hint` is what the block before was saved with. */
export function marchOf(step: Step, hint: Partial<SteppedHint> = {}): Marching {
  let twins: Twins | undefined;
  return {
    async run(target): Promise<Solved> {
      const { model, options: { tolerance = TOLERANCE } } = step;
      // The steps are taken again whenever they find a switch to slide along.
      for (let from = hint.marches ?? await firstMarches(systemOf(model), step, tolerance);;) {
        const solved = await (twins = new Twins(step, target, from)).run();
        if (twins.slides === undefined) return solved;
        from = withSliding(from, twins.slides);
      }
    },
    draft: () => twins?.draft(),
    [Symbol.dispose](): void {},
  };
}
