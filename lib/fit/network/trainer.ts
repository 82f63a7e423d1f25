/** What the three ways of training one network have in common. */
import type { State } from "../../engine/sample.ts";
import type { Network } from "../../network.ts";
import type { PointSet } from "../../residuals.ts";
import type { BlockReport, Outcome } from "../../solution/report.ts";
import type { Survey } from "./adaptive_points.ts";
import type { Basis } from "./features.ts";

/** What a network can resolve: a random first layer, or trained layers with a survey of where they need points. */
export type Resolution = { readonly basis: Basis } | { readonly base: Network; readonly survey?: Survey };

/** A trained state, and how it came about. */
export interface Candidate {
  readonly state: State;
  readonly method: BlockReport["method"];
  /** Interior points. */
  readonly points: number;
  /** Iterations of the trainer that led to it. */
  readonly iterations: number;
  /** The norm of its scaled residuals on fresh points; infinite until it is measured. */
  readonly residual: number;
  readonly resolution: Resolution;
  /** The points that it was last fitted to. */
  readonly sets?: readonly PointSet[];
}

/** What a trainer works towards. */
export interface Aim {
  /** The residual at which the goal is probably met. */
  readonly residual: number;
  /** Whether a candidate meets the goal. Its error is estimated only if that is likely. */
  isMetBy(candidate: Candidate): Promise<boolean>;
  /** Weighs any data anew against the equations, and says whether that changed much. */
  reweigh(fit: Pick<Candidate, "state" | "residual">): boolean;
}

/** Fits ever larger networks to one block. */
export interface Trainer {
  /** What to keep if training is cut short. */
  readonly draft?: () => Candidate;
  /** The first call fits the smallest network, and each further one the next. */
  fit(aim: Aim): Promise<Candidate>;
  /** Why no further fit promises to reach the aim, if so. */
  limit(aim: Aim): Outcome | undefined;
}
