/** The steps of one march that a delay can still reach. */
import { Arc } from "../arc.ts";
import { radau } from "../radau.ts";

/** A step's time and length, and then the starts and the changes of the variables that are kept. */
export type SavedArc = readonly number[];

export class Past {
  readonly #arcs: Arc[] = [];
  /** Those before this index are out of reach. */
  #first = 0;
  readonly #scratch: Float64Array;

  /** It keeps these variables, for the time `reach`. */
  constructor(readonly variables: readonly number[], readonly reach: number, saved: readonly SavedArc[] = []) {
    const { length: size } = variables;
    this.#scratch = new Float64Array(2 * size);
    for (const [time, length, ...numbers] of saved) {
      const arc = new Arc(radau(numbers.length / size - 1), size);
      [arc.time, arc.length] = [time, length];
      arc.starts.set(numbers.slice(0, size));
      arc.changes.set(numbers.slice(size));
      this.#arcs.push(arc);
    }
  }

  get saved(): SavedArc[] {
    return this.#arcs.slice(this.#first).map((
      { time, length, starts, changes },
    ) => [time, length, ...starts, ...changes]);
  }

  add({ method, method: { count }, time, length, starts, changes }: Arc): void {
    const arcs = this.#arcs, arc = new Arc(method, this.variables.length);
    [arc.time, arc.length] = [time, length];
    this.variables.forEach((j, i) => {
      arc.starts[i] = starts[j];
      arc.changes.set(changes.subarray(j * count, (j + 1) * count), i * count);
    });
    arcs.push(arc);
    while (arcs[this.#first + 2]?.time < time - this.reach) this.#first++;
    if (2 * this.#first > arcs.length) this.#first -= arcs.splice(0, this.#first).length;
  }

  /** The i-th of its variables at a time, or that one's rate. Before the first step, nothing reads the result. */
  at(time: number, i: number, isRate: boolean): number {
    const arcs = this.#arcs;
    let low = this.#first, high = arcs.length - 1;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (arcs[middle].time <= time) low = middle;
      else high = middle - 1;
    }
    const arc = arcs[low];
    if (!arc) return 0;
    const tau = Math.min(Math.max((time - arc.time) / arc.length, 0), 1);
    if (isRate) {
      arc.write(tau, this.#scratch);
      return this.#scratch[this.variables.length + i];
    }
    arc.seek(tau);
    return arc.starts[i] + arc.change(i);
  }
}
