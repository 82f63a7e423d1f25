/**
 * The numbers by which steps in time are solved, judged and chosen. Those that are empirical were set on the stiff test
 * set, orbits, oscillators and switched systems, whose time is flat near these values.
 */

// The method.

/**
 * The stages of the coarser march, and the goal below which it has two more. The finer march has two more than that.
 */
export const STAGES = { usual: 5, tight: 1e-9 } as const;

// Newton's method.

/**
 * What it may leave, as a part of a step's allowed error. That adds up from step to step, as the step's own error does
 * not.
 */
export const NEWTON_PART = { coarse: 2e-3, fine: 2e-4 } as const;
export const NEWTON_ITERATIONS = 12;
/** It has failed once a correction is this part of the one before. */
export const DIVERGING = 0.9;
/**
 * Factors are kept for the next step while corrections shrink by this, or by the second if they cost `dear` iterations.
 */
export const KEPT_FACTORS = { cheap: 1e-3, costly: 0.1, dear: 10 } as const;

/** Factors that are this many times stiffer than the equations at the step's end say nothing of them. */
export const OVERRATED = 8;

// The error that a step may have.

/** Rounding may reach this many times its first-order bound in a correction, and `inError` times that in a defect. */
export const ROUNDING = { inNewton: 4, inError: 8 } as const;
/** Below this a value is zero, and above its reciprocal it is infinite: its square must be a float64. */
export const TINY = 1e-150;
/**
 * A variable that has fallen below this part of its root mean square so far has died away, and is held to that part.
 */
export const FADED = 1e-4;
/** It is still followed to this part of itself, for it may grow again. */
export const NEVER_LOST = 0.1;
/** But not by steps below this part of the time so far, as when it reaches zero at a finite time. */
export const EXTINCTION = 1e-9;
/** A variable is held to at most this many times its variation. */
export const OF_VARIATION = 2;
/** One that starts a step below this part of what it reaches there is growing from nothing. */
export const EMERGING = 0.1;

// The length of a step.

/** The first try is this part of all time. */
export const FIRST_STEP = 1e-3;
export const CONTROL = {
  /** The margin in the factor on the next length, and its bounds. Above `steady`, a step is not shortened. */
  ...{ safety: 0.85, least: 0.1, most: 6, steady: 0.95 },
  /** The factor after a step that could not be solved, and the least for an error that a step has inherited. */
  ...{ failed: 0.25, gentle: 0.75 },
  /** An error below this part of the goal shows no trend. */
  telling: 1e-2,
} as const;
/** A step keeps its length, and so its factors, unless it could grow by this much. */
export const STEADY_LENGTH = { cheap: 1.2, costly: 2 } as const;
/**
 * Time no longer advances in a step below so many roundings of the time itself. With hidden constraints, a step below
 * that part of all time is nothing but rounding.
 */
export const SHORTEST = { roundings: 16, hidden: 1e-10 } as const;
/**
 * At a break, terms are read so many roundings within the step. The marches differ, and so show what is lost at a
 * singular one.
 */
export const INSET = { coarse: 16, fine: 4 } as const;

// Switches and peaks.

/** A level has crossed zero once it is so many times its rounding beyond. */
export const HYSTERESIS = 64;
/** Levels are searched in so many panels of a step, each halved so many times at most, and bounded in so many cells. */
export const SEARCH = { panels: 8, depth: 48, cells: 1e6 } as const;
/** A loose level must cross back by this many times the goal, or at most that part, of its last swing. */
export const GUARD = { ofGoal: 30, most: 1e-2 } as const;
/**
 * A solution is on a switch, and may slide, within this part of the level's size. Where it leaves, it is taken to be
 * that part clear of it.
 */
export const SLIDING = { near: 1e-11, clear: 1e-12 } as const;
/** Events pile up once one follows itself within this part of the time so far, or sets off so many rounds of others. */
export const PILE_UP = { part: 1e-11, rounds: 100 } as const;
/**
 * A delay hands a break on so many times, each one derivative smoother; or just twice, if more than `most` wait. A step
 * is at most `longer` times one that it reads, unless that is a `sliver` of the delay.
 */
export const KINKS = { times: 7, most: 1000, longer: 3, sliver: 1e-9 } as const;
/**
 * A step is cut off at a switch within this part of either end, where its polynomial is best. Otherwise it is taken
 * again.
 */
export const NEAR_END = 0.01;
/** A switch chatters if it is met so many times in a row within this part of a step. */
export const CHATTER = { count: 12, part: 1e-7 } as const;

/**
 * An argument is sampled in so many panels. Where it changes by `steep` in one, a peak is placed to `within` of the
 * step.
 */
export const PEAKS = { panels: 6, steep: 0.5, within: 1e-10 } as const;

// Growth that long steps would damp.

/** A growing mode is resolved while the step times its eigenvalue is below this in size. */
export const RESOLVED_MODE = 3;
/** Modes are looked at after so many steps, or this part of all time, by so many steps of Arnoldi's method. */
export const GROWTH_CHECK = { steps: 32, part: 1 / 8, arnoldi: 8 } as const;

// The difference of the two marches.

/**
 * The marches meet a jump a moment apart, so an algebraic field's error is a mean over at least this part of the time
 * so far.
 */
export const BRIEF = 1e-4;
/** The marches have parted if the finer takes so many steps for one of the coarser. */
export const FOLLOWING = 300;
/** A march that parted within this part of its time, and then cannot go on, says nothing of the true solution. */
export const LONG_LOST = 0.9;
/** A field that ends this many times above its root mean square has blown up; exponential growth seldom does. */
export const BLOWN_UP = 30;

// What is kept.

/**
 * Steps are joined into patches of at most this degree, for as long as that adds this part of their allowed error, or
 * so many roundings.
 */
export const THINNING = { degree: 20, part: 0.1, roundings: 16, steps: 256 } as const;
/** A block of chosen length ends once it has so many steps and this part of all time. */
export const BLOCK = { steps: 200, part: 0.1 } as const;
/**
 * The operations in an allowance of effort, which take about five seconds. A step takes `step` beside its arithmetic.
 */
export const EFFORT = { allowance: 4e9, step: 4e3, pause: 2e6 } as const;
