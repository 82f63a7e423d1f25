/**
 * Joins the steps of a march with no space into as few patches as hold them, so that what is kept suits the tolerance.
 */
import { gauss } from "../../numerics/gauss.ts";
import { lineTables } from "../../solution/patches/basis.ts";
import { joinTrees, type Patch, type PatchTree } from "../../solution/patches/tree.ts";
import { mixed, type Radau } from "./radau.ts";
import { THINNING } from "./tuning.ts";

/**
 * One step's fields. For each there are its start and its stages' changes, then the same of its error, then what
 * joining may change it by.
 */
export interface Kept {
  readonly time: number;
  readonly end: number;
  readonly method: Radau;
  readonly numbers: Float64Array;
}

/** The numbers of one field in such a step. */
export const keptWidth = ({ count }: Radau): number => 2 * count + 3;

const MODES = THINNING.degree + 1, RULE = gauss(MODES + 1), POINTS = RULE.points.length;
/** For each mode, the weights of the values at the Gauss points in its weight. */
const PROJECTION =
  ((table) => Array.from({ length: MODES }, (_, m) => RULE.weights.map((share, p) => share * table[m * POINTS + p])))(
    lineTables(RULE.points, THINNING.degree, 0)[0],
  );
/** The parts of each step at which a patch is held against it. */
const CHECKS = [0, 0.4, 1];

export class Thinning {
  /** For each field, the integral of the square of what joining has changed it by. */
  readonly squares: Float64Array;
  readonly #waiting: Kept[] = [];
  readonly #patches: Record<"fields" | "errors", Patch[]> = { fields: [], errors: [] };
  readonly #ends: number[] = [];
  /** How many steps the last patch took. */
  #joined = 4;

  constructor(readonly fields: number) {
    this.squares = new Float64Array(fields);
  }

  add(step: Kept): void {
    this.#waiting.push(step);
    while (this.#waiting.length >= THINNING.steps) this.#join();
  }

  /** Ends the patch, where something jumps. */
  close(): void {
    while (this.#waiting.length > 0) this.#join();
  }

  /** The weights of all modes over some steps: of the fields, or of their errors. */
  #project(steps: readonly Kept[], what: "fields" | "errors"): Float64Array {
    const { fields } = this, [{ time }] = steps, length = steps.at(-1)!.end - time;
    const values = new Float64Array(fields * POINTS), weights = new Float64Array(fields * MODES);
    const placeOf = ({ method }: Kept, f: number): number =>
      f * keptWidth(method) + (what === "errors" ? method.count + 1 : 0);
    // Without the first value, which can be so large that its rounding would hide the rest.
    const constants = Array.from({ length: fields }, (_, f) => steps[0].numbers[placeOf(steps[0], f)]);
    for (let p = 0, index = 0; p < POINTS; p++) {
      const offset = length * (1 + RULE.points[p]) / 2;
      while (steps[index].end - time < offset) index++;
      const step = steps[index], { numbers, method } = step;
      const stages = method.valuesAt((offset - (step.time - time)) / (step.end - step.time));
      for (let f = 0; f < fields; f++) {
        const at = placeOf(step, f);
        values[f * POINTS + p] = numbers[at] - constants[f] + mixed(stages, numbers, at + 1);
      }
    }
    for (let f = 0; f < fields; f++) {
      for (let m = 0; m < MODES; m++) weights[m * fields + f] = mixed(PROJECTION[m], values, f * POINTS);
      weights[f] += constants[f];
    }
    return weights;
  }

  /** The least degree whose further modes add up to half of what any of the steps may be changed by. */
  #degreeOf(steps: readonly Kept[], weights: Float64Array): number {
    let degree = 0;
    for (let f = 0; f < this.fields; f++) {
      let allowed = Infinity, m = THINNING.degree;
      for (const { numbers, method } of steps) allowed = Math.min(allowed, numbers[(f + 1) * keptWidth(method) - 1]);
      allowed /= 2;
      while (m > degree && (allowed -= Math.abs(weights[m * this.fields + f]) * Math.sqrt(2 * m + 1)) >= 0) m--;
      degree = m;
    }
    return degree;
  }

  /**
   * For each field, the integral of the square of a patch's misfit. There is none if it misses several steps too
   * widely.
   */
  #misfit(steps: readonly Kept[], { degree, weights }: Patch): Float64Array | undefined {
    const { fields } = this, [{ time }] = steps, length = steps.at(-1)!.end - time, squares = new Float64Array(fields);
    const places = steps.flatMap((step) =>
      CHECKS.map((tau) => 2 * (step.time - time + tau * (step.end - step.time)) / length - 1)
    );
    const [table] = lineTables(places, degree, 0), count = places.length;
    for (let p = 0; p < count; p++) {
      const { numbers, method, time: start, end } = steps[Math.floor(p / CHECKS.length)], width = keptWidth(method);
      const stages = method.valuesAt(CHECKS[p % CHECKS.length]);
      for (let f = 0; f < fields; f++) {
        let misfit = weights[f] - numbers[f * width] - mixed(stages, numbers, f * width + 1);
        for (let m = 1; m <= degree; m++) misfit += weights[m * fields + f] * table[m * count + p];
        if (steps.length > 1 && !(Math.abs(misfit) <= numbers[(f + 1) * width - 1])) return undefined;
        squares[f] += misfit * misfit * (end - start) / CHECKS.length;
      }
    }
    return squares;
  }

  /** The patch of the first `count` steps that wait, if one holds them. */
  #fit(count: number): { count: number; patch: Patch; squares: Float64Array } | undefined {
    const steps = this.#waiting.slice(0, count),
      weights = this.#project(steps, "fields"),
      degree = this.#degreeOf(steps, weights);
    if (count > 1 && degree > THINNING.degree - 2) return undefined;
    const patch = { degree, weights: weights.slice(0, (degree + 1) * this.fields) },
      squares = this.#misfit(steps, patch);
    return squares && { count, patch, squares };
  }

  /** Makes one patch of the first steps that wait. It tries as many as last time, and then more or fewer. */
  #join(): void {
    const waiting = this.#waiting;
    let count = Math.min(this.#joined, waiting.length), best = this.#fit(count);
    while (best?.count === count && count < waiting.length && best.patch.degree < THINNING.degree - 4) {
      best = this.#fit(count = Math.min(Math.ceil(1.5 * count), waiting.length)) ?? best;
    }
    while (!best) best = this.#fit(count = Math.floor(count / 1.5));
    const steps = waiting.splice(0, this.#joined = best.count), { patch, squares } = best;
    this.#patches.fields.push(patch);
    this.#patches.errors.push({ ...patch, weights: this.#project(steps, "errors").slice(0, patch.weights.length) });
    this.#ends.push(steps.at(-1)!.end);
    squares.forEach((square, f) => this.squares[f] += square);
  }

  /** All the steps so far. More may still be added, and are then joined as if it had not been asked. */
  finished(): { fields: PatchTree; errors: PatchTree; squares: Float64Array } {
    const all = new Thinning(this.fields);
    all.#waiting.push(...this.#waiting);
    all.#joined = this.#joined;
    all.close();
    const ends = [...this.#ends, ...all.#ends];
    const treeOf = (what: "fields" | "errors"): PatchTree =>
      joinTrees([...this.#patches[what], ...all.#patches[what]], ends, 0);
    return {
      fields: treeOf("fields"),
      errors: treeOf("errors"),
      squares: this.squares.map((square, f) => square + all.squares[f]),
    };
  }
}
