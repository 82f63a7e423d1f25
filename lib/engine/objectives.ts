/** The place at which an engine that is loaded separately, such as TensorFlow.js, offers its loss and gradient. */
import type { Network } from "../network.ts";
import type { Term } from "../problem/model.ts";
import type { Objective } from "../optimisers/objective.ts";
import type { Batch } from "./collocation.ts";
import type { Variables } from "./form.ts";

/** A batch, with the index of each residual's term. */
export interface TermBatch extends Batch {
  readonly terms: readonly number[];
}

/**
 * The sum, over the terms, of `weight` times S or, with `root`, times √S. S is the sum of (weight · residual)² over the
 * term's residuals and their points. A periodic residual also reads the `mirrored` fields, at the `mirrored` columns.
 */
export interface Loss {
  readonly variables: Variables;
  readonly terms: readonly Term[];
  readonly batches: readonly TermBatch[];
}

/** An objective in a network's weights, followed by the unknown constants. */
export interface HeldObjective extends Disposable {
  readonly objective: Objective;
}

export type ObjectiveMaker = (loss: Loss, network: Network) => HeldObjective | Promise<HeldObjective>;

/** By the engine's name. Importing `./tfjs` adds its own. */
export const OBJECTIVES: Map<string, ObjectiveMaker> = new Map();
