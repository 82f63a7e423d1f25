/** A function to minimise: it returns its value at `weights` and writes its gradient into `gradient`. */
export type Objective = (weights: Float64Array, gradient: Float64Array) => number;

/** How far a trainer has come. `weights` is the trainer's own array: copy it to keep it. */
export interface Step {
  /** Iterations finished. */
  readonly iteration: number;
  /** The value being minimised, at `weights`. */
  readonly loss: number;
  /** The current weights. */
  readonly weights: Float64Array;
}

/** Called after every iteration. Returning a reason stops the trainer. */
export type Monitor = (step: Step) => string | undefined | Promise<string | undefined>;

/** What every trainer accepts. */
export interface TrainOptions {
  /** The most iterations to take. */
  readonly iterations: number;
  /** Called after every iteration. */
  readonly monitor?: Monitor;
}

/** What every trainer returns. */
export interface Trained {
  /** The best weights seen; never NaN. */
  readonly weights: Float64Array;
  /** The value being minimised, at `weights`. */
  readonly loss: number;
  /** Iterations taken. */
  readonly iterations: number;
  /** Evaluations of the loss. */
  readonly evaluations: number;
  /** Why it stopped, in words. */
  readonly stop: string;
}
