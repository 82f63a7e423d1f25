import type { Expression } from "../../expression/types.ts";
import type { Random } from "../../core/random.ts";
import type { Interval } from "../model.ts";
import type { Batch, Test } from "./batch.ts";

/** Which points of a flat or a zero set belong to a subset. */
export interface Filter {
  /** None is positive on the subset. They only guide the search. */
  readonly limits: readonly Expression[];
  /** Decides. It must pass every point at which all the limits are negative. */
  readonly test: Test;
}

/** How the unit cube is laid onto a subset. */
export interface Layout {
  /** The coordinates with Chebyshev's density. */
  readonly clustered: readonly string[];
  /** The points are those of a grid. */
  readonly grid: boolean;
  readonly random: Random;
}

/** A set in space, prepared for sampling: the region, or a part of its boundary. */
export interface Subset {
  /** For each column of the unit cube that it takes, the number of its dimensions which that column runs through. */
  readonly spans: readonly number[];
  readonly bounds: readonly Interval[];
  readonly isEmpty: boolean;
  /** Points all over it, each with the measure that it stands for; none if it is empty. */
  readonly probes: Batch;
  readonly weights: Float64Array;
  /** Lays points of the unit cube evenly over the subset, and marks those that hit it. */
  lay(units: readonly Float64Array[], count: number, layout: Layout): { points: Batch; hit: Uint8Array };
}

/** The length, area or volume of a subset; 1 for a point. */
export function measureOf(subset: Subset): number {
  return subset.weights.reduce((total, weight) => total + weight, 0);
}
