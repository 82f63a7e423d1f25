/** Nothing that is known before the solve may hide between the points. */
import { remember } from "../../core/remember.ts";
import { type Box, centreOf, freeAxes, type Point, scatteredIn } from "../../expression/cells.ts";
import { Probe } from "../../expression/probe.ts";
import { rootAlong, widthsOf } from "../../expression/search.ts";
import type { Expression } from "../../expression/types.ts";
import { leaves } from "../../expression/walk.ts";
import { gauss } from "../../numerics/gauss.ts";
import { fluxJumpIn } from "../check/jumps.ts";
import { witnessesOf } from "../dense_samples.ts";
import type { Model } from "../model.ts";
import { breakIn } from "./breaks.ts";
import { finderFor, pointsOn } from "./curves.ts";
import { type Floors, type Hidden, peakFinder, type Sight } from "./peaks.ts";
import { type Finding, gaussGrid, sampleFinder } from "./samples.ts";
import { type KnownSite, sitesOf } from "./sites.ts";
import { type Subcell, type Subcells, subcellsIn, subcellsOf } from "./subcells.ts";

const readsFittedField: (e: Expression) => boolean = remember((e) =>
  e.kind === "given" ? e.given.isFitted === true : e.kind === "call" && e.args.some(readsFittedField)
);

/** A feature may be ignored below this share of the tolerance, which leaves room for many, and for amplification. */
const NEGLIGIBLE = 0.01;
/** No patch is cut for a feature once it is only so many rounding margins wide. */
const THINNEST = 64;

/** What decides the points of a patch. */
interface Rules {
  readonly count: number;
  /** Along each axis, in [−1, 1]. */
  readonly points: Float64Array;
  subcells(): readonly Subcell[];
}

/** Where the lines of a box's Gauss grid meet a curved wall. */
function wallPoints(
  wall: Probe,
  { limits }: KnownSite,
  box: Box,
  axes: readonly number[],
  units: Float64Array,
): Point[] {
  const across = freeAxes(box, wall.axes), all = [...new Set([...axes, ...across])];
  return across.flatMap((axis) =>
    gaussGrid(box, all.filter((other) => other !== axis), units).flatMap((point) => {
      const cell = point.map((x, k): Box[number] => k === axis ? box[k] : [x, x]), [from, to] = box[axis];
      const root = rootAlong(wall, { point, axis, cell }, { from, to, limits, any: true });
      return root === undefined ? [] : [point.with(axis, root)];
    })
  );
}

/**
 * The points of a box that a wall or a curved break crosses. Values beyond a wall must not mask a layer just within it,
 * and a thin layer between two breaks has points of its own.
 */
function pointsWithin(model: Model, box: Box, { subcells, count }: Rules): Point[] {
  return subcells().flatMap(({ sides }) => {
    const rule = pointsOn(model, box, { sides, count });
    return typeof rule === "object" ? Array.from(rule.shares, (_, i) => rule.columns.map((column) => column[i])) : [];
  });
}

function gaussSight(model: Model, site: KnownSite, box: Box, rules: Rules): Sight {
  const { count, points } = rules, free = freeAxes(box), grids = new Map<string, Point[]>();
  const few = [...gaussGrid(box, free, [points[0], points[count - 1]]), ...gaussGrid(box, free, [points[count >> 1]])];
  let within: Point[] | undefined;
  function all(axes: readonly number[]): Point[] {
    const key = axes.join();
    if (!grids.has(key)) {
      const own = site.wall && free.length === box.length
        ? wallPoints(site.wall, site, box, axes, points)
        : within ??= pointsWithin(model, box, rules);
      // A wall that few lines meet is short, and its own points are closer together than the grid's.
      grids.set(key, own.length >= count ? own : [...own, ...gaussGrid(box, axes, points)]);
    }
    return grids.get(key)!;
  }
  return { count, few: site.wall ? few : few.filter(site.limits.holds), all };
}

/** What the search for narrow features is held to. */
export interface FeatureSearch {
  readonly tolerance: number;
  /** The sites to search, if not the model's own. Then only terms that read a fitted field are looked at. */
  readonly fitted?: readonly KnownSite[];
  /** False for a peak in a box that is of no account. */
  counts?(peak: Hidden, box: Box, count: number): boolean;
  /** The parts of a box that have points of their own, if the model's breaks do not decide that. */
  divided?(box: Box): Subcells;
}

/** The box has `count` points along each axis, which are Gauss's unless they are given. */
export type Inspector = (box: Box, count: number, points?: Float64Array) => Finding | undefined;

