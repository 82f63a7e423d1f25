/**
 * Joins steps on the same patches into slabs, in which each patch has the least degrees in space and time that hold it,
 * so that what is kept suits the tolerance.
 */
import type { Interval } from "../../../expression/types.ts";
import { gauss } from "../../../numerics/gauss.ts";
import { Arena } from "../../../numerics/wasm/memory.ts";
import { lineTables, widthOf } from "../../../solution/patches/basis.ts";
import { joinTrees, type Patch, type PatchTree } from "../../../solution/patches/tree.ts";
import type { Radau } from "../radau.ts";
import { product, type Rows, transposed } from "./singly_implicit.ts";
import type { StageSystem } from "./system.ts";
import { SLABS } from "./tuning.ts";
import { combine, Vectors } from "./vectors.ts";

/** A step that waits. `allowed` is, for each field, the root mean square by which joining may change it. */
export interface Kept {
  readonly time: number;
  readonly end: number;
  readonly allowed: readonly number[];
}

/** The fields, and their estimated errors. */
type Both<T> = Readonly<Record<"fields" | "errors", T>>;

interface Slab extends Both<PatchTree> {
  readonly span: Interval;
  /** For each field, the integral of the square of what joining has changed it by. */
  readonly squares: Float64Array;
}

const MODES = SLABS.degree + 1, RULE = gauss(MODES + 1);

/** For each of some places in [−1, 1], the modes in time there. */
function modesAt(places: ArrayLike<number>): Rows {
  const [table] = lineTables(places, SLABS.degree, 0);
  return Array.from(places, (_, p) => Float64Array.from({ length: MODES }, (_, m) => table[m * places.length + p]));
}

const PROJECTION = transposed(modesAt(RULE.points).map((row, p) => row.map((value) => value * RULE.weights[p])));
/** The parts of each step at which a slab is held against it. */
const CHECKS = [0, 0.45, 1];

export class Slabs implements Disposable {
  readonly #done: Slab[] = [];
  readonly #waiting: Kept[] = [];
  /** For each step that waits, its start and its stages' changes. */
  #room?: Both<Vectors> & { readonly arena: Arena };
  /** How many steps the next slab is to be tried with. */
  #wanted = 4;

  constructor(public system: StageSystem, public method: Radau) {}

