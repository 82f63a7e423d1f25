/**
 * The numbers by which steps on patches of space are solved, judged and chosen. Those that are empirical were set on
 * fronts, waves, quenched bodies and flows. A list of three is for one, two and three coordinates of space.
 */

// The method.

/** The stages of the finer march and their one eigenvalue. The tight pair is for a goal `below` that. */
export const METHODS = {
  loose: { stages: 4, gamma: 0.225 },
  tight: { stages: 6, gamma: 0.185 },
  below: 1e-3,
} as const;
/** The finer march's degree is the digits of the goal and `spare` more, up to `most`. */
export const DEGREE = { spare: [9, 9, 7], most: [20, 16, 12] } as const;
/** A patch has so many more points along an axis than its degree. */
export const SPARE_POINTS = [3, 2, 1] as const;
/** The most patches that are made for the start alone, before a step has shown which are needed. */
export const INITIAL_PATCHES = [200, 100, 32] as const;
/** A known part's values are kept for so many times, which is more than the stages of both marches. */
export const REMEMBERED_TIMES = 16;

// The weights of the residuals.

/** The slope of a unit change in a patch's own coordinates. */
export const STEEP = 0.5;
/** The power of a patch's stiffness by which its equations count for more. */
export const STIFFNESS_POWER = [1, 0.5, 0.5] as const;
/** Of an equation with no rate, a seam, a boundary condition and an integral, beside an equation with a rate. */
export const WEIGHTS = { constraint: 30, seam: 0.5, boundary: 0.35, mean: 10 } as const;
/** The weights are made again once a field's size has changed by this factor. */
export const RESIZED = 4;

// Newton's method.

/** The degree in time of the last step's polynomial, continued as the guess for the next. */
export const TREND = 3;
export const NEWTON = {
  /** What it may leave, as a part of a step's allowed error. */
  part: { fine: 0.05, coarse: 0.2 },
  /** A field with no rate need not be nearer than this part of what the others' sizes cause in it. */
  ofBalance: 0.01,
  iterations: 8,
  /**
   * It has failed once a correction is this part of the one before. At least `backtracked` of the last is then kept.
   */
  diverging: 0.9,
  backtracked: 0.1,
  /** The power to which the last known contraction is raised with each step. */
  ageing: 0.8,
  /** How often the Jacobian is taken again, while that brings it nearer: after a jump, and otherwise. */
  retries: { fresh: 12, later: 1 },
  /** The coarser march is given up once it has failed on so many ever shorter tries. */
  unfollowed: 8,
  /** A Jacobian is kept until its further iterations have cost this part of new factors. */
  wasted: 0.5,
} as const;
/** The seams are factored to as high a degree as costs so many sweeps of the patches, and so many numbers. */
export const SEAM_BUDGET = { sweeps: 3000, memory: 4e7 } as const;
/** Conjugate gradients solve for the degrees above that. */
export const ITERATIVE = { tolerance: 0.02, iterations: 300 } as const;

// The error that a step may have.

export const GOALS = {
  /** The parts of the march's goal for the errors in time and in space. No step has a goal above `most`. */
  time: 1.5,
  space: 1,
  most: 0.05,
  /**
   * When the marches' difference has used up the goal, `left` of it is left in time, and one in `tightening` in space.
   */
  left: 0.5,
  tightening: 5,
  /** The error at the end of a sum of equal errors, over its root mean square. */
  ofMean: 1.7,
  /** An error is taken to outlast no more steps than `first`, and `perStep` more for each that has been taken. */
  outlasted: { first: 20, perStep: 10 },
  /** In the first part `brief` of the time after a jump that smooths, the goal rises as this power of the earliness. */
  brief: 0.5,
  early: 0.4,
  /** An error made then lasts for so many times the time since the jump. */
  life: 4,
  /** The part of the goal that the first step after a jump may take. */
  ofFirst: 0.8,
  /** Between its stages the coarser march errs by this part of the first coefficient that it lacks. */
  interpolation: 0.3,
  /** An error in time below this part of the tails is not worth shorter steps. */
  ofTails: 0.05,
  /** The error in time of a field with no rate is relative to this part of what the others' sizes cause in it. */
  ofBalance: 1,
  /** On new patches the state may settle by `first` times the old tails, and by `perStep` of that in each next step. */
  settling: { first: 1, perStep: 0.3 },
  /** A rejected try whose tails are below this still shows the sizes that the fields will have. */
  sized: 0.3,
} as const;
/** The part of the goal that is given to a start which has to be solved for. */
export const START_SHARE = 0.02;
/** Two more degrees are taken to leave no more than this part of an error. */
export const MOST_CONTRACTION = 0.75;
/** A field that dies away is held to its later size, but to no less than this part of its present one. */
export const FADING = 1 / 3;
/** No field is held to a smaller scale, so that the square of its error is still a float64. */
export const LEAST_SCALE = 1e-120;

