/**
 * The empirical numbers by which patches are weighted, fitted, judged and refined. They were set by the total time of some
 * sixty problems with layers, corners, fronts and waves, which is flat near these values. Lists are by the number of
 * coordinates. Numbers that follow from rounding stand where they are used. `eigen/` and `inverse/` each have a file
 * like this one.
 */

// The functional.

/** Up to this contrast, a stiff island's own scale serves. */
export const ISLAND_CONTRAST = 30;
/**
 * Empirical weights on residuals that have been scaled to their own size. A start that is handed on must not outweigh the seams
 * and the boundary, or a march of short steps amplifies waves. The initial conditions are met only once, and may.
 */
export const ROW_WEIGHTS = { equation: 20, initial: 8, start: 2, boundary: 3, seam: 3 * Math.SQRT2 } as const;
/** A gap counts whole once its terms make up this share of an equation, and never for less than `least`. */
export const SEAM_SHARE = { whole: 1 / 3, least: 0.01 } as const;
/** In a steady problem a gap in a field's value counts this much more, since a body would bend at it as at a hinge. */
export const HINGE = 3;
/** A typical slope across half a patch, by which a residual is sized. */
export const STEEPNESS = 2;
/**
 * How many times more a residual's mean over a site counts than the rest of it. The mean is what a patch fails to
 * conserve, and reaches far, so a misfit that cannot be helped, as at a singular corner, is pushed into wiggles that stay
 * where they are. It halves the patches at a corner, and more than this gains nothing.
 */
export const MEAN_WEIGHT = 10;
/** Gauss points an axis beyond the estimate's degree, by the number of coordinates. On a line they cost next to nothing. */
export const SPARE_POINTS = [8, 2, 1];

// Newton's method, and its linear solves.

/** The values to start from, in turn. Zero is outside the domain of a logarithm or a quotient, and is a stationary point of a product. */
export const FIRST_VALUES = [0, 1, 0.5, -1];

/** The relative accuracy of each step; the next starts from the true residual, and mends the rest. */
export const STEP_TOLERANCE = 1e-2;
/** With three coordinates each digit costs many iterations, and the estimate counts whatever a step leaves. */
export const ITERATIVE_TOLERANCE = 0.06;
/** A step of this size, relative to the fields, changes the residuals' scales. */
export const LARGE_STEP = 0.3;
/** The weights' highest modes exceed the error about tenfold, so a step below this part of them is lost in it. */
export const BESIDE_TAIL = 0.1;
/** In a steady problem, the next step is taken to be at most this many times the square of the last, and is spared if that is small. */
export const CURVATURE = 3;
/** There, a step after the first corrects a small part of the error, and needs only this accuracy. */
export const LATER_TOLERANCE = 0.1;
/** However large the highest modes are, a step above this is not the last: with time, and without. */
export const LAST_STEP = { marching: 1e-2, steady: 0.05 } as const;

export const SHORTEST_STEP = 1 / 256;
/** A step goes at most this part of the way to a barrier, as in interior point methods. */
export const TOWARDS_BARRIER = 0.9;
/** The residuals are scaled again when a field's size has moved by this factor. */
export const RESCALED = 3;
/** Newton's iterations by the patience that a fit has. */
export const NEWTON_ITERATIONS = { none: 8, some: 12, all: 40 } as const;
/** Factoring again costs about as much as this many iterations with old factors. */
export const REFACTOR = { direct: 12, iterative: 30 } as const;
/** A preconditioner is inexact anyway, and is no worse for a change of the fields by this part of their size. */
export const STALE_PRECONDITIONER = 0.02;
/**
 * Exact factors that do not solve at once have met a mode whose residual is below their rounding, as the slope across a
 * tiny patch can be. A small gradient then proves nothing, so every later solve takes at least so many iterations.
 */
