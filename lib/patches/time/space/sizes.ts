/** What each field's error is relative to, as a march on patches goes. */
import { hasLargeOffset } from "../../../driver/march_state.ts";
import { dot, fillSizes, type Moments, pooledMoments, type StepMoments } from "../../../driver/moments.ts";
import { sharedMoments } from "../../../driver/record.ts";
import { DIED_AWAY, FLOOR } from "../../../driver/tuning.ts";
import type { Model } from "../../../problem/model.ts";
import { sharedByParts } from "../../../problem/read/fields.ts";
import { balancesOf } from "../../fit/start.ts";
import type { Mesh } from "../../mesh/mesh.ts";
import { AUXILIARY, SMALL_FIELD, WITHIN_ERROR } from "../../tuning.ts";
import { TINY } from "../tuning.ts";
import { FADING, LEAST_SCALE, RESIZED } from "./tuning.ts";

/** It is saved with each block. Lists are by field. */
export interface SizesState {
  /** The time so far, and the moments over it. */
  length: number;
  past: readonly Moments[];
  /** What a step that proved too long has shown up to the time `until`. */
  ahead?: { readonly until: number; readonly moments: readonly Moments[] };
  /** The size that its equations would give it, or 0 if they ask nothing of it. */
  balances: readonly number[];
  /** It has been zero but for its error so far. */
  vanishing: readonly boolean[];
}

export const AT_ZERO: Moments = { size: 0, mean: 0, variation: 0 };

export function firstSizes({ fields }: Model): SizesState {
  return {
    length: 0,
    past: fields.map(() => AT_ZERO),
    balances: fields.map(() => 0),
    vanishing: fields.map(() => true),
  };
}

export class Sizes {
  /** Those by which the residuals are weighed. The list is a new one only if they have moved far. */
  weighed: readonly number[] = [];
  #measured: readonly number[] = [];

  constructor(readonly model: Model, readonly state: SizesState, readonly goal: number) {}

  #leastOf(f: number): number {
    return Math.max(DIED_AWAY * this.state.past[f].size, this.state.ahead?.moments[f].size ?? 0);
  }

  /** A field that is foreseen to fade is held to its size over all time, which its error will be measured by. */
  #mostOf(f: number, size: number): number {
    const { ahead } = this.state, isWhole = ahead?.until === this.model.box.at(-1)![1];
    return isWhole ? Math.min(size, Math.max(ahead.moments[f].size, FADING * size)) : size;
  }

  #isAtRest(f: number, size: number): boolean {
    const { vanishing, balances } = this.state;
    return vanishing[f] && !(Math.max(size, this.#leastOf(f)) > SMALL_FIELD * balances[f]);
  }

  /**
   * The scales in a step of this length with these moments. A field that rides on a constant is held to its variation.
   */
  scalesOf(moments: readonly Moments[], length: number): number[] {
    const { model, state: { past, ahead, balances, length: before } } = this;
    const scales = sharedMoments(model, moments).map((own, f) => {
      if (this.#isAtRest(f, own.size)) return balances[f] || 1;
      const all = pooledMoments(past[f], own, length / (before + length));
      if (!hasLargeOffset(all) || ahead && !hasLargeOffset(ahead.moments[f])) {
        return Math.max(this.#mostOf(f, own.size), this.#leastOf(f));
      }
      return Math.max(all.variation, ahead?.moments[f].variation ?? 0, FLOOR * all.size / this.goal);
    });
    return sharedByParts(model, scales).map((scale, f) =>
      Math.max(model.auxiliary.includes(model.fields[f]) ? scale / AUXILIARY : scale, LEAST_SCALE)
    );
  }

  /** The same before any step has been solved, when a field that rides on a constant may show no variation yet. */
  firstScales(moments: readonly Moments[], length: number): number[] {
    return this.scalesOf(moments, length).map((scale, f) => Math.max(scale, SMALL_FIELD * this.weighed[f]));
  }

  /**
   * Takes the sizes that the equations ask again, if the fields' own have moved far. The sites must have their slopes.
   */
  balance(mesh: Mesh, moments: readonly Moments[]): void {
    const { model, state } = this, [first, last] = model.box.at(-1)!;
    const measured = sharedByParts(model, moments.map(({ size }, f) => Math.max(size, this.#leastOf(f))));
    const isNear = (size: number, f: number): boolean => {
      const before = this.#measured[f];
      // Its weight was only a stand-in.
      if (before === 0 && state.balances[f] === 0) return size === 0;
      return Math.max(size, before) < SMALL_FIELD * this.weighed[f] ||
        Math.abs(Math.log(size / before)) < Math.log(RESIZED);
    };
    if (measured.every(isNear) || !measured.every(Number.isFinite)) return;
    this.#measured = measured;
    if (measured.length === 1 && measured[0] > TINY) {
      // One field's size weighs all residuals alike.
      if (this.weighed.length === 0) this.weighed = measured;
      return;
    }
    for (const { sites } of mesh.leaves) for (const site of sites) site.shift = 1 / (last - first);
    const all = balancesOf(mesh);
    // A small field, such as the velocity across a channel, errs by as much as the others do in its equations.
    const filled = fillSizes(measured, all),
      equations = all.filter(({ interior }) => interior).map((own) => ({ ...own, value: 0 }));
    this.weighed = sharedByParts(
      model,
      filled.map((size, f) => {
        const asked = equations.map(({ perUnit }) => dot(perUnit.with(f, 0), filled) / perUnit[f]).filter((own) =>
          own > 0 && own < Infinity
        );
        return asked.length > 0 ? Math.max(size, Math.min(...asked)) : size;
      }),
    );
    state.balances = state.balances.map((before, f) => {
      // A condition such as v = 0 asks only for what the field already has.
      const asking = all.filter(({ interior, value, perUnit }) =>
        interior || SMALL_FIELD * value > perUnit[f] * measured[f]
      );
      return state.vanishing[f] ? fillSizes(measured.with(f, 0), asking, 0)[f] : before;
    });
  }

  /**
   * Notes what a rejected step up to `until` has shown. A field that grows from nothing is no easier in a shorter one.
   */
  foresee(until: number, moments: readonly Moments[]): void {
    this.state.ahead ??= { until, moments };
  }

  /** Adds a step up to `end`, whose `errors` are root mean squares. */
  add({ end, length }: Record<"end" | "length", number>, moments: readonly Moments[], errors: readonly number[]): void {
    const { state } = this, share = length / (state.length += length);
    state.vanishing = moments.map(({ size }, f) =>
      this.#isAtRest(f, size) && size <= WITHIN_ERROR.own * errors[f] + FLOOR * state.balances[f]
    );
    state.past = moments.map((own, f) => pooledMoments(state.past[f], own, share));
    if (state.ahead && end >= state.ahead.until) delete state.ahead;
  }

  /** The moments of a run of steps, with a stand-in for each field that cannot be told from zero. */
  reported(moments: readonly Moments[]): StepMoments[] {
    const { vanishing, balances } = this.state;
    return moments.map((own, f) =>
      vanishing[f] || !(own.size > TINY)
        ? { size: balances[f] || 1, mean: 0, variation: balances[f] || 1, atRest: true }
        : own
    );
  }
}
