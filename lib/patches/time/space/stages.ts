/**
 * One march on the patches as they are: its state, and the stages of its next step, by a simplified Newton's method.
 */
import { addScaled } from "../../../numerics/vectors.ts";
import { Arena } from "../../../numerics/wasm/memory.ts";
import { type Job, run } from "../../../numerics/wasm/pool.ts";
import type { Level } from "./problem.ts";
import { identity, product, type Rows, type SinglyImplicit, transposed } from "./singly_implicit.ts";
import type { StageSystem } from "./system.ts";
import { NEWTON } from "./tuning.ts";
import { combine, combining, Vectors } from "./vectors.ts";

/** A step to try. Terms are read no later than `last`. */
export type Try = Readonly<Record<"time" | "end" | "length" | "last", number>>;

/** What Newton's method may leave: a part of each field's scale. */
export interface Accuracy {
  readonly scales: readonly number[];
  readonly allowed: number;
}

/**
 * For the weights and each of their derivatives by τ up to the highest, a row for each stage. It holds the parts that
 * the derivatives at the step's start and the stages' changes have in it.
 */
function motionsOf({ count, slopes }: SinglyImplicit, highest: number): Rows[] {
  const starts = Math.max(highest, 1), units = identity(starts + count), changes = units.slice(starts);
  const motions: Rows[] = [changes.map((row) => row.with(0, 1))];
  for (let order = 1; order <= highest; order++) {
    motions.push(product(slopes, motions[order - 1].map((row) => row.with(order - 1, row[order - 1] - 1))));
  }
  return motions;
}

/** The same for the derivatives by the time over γh that the later of the turned stages' corrections cause. */
function couplingsOf({ triangle, gamma }: SinglyImplicit, highest: number): Rows[] {
  const scaled = triangle.map((row) => row.map((entry) => gamma * entry)), powers: Rows[] = [];
  while (powers.length < highest) powers.push(powers.length > 0 ? product(scaled, powers.at(-1)!) : scaled);
  return powers;
}

/** The stages' residuals from what they are without stored functions, and from those at the stages and at the start. */
function withStores({ count, slopes }: SinglyImplicit): Rows {
  return slopes.map((rates, i) => Float64Array.of(...identity(count)[i], ...rates, -rates.reduce((a, b) => a + b)));
}

export class Stages implements Disposable {
  /** The weights at the step's start, and each stage's change from them. */
  readonly start: Float64Array;
  readonly changes: Vectors;
  /** The factor by which Newton's corrections last shrank, and the iterations that it took. */
  contraction = 1;
  iterations = 0;
  /** The size of its first correction. */
  distance = Infinity;
  /** It last ended because a residual had no value. */
  wasUndefined = false;
  /** The version of the Jacobian with which that was. */
  #version = NaN;
  readonly #arena = new Arena();
  /** The derivatives by τ at the start, and then the changes. */
  readonly #all: Vectors;
  readonly #motion: Vectors;
  readonly #rows: Vectors;
  readonly #turnedRows: Vectors;
  readonly #corrections: Vectors;
  /** The changes, turned as the stages are. Only trimmed patches need them. */
  readonly #turned?: { readonly changes: Vectors; readonly job: Job };
  readonly #jobs: Readonly<Record<"turn" | "correct", Job> & Record<"motions" | "couplings", Job[]>>;
  /** The changes before the last correction, and before the one before. */
  readonly #earlier: Float64Array[];
  readonly #squares: Float64Array;
  readonly #floating: number[];

