/** What a march on patches has to stop for beside known breaks: events, terms that a field switches, and delays' kinks. */
import type { Step } from "../../../driver/scheme.ts";
import { delaysIn } from "../../../problem/rewrite/delays.ts";
import type { Outcome } from "../../../solution/report.ts";
import { Kinks } from "../course.ts";
import { Events, type Fired } from "../events.ts";
import { CHATTER, NEAR_END } from "../tuning.ts";
import type { Front, Opening } from "./front.ts";
import { Levels } from "./levels.ts";
import { Past } from "./past.ts";
import type { BreaksState } from "./saved.ts";
import type { Try } from "./stages.ts";
import { LAG } from "./tuning.ts";

/** A step that is as it may be taken, or a time to take it again to, or a level that is crossed at its very start. */
export type Crossing = "sound" | { readonly until: number } | "at-once";

export class Breaks {
  readonly events: Events;
  readonly kinks?: Kinks;
  readonly memory: Opening["memory"];
  readonly #levels?: Levels;
  /** The time by which the coarser march is ahead, since it met a level later and was switched there. */
  #lag: number;
  /** The part of the step in hand at which it meets a level, and the coarser march's lag there. */
  #met?: Record<"part" | "lag", number>;
  /** A term has switched, and the march has not yet gone on from there. */
  #hasSwitched = false;
  /** Levels in a row that were met at once. */
  #chatter = 0;

  constructor(readonly step: Step, goal: number, saved: BreaksState = {}) {
    const { model } = step, sides = new Map<string, number>();
    this.events = new Events(model, saved.events);
    this.memory = { sides, past: new Past(step) };
    if (Levels.areIn(model)) this.#levels = new Levels(model, { goal, sides }, saved.levels);
    if (delaysIn(model).length > 0) this.kinks = new Kinks(model, structuredClone(saved.kinks));
    this.#lag = saved.lag ?? 0;
  }

  get saved(): BreaksState {
    const { events, kinks } = this, levels = this.#levels?.saved;
    return structuredClone({
      ...this.step.model.events.length > 0 && { events: events.state },
      ...levels && { levels, lag: this.#lag },
      ...kinks && { kinks: kinks.state },
    });
  }

  /** Whether a level has just been met, and the march has yet to react. */
  get isDue(): boolean {
    return this.#met !== undefined;
  }

  /** Fires what is due where the march stands. Says whether anything has jumped there, or why it cannot go on. */
  async react(front: Front, time: number): Promise<boolean | Outcome> {
    const { events } = this, levels = this.#levels;
    let hasJumped = this.#hasSwitched;
    const march: Fired = {
      sideOf: (k) => levels!.sideOf(k),
      async reset(event): Promise<void> {
        hasJumped = true;
        await front.reset(event, time);
      },
    };
    this.#hasSwitched = false;
    const piled = levels?.isKnown ? await events.fireTurned(time, march) : undefined;
    await events.fireSet(time, march);
    return piled ?? (this.#chatter > CHATTER.count ? "field-switch" : hasJumped);
  }

  /** Of a step that the leader has solved. `shortest` is the least that advances the time. */
  crossingIn({ twins: { leader } }: Front, step: Try, shortest: number): Crossing {
    const levels = this.#levels, part = levels?.crossingIn(leader, step);
    this.#met = undefined;
    if (part === undefined) return "sound";
    if (part * step.length < shortest) {
      this.#hasSwitched = levels!.moveTo(part, true);
      this.#chatter++;
      return "at-once";
    }
    if (part < 1 - NEAR_END && part * step.length > shortest / NEAR_END) {
      return { until: step.time + part * step.length * (1 + NEAR_END / 4) };
    }
    this.#met = { part, lag: 0 };
    return "sound";
  }

  /** Cuts the step that both marches have solved off at the level that it meets, if it does. */
  cut({ twins: { leader, follower } }: Front, step: Try): Try {
    const met = this.#met;
    if (!met) return step;
    met.lag = follower ? this.#levels!.lagOf(follower, step, met.part) : 0;
    for (const stages of [leader, follower]) stages?.stretch(met.part);
    const end = met.part < 1 ? step.time + met.part * step.length : step.end;
    return { time: step.time, end, length: end - step.time, last: Math.min(end, step.last) };
  }

  /**
   * Notes a step that is taken, and gives the time by which the coarser march is to go on past its end. That one is
   * switched where it meets a level itself, and gives the time back over the next steps.
   */
  accept({ length, end }: Try): number {
    this.kinks?.add(end);
    const met = this.#met, most = (met ? LAG.atLevel : LAG.perStep) * length;
    const shift = Math.min(Math.max(met ? met.lag : -this.#lag, -most), most);
    this.#hasSwitched = this.#levels?.moveTo(met?.part ?? 1, met !== undefined) ?? false;
    this.#chatter = met && length < CHATTER.part * (this.step.span![1] - this.step.span![0]) ? this.#chatter + 1 : 0;
    this.#lag += shift;
    return shift;
  }
}
