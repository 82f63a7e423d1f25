/** Points drawn where the residual is large or the solution steep, from a large even pool that also tests the fit. */
import { Collocation, pointCount } from "../../engine/collocation.ts";
import type { Engine } from "../../engine/engine.ts";
import type { Loss } from "../../engine/objectives.ts";
import { sampleFields, type State } from "../../engine/sample.ts";
import { System } from "../../engine/system.ts";
import type { Counts } from "../../collocation/draw.ts";
import { leafName, leaves } from "../../expression/walk.ts";
import { constantsOf } from "../loss.ts";
import { seededRandom } from "../../core/random.ts";
import type { PointSet } from "../../residuals.ts";
import { mean, sumOfSquares } from "../../core/vectors.ts";

/** The parts of the points that follow the residual and the derivatives; the rest are spread evenly. */
const BY_RESIDUAL = 0.3, BY_STEEPNESS = 0.3;

/** Add `values`, scaled to the mean `part`. */
function mix(density: Float64Array, values: Float64Array, part: number): void {
  const scale = part / mean(values);
  if (Number.isFinite(scale)) { for (let p = 0; p < density.length; p++) density[p] += scale * values[p]; }
}

/** About `count` points, none twice, each weighted by the inverse of its chance so that means stay unbiased. */
function choose(set: PointSet, density: Float64Array, count: number, seed: number): PointSet {
  const total = density.length, scale = count / total / mean(density), random = seededRandom(seed);
  const chosen: number[] = [], shares: number[] = [], first = Math.floor(random() * total);
  // Every run of a Halton sequence is even, so taking a point while its rank is below its chance keeps that evenness.
  for (let rank = 0; rank < total; rank++) {
    const p = (first + rank) % total, chance = Math.min(scale * density[p], 1);
    if ((rank + 0.5) / total >= chance) continue;
    chosen.push(p);
    shares.push(1 / (chance * total));
  }
  const points = new Map([...set.points].map(([name, values]) => [name, Float64Array.from(chosen, (p) => values[p])]));
  return { ...set, points, shares: Float64Array.from(shares) };
}

/** Where a state needs points, and how well it does on the whole pool. */
export interface Survey {
  /** The norm of the scaled residuals, without the data's. */
  readonly residual: number;
  draw(counts: Counts, seed: number): PointSet[];
}

/** `loss` has a batch for each of the `pool`'s sets. */
export function survey(pool: readonly PointSet[], loss: Loss, state: State, engine: Engine): Survey {
  using collocation = new Collocation(engine, loss.variables, loss.batches);
  using system = new System(collocation, state.network, constantsOf(loss.variables, state));
  const rows = system.residuals(), { fields } = loss.variables;
  let squares = 0;
  const densities = pool.map(({ site, residuals, points }, b) => {
    if (site.kind === "data") return undefined;
    squares += sumOfSquares(collocation.part(rows, b));
    const density = new Float64Array(pointCount(points)).fill(1 - BY_RESIDUAL - BY_STEEPNESS);
    residuals.forEach((_, i) =>
      mix(density, collocation.pick(rows, b, i).map(Math.abs), BY_RESIDUAL / residuals.length)
    );
    const slopes = leaves(pool[0].residuals).filter((leaf) =>
      leaf.kind === "field" && leaf.by && fields.includes(leaf.name)
    );
    const values = sampleFields(state.network, slopes, points, engine.threads);
    for (const leaf of slopes) mix(density, values.get(leafName(leaf))!.map(Math.abs), BY_STEEPNESS / slopes.length);
    return density;
  });
  return {
    residual: Math.sqrt(squares),
    draw: (counts, seed) =>
      pool.map((set, b) => {
        const density = densities[b], count = counts(set.site);
        return density && count < density.length ? choose(set, density, count, seed + b) : set;
      }),
  };
}