export const WEAK_MODES = 10;
/** What setting a patch up for a round takes, in the time of so many operations. */
export const BOOKKEEPING = 3e6;
/** The most iterations with exact factors, and with a preconditioner. */
export const LINEAR_ITERATIONS = { direct: 25, iterative: 600 } as const;
/** A fit to data is held to this error whatever the tolerance, since the constants would take up a larger one. */
export const WITH_DATA = 4e-6;
/** The fields pass near the data on patches that resolve them to this error, before the equations are made to hold. */
export const NEAR_DATA = 1e-2;
/** After cuts, Newton's method need only come within this part of the last error: the next estimate counts what it leaves. */
export const BESIDE_LAST = 0.1;

// The norm of the error.

/**
 * People look into layers, however little they add to a mean. So in judging a step, a thin patch counts as if it were
 * this part of the step wide, up to a factor that by the number of coordinates keeps singular corners affordable.
 */
export const THINNEST = 0.03, MOST_EMPHASIS = [1e4, 30, 1];
/** The weight is below one within this part of the domain's shorter side from a pole. */
export const POLE_REACH = 0.1;
/** Boundary values that still differ across this part of the domain jump. It is below any patch that a fit could afford. */
export const POLE_WIDTH = 1e-8;
/** An auxiliary field matters through the others, so its own error counts only this much. */
export const AUXILIARY = 1e-3;
/** A pole is looked for in so many of the patches that cause most error. One that is missed is soon among them. */
export const SUSPECTS = 2;

/** A field that is zero but for its error is below this part of the size that its equations would give it. */
export const SMALL_FIELD = 0.01;
/** It is at most this many times the error that its step adds, and this many times that of the step before. */
export const WITHIN_ERROR = { own: 2, handed: 4 } as const;

// The estimate.

/** The region is looked for at these parts of a patch's width beyond its walls. */
export const GAP_PROBES = [1 / 2, 1 / 4, 1 / 8, 1 / 64, 1 / 512];

export const ESTIMATE_TOLERANCE = 0.03;
/** A rough residual's false means, which its points make of it, add up to this many times their random sum. */
export const ALIASING = 3;
/** A contraction above this says only that the solution is rough: a jump's error is then nearly twice what e shows. */
export const MOST_CONTRACTION = 0.85;
/** A smooth residual that could cause this many times the error which e explains is a hidden layer's. */
export const HIDDEN_LAYER = 10;
/** The degree of the functions that tell distant parts apart, and the part of their effects that neighbours may leave. */
export const DISTANT = 4, NEIGHBOURS = 0.03;
/** A leak counts whole in a patch of this part of the step's width, and more in thinner ones, up to this factor. */
export const LEAK = { width: 1e-3, most: 10 } as const;
/**
 * Dual weights that grow by this factor with the two further degrees are not resolved, and may be any size. Resolved ones grow by about half as much at most.
 */
export const DUAL_GROWTH = [1.01, 1.08, 1.15];
/** Rounds are compared once the estimate has fallen by this factor. */
export const CALIBRATION_GAP = 2;
/** A smaller factor is within what an estimate is good to. A larger one is mostly still growing, and counts so many times. */
export const SHORTFALL = {
  notable: 1.5,
  growth: 1.5,
  /** On Kellogg's problems it is about 0.5/a to this exponent, where the residuals show the power a, down to the least. */
  exponent: 3,
  leastPower: 0.25,
} as const;
/** A leverage that has grown by less than this factor stands. */
export const SETTLED_LEVERAGE = 1.2;
/** A feature may be ignored if it changes the fields by less than this part of the goal. */
export const NEGLIGIBLE_FEATURE = 0.01;
/** A feature is narrow below this part of a field's range, and is looked for between so few points that they miss it. */
export const NARROW_FEATURE = { width: 0.03, points: 4 } as const;
/** A patch's scaled residual is rounding up to about this: a thousand roundings, with the weights of its rows. */
export const RESIDUAL_FLOOR = 1e-11;
/** Nor is a residual rounding if two degrees more leave less than this part of it. */
export const NOISELIKE = 0.2;

// The error that one block hands to the next.