/** Says along which axis to halve a patch with `count` Gauss points an axis, towards a feature that its points miss. */
export function featureFinder(model: Model, { tolerance, fitted, counts, divided }: FeatureSearch): Inspector {
  const floor = NEGLIGIBLE * tolerance;
  const finders = (fitted ?? sitesOf(model)).filter(({ parts }) => parts.length > 0).map((site) => ({
    site,
    peaks: peakFinder(model, site, { height: floor, effect: floor }, fitted && readsFittedField),
    samples: leaves(fitted ? [] : site.parts).flatMap((leaf) =>
      leaf.kind === "given" ? [sampleFinder(leaf, model, site, floor)] : []
    ),
  }));
  return (box, count, points = gauss(count).points) => {
    let known: Subcell[] | undefined;
    const subcells = (): Subcell[] => known ??= subcellsIn(divided?.(box) ?? subcellsOf(finderFor(model, box), box));
    for (const { site, peaks, samples } of finders) {
      const canCut = (axis: number): boolean => box[axis][1] - box[axis][0] > THINNEST * site.limits.margins[axis];
      for (const part of site.within(box)) {
        for (const peak of peaks(part, gaussSight(model, site, part, { count, points, subcells }))) {
          const { widths } = peak, axis = widths.indexOf(Math.min(...widths));
          if (widths[axis] < 1 && canCut(axis) && (counts?.(peak, part, count) ?? true)) {
            return { axis, at: centreOf(box)[axis], kind: "feature" };
          }
        }
        for (const find of samples) {
          const finding = find(part, count);
          if (finding && canCut(finding.axis)) return finding;
        }
      }
    }
    return undefined;
  };
}

/**
 * Says where to cut a patch: at a break, or towards a feature. A slanted or curved ridge needs patches all along it, so
 * the caller must still keep to a limit on patches.
 */
export function inspectorOf(model: Model, search: FeatureSearch): Inspector {
  const featureIn = featureFinder(model, search);
  return (box, count) => {
    const plane = breakIn(model, box);
    return plane ? { ...plane, kind: "break" } : featureIn(box, count);
  };
}

/** One network cannot follow a feature below this share of its points' spacing, if no point is likely to be in it. */
const TOO_NARROW = 0.25;
/** Only a feature's body is held against one network, not the tail that it leaves in a neighbouring block. */
const BODY: Floors = { height: 0.1, effect: 1e-10 };
/** So few points look first that they are unlikely to meet a feature which the network's points will miss. */
const GLANCE = 16;

const bodyFindersOf = remember((model: Model) =>
  sitesOf(model).map((site) => ({ site, find: peakFinder(model, site, BODY) }))
);

/** The highest and lowest known values of the tables and functions on a site, where they stand out from `points`. */
function* extremes(model: Model, site: KnownSite, box: Box, points: readonly Point[]): Generator<Hidden> {
  for (const leaf of leaves(site.parts)) {
    if (leaf.kind !== "given" || leaf.given.isFitted) continue;
    const probe = new Probe([{ ...leaf, by: "" }], model.coordinates), centre = centreOf(box);
    const places = leaf.given.knots?.length === 1
      ? leaf.given.knots[0].map((x) => centre.with(probe.axes[0], x))
      : witnessesOf(leaf.given, model, site.extent).map(({ point }) => point);
    const peaks = places.filter((point) => box.every(([low, high], k) => point[k] >= low && point[k] <= high))
      .map((point) => ({ point, value: probe.at(point) })).sort((a, b) => a.value - b.value);
    const seen = points.map((point) => probe.at(point)), low = Math.min(...seen), high = Math.max(...seen);
    for (const peak of [...peaks.slice(0, 1), ...peaks.slice(-1)]) {
      if (Math.max(peak.value - high, low - peak.value) > Math.max(high - low, 1e-12 * Math.abs(high))) {
        yield { point: peak.point, widths: widthsOf(probe, box, peak, peak.value > high ? high : low) };
      }
    }
  }
}

/** What one network with so many scattered points in a box cannot represent, and a point where it lies. */
export function unresolvedBy(
  model: Model,
  box: Box,
  pointCount: number,
): { kind: "flux-jump" | "feature"; at: number[] } | undefined {
  const jump = fluxJumpIn(model, box);
  if (jump) return { kind: "flux-jump", at: jump };
  const count = pointCount ** (1 / box.length);
  for (const { site, find } of bodyFindersOf(model)) {
    for (const part of site.within(box)) {
      const few = Array.from({ length: GLANCE }, (_, i) => scatteredIn(part, i));
      const peaks = find(part, { count: Math.max(count, 4), few, all: () => few });
      for (const { point, widths } of [...peaks, ...extremes(model, site, part, few)]) {
        const expected = widths.reduce((total, width) => total * width, count ** freeAxes(part).length);
        if (expected < TOO_NARROW && Math.min(...widths) * count < TOO_NARROW) {
          return { kind: "feature", at: [...point] };
        }
      }
    }
  }
  return undefined;
}
