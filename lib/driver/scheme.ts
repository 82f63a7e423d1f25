/** What the driver asks of a method: one step in time, solved, estimated and refined. A steady problem is one step. */
import type { SolverOptions } from "../core/options.ts";
import type { Columns } from "../expression/types.ts";
import type { Network } from "../network.ts";
import type { Engine } from "../numerics/wasm/engine.ts";
import type { Model } from "../problem/model.ts";
import type { Setting } from "../residuals.ts";
import type { Patches } from "../solution/patches/tree.ts";
import type { BlockReport, HistoryPoint, Outcome } from "../solution/report.ts";
import type { State } from "../solution/sample.ts";
import type { Round } from "./controller.ts";
import type { Moments } from "./moments.ts";
import type { Inference } from "./uncertainty.ts";

// What training one block has cost and found so far, over all attempts.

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

// What a fit of one step in time is given, and what it gives. A steady problem is one step.

/** Where the search for a steady solution starts. */
export interface Guess {
  /** The values of a field at some points, if it has a guess. */
  valuesOf(field: string, points: Columns): Float64Array | undefined;
  /** The part of a field's size to which patches must hold it, if that is more than roughly. */
  readonly miss?: number;
  /** How often all of them are then halved once more. */
  readonly halvings?: number;
  /** All the fields, if they come as patches over the same box. */
  readonly patches?: Patches;
}

/** One step to solve. */
export interface Step extends Setting {
  readonly model: Model;
  readonly engine: Engine;
  readonly options: SolverOptions;
  readonly log: TrainingLog;
  readonly seed: number;
  readonly guess?: Guess;
  /** For each field, the least size to scale its residuals by; empty in the first step. */
  readonly least: readonly number[];
  /** How much more the square of the error at the step's end counts than that within it. */
  readonly persistence: number;
  /** A shorter step is on offer, should this one prove too hard. */
  readonly canShorten?: boolean;
  /** Patches are first made to pass through the measurements, whatever that leaves of the equations. */
  readonly followsData?: boolean;
  /** One network as an interrupted solve left it in this same step. The hint is then its own. */
  readonly unfinished?: State;
}

// The two ways of solving a step, patches and one network, as the controller's loop sees them.

/** What a step is held to. */
export interface Target {
  /** The relative error that it may add. */
  readonly goal: number;
  /** For each field, what its error is relative to, given its moments in this step. */
  yardsticks(moments: readonly Moments[]): number[];
}

/** One mode of an eigenproblem, and its estimated errors. */
export interface Mode {
  readonly eigenvalue: number;
  readonly eigenvalueError: number;
  readonly network: Network;
  readonly error?: Network;
}

/** A solved step. Lists are by field. */
export interface Solved {
  readonly state: State;
  /** Its estimated error, with all that was handed on. */
  readonly error?: Network;
  /** For a field that cannot be told from zero, `size` and `variation` are what its equations would give it. */
  readonly moments: readonly Moments[];
  /** Root mean squares of the error without what noise in the data causes, and of the part at the step's end that is too fine for `error` to hold. */
  readonly errors: readonly number[];
  readonly tooFine?: readonly number[];
  readonly trusted: boolean;
  readonly method: BlockReport["method"];
  /** Interior points. */
  readonly points: number;
  /** For each term of the loss, the sum of its conditions' mean squares, before any root or weight. */
  readonly squares: readonly number[];
  readonly inference?: Inference;
  /** Of an eigenproblem, by rising eigenvalue. `state` and `error` are those of the first. */
  readonly modes?: readonly Mode[];
  /** The point, a value for each coordinate, at which most of the error arises. */
  readonly trouble?: readonly number[];
  /** Why the step has missed its goal, where the scheme knows more than its rounds could tell. */
  readonly missed?: Outcome;
  /** Plain JSON with finite numbers, for this scheme to start the next step from. It is saved with the block. */
  readonly hint?: unknown;
}

/** One step under refinement. */
export interface Scheme extends Disposable {
  /** Fit at the present resolution. */
  solve(target: Target): Promise<void>;
  /** Estimate the error that the fit adds, and note where it arises. */
  estimate(target: Target): Promise<Round>;
  /** Cut the patches at which the error arises, or enlarge the network. */
  refine(remedy: "cut" | "raise", target: Target): void;
  /** The result, once the controller has ended the step. */
  conclude(target: Target): Promise<Solved>;
  /** What there is so far, at no cost, if anything. An error that has not been estimated is as large as the field. */
  draft(): Solved | undefined;
  /** Whether that draft has been fitted, and is more than a first guess. */
  readonly hasDraft: boolean;
  /** After an interruption, estimate the error of the draft. This may be interrupted in its turn. */
  estimateDraft?(): Promise<void>;
}
