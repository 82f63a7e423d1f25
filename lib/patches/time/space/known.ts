/** Nothing that is known may hide between the points of a patch, or between the stages of a step. */
import { type Box, centreOf, freeAxes, type Point, widened } from "../../../expression/cells.ts";
import type { Interval } from "../../../expression/types.ts";
import type { Division } from "../../../geometry/partition.ts";
import { gauss } from "../../../numerics/gauss.ts";
import { type CurveFinder, finderFor, moves } from "../../../problem/features/curves.ts";
import { featureFinder, type FeatureSearch, type Inspector, inspectorOf } from "../../../problem/features/features.ts";
import { type Finding, gaussGrid } from "../../../problem/features/samples.ts";
import { sitesOf } from "../../../problem/features/sites.ts";
import { subcellsOf } from "../../../problem/features/subcells.ts";
import type { Model } from "../../../problem/model.ts";
import type { Leaf } from "../../mesh/leaf.ts";
import type { Mesh } from "../../mesh/mesh.ts";
import { radau } from "../radau.ts";
import type { GrowthWatch } from "./growth.ts";
import { readsTime, spaceProblemAt } from "./problem.ts";

/**
 * Whether a place that a box's points miss belongs to something larger beside it, within a break that moves. The rule
 * that follows the break has it.
 */
function isEdgeOfMore({ branchAt }: CurveFinder, place: Point, { box, count }: { box: Box; count: number }): boolean {
  const branch = branchAt(place);
  const sees = (own: Box): boolean =>
    gaussGrid(own, freeAxes(box), gauss(count).points).some((point) => branchAt(point) === branch);
  return sees(widened(box, box.map(([low, high]) => (high - low) / 2))) && !sees(box);
}

export class Lookout {
  /** The time in which new patches are searched. It holds no break in time. Without it, they are not. */
  window?: Interval;
  readonly #find: Inspector;
  /** The same for what is narrowest in time. */
  readonly #findBrief: Inspector;
  readonly #varies: boolean;
  readonly #moving: readonly CurveFinder[];
  readonly #growth: GrowthWatch;
  /** For each patch, the time up to which it has been searched. */
  readonly #searched = new WeakMap<Leaf, number>();

  constructor(model: Model, { tolerance, growth }: { tolerance: number; growth: GrowthWatch }) {
    const { model: space, timed } = spaceProblemAt(model, { time: model.box.at(-1)![0] });
    const moving = this.#moving = timed.flatMap(({ breaks }) => breaks ?? []);
    const followed: Partial<FeatureSearch> = {
      counts: ({ point }, box, count) => !moving.some((breaks) => isEdgeOfMore(breaks, point, { box, count })),
      divided: (box) => subcellsOf(finderFor(space, box.slice(0, -1)), box.slice(0, -1)),
    };
    this.#find = inspectorOf(model, { tolerance, ...moving.length > 0 && followed });
    const isBrief: FeatureSearch["counts"] = (peak, ...where) =>
      peak.widths.at(-1) === Math.min(...peak.widths) && (followed.counts!(peak, ...where));
    this.#findBrief = featureFinder(model, { tolerance, ...moving.length > 0 && followed, counts: isBrief });
    this.#growth = growth;
    this.#varies = sitesOf(model).some(({ parts, edges }) => [...parts, ...edges].some(readsTime));
  }

  /** A cut of a box that is too wide for the waves which grow fastest. */
  #forGrowth(box: Box): Finding | undefined {
    const axis = box.findIndex(([low, high]) => high - low > this.#growth.widest);
    return axis < 0 ? undefined : { axis, at: centreOf(box)[axis], kind: "feature" };
  }

  /** Whether a break passes through a box within some time, and is in it at neither end of that. */
  #isPassedThrough(box: Box, span: Interval): boolean {
    return this.#moving.some(({ curvesOn }) => {
      const atEnds = span.flatMap((time) => curvesOn([...box, [time, time]]) ?? []);
      return curvesOn([...box, span])?.some((curve) => moves(curve) && !atEnds.includes(curve));
    });
  }

  /** Where a box of space must be cut. */
  readonly inspect: Inspector = (box, count) => {
    const found = this.window && this.#find([...box, this.window], count);
    return found && found.axis < box.length ? found : this.#forGrowth(box);
  };

  /**
   * What a step of so many stages would miss: the cuts that it needs, or "time" if it must be shorter. The search runs
   * on past its end, up to `stop`, as far as makes its points as dense in time as the stages are.
   */
  missedBy(
    mesh: Mesh,
    { span: [time, end], stages, stop }: { span: Interval; stages: number; stop: number },
  ): Map<Leaf, Division[]> | "time" {
    const { leaves, layout: { count } } = mesh,
      reach = (end - time) * Math.max(count / stages, 1),
      cuts = new Map<Leaf, Division[]>();
    if (this.#isPassedThrough(mesh.layout.box, [time, end])) return "time";
    // The points of the longer search may see what the stages themselves do not.
    const { box } = mesh.layout,
      brief = this.#varies && this.#findBrief([...box, [time, end]], stages, radau(stages).centred);
    if (brief && brief.axis === box.length) return "time";
    const window = this.window = [time, Math.min(time + reach, stop)];
    for (const leaf of leaves) {
      const isDue = this.#varies && !(end <= this.#searched.get(leaf)!);
      const found = (isDue ? this.#find([...leaf.box, window], count) : undefined) ?? this.#forGrowth(leaf.box);
      if (found?.axis === leaf.box.length) return "time";
      if (isDue && !found) this.#searched.set(leaf, window[1]);
      if (!found || !mesh.openAxes(leaf).includes(found.axis)) continue;
      const [low, high] = leaf.box[found.axis];
      cuts.set(leaf, [{ axis: found.axis, part: (found.at - low) / (high - low) }]);
    }
    return cuts;
  }
}
