/** A problem once it is read: its statements as expressions, and the orders of their derivatives. */
import { remember } from "../core/remember.ts";
import { type Expression, type Interval, timesIn } from "../expression/types.ts";
import { holdsField, leaves } from "../expression/walk.ts";
import type { Condition, Geometry, Place } from "../geometry/region.ts";
import type { Problem } from "./problem.ts";

/** One term of the loss: `weight` times the sum of its conditions' mean squares, or times the root of that sum. */
export interface Term {
  readonly name: string;
  readonly weight: number;
  readonly root: boolean;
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
  /**
   * For each equation whose only derivative in time is that of a nonlinear function of the fields, such as an enthalpy:
   * that function. A march conserves it by differencing its own values.
   */
  readonly stored?: readonly (Expression | undefined)[];
}

/** What changes the fields at once, or ends a march. It has either a level or times. */
export interface MarchEvent {
  readonly key: string;
  /** Its place among the user's events. One that stands for a `delta` in time has none. */
  readonly index?: number;
  /** It fires as this turns negative. */
  readonly level?: Expression;
  /** Rising. */
  readonly times?: readonly number[];
  /** Each `left` is a field, or one of its derivatives in time below the highest. */
  readonly resets: readonly Pick<Condition, "key" | "left" | "right">[];
  readonly stops: boolean;
}

/** A table over something that is solved for, which has to stay between its `ends`. */
export interface TableRange {
  readonly key: string;
  /** The name that it runs over, and what that stands for. */
  readonly over: string;
  readonly argument: Expression;
  readonly ends: Interval;
  /** What to say where that is no table. */
  readonly message?: string;
}

/** A piece of the region with equations and fields of its own. */
export interface Part {
  readonly name: string;
  /** It is negative within. */
  readonly level: Expression;
  /** 1 within, and 0 elsewhere. Every point has one part. */
  readonly indicator: Expression;
  /** The fields that live in it, and its equations as written. Elsewhere, the model's equations hold a field at zero. */
  readonly fields: readonly string[];
  readonly equations: readonly Condition[];
  /** The indices of those statements of the flux form that belong to other parts. */
  readonly foreign: readonly number[];
}

/** What has one value on both sides where two parts meet. The normal points out of the first. */
export interface Meeting {
  readonly key: string;
  readonly between: readonly [number, number];
  readonly continuous: readonly Expression[];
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
  /** In a solution's model whose box is in a true coordinate: the same in the fixed one, as it was solved. */
  readonly solved?: Model;
  readonly pins: readonly Pin[];
  readonly eigenvalue?: Eigenvalue;
  /** Equations first, then initial conditions, boundary conditions and periodicity, each as written; data last. */
  readonly terms: readonly Term[];
  readonly equations: readonly Condition[];
  readonly fluxForm: FluxForm;
  /** `right` holds no field. Each `left` is also what one time block hands to the next. */
  readonly initial: readonly Condition[];
  readonly events: readonly MarchEvent[];
  readonly ranges: readonly TableRange[];
  /** Both are empty if the region is one. */
  readonly parts: readonly Part[];
  readonly meetings: readonly Meeting[];
  /** In expressions, each is a symbol of its name. */
  readonly unknowns: readonly { readonly name: string; readonly guess: number }[];
  /** Each measured field has a term of its own. */
  readonly data: readonly (Measurements & { readonly term: number })[];
  /** For some fields of a steady problem, where the search starts. */
  readonly guess: ReadonlyMap<string, Expression>;
  /** For a field with sources at points, its known part. Everywhere in the model, the field stands for the rest. */
  readonly singular?: ReadonlyMap<string, Expression>;
  /** For reporting errors only. */
  readonly exact: ReadonlyMap<string, Expression>;
  /** The names of `where`, written out. */
  readonly where: ReadonlyMap<string, Expression>;
  /** Likely mistakes that do not stop a solve. */
  readonly warnings: readonly string[];
  /** The paper's family that the problem names. It chooses only the default sizes of the paper's network. */
  readonly family?: Problem["family"];
}

/** A field or one of its derivatives. */
export type FieldLeaf = Extract<Expression, { kind: "field" }>;

const found = new WeakMap<Condition, FieldLeaf[]>();

