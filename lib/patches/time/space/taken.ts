/** What is known of a step once it has been solved. */
import type { Moments } from "../../../driver/moments.ts";
import type { Allowed } from "./goals.ts";
import type { Tail } from "./norms.ts";
import type { Remeshing } from "./remesh.ts";
import type { Try } from "./stages.ts";

/** A step that the leader has solved. Errors are relative to the `scales`. */
export interface Tried {
  readonly step: Try;
  readonly moments: readonly Moments[];
  readonly scales: readonly number[];
  /** Its own error in time, and what the coarser march lacks of each patch. */
  readonly error: number;
  readonly tails: readonly Tail[];
  readonly allowed: Allowed;
  /** The patches that are to be cut, as far as there is room. */
  readonly cuts: Remeshing["cuts"];
  /** For each of the problem's diffusivities, the part of it that is negative at the step's end. */
  readonly backward: readonly number[];
}

/** One that the coarser march has followed, with the root mean square of their difference in each field. */
export interface Taken extends Tried {
  readonly differences: readonly number[];
}
