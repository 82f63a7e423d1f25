/**
 * Every number by which the solver chooses what to do next. Those marked empirical were set by the total time of some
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
export const RIDING = 0.2;
/** A patch's scaled residual is rounding up to about this: a thousand roundings, with the weights of its rows. */
export const RESIDUAL_FLOOR = 1e-11;
/** Nor is a residual rounding if two degrees more leave less than this part of it. */
export const NOISELIKE = 0.2;
/** An auxiliary field matters through the others, so its own error counts only this much. */
export const AUXILIARY = 1e-3;
/** A fit to data is held to this error whatever the tolerance, since the constants would take up a larger one. */
export const WITH_DATA = 4e-6;
/** The fields pass near the data on patches that resolve them to this error, before the equations are made to hold. */
export const NEAR_DATA = 1e-2;
/** After cuts, Newton's method need only come within this part of the last error: the next estimate counts what it leaves. */
export const BESIDE_LAST = 0.1;

// Effort. It is counted in allowances, each what one step may spend.

/** With patches: about fifteen seconds' operations on two cores, and doubles of factors that keep a solve below 1.5 GB. */
export const ALLOWANCE = { work: 1.8e11, memory: 6e7 } as const;
/** A higher degree is mostly the last refinement, and may take this many times that memory. */
export const RAISED = 1.5;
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
export const PERSISTENCE = { least: 0.15, used: 1.5, cap: 100, capPerStep: 10 } as const;
/** Time no longer advances in a step below these parts of all time, of the time so far, and of the time itself. */
export const SHORTEST = { whole: 1e-15, elapsed: 1e-10, now: 1e-12 } as const;
/** Patches are joined for the next step if that changes the fields by less than this part of its goal. */
export const JOINED = 0.003;

// Patches. Lists are by the number of coordinates. Empirical.

/** The highest degree: past it, cutting is cheaper whatever the solution. */
export const MOST_DEGREE: readonly number[] = [24, 18, 12];
/** With layers or corners the cheapest degree is the number of digits wanted and these more, and no less than the least. */
export const SPARE_DEGREE: readonly number[] = [9, 5, 1], LEAST_DEGREE = 8;
/** So few patches that a higher degree on all of them is always affordable. */
export const FEW_PATCHES = 4;
/** In a plane, time gets half the degree, at a third of the cost, below this share of the squared error and until that one. */
export const HALF_IN_TIME = { below: 0.6, until: 0.85 } as const;
/** A higher degree that promises this factor on the error is taken even if it will not reach the goal. */
export const WORTH_RAISING = 0.1;
/** Where two degrees more leave over this part of the residual, the solution is not smooth on the patches' scale. */
export const ROUGH = 0.5;
/**
 * Marking leaves this part of the squared error, whose causes are not yet seen clearly, or this part of the goal's square.
 * It also leaves any patch that causes this part of what the worst does, if that is rough.
 */
export const UNMARKED = { error: 0.02, goal: 0.3, besideRough: 0.03 } as const;
/** A pole is looked for in so many of the patches that cause most error. One that is missed is soon among them. */
export const SUSPECTS = 2;
/** A marked patch is halved along further axes until this part of its squared error should be left. */
export const LEFT_BY_CUTS = 0.25;

/** Detail that leans this far to one side, with this share of all, is cut off at this part of the patch, as hp methods do. */
export const GRADING = { leaning: 0.5, share: 0.1, part: 0.25 } as const;
/**
 * In a steady plane, a marked patch is cut until it should cause this share of the goal. A level of grading at a singular
 * corner is credited with this gain, more than the usual four to six so as not to overshoot, and a round has so many.
 */
export const CORNER = { gain: 8, levels: 3, share: 0.3 } as const;

// Continuation. Empirical.

/** It is tried when Newton's method fails, or when more than so many patches still leave this error. */
export const ASTRAY = { patches: 8, error: 0.6 } as const;
export const STAGES = {
  /** A stage is marked for this goal, and is roughly right at this error. */
  ...{ goal: 0.02, resolved: 0.2 },
  /** On a line, where no corner keeps a residual, no patch's may be above this: a smeared layer errs little, but stays where it is. */
  ...{ residual: 0.03, lineAccuracy: 1e-3 },
  /** A field is taken to vary by at least this part of its size. */
  ...{ level: 0.01 },
  /** It has failed at this error, or after so many rounds. The first has no patches to start from, and gets more. */
  ...{ lost: 1, rounds: 4, firstRounds: 40 },
  /** Allowances for all stages, and for the first. */
  ...{ effort: 2, firstEffort: 0.25 },
  /** The factors on the step in strength after a success and a failure. */
  ...{ growth: 2, shrinking: 4 },
  /** A stage narrows a feature by at most this factor, and errs by at most this part of its width. */
  ...{ narrowing: 4, ofWidth: 0.1 },
  /** A step below this part of the strength has met a fold. While that is zero, it counts as `weakest`. */
  ...{ shortest: 0.01, weakest: 1e-6 },
} as const;

// Relaxation in pseudo-time. Empirical.

/** Off a line, where that is dear, a state's stability is looked at once it has this error, and again if it has `moved` since. */
export const KNOWN = { error: 0.01, moved: 0.03 } as const;
export const RELAXING = {
  /** A step is right enough at this error, and its patches are joined where that changes it by less than this. */
  ...{ resolved: 0.03, joined: 1e-5 },
  /** The most steps, the factor by which they may shrink before the fields count as running away, and the allowances for all. */
  ...{ steps: 1500, runaway: 1e4, effort: 0.5 },
  /** The factors on the length of a step after a success, and after a failure; then the first is `wary`, and recovers by that. */
  ...{ growth: 3, shrinking: 3, wary: 1.2 },
  /** A step is at most this part of the time in which a disturbance grows by e. Past 1, backward Euler turns it round. */
  ...{ ofGrowth: 0.6 },
  /** The steady state is near once a step has slowed the fields to this part of their speed, or moves them by less than this. */
  ...{ slowed: 0.3, still: 1e-7 },
  /** An unstable state is left by this part of its size, so many times at most. */
  ...{ nudge: 0.01, departures: 4 },
} as const;

// One network. Empirical.

/** The error expected for each unit of scaled residual, until an estimate has measured it. */
export const GAIN = 0.2;
/** The earlier starts that `extended` marching matches when the user did not ask for it. */
export const MEMORY = 5;
/** The work of a solve in 10⁹ operations, a few minutes on two cores, and the least that one block may spend. */
export const BUDGET = 4500, LEAST_WORK = 330;
/** Lightly weighted data bias a fit long before the residual itself causes much error, so a fit to data aims this low. */
export const BESIDE_DATA = 1e-7;
