/** One march under local control: it tries a step, and shortens it until nothing in it is stepped over. */
import type { Outcome } from "../../solution/report.ts";
import type { Arc } from "./arc.ts";
import type { Stop } from "./course.ts";
import type { Breaks } from "./ode/breaks.ts";
import type { Stages, Try } from "./ode/stages.ts";
import { CHATTER, CONTROL, HYSTERESIS, NEAR_END, SHORTEST, STEADY_LENGTH, TINY } from "./tuning.ts";

/** What a step is given. */
export interface Course {
  /** The first stop up to `end`, if there is one. */
  stopBefore(time: number, end: number): Stop | undefined;
  /** Another march's step over the same time. */
  readonly guide?: Arc;
  /** Is asked of a step that meets its goal: the length to try instead, if it has missed something. */
  shorter?(stages: Stages): number | undefined | Promise<number | undefined>;
}

/** A march that is stuck looks so many of its shortest steps ahead for the cause. */
const AHEAD = 1000;

const roundingOf = (time: number): number => Number.EPSILON * Math.abs(time);

export class Stepper {
  /** Switches in a row that were met at once. */
  #chatter = 0;
  /** The length that would just have met the goal in the last step; 0 if its error was too small to tell. */
  #ideal = 0;
  /** It stands where something may have jumped, and has not yet gone on from there. */
  isAtBreak = true;
  /** That is no kink which a delay has handed on. */
  #isAtNewBreak = true;

  /** `length` is that of the next try. At a break, terms are read `inset` roundings within a step. */
  constructor(
    readonly stages: Stages,
    public length: number,
    readonly options: { readonly breaks: Breaks; readonly inset: number },
  ) {}

  get isAtKink(): boolean {
    return this.isAtBreak && !this.#isAtNewBreak;
  }

  /** The shortest step that still advances the time. */
  get shortest(): number {
    const { time, system: { hasHiddenConstraints, model: { box: [[first, last]] } } } = this.stages;
    return Math.max(
      SHORTEST.roundings * roundingOf(time),
      hasHiddenConstraints ? SHORTEST.hidden * (last - first) : TINY,
    );
  }

  /** Goes on from a break, or from any state that it has been given. */
  #restart(): Promise<Outcome | undefined> {
    const { stages: { time }, options: { breaks, inset } } = this;
    return breaks.pass(time + Math.max(inset, 2 * HYSTERESIS) * roundingOf(time), this.#isAtNewBreak);
  }

