import type { Expression, Interval } from "../expression/types.ts";
import type { CoordinateSystem } from "./problem.ts";

export type { Interval };

/** One term of the loss: `weight` times the sum of its conditions' mean squares, or times the root of that sum. */
export interface Term {
  readonly name: string;
  readonly weight: number;
  readonly root: boolean;
}

/** `left = right`, with every name of `where` written out and every derivative taken. */
export interface Condition {
  /** Where it stands in the problem, for messages: `equations[1]`. */
  readonly key: string;
  readonly left: Expression;
  readonly right: Expression;
  /** Its index in the model's `terms`. */
  readonly term: number;
}

/** A named inequality: it holds where `level` is negative. */
export interface Inequality {
  readonly name: string;
  readonly level: Expression;
}

/** One end of a coordinate's interval. */
export interface Face {
  readonly kind: "face";
  readonly coordinate: string;
  readonly side: 0 | 1;
}

/** A part of the boundary, as a key of `boundary` names it. */
export interface Place {
  /** The key as written. */
  readonly text: string;
  readonly on:
    | { readonly kind: "all" | "rest" }
    | Face
    | { readonly kind: "inside"; readonly name: string };
  /** From `and …`: the place keeps the points at which none of these is positive. */
  readonly narrowed: readonly Expression[];
  /** The faces that it leaves out, since they are an axis and no boundary. */
  readonly spared?: readonly Face[];
  /** The auxiliary field for which it was added. A `rest` yields only to places of its own owner. */
  readonly owner?: string;
}

/** Conditions that hold, at all times, where some coordinates have given values: on the boundary or inside. */
export interface Pin {
  /** For each coordinate, its value, or undefined if it is free. Time is always free. */
  readonly at: readonly (number | undefined)[];
  readonly conditions: readonly Condition[];
}

/** What an eigenproblem asks for. In equations and conditions, `name` is a symbol. */
export interface Eigenvalue {
  readonly name: string;
  readonly count: number;
  /** The eigenvalues nearest this are wanted; without it, the lowest. */
  readonly near?: number;
}

/** What is not known from the fields at a point alone: a value with some coordinates held, or an integral. */
export type Functional =
  & {
    /** What is held or integrated. It is real, and may hold further functionals. */
    readonly of: Expression;
    /** The coordinates on which the result depends. */
    readonly coordinates: readonly string[];
  }
  & (
    | { readonly kind: "held"; readonly at: ReadonlyMap<string, number> }
    /** With a place, it runs over that part of the boundary, and `over` is all of space. */
    | { readonly kind: "integral"; readonly over: readonly string[]; readonly place?: Place }
  );

/** Measurements of one field. Rows in which it is missing are left out. */
export interface Measurements {
  readonly field: string;
  /** A column for each coordinate. */
  readonly points: ReadonlyMap<string, Float64Array>;
  readonly values: Float64Array;
}

/** What says where a problem lives and where its conditions hold. */
export interface Geometry {
  /** The space coordinates as written, then `t` if there is time. */
  readonly coordinates: readonly string[];
  /** The system of coordinates, if the problem names one. */
  readonly system?: CoordinateSystem;
  /** One interval for each coordinate. */
  readonly box: readonly Interval[];
  /** Its `t` is minus the user's, so that a backward march runs forward. */
  readonly negated?: true;
  /** Inequalities in the space coordinates alone. */
  readonly inside: readonly Inequality[];
  /** In conditions, `u_n` has become the sum of `normalSymbol(x) * u_x` over the space coordinates. */
  readonly boundary: readonly { readonly place: Place; readonly conditions: readonly Condition[] }[];
  /** Each condition's `left` takes the same value at both ends of the coordinate; its `right` is zero. */
  readonly periodic: readonly { readonly coordinate: string; readonly conditions: readonly Condition[] }[];
}

/** A derivative, in an equation, of something that may jump along its coordinate. */
export interface RoughDerivative {
  /** The equation's key. */
  readonly key: string;
  /** What the user differentiated, and how many derivatives of it came before this one. */
  readonly name: string;
  readonly taken: number;
  /** What this derivative is taken of, written out. */
  readonly of: Expression;
  readonly coordinate: string;
}

/** The equations with a field of its own in place of each differentiated flux that may jump. */
export interface FluxForm {
  /** The definition of each such field, then each equation's left side less its right, then what else is smooth. */
  readonly statements: readonly Expression[];
  /** What each such field stands for, written out. No user's name can take the form of a key. */
  readonly fluxes: ReadonlyMap<string, Expression>;
  readonly derivatives: readonly RoughDerivative[];
}

/** A problem that has passed its check. Its fields are real: a complex h has become "re(h)" and "im(h)". */
export interface Model extends Geometry {
  readonly fields: readonly string[];
  /** Those of `fields` that rewriting has added, after the user's. They are solved and saved, but never shown. */
  readonly auxiliary: readonly string[];
  /** The user's complex fields. */
  readonly complex: readonly string[];
  /** The coordinates of each of the user's fields that lacks some. */
  readonly reduced: ReadonlyMap<string, readonly string[]>;
  /** In `where`, and in all of a stated model, each of these stands as a field of its name with no derivative. */
  readonly functionals: ReadonlyMap<string, Functional>;
  /** `initial` holds the user's `final`, at the last time. */
  readonly backward: boolean;
  /** The problem before rewriting, if it needed any: in the user's time, and with nothing added. */
  readonly stated?: Model;
  readonly pins: readonly Pin[];
  readonly eigenvalue?: Eigenvalue;
  /** Equations first, then initial conditions, boundary conditions and periodicity, each as written; data last. */
  readonly terms: readonly Term[];
  readonly equations: readonly Condition[];
  readonly fluxForm: FluxForm;
  /** `right` holds no field. Each `left` is also what one time block hands to the next. */
  readonly initial: readonly Condition[];
  /** In expressions, each is a symbol of its name. */
  readonly unknowns: readonly { readonly name: string; readonly guess: number }[];
  /** Each measured field has a term of its own. */
  readonly data: readonly (Measurements & { readonly term: number })[];
  /** For some fields of a steady problem, where the search starts. */
  readonly guess: ReadonlyMap<string, Expression>;
  /** For reporting errors only. */
  readonly exact: ReadonlyMap<string, Expression>;
  /** The names of `where`, written out. */
  readonly where: ReadonlyMap<string, Expression>;
  /** Likely mistakes that do not stop a solve. */
  readonly warnings: readonly string[];
}

/** Whether a place leaves out a face. */
export function spares({ spared = [] }: Place, face: Omit<Face, "kind">): boolean {
  return spared.some(({ coordinate, side }) => coordinate === face.coordinate && side === face.side);
}

/** The symbol of one component of the outward unit normal in the box of coordinates. No user's name can take this form. */
export function normalSymbol(coordinate: string): string {
  return `n:${coordinate}`;
}
