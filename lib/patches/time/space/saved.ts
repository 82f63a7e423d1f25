/** All that one run of steps on patches hands to the next. It is plain JSON, and is saved with each block. */
import { refuse } from "../../../core/errors.ts";
import type { PatchTree } from "../../../solution/patches/tree.ts";
import { readDoubles, writeDoubles } from "../../../solution/saved/blocks.ts";
import type { Pole } from "../../fit/poles.ts";
import type { KinkState } from "../course.ts";
import type { EventState } from "../events.ts";
import type { Fault } from "../faults.ts";
import type { History } from "./goals.ts";
import type { LevelsState } from "./levels.ts";
import type { SizesState } from "./sizes.ts";
import type { StageSystem } from "./system.ts";
import type { Carried } from "./twins.ts";

/** A cut's axis, its place and its two parts; or 0 for a box that is not cut. */
export type Cuts = 0 | readonly [axis: number, at: number, below: Cuts, above: Cuts];

export interface SavedFront {
  readonly degree: number;
  readonly cuts: Cuts;
  readonly poles?: readonly Pole[];
  readonly takesMagnitudes?: boolean;
  /** The marches' weights in Base64. The coarser is given up once the two have parted. */
  readonly fine: string;
  readonly coarse?: string;
}

/** What a march keeps of its events, switches and delays. */
export interface BreaksState {
  readonly events?: EventState;
  readonly levels?: LevelsState;
  readonly kinks?: KinkState;
  readonly lag?: number;
}

export interface SavedMarches {
  readonly front: SavedFront;
  /** The length of the next try. */
  readonly length: number;
  readonly history: History;
  readonly sizes: SizesState;
  /** The relative error that statements which contradict each other have added up to. */
  readonly drift: number;
  readonly breaks?: BreaksState;
  readonly fault?: Fault;
}

/** What a block is saved with. */
export interface SpaceHint {
  readonly marches: SavedMarches;
  /** For each field that was zero but for its error, that error; 0 for the others. */
  readonly vanished?: readonly number[];
  readonly poles?: readonly Pole[];
}

const EMPTY = { degree: 0, weights: new Float64Array(0) };

const cutsOf = (tree: PatchTree): Cuts =>
  "axis" in tree ? [tree.axis, tree.at, cutsOf(tree.below), cutsOf(tree.above)] : 0;

/** Patches of zeros with these cuts. */
export function treeOf(cuts: Cuts, fields: number): PatchTree {
  if (cuts === 0) return { degree: 0, weights: new Float64Array(fields) };
  const [axis, at, below, above] = cuts;
  return { axis, at, below: treeOf(below, fields), above: treeOf(above, fields) };
}

export function savedFront({ mesh, poles }: StageSystem, { fine, coarse }: Carried): SavedFront {
  return {
    degree: mesh.layout.shape.degree,
    cuts: cutsOf(mesh.tree(() => EMPTY)),
    ...poles.length > 0 && { poles: [...poles] },
    fine: writeDoubles(fine),
    ...coarse && { coarse: writeDoubles(coarse) },
  };
}

/** So many vectors of this length. */
export function vectorsIn(text: string, { count, length }: Record<"count" | "length", number>): Float64Array[] {
  const all = readDoubles(text, count * length) ??
    refuse("resume", "the saved state does not fit its patches. Start a new solve.");
  return Array.from({ length: count }, (_, v) => all.subarray(v * length, (v + 1) * length));
}