/** The fields and derivatives in a condition. */
export function fieldsIn(condition: Condition): FieldLeaf[] {
  if (!found.has(condition)) {
    found.set(condition, leaves([condition.left, condition.right]).filter((leaf) => leaf.kind === "field"));
  }
  return found.get(condition)!;
}

/** How often a leaf is differentiated by `coordinate`. */
export function timesBy({ by }: FieldLeaf, coordinate: string): number {
  return timesIn(by, coordinate);
}

/** For each field that a condition holds, its leaves there. */
const leavesByField = remember((condition: Condition) => Map.groupBy(fieldsIn(condition), ({ name }) => name));

/** The highest order in `coordinate` at which the conditions hold `field`; -1 if they do not hold it. */
export function orderOf(conditions: readonly Condition[], field: string, coordinate: string): number {
  let order = -1;
  for (const condition of conditions) {
    for (const leaf of leavesByField(condition).get(field) ?? []) order = Math.max(order, timesBy(leaf, coordinate));
  }
  return order;
}

/** Whether an equation speaks only of integrals and held values, and so counts as a condition. */
export function isConstraint(equation: Condition, fields: readonly string[]): boolean {
  return !fieldsIn(equation).some(({ name }) => fields.includes(name));
}

/** The greatest sum of entries of which no two share a row or a column, one from each row (the Hungarian method). */
export function bestAssignment(gain: readonly (readonly number[])[]): number {
  const size = gain[0]?.length ?? 0;
  if (gain.length > size) return bestAssignment(Array.from({ length: size }, (_, j) => gain.map((row) => row[j])));
  // The extra column holds the row that is being placed.
  const owner = new Int32Array(size + 1).fill(-1), price = new Float64Array(size + 1), profit = gain.map(() => 0);
  for (let row = 0; row < gain.length; row++) {
    const slack = new Float64Array(size).fill(Infinity), from = new Int32Array(size), reached = new Set<number>();
    let column = size;
    for (owner[size] = row; owner[column] >= 0;) {
      reached.add(column);
      let next = -1;
      for (let j = 0, i = owner[column]; j < size; j++) {
        if (reached.has(j)) continue;
        const gap = profit[i] + price[j] - gain[i][j];
        if (gap < slack[j]) [slack[j], from[j]] = [gap, column];
        if (next < 0 || slack[j] < slack[next]) next = j;
      }
      const change = slack[next];
      for (const j of reached) [profit[owner[j]], price[j]] = [profit[owner[j]] - change, price[j] + change];
      for (let j = 0; j < size; j++) slack[j] -= change;
      column = next;
    }
    for (; column !== size; column = from[column]) owner[column] = owner[from[column]];
  }
  return owner.subarray(0, size).reduce((total, row, j) => row < 0 ? total : total + gain[row][j], 0);
}

/**
 * How many conditions the equations need along `coordinate`: the order of the system, by Pryce's structural analysis.
 * It is negative if the equations cannot be paired off with the fields.
 */
export function freedom(equations: readonly Condition[], fields: readonly string[], coordinate: string): number {
  const gain = equations.filter((equation) => !isConstraint(equation, fields)).map((equation) =>
    fields.map((field) => orderOf([equation], field, coordinate)).map((order) => order < 0 ? -1000 : order)
  );
  // Surplus equations may be derivatives of the others, which need no conditions of their own.
  const leading = bestAssignment(gain.slice(0, fields.length));
  return leading >= 0 ? leading : bestAssignment(gain);
}

/** The equations, and the conditions that hold at all times. */
export function conditionsOf(
  { equations, boundary, pins }: Pick<Model, "equations" | "boundary" | "pins">,
): Condition[] {
  return [...equations, ...[...boundary, ...pins].flatMap(({ conditions }) => conditions)];
}

/** The initial condition that gives a field's derivative in time by a formula, if there is one. */
export function statedIn({ initial }: Pick<Model, "initial">, name: string, order: number): Condition | undefined {
  return initial.find(({ left, right }) =>
    left.kind === "field" && left.name === name && left.by === "t".repeat(order) && !holdsField(right)
  );
}

/** The levels of some events, and the values that they give. */
export function expressionsIn(events: readonly MarchEvent[]): Expression[] {
  return events.flatMap(({ level, resets }) => [...level ? [level] : [], ...resets.map(({ right }) => right)]);
}
