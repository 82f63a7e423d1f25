/**
 * Every choice that `auto` makes, as pure functions of numbers. The order of remedies is: a wider random layer, shorter
 * blocks, trained layers under the random one, and shorter trained blocks. Effort is counted in operations, never in
 * seconds, so that a run can be repeated.
 */

/** The estimate is good to a factor of about two, so the solver aims this far below the tolerance. */
export const AIM = 0.4;
/** No relative error below this is sought: sums of hundreds of nodes in float64 do not reach it. */
const FLOOR = 3e-14;
/** A residual this small that no longer falls has met rounding, which no other remedy helps. */
export const ROUNDING = 3e-11;
/** Above this residual nothing is resolved, and one choice of ranges is as bad as another. */
export const UNRESOLVED = 0.03;
/** An error above this is outside the reach of the linearisation by which it is estimated. */
export const LOST = 0.1;
/** The work, in 10⁹ operations, after which a solve stops refining: a few minutes on two cores. */
export const BUDGET = 4500;
/** What Gauss-Newton may spend on a block even after that. */
export const LEAST_WORK = 330;
/** The earlier starts that `extended` marching matches when the user did not ask for it. */
export const MEMORY = 5;

/** The error expected for each unit of scaled residual, until an estimate has measured it. */
export const GAIN = 0.2;
/** A field that has fallen to this part of its size so far has died away: its error is not measured against the rest. */
export const DIED_AWAY = 0.1;
/** The part of a block over which to test whether shorter blocks could help at all. */
export const SLIVER = 1 / 1024;

/** The error that a block may add: its part, by length, of what the blocks before it have left of the aim. */
export function blockGoal(
  { aim, strictness, carried, before, part, partOfRest }: Readonly<
    Record<"aim" | "strictness" | "carried" | "before" | "part" | "partOfRest", number>
  >,
): number {
  // A block's hand-over costs the same however short it is. These least shares sum to 1 over 10,000 blocks.
  const least = 0.1 / (before + 1);
  // Once the aim is missed, a block need only be good enough not to make things much worse.
  return Math.max(
    strictness * Math.max((aim - carried) * partOfRest, 0.5 * Math.max(aim, carried) * Math.max(part, least)),
    FLOOR,
  );
}

/** The size of a problem, as far as the choice of a width goes. */
export interface Shape {
  readonly dimensions: number;
  readonly fields: number;
  /** Shorter blocks are on offer. */
  readonly divisible: boolean;
  /** Further blocks of a fixed length will each cost as much again. */
  readonly repeated?: boolean;
  /** Go on widening even if the first widths resolve nothing. */
  readonly patient?: boolean;
  /** A limit on the width, in place of the usual one. */
  readonly widest?: number;
}

/** The width at which ranges and activations are first compared. */
export function openingWidth({ dimensions, fields }: Shape): number {
  return Math.round(Math.min([48, 200, 300][Math.min(dimensions, 3) - 1], Math.max(900 / fields, 24)));
}

/** The widest random layer worth having: past it, the cube in QR's cost makes another remedy cheaper. */
export function widest({ dimensions, fields, divisible, repeated, patient }: Shape): number {
  const width = dimensions === 1
    ? (divisible ? 130 : 900)
    : divisible && dimensions === 2
    ? (patient ? 1600 : 1000)
    : 3000;
  return Math.floor(Math.min(width, (divisible && dimensions < 3 ? 2000 : repeated ? 2700 : 4000) / fields));
}

/** A width and the residual reached with it. */
export interface Rung {
  readonly width: number;
  readonly residual: number;
}

