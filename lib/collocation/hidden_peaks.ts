/** Finds what a formula does between the points, node by node, so that a smooth term masks no narrow one. */
import { call, mul, number, sum } from "../expression/build.ts";
import { type Cell, freeAxes, narrowed, type Point } from "../expression/cells.ts";
import { findPeak, type Peak, widthsOf } from "../expression/peaks.ts";
import { Probe } from "../expression/probe.ts";
import { isJump, switchOf } from "../expression/switches.ts";
import type { Expression, Interval } from "../expression/types.ts";
import type { Model } from "../problem/model.ts";
import { isShaped } from "./fitted_fields.ts";
import { largestOn } from "./largest.ts";
import type { Site } from "./sites.ts";
import { steepSteps, sumsIn } from "./steepness.ts";

/** The points that look at a box. */
export interface Sight {
  /** About how many there are along an axis. */
  readonly count: number;
  /** A few of them, which are enough to clear most smooth nodes. */
  readonly few: readonly Point[];
  /** All of them, as far as they differ in `axes`. */
  all(axes: readonly number[]): readonly Point[];
}

/** A peak that the points miss. */
export interface Hidden {
  readonly point: Point;
  /** Its width along each axis, as a share of the box. */
  readonly widths: readonly number[];
}

/** An expression whose bounds are compared with what the points see. */
interface Watch {
  readonly e: Expression;
  /** The step of the site's formulas that moves with it. */
  readonly step: number;
  probe?: Probe;
  largest?: number;
}

/** Changes below this share of a value are rounding errors. */
const ROUNDING = 16 * Number.EPSILON;