  /** `state` is the weights where the march stands, and their derivatives in time below the highest. */
  constructor(
    readonly system: StageSystem,
    readonly scheme: { readonly method: SinglyImplicit; readonly level: Level },
    readonly state: readonly Float64Array[],
  ) {
    const { length, problem: { orders, floating }, residuals, mesh: { leaves } } = system, arena = this.#arena;
    const { method, method: { count, turn } } = scheme, highest = Math.max(...orders);
    const all = this.#all = Vectors.in(arena, state.length + count, length);
    const motion = this.#motion = new Vectors(residuals.motion, highest + 1, length);
    const corrections = this.#corrections = Vectors.in(arena, count, length);
    [this.start, this.changes] = [all.at(0), all.part(state.length)];
    const mixing = product(turn, residuals.stores ? withStores(method) : identity(count));
    this.#rows = Vectors.in(arena, mixing[0].length, residuals.rows.length);
    this.#turnedRows = Vectors.in(arena, count, residuals.rows.length);
    const motions = motionsOf(method, highest), couplings = couplingsOf(method, highest);
    const each = (length: number, job: (i: number) => Job): Job[] => Array.from({ length }, (_, i) => job(i));
    this.#jobs = {
      motions: each(count, (i) => combining(arena, { into: motion, weights: motions.map((own) => own[i]), from: all })),
      couplings: each(highest && count - 1, (i) => {
        const weights = couplings.map((own) => own[i].slice(i + 1).map((entry) => -entry));
        return combining(arena, { into: motion.part(1), weights, from: corrections.part(i + 1) });
      }),
      turn: combining(arena, { into: this.#turnedRows, weights: mixing, from: this.#rows }),
      correct: combining(arena, {
        into: this.changes,
        weights: transposed(turn),
        from: corrections,
        update: "subtract",
      }),
    };
    if (leaves.some(({ trimmed }) => trimmed)) {
      const changes = Vectors.in(arena, count, length);
      this.#turned = { changes, job: combining(arena, { into: changes, weights: turn, from: this.changes }) };
    }
    this.#earlier = [0, 1].map(() => Vectors.in(arena, count, length).values);
    this.#squares = new Float64Array(orders.length);
    this.#floating = [...floating.keys()].filter((f) => floating[f]);
  }

  /** Begins a step of this length. Its changes are then to be guessed. */
  begin(length: number): void {
    this.state.forEach((values, order) => {
      const into = this.#all.at(order), factor = length ** order;
      for (let at = 0; at < values.length; at++) into[at] = factor * values[at];
    });
  }

  /** Makes one stage the motion of the residuals. Stage −1 is the start, with rates of zero. */
  goTo(stage: number, { time, length, last }: Try): void {
    const { engine, residuals } = this.system;
    if (stage < 0) this.#motion.values.fill(0).set(this.start);
    else run(this.#jobs.motions[stage], engine);
    residuals.seek(
      Math.min(time + this.scheme.method.radau.points[Math.max(stage, 0)] * length, last),
      length,
      this.scheme.level,
    );
  }

  #evaluate(step: Try): void {
    const { system: { residuals }, scheme: { method: { count } } } = this;
    for (let i = 0; i < count; i++) {
      this.goTo(i, step);
      this.#rows.at(i).set(residuals.evaluate());
      if (residuals.stores) this.#rows.at(count + i).set(residuals.stores.values);
    }
  }

  /** The weighted residuals of the last stage, until any others are evaluated. */
  residualsAtEnd(step: Try): Float64Array {
    const { system: { engine, residuals, jacobian }, scheme: { method } } = this;
    if (residuals.stores) {
      this.#evaluate(step);
      const into = new Vectors(jacobian.addresses.rows, 1, jacobian.rows);
      combine(engine, { into, weights: withStores(method).slice(-1), from: this.#rows });
    } else {
      this.goTo(method.count - 1, step);
      residuals.evaluate();
    }
    return jacobian.joinSeams(residuals.rows);
  }

  /** One correction of all stages. Returns its size in the worst field, over its scale. */
  async #correct(step: Try, scales: readonly number[]): Promise<number> {
    const { system, system: { engine, residuals, norms }, scheme: { level, method: { count } } } = this;
    const jobs = this.#jobs, squares = this.#squares.fill(0);
    this.#evaluate(step);
    run(jobs.turn, engine);
    if (this.#turned) run(this.#turned.job, engine);
    for (let i = count - 1; i >= 0; i--) {
      const correction = this.#corrections.at(i);
      if (i < jobs.couplings.length) run(jobs.couplings[i], engine);
      else this.#motion.values.fill(0);
      residuals.rows.set(this.#turnedRows.at(i));
      residuals.addRates();
      const waiting = system.solve(level, correction, this.#turned?.changes.at(i));
      if (waiting) await waiting;
      if (this.#floating.length > 0) norms.centre(correction, this.#floating);
      norms.addSquares(correction, squares, 1 / count);
    }
    this.#earlier.reverse()[0].set(this.changes.values);
    run(jobs.correct, engine);
    let worst = 0;
    for (let f = 0; f < squares.length; f++) worst = Math.max(worst, Math.sqrt(squares[f]) / scales[f]);
    return worst;
  }

  /** Takes back the last correction, and all but a part of the one before. */
  #backtrack(part: number): void {
    const [last, before] = this.#earlier, { values } = this.changes;
    for (let at = 0; at < values.length; at++) {
      values[at] = part > 0 ? before[at] + part * (last[at] - before[at]) : last[at];
    }
  }

  /** Corrects the changes until less than `allowed` of the scales is left. Says whether that succeeded. */
  async converge(step: Try, { scales, allowed }: Accuracy): Promise<boolean> {
    const { system } = this;
    await system.factor(this.scheme.level);
    if (system.residuals.stores) {
      this.goTo(-1, step);
      system.residuals.evaluate();
      this.#rows.at(this.#rows.count - 1).set(system.residuals.stores.values);
    }
    // What the corrections last shrank by is believed less with each step, unless the Jacobian is the true one.
    if (!system.isFixed) this.contraction **= NEWTON.ageing;
    if (this.#version !== system.version && !(system.isFixed && this.contraction < 1e-4)) this.contraction = 1 / 2;
    this.#version = system.version;
    for (let iteration = 1, last = NaN; iteration <= NEWTON.iterations; iteration++) {
      const size = await this.#correct(step, scales), ratio = size / last;
      [this.iterations, this.wasUndefined] = [iteration, Number.isNaN(size)];
      if (iteration === 1) this.distance = size;
      if (iteration === 2) this.contraction = Math.max(Math.min(ratio, NEWTON.diverging), 1e-8);
      const rate = iteration > 2 ? Math.min(ratio, NEWTON.diverging) : this.contraction;
      if (size * Math.min(rate / (1 - rate), 2) <= allowed) {
        this.restartAlgebraic();
        return true;
      }
      if (!(size < Infinity) || ratio > 1) {
        this.#backtrack(iteration > 1 ? Math.max(1 / (1 + ratio) || 0, NEWTON.backtracked) : 0);
        break;
      }
      if (iteration > 2 && size * ratio ** (NEWTON.iterations - iteration) > allowed) break;
      last = size;
      await system.engine.pause();
    }
    this.contraction = 1 / 2;
    return false;
  }

  /** Writes what one backward Euler step of length γh leaves of a disturbance of the weights. */
  async damp(disturbance: Float64Array, into: Float64Array): Promise<void> {
    const { system, system: { residuals } } = this, motion = this.#motion;
    await system.factor(this.scheme.level);
    for (let order = 1; order < motion.count; order++) motion.at(order).set(disturbance);
    residuals.rows.fill(0);
    residuals.addRates();
    await system.solve(this.scheme.level, into);
    system.norms.centre(into, this.#floating);
  }

  /**
   * A field with no derivative in time starts where its stages say, for it may have jumped. A multiplier also loses the
   * impulse with which it has made up for the start.
   */
  restartAlgebraic(): void {
    const { system: { engine, problem: { orders, multipliers } }, scheme: { method }, changes, start } = this;
    const values = this.#corrections, { length } = start, fields = orders.length;
    for (const isMultiplier of [false, true]) {
      const some = [...orders.keys()].filter((f) => orders[f] === 0 && multipliers[f] === isMultiplier);
      if (some.length === 0) continue;
      const stages = isMultiplier ? method.withoutImpulse : identity(method.count);
      const [first] = product([method.radau.toStart], stages);
      combine(engine, { into: values, weights: [first], from: changes });
      for (const f of some) for (let at = f; at < length; at += fields) start[at] += values.values[at];
      combine(engine, { into: values, weights: stages.map((row) => addScaled(row, -1, first)), from: changes });
      for (const f of some) {
        for (let at = f; at < values.values.length; at += fields) changes.values[at] = values.values[at];
      }
    }
  }

  /** Makes the step that has been solved this many times as long, along its own polynomials. */
  stretch(factor: number): void {
    const { system: { engine }, scheme: { method: { radau } }, changes } = this;
    const weights = Array.from(radau.points, (tau) => radau.valuesAt(factor * tau).slice());
    combine(engine, { into: this.#corrections, weights, from: changes });
    changes.values.set(this.#corrections.values);
    for (let order = 1; order < this.state.length; order++) {
      const own = this.#all.at(order);
      for (let at = 0; at < own.length; at++) own[at] *= factor ** order;
    }
  }

  /** Moves the state to the end of the step. */
  accept({ length }: Try, mayHaveJumped: boolean): void {
    const { system: { engine }, scheme: { method: { slopes, radau } }, changes, state } = this;
    run(this.#jobs.motions.at(-1)!, engine);
    // On other patches, what a jump onto the conditions has added to the last rate would become a true speed.
    if (mayHaveJumped && state.length > 1) {
      const kick = slopes.at(-1)!.reduce((a, b) => a + b), weights = [radau.toStart.map((weight) => kick * weight)];
      combine(engine, { into: this.#motion.part(1, 1), weights, from: changes, update: "subtract" });
    }
    this.state.forEach((values, order) => {
      const from = this.#motion.at(order), factor = length ** -order;
      for (let at = 0; at < values.length; at++) values[at] = factor * from[at];
    });
  }

  [Symbol.dispose](): void {
    this.#arena[Symbol.dispose]();
  }
}
