/** What the driver asks of a method: one step in time, solved, estimated and refined. A steady problem is one step. */
import type { SolverOptions } from "../core/options.ts";
import type { Columns } from "../expression/types.ts";
import type { Engine } from "../numerics/wasm/engine.ts";
import type { Model } from "../problem/model.ts";
import type { Setting } from "../residuals.ts";
import type { Approximation, PatchTree } from "../solution/patches/tree.ts";
import type { BlockReport, Firing, HistoryPoint, Outcome, Report } from "../solution/report.ts";
import type { State } from "../solution/sample.ts";
import type { Round } from "./controller.ts";
import type { Moments, StepMoments } from "./moments.ts";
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

  /** Count an iteration. `errors` are the true ones, by field. */
  step(loss: number, errors: Readonly<Record<string, number>> = {}): void {
    const kept = this.keepsNext, iteration = ++this.iteration;
    if (!Number.isFinite(loss)) return;
    this.loss = loss;
    const [l2, ...others] = Object.values(errors);
    if (kept) this.history.push({ iteration, loss, ...l2 !== undefined && { l2 }, ...others.length > 0 && { errors } });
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
  readonly patches?: PatchTree;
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
  /** All that is solved before it, in order of time, with its estimated errors. */
  readonly earlier?: readonly { readonly network: Approximation; readonly error?: Approximation }[];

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
  errorScales(moments: readonly Moments[]): number[];
}

/** One mode of an eigenproblem, and its estimated errors. */
export interface Mode {
  readonly eigenvalue: number;
  readonly eigenvalueError: number;
  readonly network: Approximation;
  readonly error?: Approximation;
}

/** A solved step. Lists are by field. */
export interface Solved {
  readonly state: State;
  /** Its estimated error, with all that was handed on. */
  readonly error?: Approximation;
  /** For a field that cannot be told from zero, `size` and `variation` are what its equations would give it. */
  readonly moments: readonly StepMoments[];
  /**
   * Root mean squares of the error without what noise in the data causes, and of the part at the step's end that is too
   * fine for `error` to hold.
   */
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
  /** Why its trainer stopped, if that is to be reported in place of the outcome's own words. */
  readonly stop?: string;
  /** The user's events that have fired in it, and whether one has ended the march. */
  readonly firings?: readonly Firing[];
  readonly stopped?: true;
  /** Plain JSON with finite numbers, for this scheme to start the next step from. It is saved with the block. */
  readonly hint?: unknown;
  /**
   * How far a method that takes its own steps has come, the allowances that it has spent, and why it can go no further.
   */
  readonly reached?: Readonly<Record<"time" | "trustedUntil" | "spent", number>> & { readonly stuck?: Outcome };
}

/** What a method's own steps are held to. */
export interface MarchTarget {
  /** The relative error that each may have, with the factor on it that this march through time has. */
  readonly goal: number;
  readonly strictness: number;
  /** Up to this error the solution is of use. */
  readonly usable: number;
  /** The span is all the time that is left, and a block should end where that makes a readable report. */
  readonly mayEndEarly: boolean;
}

/** A method's own steps, over as much of a span as it likes. They go on when their error is lost. */
export interface Marching extends Disposable {
  run(target: MarchTarget): Promise<Solved>;
  /** The steps so far, if there are any. */
  draft(): Solved | undefined;
}

/** One step under refinement. */
export interface Scheme extends Disposable {
  /** Fit at the present resolution. */
  solve(target: Target): Promise<void>;
  /** Estimate the error that the fit adds, and note where it arises. */
  estimate(target: Target): Promise<Round>;
  /** Cut the patches at which the error arises, or enlarge the network. */
  refine(remedy: "cut" | "raise", target: Target): void | Promise<void>;
  /** The result, once the controller has ended the step. */
  conclude(target: Target): Promise<Solved>;
  /** What there is so far, at no cost, if anything. An error that has not been estimated is as large as the field. */
  draft(): Solved | undefined;
  /** Whether that draft has been fitted, and is more than a first guess. */
  readonly hasDraft: boolean;
  /** After an interruption, estimate the error of the draft. This may be interrupted in its turn. */
  estimateDraft?(): Promise<void>;
}

/** A length of time, and the error that one network adds over it. */
export interface Try {
  readonly length: number;
  readonly error: number;
}

/**
 * What is known when a step's goal is set. `part` is the step's length over all time, and `partOfRest` over what is
 * left.
 */
export type Budget = Readonly<Record<"aim" | "strictness" | "carried" | "steps" | "part" | "partOfRest", number>>;

/** What a method has to say of a finished solve. */
export interface Findings {
  readonly warnings: readonly string[];
  readonly growthRate?: number;
}

/** A way of solving steps, and its rules for a march. A `hint` is what its last step left. */
export interface Method {
  readonly name: Report["solver"];
  /** The number of equal blocks, if that is not chosen on the way. */
  readonly blocks?: number;
  readonly marching: "extended" | "basic";
  /** Extended marching is given up, unless the user has set it, once a block misses its goal. */
  readonly mayTurnBasic?: boolean;
  /**
   * The part of all time that the first step takes, if the steps' lengths are chosen; absent if each block is one step.
   */
  readonly firstPart?: number;
  /** The options that the user has set and that it would otherwise choose. */
  readonly fixedOptions: readonly string[];
  /** It trains towards a goal, so that a miss has a cause and a stricter goal an effect. */
  readonly aims: boolean;
  /** A step is so cheap that a draft of it is not worth saving, and that a fit is tried from other starts. */
  readonly hasCheapSteps: boolean;
  /** Why it cannot start from a guess, if so. */
  readonly refusesGuess?: string;
  open(step: Step, hint: unknown): Promise<Scheme>;
  /** In place of `open`, for a method that takes its own steps. */
  march?(step: Step, hint: unknown): Promise<Marching>;
  /** The error that a step may add. */
  goalOf(budget: Budget): number;

  /** Once shortening has stopped paying, the length to settle for. */
  settleFor?(tries: readonly Try[]): number | undefined;
  /** Whether it made these fields, and so can read the hint that was saved with them. */
  made(fields: Approximation): boolean;
  /** Whether training goes on from a draft by this trainer, or begins the step again. */
  resumes(trainer: BlockReport["method"]): boolean;
  findings?(hint: unknown): Findings;
  /** What to do about an outcome that is its own. `where` ends a clause with the place of the trouble. */
  remedy?(outcome: Outcome, where: string, hint: unknown): string | undefined;
  /** Why a steady solve may have ended with nothing to trust. */
  untrusted?(hint: unknown, where: string): string[];
}
