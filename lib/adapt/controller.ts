/**
 * The controller: after each solve and estimate it says whether to accept, cut patches, enlarge the network, shorten the
 * step in time, or stop. Every function here is pure, and every constant that steers a solve is here. Effort is counted
 * in operations and never in seconds, so that a run can be repeated.
 */
import type { Outcome } from "../solution/report.ts";

/** The estimate is good to a factor of about two, so the solver aims this far below the tolerance. */
export const AIM = 0.4;
/** No relative error below this is sought: sums of hundreds of terms in float64 do not reach it. */
export const FLOOR = 3e-14;
/** An error above this is outside the reach of the linearisation by which it is estimated. */
export const LOST = 0.1;
/** A field that has fallen to this part of its size so far has died away: its error is not measured against the rest. */
export const DIED_AWAY = 0.1;
/** A field that varies by less than this part of its size rides on a constant, and is held to its variation. */
export const RIDING = 0.2;
/** Empirical: a step whose last patches fit this often into its length costs more than shorter steps would. */
const DEEPEST = 4;
/** Refinement has stalled when the weights have grown by this factor and the error has not halved. */
const STALL = 4;

/** One solve and estimate at a fixed resolution. */
export interface Round {
  /** The relative error that this step adds, in the worst field. */
  readonly error: number;
  /** The estimate resolves the error. */
  readonly trusted: boolean;
  /** The trainer converged, to finite residuals. */
  readonly solved: boolean;
  /** Rounding, and not resolution, decides the error. */
  readonly rounded: boolean;
  /** The number of weights that were fitted. */
  readonly size: number;
  /** The part of the scheme's allowance for one step that is spent, by work or by memory; at 1 it is used up. */
  readonly spent: number;
  /** How often the patches at the step's end would fit into its length, on average; 1 for one network. */
  readonly depth: number;
  /** Patches can be cut. */
  readonly canCut: boolean;
  /** The factor by which the largest network on offer should lower the error: 1 if there is none, 0 if unknown. */
  readonly raising: number;
  /** The root mean square of each field, where the scheme measures it. */
  readonly sizes?: readonly number[];
}

/** What to do after a round. An outcome ends the step. */
export type Decision = "cut" | "raise" | "shorten" | Outcome;

/** Where a step stands. */
export interface Standing {
  /** The relative error that it may add. */
  readonly goal: number;
  /** A shorter step is on offer. */
  readonly canShorten: boolean;
}

/** Below this part of the allowance refinement is cheap, and a hidden layer may yet appear, so nothing counts as stalled. */
const PATIENCE = 0.3;

function hasStalled(rounds: readonly Round[]): boolean {
  const last = rounds.at(-1)!, before = rounds.findLast(({ size }) => STALL * size <= last.size);
  return last.spent > PATIENCE && before !== undefined && !(last.error < before.error / 2);
}

/** The decision after the last of a step's rounds. */
export function decide(rounds: readonly Round[], { goal, canShorten }: Standing): Decision {
  const { error, trusted, solved, rounded, spent, depth, canCut, raising } = rounds.at(-1)!;
  if (error <= goal && trusted) return "converged";
  if (rounded) return "rounding";
  const exhausted = spent >= 1 || !canCut && raising >= 1;
  if (canShorten && (!solved || depth > DEEPEST || exhausted && !canCut)) return "shorten";
  if (!Number.isFinite(error)) return "not-finite";
  if (exhausted) return "size-limit";
  if (hasStalled(rounds)) return "stalled";
  return !canCut || error * raising <= goal || raising < 0.1 ? "raise" : "cut";
}

/** The error that a step may add, when the steps before it have handed on `carried`. All are relative. */
export function goalOf({ aim, carried }: Readonly<Record<"aim" | "carried", number>>): number {
  // Once the aim is missed, a step need only be good enough not to make things much worse.
  return Math.max(aim, carried / 4, FLOOR);
}

/**
 * How much more the square of the error at a step's end counts than that within it. It may last for all the `rest` of
 * time. The cap is for steps that lengthen as they go, as in stiff kinetics, of which there are few.
 */
export function persistence(
  { length, rest, steps, used }: Readonly<Record<"length" | "rest" | "steps" | "used", number>>,
): number {
  return Math.min(rest / length, 100 + 10 * steps) ** Math.min(0.15 + used / 1.5, 1);
}

/** The length of the next try, after a step of `length` that ended with `round` and `decision`. */
export function nextLength(
  length: number,
  round: Round,
  { decision, goal }: { decision: Decision; goal: number },
): number {
  if (decision === "shorten") return length / 4;
  return length * (round.depth > 1.6 ? 0.6 : round.depth > 1.15 ? 1 : round.error < goal / 30 ? 2 : 1.4);
}

/** Whether a step is so short that time no longer advances, as just before a blow-up. */
export function isTooShort(length: number, start: number, [first, last]: readonly [number, number]): boolean {
  return length < Math.max(1e-15 * (last - first), 1e-10 * (start - first), 1e-12 * Math.abs(start));
}

/** A march may spend this many steps' allowances in steps that miss their goals, and this many before it is judged slow. */
const WASTE = 2, CRAWL = 1.5;

