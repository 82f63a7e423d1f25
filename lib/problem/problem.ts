import type { SolverOptions } from "../core/options.ts";
import type { CoordinateSystem } from "../geometry/region.ts";

/** A number, or an expression such as `"2*pi"`. */
export type Formula = number | string;

/** Measurements at one point, by column. `null`, `undefined` and `NaN` are missing; other columns are ignored. */
export type Row = Readonly<Record<string, number | string | null | undefined>>;

/** A function of one coordinate, or of two on a grid, given by its values. */
export interface Table {
  /**
   * The rows; in a problem file, also the path of a CSV. Or arrays, such as `{ x, y, k }`, in which `k[i][j]` is the
   * value at `x[i]` and `y[j]`. Over one coordinate, two rows at one place make a jump.
   */
  table: readonly Row[] | Readonly<Record<string, ArrayLike<number> | readonly ArrayLike<number>[]>>;
  /** The column of values; by default the one named like the table, or the only other one. */
  column?: string;
  /** The coordinate, or two; by default those among the columns, in their order. Or a field, or a name of `where`. */
  over?: string | readonly string[];
  /** What lies between the rows; `linear` by default. */
  interpolation?: Interpolation;
}

/** Straight lines between a table's rows, each row holding until the next, or a not-a-knot cubic spline. */
export type Interpolation = "linear" | "step" | "spline";

/** What a name of `where` stands for: a formula, a table, or a function of the coordinates. */
export type Definition = Formula | Table | ((point: Readonly<Record<string, number>>) => number);

/** The corners of a polygon, in order, either way round: pairs such as `[0, "sqrt(3)"]`, or rows such as `{ x, y }`. */
export type Corners = readonly (readonly Formula[] | Row)[];

/** A polygon that bounds the region. Its edge 1 runs from the first corner to the second. */
export interface Polygon {
  /** The corners. In a problem file, also the path of a CSV. */
  polygon: Corners;
  /** Whether it is cut out of the region, and not kept. */
  hole?: boolean;
  /** The two coordinates of its plane; by default the first two of space. Along a third it is a prism. */
  over?: readonly string[];
}

/** How a condition enters the loss. */
export interface Weighting {
  /** What its mean square is multiplied by; 1 by default. */
  weight?: number;
  /** Whether the loss takes the square root of the mean square. */
  root?: boolean;
  /** The name of its term in the loss. Conditions with the same name are summed in one term, under one root. */
  term?: string;
}

/** `"left = right"`, or its long form. */
export type Equation =
  | string
  | Weighting & {
    /** `"left = right"`. */
    equation: string;
  };

/** An expression that takes the same value at both ends of a coordinate, or its long form. */
export type Repetition =
  | string
  | Weighting & {
    /** The expression, such as `"u_x"`. */
    repeats: string;
  };

/** Times that lie evenly apart. */
export interface Schedule {
  /** The first; by default the start of time. */
  from?: Formula;
  /** The time from each to the next. */
  every: Formula;
  /** None is later than this; by default the end of time. */
  until?: Formula;
}

/** Something that happens in a march: as a condition turns true, or at set times. */
export interface ProblemEvent {
  /** A condition such as `"y < 0"`, which holds no coordinate of space. */
  when?: string;
  /** In place of `when`: a time, a list of them, or a schedule. */
  at?: Formula | readonly Formula[] | Schedule;
  /** New values such as `"C = C + 10"`, whose right sides are all read just before; or `"stop"`. */
  then: string | readonly string[];
}

/**
 * Differential equations, with their domain and conditions. A YAML or JSON problem file holds the same object.
 *
 * @example
 * ```ts
 * import type { Problem } from "@hlconc/hlconc";
 *
 * const shock: Problem = {
 *   domain: { x: [-1, 1], t: [0, 1] },
 *   where: { nu: "0.01/pi" },
 *   equations: "u_t + u*u_x = nu*u_xx",
 *   initial: "u = -sin(pi*x)",
 *   boundary: { all: "u = 0" },
 * };
 * ```
 */
export interface Problem {
  /** `[low, high]` for each coordinate. A coordinate has any name but `n`, and `t` is time. */
  domain: Readonly<Record<string, readonly Formula[]>>;
  /** The system that vector operators, normals and integrals follow. It must be named if one acts over an `r`. */
  coordinates?: CoordinateSystem;
  /** The unknown functions; `["u"]` by default. One that lacks some coordinates lists its own, as in `"b(t)"`. */
  fields?: readonly string[];
  /** The fields that are complex. With any, expressions know `i`, `re`, `im`, `conj` and `arg`. */
  complex?: string | readonly string[];
  /** Named constants, expressions, tables and functions, in any order. */
  where?: Readonly<Record<string, Definition>>;
  /** Named pieces of the region, as inequalities or polygons. One may be `"rest"`. */
  parts?: Readonly<Record<string, string | Corners | Polygon>>;
  /** What holds throughout the region; with `parts`, in each of them. */
  equations: Equation | readonly Equation[] | Readonly<Record<string, Equation | readonly Equation[]>>;
  /** What holds at the first time. The left sides are also what each time block hands to the next. */
  initial?: Equation | readonly Equation[];
  /** In place of `initial`: what holds at the last time, from which the march runs backward. */
  final?: Equation | readonly Equation[];
  /** Conditions by place: `all`, `x = 0`, a name of `inside` or `rest`, perhaps narrowed with `and y > 0`; or a point. */
  boundary?: Readonly<Record<string, Equation | readonly Equation[]>>;
  /** The coordinates in which the fields repeat, or for each such coordinate what repeats. */
  periodic?: string | readonly string[] | Readonly<Record<string, Repetition | readonly Repetition[]>>;
  /** Named inequalities and polygons. The region is the part of the domain in which all hold. */
  inside?: Readonly<Record<string, string | Corners | Polygon>>;
  /** What resets fields, or stops the solve, as time is marched. */
  events?: readonly ProblemEvent[];
  /** Where the search for a steady solution starts, such as `"u = 3*sin(pi*x)"`. It picks one among several. */
  guess?: string | readonly string[];
  /** Constants to find, each with a first guess. */
  unknowns?: Readonly<Record<string, Formula>>;
  /** Makes an eigenproblem: the `count` (1 by default) lowest values of `name`, or those nearest `near`. */
  eigenvalue?: string | { readonly name: string; readonly count?: number; readonly near?: Formula };
  /** Measurements: rows with every coordinate and some fields. In a problem file, the path of a CSV. */
  data?: readonly Row[];
  /** The true solution, by field. It is used to report errors, and for nothing else. */
  exact?: Readonly<Record<string, Formula>>;
  /** Options, which those given to `solve` override. */
  solver?: SolverOptions;
  /** Which of the paper's theorems bounds the error. The built-in problems set it; the solver never reads it. */
  family?: "heat" | "burgers" | "wave" | "klein-gordon";
}
