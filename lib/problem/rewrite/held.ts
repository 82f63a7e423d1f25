/** A held value is a field that is constant along the held coordinates, and equals the expression where they are held. */
import { refuse } from "../../core/wording.ts";
import type { Expression } from "../../expression/types.ts";
import { hasField } from "../flux_form.ts";
import { substituted } from "../functionals.ts";
import type { Additions } from "./additions.ts";

export function heldInSpace(added: Additions, e: Expression, at: ReadonlyMap<string, number>): Expression {
  if (at.size === 0 || !hasField(e)) return substituted(e, at);
  return added.once(`held at ${[...at].sort()}`, e, () => {
    const value = added.field("held value", [...at.keys()]);
    added.equate(value, e, at);
    return value;
  });
}

/** `text` is the held value as written. */
export function heldValue(added: Additions, e: Expression, at: ReadonlyMap<string, number>, text: string): Expression {
  const { coordinates, box, inside, backward } = added.model, space = new Map([...at].filter(([name]) => name !== "t"));
  if (inside.length > 0 && space.size > 0 && coordinates.some((name) => name !== "t" && !at.has(name))) {
    refuse(
      added.key,
      `in a region with inside, a line need not reach the place of ${text}. Hold every space coordinate.`,
    );
  }
  const inSpace = heldInSpace(added, e, space), start = box.at(-1)![Number(backward)];
  if (!at.has("t")) return inSpace;
  if (at.get("t") !== start) {
    refuse(
      added.key,
      `time is marched from t = ${start}, so a problem can hold it only there, and not as in ${text}. To solve for ` +
        "all times at once, give time another name and put its conditions under boundary.",
    );
  }
  return added.once("held at the start", inSpace, () => {
    const value = added.field("first value", ["t"]);
    // Only the left side is handed from block to block.
    added.initial.push(added.condition(value, inSpace));
    return value;
  });
}