/** How a march stands after a step. */
export interface Course {
  /** The relative error at hand, with all that was handed on, in the worst field. */
  readonly error: number;
  /** The allowances spent in all, and since the first step that missed its goal. */
  readonly spent: number;
  readonly wasted: number;
  /** The time that is left, in units of the last step, and that step's length over the longest so far. */
  readonly left: number;
  readonly shrunk: number;
}

/** Why no step can usefully follow, if so. */
export function whyStop({ error, spent, wasted, left, shrunk }: Course): Outcome | undefined {
  if (!(error <= LOST)) return "lost";
  if (wasted > WASTE) return "stalled";
  return spent > CRAWL && left > 1000 && shrunk < 1 / 30 ? "short-steps" : undefined;
}

/**
 * The factor on the aim for another march, if one is worth making: the steps met their goals, but the problem amplified
 * their errors to `excess` times the tolerance.
 */
export function tightening(
  { excess, met, passes }: { excess: number; met: boolean; passes: number },
): number | undefined {
  return excess > 1 && met && passes < 3 ? Math.max(0.5 * AIM / excess, 1e-7) : undefined;
}

/** The sizes of a problem that the cost of a patch depends on. */
export interface Extent {
  readonly dimensions: number;
  readonly fields: number;
}

/** The highest degree of a patch by the number of coordinates: past it, cutting is cheaper whatever the solution. */
export function mostDegree({ dimensions, fields }: Extent): number {
  // The cost goes with the cube of the weights, so several fields get about as many as one and a half would.
  return Math.max(
    Math.round([24, 18, 12][dimensions - 1] * Math.min(1.5 / fields, 1) ** (dimensions > 1 ? 1 / dimensions : 0)),
    8,
  );
}

/** Empirical: with layers or corners, the cheapest degree is about the number of digits wanted, plus three. */
export function leastDegree(goal: number, extent: Extent): number {
  const digits = Math.min(-Math.log10(goal), 12), degree = Math.round(digits + 5) + [4, 0, -1][extent.dimensions - 1];
  return Math.min(Math.max(degree, 8), mostDegree(extent));
}

/** So few patches that a higher degree on all of them is always affordable. */
const FEW_PATCHES = 4;
/** Where two degrees more leave over this part of the residual, the solution is not smooth on the patches' scale. */
const ROUGH = 0.5;

/** How a round's error lies: in `marked` of the patches, with two degrees more leaving `contraction` of the residual. */
export type Spread = Readonly<Record<"degree" | "patches" | "marked" | "contraction", number>>;

/** The highest degree on offer. */
export function degreeOnOffer({ degree, patches, marked }: Spread, extent: Extent): number {
  const most = mostDegree(extent);
  return patches <= FEW_PATCHES ? most : 2 * marked > patches ? Math.min(degree + 2, most) : degree;
}

/** The degree to go on with when patches are cut, or in the next step: a high one does not pay on a rough solution. */
export function degreeAfter({ degree, patches, contraction }: Spread, least: number): number {
  return contraction > ROUGH && patches > FEW_PATCHES ? least : degree;
}

/** One round of cuts aims to leave no less than this part of the error's square: deeper causes are not yet seen clearly. */
const UNMARKED = 0.02;

/** Dörfler's marking: the fewest patches whose `parts` of the error leave the rest within the goal. The largest is first. */
export function mark(parts: ArrayLike<number>, { error, goal }: { error: number; goal: number }): number[] {
  const order = Array.from(parts, (_, i) => i).sort((a, b) => parts[b] - parts[a]);
  const total = order.reduce((sum, i) => sum + parts[i], 0);
  let left = total * Math.max(UNMARKED, 0.3 * Math.min(goal / error, 1) ** 2);
  while (order.length > 1 && (left -= parts[order.at(-1)!]) >= 0) order.pop();
  return order;
}

/** A marked patch is halved along further axes until this part of its squared error should be left. */
const LEFT_BY_CUTS = 0.25;

/** Of the `open` axes, those along which to halve a patch, the most useful first. */
export function axesToCut(open: readonly number[], left: (axes: readonly number[]) => number): number[] {
  const axes: number[] = [];
  for (let now = 1; now > LEFT_BY_CUTS && axes.length < open.length;) {
    const trials = open.filter((k) => !axes.includes(k)).map((k) => [k, left([...axes, k])]);
    const [axis, next] = trials.reduce((best, trial) => trial[1] < best[1] ? trial : best);
    if (next > (1 - LEFT_BY_CUTS) * now) break;
    axes.push(axis);
    now = next;
  }
  return axes;
}

/** What one step may spend: operations, about twenty seconds' worth on two cores, and doubles of factors, 640 MB. */
export const ALLOWANCE = { work: 2e11, memory: 8e7 } as const;
/** Patches are joined for the next step if that changes the fields by less than this part of its goal. */
export const JOINED = 0.003;
/** A patch's scaled residual is rounding up to about this, when further cuts do not lower the error. */
export const ROUNDING = 1e-11;
/** A fit to data is held to this error whatever the tolerance, since the constants would take up a larger one. */
export const WITH_DATA = 4e-6;
/** The fields pass near the data on patches that resolve them to this error, before the equations are made to hold. */
export const NEAR_DATA = 1e-2;
