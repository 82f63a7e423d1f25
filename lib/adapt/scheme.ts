/** The two ways of solving a step, patches and one network, as the controller's loop sees them. */
import type { State } from "../engine/sample.ts";
import type { Network } from "../network.ts";
import type { Moments } from "../estimate/moments.ts";
import type { Inference } from "../inverse/uncertainty.ts";
import type { BlockReport, Outcome } from "../solution/report.ts";
import type { Round } from "./controller.ts";

export type { Moments };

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
