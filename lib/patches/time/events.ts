/** Which events one march has to fire, and when they pile up. */
import { remember } from "../../core/remember.ts";
import type { MarchEvent, Model } from "../../problem/model.ts";
import { pieceAt } from "../../problem/tables/spline.ts";
import type { Firing } from "../../solution/report.ts";
import { PILE_UP } from "./tuning.ts";

/** It is saved with each block. Lists are by the events that have a condition. */
export interface EventState {
  /** Whether each condition holds. It is empty until they have been looked at. */
  readonly holds: boolean[];
  /** When each last fired. */
  readonly last: (number | null)[];
  /** How many such firings there have been. */
  count: number;
  /** The last set time that has been fired. */
  firedAt?: number;
}

export const conditionalIn: (model: Model) => MarchEvent[] = remember(({ events }) =>
  events.filter(({ level }) => level)
);

/** The events at each set time, and those times in rising order. */
const timetableOf = remember(({ events }: Model) => {
  const all = events.flatMap((event) => event.times?.map((time) => ({ time, event })) ?? []);
  const byTime = Map.groupBy(all, ({ time }) => time);
  return { byTime, times: [-Infinity, ...[...byTime.keys()].sort((a, b) => a - b), Infinity] };
});

/** The first set time after this one, or infinity. */
export function setTimeAfter(model: Model, time: number): number {
  const { times } = timetableOf(model);
  return times[pieceAt(times, time) + 1];
}

/** What firing needs of a march. */
export interface Fired {
  /** The side of its level that the k-th condition is on now. Negative is true, and 0 is as it was. */
  sideOf(k: number): number;
  reset(event: MarchEvent): Promise<void>;
}

export class Events {
  readonly state: EventState;
  /** The user's events that have fired, since whoever keeps them last took them out. */
  readonly firings: Firing[] = [];
  /** One that stops the march has fired. */
  hasStopped = false;

  constructor(readonly model: Model, state?: EventState) {
    this.state = structuredClone(state) ?? { holds: [], last: conditionalIn(model).map(() => null), count: 0 };
  }

  async #fire(event: MarchEvent, time: number, march: Fired): Promise<void> {
    if (event.index !== undefined) this.firings.push({ event: event.index, t: time });
    this.hasStopped ||= event.stops;
    if (event.resets.length > 0) await march.reset(event);
  }

  /** The conditions that have turned true since the last look. One that holds from the first does not count. */
  #turned({ sideOf }: Fired): number[] {
    const { holds, last } = this.state, turned = [...last.keys()].filter((k) => sideOf(k) < 0 && holds[k] === false);
    last.forEach((_, k) => holds[k] = sideOf(k) === 0 ? holds[k] ?? false : sideOf(k) < 0);
    return turned;
  }

  /** Fires the events that are set for this time, unless it has. */
  async fireSet(time: number, march: Fired): Promise<void> {
    const due = this.state.firedAt === time ? undefined : timetableOf(this.model).byTime.get(time);
    if (due) this.state.firedAt = time;
    for (const { event } of due ?? []) await this.#fire(event, time, march);
  }

  /** Fires those whose conditions have turned true, in their order, and any that they set off. Says if they pile up. */
  async fireTurned(time: number, march: Fired): Promise<"events-pile-up" | undefined> {
    const { model, state } = this, [first] = model.box.at(-1)!;
    const least = PILE_UP.part * Math.max(time - first, Math.abs(time));
    for (let round = 0; round < PILE_UP.rounds; round++) {
      const turned = this.#turned(march);
      if (turned.length === 0) return undefined;
      if (round === 0 && turned.some((k) => time - (state.last[k] ?? -Infinity) <= least)) break;
      for (const k of turned) {
        state.last[k] = time;
        state.count++;
        await this.#fire(conditionalIn(model)[k], time, march);
      }
    }
    return "events-pile-up";
  }
}
