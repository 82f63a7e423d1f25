/** What the reader of an expression is told about its names. */
import { counted, refuse } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import type { Expression } from "../types.ts";

/** Gives back an expression that keeps within the limits, and refuses one that does not. */
export type Meter = (e: Expression, key: string) => Expression;

/** A meter for one problem. It counts each node once, so its time is linear in all that it is shown. */
export function growthMeter(): Meter {
  const depths = new Map<Expression, number>();
  function depthOf(e: Expression, above: number, key: string): number {
    if (e.kind !== "call") return 0;
    let depth = depths.get(e);
    if (above + (depth ?? 1) > LIMITS.depth) {
      refuse(key, `written out, it is more than ${counted(LIMITS.depth, "operation")} deep. Simplify it.`);
    }
    if (depth !== undefined) return depth;
    depth = 0;
    for (const arg of e.args) depth = Math.max(depth, 1 + depthOf(arg, above + 1, key));
    if (depths.set(e, depth).size > LIMITS.operations) {
      refuse(key, `written out, the problem grows past ${counted(LIMITS.operations, "operation")}. Simplify it.`);
    }
    return depth;
  }
  return (e: Expression, key: string): Expression => {
    depthOf(e, 0, key);
    return e;
  };
}

/** An argument of a call, which need not be an expression. */
export interface Argument {
  /** All of it, as written. */
  readonly text: string;
  /** The name before "=", in an argument such as `x = 1`. */
  readonly held?: string;
  /** Parses it, or what follows its "=". */
  read(): Expression;
}

/** An orthogonal system of coordinates. Lists are by the coordinates of space. */
export interface Metric {
  /** The length of a unit step along each. */
  readonly scales: readonly Expression[];
  /** The relative rate at which the volume element grows along each. */
  readonly spreading: readonly Expression[];
  /** The components of the outward unit normal. */
  readonly normal: readonly Expression[];
  /** A boundary's true area over that in the box of coordinates, for each unit of the volume element. */
  readonly stretch: Expression;
  /** No system was named, and the coordinates do not look Cartesian. */
  readonly isAmbiguous: boolean;
}

/** What every spelling of a derivative comes down to. */
export interface Calculus {
  readonly coordinates: readonly string[];
  /** Those over which gradients are taken. */
  readonly space: readonly string[];
  readonly metric: Metric;
  /** The coordinates that a suffix such as "xxt" or "depth_depth" spells, with `n` for the normal. */
  readSuffix(suffix: string): string[] | undefined;
  /** Differentiates `e`, which the user wrote as `name`, by each of `by` in turn. */
  derivative(e: Expression, by: readonly string[], origin: { name: string; key: string }): Expression;
}

/** What names mean. `pi` and `e` are known unless the scope gives them another meaning. */
export interface Scope {
  /** The meaning of a name that stands in `key`, if it has one. */
  lookUp(name: string, key: string): Expression | undefined;
  /** Why a name has no meaning, and what may have been meant. */
  explain?(name: string): string;
  /**
   * The meaning of a call that is of no built-in function, if it has one. `name` is the whole word, as "c_x", or the
   * text of what else is called, as "(k*u_x)" or "f'".
   */
  call?(name: string, args: readonly Argument[], key: string): Expression | undefined;
  /** Without it, nothing can be differentiated. */
  readonly calculus?: Calculus;
  /** Shared by expressions that count towards one limit. */
  readonly meter?: Meter;
}