function rangeAt(probe: Probe, points: readonly Point[]): Interval {
  let low = Infinity, high = -Infinity;
  for (const point of points) {
    const value = probe.at(point);
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}

function isQuotient(e: Expression): boolean {
  return e.kind === "call" && e.operation === "div";
}

function excessOf(bounds: Interval, low: number, high: number): number {
  return Math.max(bounds[1] - high, low - bounds[0]);
}

/** What is too small to count. */
export interface Floors {
  /** The share of its node's largest value that a peak must reach. */
  readonly height: number;
  /** The share of its variation in the box by which a whole source or coefficient must change. */
  readonly effect: number;
}

/** The search on one site. With `varies`, it is only among the nodes that are no polynomial in what that picks. */
export function peakFinder(
  model: Model,
  site: Site,
  floors: Floors,
  varies?: (e: Expression) => boolean,
): (box: Cell, sight: Sight) => Iterable<Hidden> {
  const { coordinates } = model, { limits } = site, share = Math.max(floors.height, ROUNDING);
  const formulas = new Probe([...site.parts, ...site.outlines], coordinates), { steps, bounds, values } = formulas;
  const parts = formulas.outputs.slice(0, site.parts.length), sums = sumsIn(formulas);
  const watches = steps.map(({ node }, step): Watch => ({ e: node, step })), combined = new Map<string, Watch>();
  const probeOf = (watch: Watch): Probe => watch.probe ??= new Probe([watch.e], coordinates);
  // A fitted field is dear to search, and changes with each fit, so its terms are sized by their bounds alone.
  const boundOf = (probe: Probe): number =>
    Math.max(0, ...probe.roughlyOver(site.extent).map(Math.abs).filter(Number.isFinite));
  const largest = (watch: Watch): number =>
    watch.largest ??= varies ? boundOf(probeOf(watch)) : largestOn(probeOf(watch), model, site);
  const lastPart = Math.max(-1, ...parts), watched: boolean[] = [];
  for (const { node, inputs } of steps) {
    watched.push(!varies || isShaped(node, varies) || inputs.some((i) => watched[i]));
  }
  const isWatched = (step: number): boolean => watched[step];

  const nonlinear = watches.filter(({ e, step }) =>
    e.kind === "call" && step <= lastPart && !["add", "sub", "neg", "mul"].includes(e.operation) &&
    (e.operation !== "div" || e.args[1].kind !== "number") && isWatched(step)
  );
  const products = watches.filter(({ e, step }) =>
    e.kind === "call" && ["mul", "div"].includes(e.operation) && isWatched(step)
  );
  // In max(x, a narrow cone) the cone may stay within the range of x, so each side of a kink is watched by itself.
  const kinks = nonlinear.filter(({ e }) => !isJump(e) && switchOf(e)).map(({ e, step }) => ({
    step,
    sides: (["min", "max"] as const).map((side): Watch => ({ e: call(side, switchOf(e)!, number(0)), step })),
  }));

  /** Whether a part would change if a watch had the value `base` at its peak: overflow in a logistic changes none. */
  function matters({ e, step }: Watch, { point, value }: Peak, base: number, spreads: Float64Array): boolean {
    if (step > lastPart) return true;
    formulas.at(point);
    const before = values.slice();
    formulas.at(point, step, e === steps[step].node ? base : before[step] + (base - value));
    return parts.some((part) => {
      const change = Math.abs(values[part] - before[part]);
      return change > ROUNDING * Math.abs(before[part]) && change > floors.effect * spreads[part] &&
        change > ROUNDING ** 2 * largest(watches[part]);
    });
  }

  function search(watch: Watch, box: Cell, sight: Sight, spreads: Float64Array): Hidden | undefined {
    const probe = probeOf(watch), axes = freeAxes(box, probe.axes);
    if (axes.length === 0) return undefined;
    const range = probe.over(narrowed(box, limits.margins));
    if (watch.largest !== undefined && range[1] - range[0] <= share * watch.largest) return undefined;
    const seen = rangeAt(probe, sight.all(axes)), beyond = excessOf(range, ...seen);
    if (!(beyond > seen[1] - seen[0] && seen[0] <= seen[1])) return undefined;
    const excess = Math.max(seen[1] - seen[0], share * largest(watch), ROUNDING * Math.max(-seen[0], seen[1]));
    if (!(beyond > excess)) return undefined;
    const baseOf = ({ value }: Peak): number => value > seen[1] ? seen[1] : seen[0];
    const accepts = (peak: Peak): boolean => matters(watch, peak, baseOf(peak), spreads);
    const peak = findPeak(probe, box, { seen, excess, limits, reach: 1 / sight.count, accepts });
    return peak && { point: peak.point, widths: widthsOf(probe, box, peak, baseOf(peak)) };
  }

  const lows = new Float64Array(steps.length), highs = lows.slice(), spreads = lows.slice();
  function suspects(box: Cell, sight: Sight): Watch[] {
    formulas.roughlyOver(narrowed(box, limits.margins));
    lows.fill(Infinity);
    highs.fill(-Infinity);
    for (const point of sight.few) {
      formulas.at(point);
      for (let i = 0; i < steps.length; i++) {
        if (values[i] < lows[i]) lows[i] = values[i];
        if (values[i] > highs[i]) highs[i] = values[i];
      }
    }
    for (let i = 0; i < steps.length; i++) spreads[i] = Number.isFinite(highs[i] - lows[i]) ? highs[i] - lows[i] : 0;
    const unclear = ({ step }: Watch): boolean => !(excessOf(bounds[step], lows[step], highs[step]) <= spreads[step]);
    const steep = steepSteps(formulas, sight.count);
    // The bounds of a quotient are loose, and one that is not steep can hide nothing.
    const found = nonlinear.filter((watch) => unclear(watch) && (steep[watch.step] || !isQuotient(watch.e)));
    if (!steep.includes(true)) return found;
    for (const { step, sides } of kinks) if (steep[step]) found.push(...sides);
    found.push(...products.filter((watch) => steps[watch.step].inputs.every((i) => steep[i]) && unclear(watch)));
    for (const { step, terms } of sums) {
      const sharp = terms.filter((term) => steep[term.step] && isWatched(term.step));
      if (sharp.length < 2) continue;
      const key = `${step}: ${sharp.map((term) => term.step)}`;
      if (!combined.has(key)) {
        combined.set(key, { e: sum(sharp.map((term) => mul(number(term.factor), steps[term.step].node))), step });
      }
      found.push(combined.get(key)!);
    }
    return found;
  }

  if (nonlinear.length === 0) return function* () {};
  return function* (box, sight) {
    for (const watch of suspects(box, sight)) {
      const hidden = search(watch, box, sight, spreads);
      if (hidden) yield hidden;
    }
  };
}
