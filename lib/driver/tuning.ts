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

// The lengths of one network's blocks. Empirical.

/** The factor on the next length: after a block that was too long, one that met its goal, and one `ease` times within. */
export const GROWTH = { shorter: 0.25, longer: 1.4, ease: 30, eased: 2 } as const;
/** Time no longer advances in a step below these parts of all time, of the time so far, and of the time itself. */
export const SHORTEST = { whole: 1e-15, elapsed: 1e-10, now: 1e-12 } as const;
/** A higher degree that promises this factor on the error is taken even if it will not reach the goal. */
export const WORTH_RAISING = 0.1;

/** The error expected for each unit of scaled residual, until an estimate has measured it. */
export const GAIN = 0.2;
/** The earlier starts that `extended` marching matches when the user did not ask for it. */
export const MEMORY = 5;
