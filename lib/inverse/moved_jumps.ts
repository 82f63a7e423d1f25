/** Unknown constants that say where something jumps. The fit has no slope by them, so it cannot find them. */
import { listed } from "../core/wording.ts";
import { isJump } from "../expression/switches.ts";
import { leaves, nodes } from "../expression/walk.ts";
import type { Model } from "../problem/model.ts";

/** A warning of them, if there are any. */
export function movedJumps({ equations, initial, boundary, pins, unknowns }: Model): string | undefined {
  if (unknowns.length === 0) return undefined;
  const all = [...equations, ...initial, ...[...boundary, ...pins].flatMap(({ conditions }) => conditions)];
  const read = leaves(nodes(all.flatMap(({ left, right }) => [left, right])).filter(isJump));
  const names = unknowns.map(({ name }) => name).filter((name) =>
    read.some((leaf) => leaf.kind === "symbol" && leaf.name === name)
  );
  return names.length === 0
    ? undefined
    : `The place of a jump depends on ${listed(names)}, which a fit cannot follow. ` +
      "Smooth the jump, as by tanh((t - d)/0.1) in place of sign(t - d).";
}
