/**
 * The numbers by which the controller chooses what to do next. Those marked empirical were set by the total time of some
 * sixty problems with layers, corners, fronts and waves, which is flat near these values.
 */

// Errors. All are relative.

/** The estimate is good to a factor of about two, so the solver aims this far below the tolerance. */
export const AIM = 0.4;
/** No error below this is sought: sums of hundreds of terms in float64 do not reach it. */
export const FLOOR = 3e-14;
/** An error above this is outside the reach of the linearisation by which it is estimated. */
export const LOST = 0.1;
/** Once the aim is missed, a step may add this part of the error at hand, which makes things little worse. */
export const BESIDE_CARRIED = 0.25;
/** A field that has fallen below this part of its size so far is held to that part, and not to what is left of it. */
export const DIED_AWAY = 0.5;
/** A field that varies by less than this part of its size rides on a constant, and is held to its variation. */
export const LARGE_OFFSET = 0.2;
// Effort. It is counted in allowances, each what one step may spend.

/** Refinement has stalled when the weights have grown by this factor and the error has not halved. */
export const STALL = 4;
/** Below this effort nothing counts as stalled: a hidden layer takes many cheap rounds to appear. */
export const PATIENCE = 0.3;
/** What a march may spend from its first missed goal on, so that a hopeless one ends within a minute. */
export const WASTE = 1.5;
/** A march's speed is taken over this much effort at a time. */
export const WINDOW = 0.4;
/** A march crawls if the rest would take ten minutes and it has slowed tenfold, or if the rest would take hours. */
export const CRAWL = { slowed: 40, ever: 1000, slowing: 10, recovering: 1.5 } as const;
/** Stricter marches after the first, and what one that got lost may have cost if another is to be tried. */
export const PASSES = { most: 3, lost: 0.6 } as const;

// Steps in time. A step's depth is how often its last patches fit into it. Empirical.

/** A step deeper than this costs more than shorter ones, and is tried again at a quarter of the length. */
export const DEEPEST = 4;
/** The factor on the next length: after a step deeper than `deep`, or with no cut in time, and `ease` times within its goal. */
export const GROWTH = { deep: 1.6, cut: 1.15, ease: 30, shorter: 0.6, longer: 1.4, eased: 2 } as const;
/**
 * In a plane, where detail is `lasting`, a cut in time costs more than a further step. A step is tried again if its end
 * is `deepest`, and past `cut` the next is as long as the last patches, and at most `shorter` times this one.
 * Where it has `faded`, the start was rough, and a shorter step would be as deep.
 */
export const IN_A_PLANE = { lasting: 0.8, faded: 0.25, deepest: 2, cut: 1.03, shorter: 0.8 } as const;
/** A longer step multiplies the error in time by about this. One whose factors can serve again is not lengthened into cuts. */
export const LENGTHENED = 6;
/**
 * The error at a step's end may last for all the steps left. At first that number counts to the power `least`, and it
 * counts whole once the carried error is `used` times the aim. It is capped, since steps that lengthen as they go are few.
 */
export const FINAL_WEIGHT = { least: 0.15, used: 1.5, cap: 100, capPerStep: 10 } as const;
/** Time no longer advances in a step below these parts of all time, of the time so far, and of the time itself. */
export const SHORTEST = { whole: 1e-15, elapsed: 1e-10, now: 1e-12 } as const;
/** A higher degree that promises this factor on the error is taken even if it will not reach the goal. */
export const WORTH_RAISING = 0.1;

/** The error expected for each unit of scaled residual, until an estimate has measured it. */
export const GAIN = 0.2;
/** The earlier starts that `extended` marching matches when the user did not ask for it. */
export const MEMORY = 5;
