/** Judges the trainers' candidates for one block by their estimated error, and keeps the best. */
import type { Resolution } from "../estimate/corrector.ts";
import { type Estimate, estimateError } from "../estimate/network_error.ts";
import type { Attempt } from "../fit/training_log.ts";
import type { Task } from "../fit/network/task.ts";

export interface Candidate extends Attempt {
  /** The norm of its scaled residuals on fresh points. */
  readonly residual: number;
  readonly resolution: Resolution;
  /** The ridge of its output layer, if not the least. */
  readonly ridge?: number;
}

export interface Verdict {
  readonly candidate: Candidate;
  readonly estimate: Estimate;
  /** The relative error that this block adds, in the worst field. */
  readonly error: number;
  /** The same with what earlier blocks handed on. */
  readonly total: number;
}

/** Lightly weighted data bias a fit long before the residual itself causes much error, so a fit to data aims this low. */
const BESIDE_DATA = 1e-7;

export class Referee {
  /** The candidate with the least residual. */
  best?: Candidate;
  /** Of those whose error has been estimated, the best. */
  verdict?: Verdict;
  /** A residual that is known to be hard to beat. */
  settled = 0;
  /** The residual will stay unresolved, so random layers need more points than usual. */
  dense = false;
  #judged = new WeakSet<Candidate>();

  /** `gain` is the error expected for each unit of residual, and is corrected by each estimate. */
  constructor(readonly task: Task, readonly asked: number, public gain: number) {}

  /** The error that the block may add. */
  get goal(): number {
    return Math.max(this.asked, 0.1 * this.task.noise);
  }

  /** The residual at which the goal is probably met. */
  get wanted(): number {
    return Math.min(
      this.goal / this.gain,
      this.task.measured ? Math.max(BESIDE_DATA, 0.01 * this.task.noise) : Infinity,
    );
  }

  /** A residual that is accepted whatever error it causes. What amplifies it amplifies the noise as well. */
  get content(): number {
    return Math.max(1.2 * this.settled, 2e-3 * this.task.noise);
  }

  get met(): boolean {
    return this.verdict !== undefined && this.verdict.error <= this.goal && this.verdict.estimate.trusted;
  }

  /** Whether the goal is now met. The estimate is made only if that is likely. */
  async offer(candidate: Candidate): Promise<boolean> {
    if (!this.best || candidate.residual < this.best.residual || this.task.measured) {
      this.best = candidate;
      this.task.log.draft = () => candidate;
    }
    if (candidate.residual <= this.wanted) await this.judge(candidate);
    return this.met;
  }

  /** Estimate a candidate's error, once. */
  async judge(candidate: Candidate = this.best!): Promise<Verdict> {
    if (this.#judged.has(candidate)) return this.verdict!;
    const { task } = this, began = performance.now();
    const estimate = await estimateError(task, candidate);
    task.log.estimateSeconds += (performance.now() - began) / 1000;
    this.#judged.add(candidate);
    const [error, total] = [estimate.own, estimate.total].map((norms) =>
      Math.max(...norms.map((norm, f) => norm / Math.max(estimate.sizes[f], task.least[f] ?? 0)))
    );
    if (error > 0 && candidate.residual > 0 && candidate.residual < Infinity) {
      this.gain = Math.min(Math.max(1.3 * error / candidate.residual, 1e-4), 1e4);
    }
    // Where training gains little, the random layer is kept, since it makes the later blocks far cheaper.
    const handicap = (task.options.blocks ?? 1) > 1 ? 5 : 1.5;
    const rank = (verdict: Verdict): number =>
      verdict.error * (verdict.estimate.trusted ? 1 : 3) *
      (verdict.candidate.trainedLayers > 0 && verdict.error > this.goal ? handicap : 1);
    const verdict = { candidate, estimate, error, total };
    if (!this.verdict || rank(verdict) < rank(this.verdict)) this.verdict = verdict;
    return verdict;
  }
}
