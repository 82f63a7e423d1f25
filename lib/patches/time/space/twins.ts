/**
 * Two marches over the same patches and steps, with one Jacobian. The finer leads, and is handed to the user. The
 * coarser has two degrees and two stages fewer, and follows. Their difference is its error, and stands as the estimate.
 */
import type { Moments } from "../../../driver/moments.ts";
import { Arena } from "../../../numerics/wasm/memory.ts";
import type { Tail } from "./norms.ts";
import { type SinglyImplicit, singlyImplicit } from "./singly_implicit.ts";
import type { Sizes } from "./sizes.ts";
import { Stages, type Try } from "./stages.ts";
import type { States } from "./start.ts";
import type { StageSystem } from "./system.ts";
import { GOALS, TREND } from "./tuning.ts";
import { combine, Vectors } from "./vectors.ts";

/** The stages of the coarser march, and the γ of both. */
export type Choice = Readonly<Record<"stages" | "gamma", number>>;

/** All that is carried to other patches. The trend is the last step's lowest Legendre coefficients in time. */
export type Carried = Pick<States, "fine"> & Partial<States> & { readonly trend: readonly Float64Array[] };

export class Twins implements Disposable {
  readonly leader: Stages;
  follower?: Stages;
  readonly #arena = new Arena();
  readonly #trend: Vectors;
  readonly #scratch: Vectors;
  readonly #methods: Readonly<Record<"fine" | "coarse", SinglyImplicit>>;