/** The next width to try, or undefined if no affordable one promises the `wanted` residual. */
export function nextWidth(rungs: readonly Rung[], wanted: number, shape: Shape): number | undefined {
  const last = rungs.at(-1)!, before = rungs.at(-2), limit = shape.widest ?? widest(shape);
  const next = Math.min(Math.round(1.6 * last.width), limit);
  if (next < 1.15 * last.width) return undefined;
  if (shape.divisible && !shape.patient && last.residual > UNRESOLVED) return undefined;
  if (!before) return next;
  if (last.residual < ROUNDING && last.residual > before.residual / 3) return undefined;
  // A smooth solution's residual falls about exponentially with the width, but only once its waves are resolved.
  const rate = Math.log(before.residual / last.residual) / (last.width - before.width);
  const needed = rate > 0 ? last.width + Math.log(last.residual / wanted) / rate : Infinity;
  const cheap = next * shape.fields <= (shape.divisible ? 0.55 * limit : 1400);
  return cheap || needed <= 1.1 * limit ? next : undefined;
}

/** One cycle of Gauss-Newton followed by least squares on a wide layer: its error, and all the block's work so far. */
export interface Cycle {
  readonly error: number;
  readonly work: number;
}

/** The width of each of the three trained layers in a cycle. */
export function trainedWidth(cycle: number, { dimensions, fields }: Shape): number {
  return Math.round((dimensions === 1 ? 9 : 11 + dimensions + fields) * 1.25 ** Math.min(cycle, 5));
}

/** The width of the random layer on top of them. */
export function crownWidth(cycle: number, { dimensions, fields }: Shape): number {
  return Math.round(Math.min((dimensions === 1 ? 250 : 1100 / Math.sqrt(fields)) * 1.3 ** cycle, 3400 / fields));
}

export const SPENT = "used its share of the work allowed";

/** Why no further cycle should be run, if so. */
export function whyStopCycles(
  cycles: readonly Cycle[],
  { goal, budget, divisible }: { goal: number; budget: number; divisible: boolean },
): string | undefined {
  const last = cycles.at(-1)!, best = (some: readonly Cycle[]): number => Math.min(...some.map(({ error }) => error));
  if (last.work + 2 * (last.work - (cycles.at(-2)?.work ?? 0)) > budget) return SPENT;
  if (cycles.length > 2 && !(best(cycles) < best(cycles.slice(0, -2)) / 2)) return "larger networks no longer help";
  // Each cycle gains about a factor of five for twice the work, and half the length gains more.
  if (divisible && best(cycles) > goal * 5 ** (4 - cycles.length) * 4) return "a shorter block is cheaper";
}

/** How blocks are being cut, handed from each to the next. */
export interface Pace {
  /** The length to try next. */
  readonly length: number;
  /** The longest block so far. */
  readonly longest: number;
  /** Blocks to wait before a longer one is tried again. */
  readonly wait: number;
  /** Hidden layers are being trained. */
  readonly trained: boolean;
  /** A residual of random layers that is not worth beating, because an earlier block could not. */
  readonly settled?: number;
  /** A limit on the length: the data are rough, their ripples last, and a longer block would smooth them away. */
  readonly most?: number;
}

/** The pace after a block of `length` that met its goal, with `ease` if it had much to spare. */
export function afterSuccess(pace: Pace, length: number, ease: boolean): Pace {
  const longer = ease && pace.wait === 0;
  return {
    ...pace,
    length: longer ? 1.5 * length : length,
    longest: Math.max(pace.longest, length),
    wait: Math.max(pace.wait - 1, 0),
  };
}

/** The pace for another try at a block of `length`; `residual` is the best that it reached. */
export function shorter(pace: Pace, length: number, residual: number): Pace {
  return { ...pace, length: length / (residual > 1e-2 && !pace.trained ? 4 : 2), wait: pace.longest > 0 ? 2 : 0 };
}

/** Blocks that keep shrinking mean that the solution is growing steep in space, which shorter blocks cannot cure. */
export function isSteepening({ longest }: Pace, length: number): boolean {
  return length < longest / 5;
}

/** The factor on every block's goal for another pass, when each met its own and yet the whole missed the tolerance. */
export function tighter(estimate: number, tolerance: number): number {
  return Math.max(0.3 * AIM * tolerance / estimate, 1e-7) * (estimate > LOST ? 1e-2 : 1);
}

