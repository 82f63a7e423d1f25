/** What a fit of one step in time is given, and what it gives. A steady problem is one step. */
import type { SolverOptions } from "../core/options.ts";
import type { Engine } from "../engine/engine.ts";
import type { State } from "../engine/sample.ts";
import type { Columns } from "../expression/types.ts";
import type { Patches } from "../patches/tree.ts";
import type { Model } from "../problem/model.ts";
import type { Setting } from "../residuals.ts";
import type { TrainingLog } from "./training_log.ts";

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