  /** The first stop up to `end`: the course's, or a kink of its own. */
  #stopBefore(course: Course, end: number): Stop | undefined {
    const stop = course.stopBefore(this.stages.time, end), kink = this.options.breaks.kinks?.before(stop?.at ?? end);
    return kink === undefined ? stop : { at: kink, isBreak: true, isKink: true };
  }

  /** The next try's end. It comes up to a stop in even steps. */
  #endOf(course: Course, length: number): Stop {
    const { time } = this.stages, stop = this.#stopBefore(course, time + 2 * length);
    if (stop && stop.at - time <= (1 + NEAR_END) * length) return stop;
    return { at: time + (stop ? (stop.at - time) / 2 : length), isBreak: false };
  }

  #tryTo({ at, isBreak }: Stop): Try {
    const { time } = this.stages, length = at - time;
    const inset = (end: number): number => Math.min(this.options.inset * roundingOf(end) + TINY ** 2, length / 4);
    return { length, first: this.isAtBreak ? time + inset(time) : time, last: isBreak ? at - inset(at) : at };
  }

  /** The factor on the length that would just meet the goal. */
  #factorFor(error: number): number {
    return CONTROL.safety * error ** (-1 / (this.stages.method.count + 1));
  }

  /**
   * The length after a step that has met its goal. If that is getting harder, it will go on doing so (Gustafsson,
   * 1994).
   */
  #nextLength(length: number, error: number): number {
    const { stages } = this, ideal = length * this.#factorFor(Math.max(error, CONTROL.telling));
    const trend = stages.isFresh ? 1 : Math.min(ideal / this.#ideal, 1);
    this.#ideal = error > CONTROL.telling ? ideal : 0;
    const eased = Math.max(this.#factorFor(stages.inherited) || 0, CONTROL.gentle);
    const factor = Math.min(Math.max(trend * this.#factorFor(error), CONTROL.least), eased, CONTROL.most);
    const isSteady = factor > CONTROL.steady && factor < STEADY_LENGTH[stages.hasCostlyFactors ? "costly" : "cheap"];
    return isSteady ? length : factor * length;
  }

  /** A level that starts at zero leaves it at once. The step is then taken again on that side, and leaves no sliver. */
  #changeSides(part: number): void {
    const { arc, inputs, system: { at } } = this.stages, there = inputs.slice();
    arc.write(part, there);
    this.options.breaks.switches!.take(there, arc.time + part * arc.length);
    inputs.set(there.subarray(at.sides), at.sides);
  }

  /** Takes the step as far as a switch, and goes on on its other side. */
  #cross(part: number): Outcome | undefined {
    const { stages, stages: { arc, system, inputs }, options: { breaks } } = this;
    stages.accept(part, arc.time + part * arc.length);
    const isBreak = stages.extinguish() || breaks.switches!.take(inputs, stages.time) && system.hasConstraints;
    this.isAtBreak = this.#isAtNewBreak = isBreak || this.#mustReact;
    stages.isFresh = true;
    this.#chatter = part < CHATTER.part ? this.#chatter + 1 : 0;
    return this.#chatter > CHATTER.count ? this.#chatterOutcome : breaks.noteStep();
  }

  get #chatterOutcome(): Outcome {
    const { stages: { system: { switches } }, options: { breaks } } = this;
    return breaks.switches!.crossed.every((k) => switches[k].isUnfollowed) ? "events-pile-up" : "field-switch";
  }

  /** Whether the switches that have just been crossed ask for more than their other sides. */
  get #mustReact(): boolean {
    const { stages: { system: { switches } }, options: { breaks } } = this;
    return breaks.kinks !== undefined ||
      breaks.switches!.crossed.some((k) => switches[k].isUnfollowed || switches[k].mixture !== undefined);
  }

  /**
   * Takes one step, which is then `stages.before`, or says why none can be taken. With `obeysStop`, it takes none once an
   * event has stopped the march.
   */
  async step(course: Course, obeysStop: boolean): Promise<Outcome | undefined> {
    const { stages, stages: { time, inputs, accuracy }, options: { breaks, breaks: { switches, events, kinks } } } =
      this;
    const piled = this.isAtBreak ? await this.#restart() : undefined;
    if (piled || obeysStop && events.hasStopped) return piled;
    let end = this.#endOf(course, Math.max(Math.min(this.length, kinks?.longestFrom(time) ?? Infinity), this.shortest));

    for (let length = Infinity, longest = Infinity;;) {
      if (length < this.shortest) return stages.isUndefinedAfter(AHEAD * this.shortest) ? "not-finite" : "short-steps";
      if (length < end.at - time) end = { at: time + length, isBreak: false };
      const step = this.#tryTo(end), error = stages.attempt(step, course.guide);
      if (!(error <= 1)) {
        if (error < Infinity) accuracy.scales.foresee(end.at, inputs, stages.moved);
        longest = length = step.length *
          (error < Infinity ? Math.max(this.#factorFor(error), CONTROL.least) : CONTROL.failed);
        continue;
      }
      const shorter = await course.shorter?.(stages);
      if (shorter !== undefined) {
        longest = length = shorter;
        continue;
      }
      // A step that a stop or a switch has cut short says little of the next.
      const next = Math.min(this.#nextLength(step.length, error), longest);
      this.length = next < step.length ? next : Math.max(next, Math.min(this.length, longest));
      const part = switches?.firstCrossing(stages.arc, inputs);
      if (part !== undefined && part < Number.EPSILON) {
        if (++this.#chatter > CHATTER.count) return this.#chatterOutcome;
        this.#changeSides(part);
        const piled = this.#mustReact ? await breaks.react(stages.arc, part) : undefined;
        if (piled || obeysStop && events.hasStopped) return piled;
        continue;
      }
      if (
        part !== undefined && part > NEAR_END && part < 1 - NEAR_END && part * step.length > this.shortest / NEAR_END
      ) {
        length = part * step.length * (1 + NEAR_END / 4);
        continue;
      }
      if (breaks.missesRebound(stages.arc, part ?? 1)) return "events-pile-up";
      if (part !== undefined && time + part * step.length < end.at) return this.#cross(part);
      stages.accept(1, end.at);
      this.#chatter = 0;
      const isNew = stages.extinguish() || part !== undefined;
      [this.isAtBreak, this.#isAtNewBreak] = [isNew || end.isBreak, isNew || !end.isKink];
      return breaks.noteStep();
    }
  }
}
