/** What training one block has cost and found so far, over all attempts. */
import type { BlockReport, HistoryPoint } from "../solution/report.ts";

/** The history is thinned to between this many points and twice as many. */
const KEPT = 150;

export class TrainingLog {
  readonly choices: string[] = [];
  history: HistoryPoint[] = [];
  /** The trainer at work, and its iterations with those of the trainers before it. */
  method: BlockReport["method"] = "least-squares";
  iteration = 0;
  loss?: number;
  evaluations = 0;
  /** In units of 10⁹ operations. It stands in for time, so that what is chosen does not depend on the clock. */
  work = 0;
  estimateSeconds = 0;
  /** The part of the present step's training that is probably done. */
  fraction = 0;
  #gap = 1;
  #began = performance.now();

  /** Spent in training. */
  get seconds(): number {
    return (performance.now() - this.#began) / 1000 - this.estimateSeconds;
  }

  /** Go on from the report of a block that was cut short. */
  continue({ history, iterations, evaluations, seconds }: BlockReport): void {
    Object.assign(this, { history: [...history], iteration: iterations, evaluations });
    this.#began -= 1000 * seconds;
    this.#gap = 2 ** Math.max(Math.floor(Math.log2(iterations / KEPT)), 0);
  }

  /** Whether the next iteration will be kept in the history. */
  get keepsNext(): boolean {
    return this.iteration < 20 || (this.iteration + 1) % this.#gap === 0;
  }

  /** Count an iteration. */
  step(loss: number, l2?: number): void {
    const kept = this.keepsNext, iteration = ++this.iteration;
    if (!Number.isFinite(loss)) return;
    this.loss = loss;
    if (kept) this.history.push(Number.isFinite(l2) ? { iteration, loss, l2 } : { iteration, loss });
    if (this.history.length < 2 * KEPT) return;
    this.#gap *= 2;
    this.history = this.history.filter(({ iteration }) => iteration <= 20 || iteration % this.#gap === 0);
  }
}