// The length of a step.

export const LENGTHS = {
  /** The first try and the shortest, as parts of all time. */
  first: 1 / 8,
  shortest: 1e-20,
  /** A step is kept up to this many times its allowed error. */
  accepted: 1.5,
  /** The next is `safety` times what would just meet the goal, and between `least` and `most` times the last. */
  safety: 0.95,
  least: 0.1,
  most: 4,
  /** In place of `least`, when patches are cut too. */
  withCuts: 0.25,
  /** The factor after Newton's method has failed, and that by which each later step may then grow. */
  failed: 0.4,
  recovery: 1.3,
  /**
   * The growth that is worth new factors: `least`, and `perFactor` more for each step's worth that they cost, up to
   * `most`. It is `free` where they are made anyway.
   */
  repaid: { free: 1.1, least: 1.2, perFactor: 0.1, most: 2.5 },
} as const;
/**
 * An error of up to `most` is a jump if a try that is so many times `shorter` shows it to have less than this `order`.
 */
export const JUMP = { most: 0.1, shorter: 3, order: 0.1 } as const;

// The patches.

export const MARKING = {
  /** A step is kept up to this many times its allowed tails, and its patches are cut afterwards. */
  accepted: 1.5,
  /** A patch is cut above this part of an even share of what is allowed, and above `ofWorst` of the worst patch. */
  share: 0.5,
  ofWorst: 0.05,
  /** Two are joined below this part of an even share. That is tried at least once in `interval` steps. */
  quiet: 0.15,
  interval: 8,
  /** The part of all patches that joins must save: if new factors are made anyway, and if not. */
  worthwhile: { anyway: 0.05, alone: 0.15 },
} as const;

/**
 * A patch has a layer at one side if its highest modes lean that far to it, and fall by less than `rough` in two degrees.
 * It is cut at this `part`.
 */
export const LAYER = { leaning: 0.5, rough: 0.3, part: 0.25 } as const;

// What is kept.

/**
 * Up to `steps` steps, or `memory` numbers, are joined in one polynomial in time of up to `degree`. That may lose
 * `part` of the goal in the fields, and `ofError` of their error.
 */
export const SLABS = { steps: 32, memory: 1e7, degree: 20, part: 0.05, ofError: 0.05 } as const;
/**
 * In operations: what a block may spend, and the overhead for each patch of a factor and of a solve. The tries of one
 * step may spend `tries` allowances.
 */
export const EFFORT = { allowance: 1e11, tries: 4, patch: 3e5, solve: 1e4 } as const;

// What neither march would notice.

export const DISPERSION = {
  /** An eigenvalue of the shifted problem below this is one of a constraint, and gives no rate. */
  spurious: 1e-7,
  /** Waves are shortened so often, until one changes by more than `quick` in a step. */
  quadruplings: 20,
  quick: 8,
  /** A wave grows or decays, and does not just swing, if this part of its rate is real. */
  real: 0.3,
  /** The equations are looked at in at most so many patches, and in so many that they have `entries` slopes in all. */
  most: 8,
  entries: 48,
} as const;
export const GROWTH = {
  /** So many waves are tried, each shorter by `ratio`. The first with `near` of the greatest rate stands for it. */
  waves: 40,
  ratio: 1.4,
  near: 0.9,
  /** The radians that a patch resolves for each degree. */
  resolved: 0.7,
  /** Short waves are to be resolved if they can outgrow the long ones by e to this power. */
  notable: 2,
  /** A field was growing if it had passed this many times its first peak. */
  seen: 2,
} as const;
/** A diffusivity with a negative part above this is truly negative, and not by the error of its fields. */
export const BACKWARD = 0.3;
export const BETWEEN = {
  /** A term varies if it does so by this part of its size. */
  least: 1e-9,
  /** A peak is looked for so far beyond the ends of the way from one value of the fields to the next. */
  beyond: 0.015,
  /** A term is rough if its high modes are above this part of its spread. They then count `weight` times. */
  rough: 0.001,
  weight: 10,
} as const;
/**
 * The residuals are taken once in `interval` steps. Up to so many times the step's error in time and its tails are
 * explained by those. What is left of the conditions counts `ofConditions` times as a tail.
 */
export const MISFIT = { interval: 8, ofTime: 100, ofTails: 100, ofConditions: 1 } as const;

/** The parts of a step by which the coarser march may end off the finer: at a level, and to come back afterwards. */
export const LAG = { atLevel: 0.25, perStep: 0.02 } as const;
