/** What a run of steps leaves: its patches, and the sizes and errors of its fields. */
import type { StepMoments } from "../../driver/moments.ts";
import type { Solved } from "../../driver/scheme.ts";
import { patchesOver, type PatchTree } from "../../solution/patches/tree.ts";
import { SMALL_FIELD, WITHIN_ERROR } from "../tuning.ts";
import { Arc } from "./arc.ts";
import type { Accuracy, Stages } from "./ode/stages.ts";
import type { OdeSystem } from "./ode/system.ts";
import { mixed } from "./radau.ts";
import { emptyRun, lengthen, momentsIn, type Running, type ScalesState, type StepSums } from "./scales.ts";
import { keptWidth, Thinning } from "./thinning.ts";
import { ROUNDING, THINNING, TINY } from "./tuning.ts";

export class Tally {
  steps = 0;
  end: number;
  /** For each field, the integral of its squared error. */
  readonly errors: Float64Array;
  /** The means and variances of the variables in the last step. */
  readonly last: StepSums;
  readonly #run: Running;
  readonly #thinning: Thinning;
  /** For each equation, the integral of its squared residual. */
  readonly #squares: Float64Array;
  /** For each field, the most that rounding could change it by in one step. */
  readonly #rounding: Float64Array;
  #points = 0;
  /** The coarser march, at the stages of the finer. */
  #other?: Arc;

  constructor(readonly system: OdeSystem, readonly start: number) {
    const { size, fields: { length: fields }, model: { equations } } = system;
    this.end = start;
    this.errors = new Float64Array(fields);
    this.last = { means: new Float64Array(size), variances: new Float64Array(size) };
    this.#run = emptyRun(size);
    this.#thinning = new Thinning(fields);
    this.#squares = new Float64Array(equations.length);
    this.#rounding = new Float64Array(fields);
  }

  #measure({ starts, changes, method: { count, shares } }: Arc): void {
    for (let j = 0; j < starts.length; j++) {
      const mean = mixed(shares, changes, j * count);
      let variance = 0;
      for (let i = 0; i < count; i++) variance += shares[i] * (changes[j * count + i] - mean) ** 2;
      this.last.means[j] = starts[j] + mean;
      this.last.variances[j] = variance;
    }
  }

  /** The arc that the error is the difference from: the coarser march's, or without one the mean so far. */
  #compared(arc: Arc, coarse: Arc | undefined, past: Running): Arc {
    const other = this.#other = this.#other?.method === arc.method
      ? this.#other
      : new Arc(arc.method, arc.starts.length);
    [other.time, other.length] = [arc.time, arc.length];
    if (!coarse) {
      other.starts.set(past.means);
      other.changes.fill(0);
      return other;
    }
    other.follow(coarse);
    coarse.seek((arc.time - coarse.time) / coarse.length);
    for (let j = 0; j < other.starts.length; j++) other.starts[j] = coarse.starts[j] + coarse.change(j);
    return other;
  }

  /**
   * Adds the step that a march has just taken. `coarse` is the coarser march's over the same time, unless that is lost.
   * Their difference counts with this `weight`.
   */
  add({ before: arc, time: end, allowed, defects, factors, accuracy }: Stages, coarse?: Arc, weight: number = 1): void {
    const { method, method: { count, shares }, starts, changes } = arc,
      { fields } = this.system,
      length = end - this.end;
    const other = this.#compared(arc, coarse, accuracy.scales.state.past), width = keptWidth(method);
    const numbers = new Float64Array(fields.length * width);
    for (let f = 0; f < fields.length; f++) {
      const j = fields[f], own = f * width, error = own + count + 1;
      numbers[own] = starts[j];
      numbers[error] = weight * (other.starts[j] - starts[j]);
      for (let i = 0; i < count; i++) {
        numbers[own + 1 + i] = changes[j * count + i];
        numbers[error + 1 + i] = weight * (other.changes[j * count + i] - changes[j * count + i]);
        this.errors[f] += length * shares[i] * (numbers[error] + numbers[error + 1 + i]) ** 2;
      }
      // A march by itself is as rough as its goal allows.
      numbers[own + width - 1] = (coarse ? THINNING.part : 1) * allowed[j] + THINNING.roundings * factors.rounding[j];
      this.#rounding[f] = Math.max(this.#rounding[f], factors.rounding[j]);
    }
    this.#thinning.add({ time: this.end, end, method, numbers });
    for (let i = 0; i < defects.length; i++) this.#squares[i] += length * defects[i] ** 2;
    this.#measure(arc);
    lengthen(this.#run, length, this.last);
    this.end = end;
    this.steps++;
    this.#points += count;
  }

  /** Keeps the steps so far apart from those to come, since the fields jump. */
  close(): void {
    this.#thinning.close();
  }

  /** What the rounding of all its steps may have added to a field. */
  roundingOf(f: number): number {
    return this.#rounding[f] * Math.sqrt(1 + this.steps);
  }

  /** A small field that cannot be told from its error has the size that its equations would give it. */
  #momentsOf(f: number, error: number, { balances, largest }: ScalesState): StepMoments {
    const j = this.system.fields[f], own = momentsIn(this.#run, j), size = balances[j] > TINY ? balances[j] : 1;
    const isZero = largest[j] <= TINY ||
      largest[j] < SMALL_FIELD * balances[j] && own.size < WITHIN_ERROR.own * (error + this.roundingOf(f));
    return isZero ? { size, mean: 0, variation: size, atRest: true } : { ...own, size: Math.max(own.size, TINY) };
  }

  /** There must be a step. It has `missed` its goal if rounding alone has kept a field from that. */
  result({ scales, goal }: Accuracy): Omit<Solved, "trusted"> {
    const { model } = this.system, { start, end } = this, length = end - start, thinned = this.#thinning.finished();
    const errors = Array.from(this.errors, (square, f) => Math.sqrt((square + thinned.squares[f]) / length));
    const moments = errors.map((error, f) => this.#momentsOf(f, error, scales.state));
    const missing = [...errors.keys()].filter((f) => errors[f] > goal * moments[f].size);
    const isRounded = missing.length > 0 && missing.every((f) => errors[f] < ROUNDING.inError * this.roundingOf(f));
    const squares = model.terms.map(() => 0);
    model.equations.forEach(({ term }, i) => squares[term] += this.#squares[i] / length);
    const over = (patches: PatchTree): ReturnType<typeof patchesOver> =>
      patchesOver(patches, {
        inputs: [{ name: "t", low: start, high: end }],
        outputs: model.fields.map((name, f) => ({ name, scale: moments[f].size })),
      });
    return {
      ...{ moments, squares, points: this.#points, method: "least-squares" },
      state: { network: over(thinned.fields), unknowns: new Map() },
      error: over(thinned.errors),
      errors,
      ...isRounded && { missed: "rounding" },
    };
  }
}