  constructor(readonly system: StageSystem, { stages, gamma }: Choice, { fine, coarse, trend }: Carried) {
    const methods = this.#methods = { fine: singlyImplicit(stages + 2, gamma), coarse: singlyImplicit(stages, gamma) };
    this.leader = new Stages(system, { method: methods.fine, level: "fine" }, fine);
    this.follower = coarse &&
      new Stages(system, { method: methods.coarse, level: "coarse" }, coarse.map((own) => this.#truncated(own)));
    this.#trend = Vectors.in(this.#arena, TREND, system.length);
    this.#trend.values.fill(0);
    trend.forEach((own, k) => this.#trend.at(k).set(own));
    this.#scratch = Vectors.in(this.#arena, 3, system.length);
  }

  get carried(): Carried {
    const trend = Array.from({ length: TREND }, (_, k) => this.#trend.at(k));
    return { fine: this.leader.state, coarse: this.follower?.state, trend };
  }

  /** Leaves vectors with the coarser march's modes alone, in place. */
  #truncated(x: Float64Array): Float64Array {
    const { system } = this;
    for (let first = 0; first < x.length; first += system.jacobian.width) system.norms.truncate(x, first);
    return x;
  }

  /** Guesses the leader's stages from the trend of a step of length `before`, or has them stand still. */
  guess({ length }: Try, before?: number): void {
    const { leader, system: { engine } } = this;
    leader.begin(length);
    if (!before) return void leader.changes.values.fill(0);
    const weights = this.#methods.fine.extrapolation(length / before, TREND);
    combine(engine, { into: leader.changes, weights, from: this.#trend });
  }

  /** Takes the Jacobian in the middle of one march's stages as they stand. */
  linearise(stages: Stages, step: Try, sizes: Sizes): void {
    const { system } = this, { count, gamma } = stages.scheme.method;
    stages.goTo(count >> 1, step);
    system.takeSlopes();
    sizes.balance(system.mesh, this.#momentsAt(this.leader.changes.count >> 1));
    system.weigh(1 / (gamma * step.length), sizes.weighed);
  }

  #valuesAt(stage: number): Float64Array {
    const { start, changes } = this.leader, values = this.#scratch.at(0), change = changes.at(stage);
    for (let at = 0; at < values.length; at++) values[at] = start[at] + change[at];
    return values;
  }

  #momentsAt(stage: number): Moments[] {
    return this.system.norms.momentsOf(this.#valuesAt(stage));
  }

  /** Of each field over the leader's step. */
  moments(): Moments[] {
    const { shares } = this.#methods.fine.radau, all = Array.from(shares, (_, stage) => this.#momentsAt(stage));
    return all[0].map((_, f) => {
      const mean = all.reduce((sum, own, i) => sum + shares[i] * own[f].mean, 0);
      const square = all.reduce(
        (sum, own, i) => sum + shares[i] * (own[f].variation ** 2 + (own[f].mean - mean) ** 2),
        0,
      );
      return { size: Math.sqrt(mean * mean + square), mean, variation: Math.sqrt(square) };
    });
  }

  /** The leader's weights at the end of its step, until any other method is called. */
  get atEnd(): Float64Array {
    return this.#valuesAt(this.#methods.fine.count - 1);
  }

  /** What the coarser march lacks of each patch there. */
  tails(scales: readonly number[]): Tail[] {
    return this.system.norms.tails(this.atEnd, scales);
  }

  /**
   * The error that the coarser method would make in the leader's step. It is a multiple of the Legendre coefficient of
   * its own degree, as far as a stage leaves that, or else the first coefficient that it lacks between its stages. That
   * is of a degree less for a field with no rate. A multiplier does not count: it makes up for what the others miss of
   * their constraint, and the more so the shorter the step.
   */
  async errorInTime(scales: readonly number[]): Promise<number> {
    const { leader, system: { engine, norms, problem: { orders, multipliers } } } = this;
    const { fine, coarse } = this.#methods, scratch = this.#scratch;
    const weights = fine.series.slice(coarse.count, coarse.count + 2);
    combine(engine, { into: scratch, weights, from: leader.changes });
    await leader.damp(scratch.at(0), scratch.at(2));
    const [own, next, damped] = [0, 1, 2].map((k) =>
      norms.addSquares(scratch.at(k), new Float64Array(scales.length)).map(Math.sqrt)
    );
    const errorOf = (f: number): number =>
      orders[f] > 0 ? Math.max(coarse.errorConstant * damped[f], GOALS.interpolation * next[f]) : own[f];
    return Math.hypot(...scales.map((scale, f) => multipliers[f] ? 0 : errorOf(f) / scale));
  }

  /** Has both marches keep their state through a step. */
  standStill({ length }: Try): void {
    for (const stages of [this.leader, this.follower]) {
      stages?.begin(length);
      stages?.changes.values.fill(0);
    }
  }

  /** Guesses the coarser march's stages from the leader's. */
  guessFollower(follower: Stages, { length }: Try): void {
    const { fine, coarse } = this.#methods;
    const weights = Array.from(coarse.radau.points, (tau) => fine.radau.valuesAt(tau).slice());
    follower.begin(length);
    combine(this.system.engine, { into: follower.changes, weights, from: this.leader.changes });
    this.#truncated(follower.changes.values);
  }

  /**
   * Writes the start and the changes of the leader's step and of its error. Gives the error's mean squares, by field.
   */
  write({ fields, errors }: Record<"fields" | "errors", Vectors>, means: readonly number[]): Float64Array {
    const { leader, follower, system: { engine, norms, jacobian: { width } } } = this, { fine, coarse } = this.#methods;
    fields.at(0).set(leader.start);
    fields.part(1).values.set(leader.changes.values);
    if (follower) {
      const weights = Array.from(fine.radau.points, (tau) => coarse.radau.valuesAt(tau).slice());
      errors.at(0).set(follower.start);
      combine(engine, { into: errors.part(1), weights, from: follower.changes });
    } else {
      // With no second march, the best that is known of a field is its mean so far.
      errors.values.fill(0);
      for (let first = 0; first < errors.length; first += width) errors.values.set(means, first);
    }
    for (let at = 0; at < errors.values.length; at++) errors.values[at] -= fields.values[at];
    const squares = new Float64Array(means.length), values = this.#scratch.at(0), start = errors.at(0);
    fine.radau.shares.forEach((share, stage) => {
      const change = errors.at(stage + 1);
      for (let at = 0; at < values.length; at++) values[at] = start[at] + change[at];
      norms.addSquares(values, squares, share);
    });
    if (follower) return squares;
    // Its detail would say nothing, and is as large to keep as the fields.
    errors.values.fill(0);
    for (let first = 0; first < errors.length; first += width) errors.values.set(squares.map(Math.sqrt), first);
    return squares;
  }

  /** Moves both marches to the end of the step, and the coarser on by the time `lag`. */
  accept(step: Try, mayHaveJumped: boolean, lag: number): void {
    const { leader, system: { engine } } = this;
    combine(engine, {
      into: this.#trend,
      weights: this.#methods.fine.series.slice(1, TREND + 1),
      from: leader.changes,
    });
    leader.accept(step, mayHaveJumped);
    if (lag !== 0) this.follower?.stretch(1 + lag / step.length);
    this.follower?.accept({ ...step, length: step.length + lag }, mayHaveJumped);
  }

  /** Gives the coarser march up. */
  part(): void {
    this.follower?.[Symbol.dispose]();
    this.follower = undefined;
  }

  [Symbol.dispose](): void {
    this.part();
    this.leader[Symbol.dispose]();
    this.#arena[Symbol.dispose]();
  }
}