/** Whether to march again with tighter goals: the first blocks met theirs, but the problem amplified their errors. */
export function wantsAnotherPass(
  blocks: readonly { met: boolean; pass: number; work: number }[],
  { estimate, tolerance }: { estimate: number; tolerance: number },
): boolean {
  const { pass, work } = blocks.at(-1)!, met = blocks.filter(({ met }) => met).length;
  return estimate > tolerance && blocks.length > 1 && pass < 2 && work < BUDGET / 2 && blocks[0].met &&
    met >= 0.8 * blocks.length;
}

/** The range in time for a block `ratio` times as long. A short block still needs some, and a sliver says little. */
export function rangeInTime(range: number, ratio: number): number {
  return ratio > 3 ? Math.min(2 * range, 1) : Math.max(range * ratio ** 0.8, Math.min(range, 0.1));
}

/** Whether cutting a block has stopped paying, given the residual reached at each length so far. */
export function isFutile(residuals: readonly number[], spatial: boolean): boolean {
  const [before, last] = residuals.slice(-2);
  if (residuals.filter((residual) => residual === Infinity).length > 3) return true;
  return spatial && residuals.length > 7 ||
    residuals.length > 1 && last < (spatial ? 1e-4 : 1e-8) && last > before / 2.5;
}

/** Whether cutting gains only a power of the length, and not the orders of magnitude that a smooth solution gives. */
export function isRough(residuals: readonly number[]): boolean {
  return residuals.length > 1 && residuals.at(-1)! > residuals.at(-2)! / 6;
}

/** Ripples of which more than this part outlast a block are taken to last for good. They earn one more halving. */
export const LASTING = 0.8;

/** Beside the residual that rough data leave in the first block, this part of it is accepted in each later one. */
export const BESIDE_ROUGH = 0.1;

/** The error, over the tolerance, that is accepted in a short first block. It either fades, or no method avoids it. */
export const ROUGH_START = 2;

/** The whole error that is accepted in a block that misses its own goal. A kink in the data costs the same at any length. */
export function roughAllowance(tolerance: number, { part, partOfRest }: { part: number; partOfRest: number }): number {
  const elapsed = 1 - part / partOfRest + part;
  return tolerance * (part === partOfRest && part < 1 / 6 ? ROUGH_START : 0.5 + 0.35 * elapsed);
}

/** Whether halving a trained block gained too little to try it again. An error of order one says nothing either way. */
export function halvingFailed(before: number, after: number): boolean {
  return after > before / 3 && after < LOST / 3;
}

/** Trained layers manage much longer blocks than the random ones had shrunk to. */
export function turnToTraining(pace: Pace): Pace {
  return pace.trained
    ? pace
    : { ...pace, length: pace.longest > 0 ? 2 * pace.longest : 8 * pace.length, trained: true };
}

/** The work that a block may spend, of what is `left`. Early blocks get more than their part, since errors are handed on. */
export function blockBudget(left: number, partOfRest: number): number {
  return left * Math.min(1.5 * partOfRest, 1);
}

/** Whether a block is so short that time no longer advances, as just before a blow-up. */
export function isTooShort(length: number, start: number, [first, last]: readonly [number, number]): boolean {
  return length < Math.max(1e-13 * (last - first), 1e-8 * (start - first), 1e-12 * Math.abs(start));
}

/** Whether the last block's error is as large as some field is, or has lately been. */
export function isLost(blocks: readonly { sizes: readonly number[]; errors: readonly number[] }[]): boolean {
  return blocks.at(-1)!.errors.some((error, f) => blocks.every(({ sizes }) => error > LOST * sizes[f]));
}

/** Whether the march has slowed to a crawl: its blocks have shrunk or gone wrong, and the rest would cost many budgets. */
export function isCrawling(
  blocks: readonly { work: number; pace: Pace }[],
  { length, rest, missed }: { length: number; rest: number; missed: boolean },
): boolean {
  const { work, pace } = blocks.at(-1)!,
    recent = blocks.slice(-4),
    each = (work - recent[0].work) / (recent.length - 1);
  return work > BUDGET / 2 && each * rest / length > 5 * BUDGET && (missed || length < pace.longest / 8);
}