/** By the number of coordinates, the accuracy to which an error is handed on. With three, digits are dear. */
export const HANDED_TOLERANCE = [1e-3, 1e-3, 1e-2];

// Refinement.

/** Effort is counted in allowances, each what one step may spend: about fifteen seconds' operations on two cores, and doubles of factors that keep a solve below 1.5 GB. */
export const ALLOWANCE = { work: 1.8e11, memory: 6e7 } as const;
/** A higher degree is mostly the last refinement, and may take this many times that memory. */
export const RAISED = 1.5;
/** The highest degree: past it, cutting is cheaper whatever the solution. */
export const MOST_DEGREE: readonly number[] = [24, 18, 12];
/** With layers or corners the cheapest degree is the number of digits wanted and these more, and no less than the least. */
export const SPARE_DEGREE: readonly number[] = [9, 5, 1], LEAST_DEGREE = 8;
/** By the number of coordinates, the most patches that are made for the sake of curves alone: about what memory holds. */
export const FOR_CURVES = [0, 3000, 300];
/** So few patches that a higher degree on all of them is always affordable. */
export const FEW_PATCHES = 4;
/** Where two degrees more leave over this part of the residual, the solution is not smooth on the patches' scale. */
export const ROUGH = 0.5;
/**
 * Marking leaves this part of the squared error, whose causes are not yet seen clearly, or this part of the goal's square.
 * It also leaves any patch that causes this part of what the worst does, if that is rough.
 */
export const UNMARKED = { error: 0.02, goal: 0.3, besideRough: 0.03 } as const;
/** A marked patch is halved along further axes until this part of its squared error should be left. */
export const LEFT_BY_CUTS = 0.25;
/** Detail that leans this far to one side, with this share of all, is cut off at this part of the patch, as hp methods do. */
export const GRADING = { leaning: 0.5, share: 0.1, part: 0.25 } as const;
/**
 * In a steady plane, a marked patch is cut until it should cause this share of the goal. A level of grading at a singular
 * corner is credited with this gain, more than the usual four to six so as not to overshoot, and a round has so many.
 */
export const CORNER = { gain: 8, levels: 3, share: 0.3 } as const;
/** The highest degrees, of the fit and its estimate together, in which a singular side is looked for. */
export const TOP_DEGREES = 6;

// Steady states.

/** It is tried when Newton's method fails, or when more than so many patches still leave this error. */
export const FALSE_MINIMUM = { patches: 8, error: 0.6 } as const;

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
/** A state's stability is looked at once it has this error, and again if it has `moved` since. */
export const KNOWN = { error: 0.01, moved: 0.03 } as const;

export const RELAXING = {
  /** A step is right enough at this error, and its patches are joined where that changes it by less than this. */
  ...{ resolved: 0.03, joined: 1e-5 },
  /** The most steps, the factor by which they may shrink before the fields count as running away, and the allowances for all. */
  ...{ steps: 1500, runaway: 1e4, effort: 0.5 },
  /** The factors on the length of a step after a success, and after a failure; after that the first restarts at `recovery`, and grows by it. */
  ...{ growth: 3, shrinking: 3, recovery: 1.2 },
  /** A step is at most this part of the time in which a disturbance grows by e. Past 1, backward Euler turns it round. */
  ...{ ofGrowth: 0.6 },
  /** The steady state is near once a step has slowed the fields to this part of their speed, or moves them by less than this. */
  ...{ slowed: 0.3, still: 1e-7 },
  /** An unstable state is left by this part of its size, so many times at most. */
  ...{ nudge: 0.01, departures: 4 },
} as const;
/** At first the feature is this part of the range wide. */
export const WIDEST_FEATURE = 0.3;
/** Steps of Arnoldi by the number of coordinates. With three, each is an iterative solve. */
export const ARNOLDI_STEPS = [30, 16, 10];
/** A mode is believed below this residual of the iteration, this misfit of the patches, and this excess in its image. */
export const TRUE_MODE = { residual: 0.02, misfit: 0.3, length: 3 } as const;