  get #rows(): number {
    return this.method.count + 1;
  }

  get #capacity(): number {
    return Math.max(Math.min(Math.floor(SLABS.memory / (2 * this.#rows * this.system.length)), SLABS.steps), 1);
  }

  /** Where the next step is to be written, before it is added. */
  next(): Both<Vectors> {
    if (!this.#room) {
      const arena = new Arena(),
        make = (): Vectors => Vectors.in(arena, this.#capacity * this.#rows, this.system.length);
      this.#room = { arena, fields: make(), errors: make() };
    }
    const { fields, errors } = this.#room, first = this.#waiting.length * this.#rows;
    return { fields: fields.part(first, this.#rows), errors: errors.part(first, this.#rows) };
  }

  add(step: Kept): void {
    if (this.#waiting.push(step) < Math.min(this.#wanted, this.#capacity)) return;
    const { slab, count } = this.#longestFrom(0), { fields, errors } = this.#room!;
    this.#done.push(slab);
    this.#wanted = count < this.#waiting.length ? count + 1 : Math.ceil(1.5 * count);
    for (const { values, length } of [fields, errors]) {
      values.copyWithin(0, count * this.#rows * length, this.#waiting.length * this.#rows * length);
    }
    this.#waiting.splice(0, count);
  }

  /** The weights of some steps' rows in the value at a part of one of them. */
  #valueAt(steps: number, index: number, tau: number): Float64Array {
    const weights = new Float64Array(steps * this.#rows);
    weights[index * this.#rows] = 1;
    weights.set(this.method.valuesAt(tau), index * this.#rows + 1);
    return weights;
  }

  /** The weights of their rows in each mode in time. */
  #projection(steps: readonly Kept[]): Rows {
    const [{ time }] = steps, length = steps.at(-1)!.end - time;
    const values = Array.from(RULE.points, (x) => {
      const offset = length * (1 + x) / 2,
        index = steps.findIndex(({ end }) => end - time >= offset),
        own = steps[index];
      return this.#valueAt(steps.length, index, (offset - (own.time - time)) / (own.end - own.time));
    });
    return product(PROJECTION, values);
  }

  /** For each field, the integral of the square of a slab's misfit. There is none if it misses a step too widely. */
  #misfit(steps: readonly Kept[], projection: Rows, from: Vectors): Float64Array | undefined {
    const { engine, norms } = this.system,
      [{ time, allowed: { length: fields } }] = steps,
      length = steps.at(-1)!.end - time;
    const squares = new Float64Array(fields), own = new Float64Array(fields);
    if (steps.length === 1) return squares;
    const checks = steps.flatMap((step, index) => CHECKS.map((tau) => ({ step, index, tau })));
    const places = checks.map(({ step, tau }) => 2 * (step.time - time + tau * (step.end - step.time)) / length - 1);
    const weights = product(modesAt(places), projection).map((row, c) => {
      const value = this.#valueAt(steps.length, checks[c].index, checks[c].tau);
      return row.map((entry, j) => entry - value[j]);
    });
    using arena = new Arena();
    const misfits = Vectors.in(arena, checks.length, from.length);
    combine(engine, { into: misfits, weights, from });
    const isNear = checks.every(({ step }, c) => {
      norms.addSquares(misfits.at(c), own.fill(0));
      own.forEach((square, f) => squares[f] += square * (step.end - step.time) / CHECKS.length);
      return own.every((square, f) => square <= step.allowed[f] ** 2);
    });
    return isNear ? squares : undefined;
  }

  /**
   * The patches of a slab, without the highest modes that change no patch by more than `allowed`, or by a small part of
   * itself if it `isError`. Adds the mean squares of those to `dropped`.
   */
  #treeOf(modes: Vectors, { allowed, dropped }: { allowed: readonly number[]; dropped?: Float64Array }): PatchTree {
    const { mesh, norms, jacobian: { width, shape } } = this.system, { fields, dimensions, degree: highest } = shape;
    const size = (highest + 1) * MODES,
      ends = Array.from({ length: highest + 1 }, (_, p) => fields * widthOf(dimensions, p));
    // For each patch, each degree in time and each in space: the squares over what is allowed.
    const squares = new Float64Array(mesh.leaves.length * size), inverses = allowed.map((own) => 1 / own);
    for (let k = 0; k < MODES; k++) {
      const y = norms.orthonormal(modes.at(k));
      for (let leaf = 0; leaf < mesh.leaves.length; leaf++) {
        for (let p = 0, i = 0; p <= highest; p++) {
          let sum = 0;
          for (; i < ends[p]; i++) sum += (y[leaf * width + i] * inverses[i % fields]) ** 2;
          squares[leaf * size + k * (highest + 1) + p] = sum;
        }
      }
    }
    return mesh.tree((leaf): Patch => {
      const own = squares.subarray(leaf * size, (leaf + 1) * size);
      const budget = Math.max(norms.ones[leaf] ** 2, dropped ? 0 : SLABS.ofError ** 2 * own.reduce((a, b) => a + b));
      let timeDegree = SLABS.degree, degree = highest, lost = 0;
      for (; timeDegree > 0; timeDegree--) {
        let more = 0;
        for (let p = 0; p <= highest; p++) more += own[timeDegree * (highest + 1) + p];
        // A mode in time is largest at the slab's ends, where people look.
        if (!((2 * timeDegree + 1) * (lost + more) <= budget)) break;
        lost += more;
      }
      // The orthonormal modes of a trimmed patch are not its own, and the slopes of a field need its highest.
      for (; degree > 0 && !mesh.leaves[leaf].trimmed; degree--) {
        let more = 0;
        for (let k = 0; k <= timeDegree; k++) more += own[k * (highest + 1) + degree];
        if (!((dropped ? degree ** 4 : 1) * more <= budget - lost)) break;
        lost += more;
      }
      dropped?.forEach((_, f) => dropped[f] += lost * allowed[f] ** 2);
      const weights = new Float64Array((timeDegree + 1) * ends[degree]);
      for (let k = 0; k <= timeDegree; k++) {
        weights.set(modes.at(k).subarray(leaf * width, leaf * width + ends[degree]), k * ends[degree]);
      }
      return { degree, timeDegree, weights };
    });
  }

  /** The slab of so many steps from the first, if one holds them. */
  #slabOf(first: number, count: number): Slab | undefined {
    const { engine, length } = this.system, steps = this.#waiting.slice(first, first + count);
    const [fields, errors] = [this.#room!.fields, this.#room!.errors].map((all) => all.part(first * this.#rows));
    const projection = this.#projection(steps), squares = this.#misfit(steps, projection, fields);
    if (!squares) return undefined;
    using arena = new Arena();
    const modes = Vectors.in(arena, MODES, length), { end } = steps.at(-1)!, dropped = squares.map(() => 0);
    const allowed = steps[0].allowed.map((_, f) => Math.min(...steps.map((step) => step.allowed[f])));
    const [own, ofErrors] = [fields, errors].map((from) => {
      combine(engine, { into: modes, weights: projection, from });
      return this.#treeOf(modes, { allowed, dropped: from === fields ? dropped : undefined });
    });
    return {
      fields: own,
      errors: ofErrors,
      span: [steps[0].time, end],
      squares: squares.map((all, f) => all + dropped[f] * (end - steps[0].time)),
    };
  }

  #longestFrom(first: number): { slab: Slab; count: number } {
    for (let count = this.#waiting.length - first;; count = Math.floor(count / 1.5)) {
      const slab = this.#slabOf(first, count);
      if (slab) return { slab, count };
    }
  }

  /** The slabs of all the steps that wait. */
  #rest(): Slab[] {
    const slabs: Slab[] = [];
    for (let first = 0; first < this.#waiting.length;) {
      const { slab, count } = this.#longestFrom(first);
      slabs.push(slab);
      first += count;
    }
    return slabs;
  }

  /** Ends the slab, before the patches change or where something jumps. */
  close(): void {
    this.#done.push(...this.#rest());
    this.#waiting.length = 0;
    this[Symbol.dispose]();
  }

  /** Makes sure that the steps up to this time are in slabs. */
  closeUpTo(time: number): void {
    if (this.#waiting[0]?.time <= time) this.close();
  }

  /** The slab that holds a time, or else the last. */
  at(time: number): Slab | undefined {
    return this.#done.findLast(({ span: [start] }) => start <= time);
  }

  /** All the steps so far. More may still be added, and are then joined as if it had not been asked. */
  finished(): Omit<Slab, "span"> {
    const all = [...this.#done, ...this.#rest()],
      ends = all.map(({ span }) => span[1]),
      { dimensions } = this.system.jacobian.shape;
    return {
      fields: joinTrees(all.map(({ fields }) => fields), ends, dimensions),
      errors: joinTrees(all.map(({ errors }) => errors), ends, dimensions),
      squares: all[0].squares.map((_, f) => all.reduce((sum, { squares }) => sum + squares[f], 0)),
    };
  }

  [Symbol.dispose](): void {
    this.#room?.arena[Symbol.dispose]();
    this.#room = undefined;
  }
}
