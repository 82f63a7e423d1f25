/** Finds what a formula does between the points, node by node, so that a smooth term masks no narrow one. */
import { call, mul, number, sum } from "../../expression/build.ts";
import { type Cell, freeAxes, narrowed, type Point } from "../../expression/cells.ts";
import { Probe } from "../../expression/probe.ts";
import { findPeak, type Peak, widthsOf } from "../../expression/search.ts";
import { isJump, switchOf } from "../../expression/switches.ts";
import type { Expression, Interval } from "../../expression/types.ts";
import { holdsField } from "../../expression/walk.ts";
import type { Model } from "../model.ts";
import { type KnownSite, largestOn } from "./sites.ts";

// Two steps that the points both see can still hide a pulse between them. These find the terms that could.

function spansScales([low, high]: Interval, ratio: number): boolean {
  return low * high <= 0 || Math.max(low / high, high / low) > ratio;
}

/** Which steps may change within the spacing of `count` points, by their bounds on the probe's last cell. */
function steepSteps({ steps, bounds }: Probe, count: number): boolean[] {
  const steep: boolean[] = [];
  function isSteep(i: number): boolean {
    const { node, inputs } = steps[i];
    if (node.kind !== "call" || bounds[i][0] === bounds[i][1]) return false;
    const first = inputs[0], last = inputs[inputs.length - 1], a = bounds[first], b = bounds[last];
    if (steep[first] || steep[last]) return true;
    switch (node.operation) {
      case "sign":
        return true;
      case "mod":
        return b[0] !== b[1] || Math.floor(a[0] / b[0]) !== Math.floor(a[1] / b[0]);
      case "abs":
        return a[0] < 0 && a[1] > 0;
      case "min":
      case "max":
        return a[0] < b[1] && b[0] < a[1];
      case "exp":
      case "tanh":
      case "sech":
      case "cosh":
      case "sinh":
      case "atan":
      case "asinh":
      case "erf":
      case "erfc":
      case "besseli":
        return a[1] - a[0] > count;
      case "div":
      case "log":
      case "log10":
      case "acosh":
      case "sqrt":
        return spansScales(b, count);
      case "angle":
        return spansScales(a, count) && spansScales(b, count);
      case "pow":
        return b[0] !== b[1] || (b[0] < 1 || b[0] > count) && spansScales(a, count ** (1 / Math.abs(b[0])));
      default:
        return false;
    }
  }
  for (let i = 0; i < steps.length; i++) steep.push(isSteep(i));
  return steep;
}

/** A step times a number. */
export interface Term {
  readonly step: number;
  readonly factor: number;
}

/** The whole sums among a probe's steps, each with its terms. Brackets and constant factors are multiplied out. */
function sumsIn({ steps, outputs }: Probe): { step: number; terms: Term[] }[] {
  function linearIn(step: number): Term[] | undefined {
    const { node, inputs: [a, b] } = steps[step];
    if (node.kind !== "call") return undefined;
    const { operation, args } = node, [p, q] = args.map((arg) => arg.kind === "number" ? arg.value : undefined);
    if (operation === "neg") return [{ step: a, factor: -1 }];
    if (operation === "add" || operation === "sub") {
      return [{ step: a, factor: 1 }, { step: b, factor: operation === "add" ? 1 : -1 }];
    }
    if (operation === "mul" && (p ?? q) !== undefined) return [{ step: p === undefined ? a : b, factor: (p ?? q)! }];
    return operation === "div" && q !== undefined ? [{ step: a, factor: 1 / q }] : undefined;
  }
  const linear = steps.map((_, step) => linearIn(step));
  const whole = new Set([...outputs, ...steps.flatMap(({ inputs }, step) => linear[step] ? [] : inputs)]);
  return [...whole].filter((step) => linear[step]).map((step) => {
    // A step follows its arguments, so one pass downward gathers every use of each.
    const factors = new Float64Array(step + 1), terms: Term[] = [];
    factors[step] = 1;
    for (let i = step; i >= 0; i--) {
      if (factors[i] === 0) continue;
      if (linear[i]) { for (const term of linear[i]!) factors[term.step] += factors[i] * term.factor; }
      else if (steps[i].node.kind === "call") terms.push({ step: i, factor: factors[i] });
    }
    return { step, terms };
  }).filter(({ terms }) => terms.length > 1);
}

/** Whether a node can switch, or have a narrow feature, at some value of a field. A polynomial in the fields cannot. */
export function isShaped(node: Expression, varies: (e: Expression) => boolean = holdsField): boolean {
  if (node.kind !== "call" || ["add", "sub", "neg", "mul"].includes(node.operation)) return false;
  const { operation, args: [, b] } = node;
  if (operation === "pow" && b.kind === "number" && Number.isInteger(b.value) && b.value >= 0) return false;
  return varies(operation === "div" ? b : node);
}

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
const LEAST_CHANGE = 16 * Number.EPSILON;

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
  site: KnownSite,
  floors: Floors,
  varies?: (e: Expression) => boolean,
): (box: Cell, sight: Sight) => Iterable<Hidden> {
  const { coordinates } = model, { limits } = site, share = Math.max(floors.height, LEAST_CHANGE);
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
      return change > LEAST_CHANGE * Math.abs(before[part]) && change > floors.effect * spreads[part] &&
        change > LEAST_CHANGE ** 2 * largest(watches[part]);
    });
  }

  function search(watch: Watch, box: Cell, sight: Sight, spreads: Float64Array): Hidden | undefined {
    const probe = probeOf(watch), axes = freeAxes(box, probe.axes);
    if (axes.length === 0) return undefined;
    const range = probe.over(narrowed(box, limits.margins));
    if (watch.largest !== undefined && range[1] - range[0] <= share * watch.largest) return undefined;
    const seen = rangeAt(probe, sight.all(axes)), beyond = excessOf(range, ...seen);
    if (!(beyond > seen[1] - seen[0] && seen[0] <= seen[1])) return undefined;
    const excess = Math.max(seen[1] - seen[0], share * largest(watch), LEAST_CHANGE * Math.max(-seen[0], seen[1]));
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
    // A point may see one factor's peak just where the other is zero, as in x*exp(-x^2/w).
    found.push(...products.filter((watch) => steps[watch.step].inputs.some((i) => steep[i]) && unclear(watch)));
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
