import { LIMITS } from "../core/limits.ts";
import { counted, refuse } from "../core/wording.ts";
import type { Expression } from "./types.ts";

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
