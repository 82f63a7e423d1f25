/** A held value is a field that is constant along the held coordinates, and equals the expression where they are held. */
import { refuse } from "../../core/wording.ts";
import { differentiate } from "../../expression/differentiate.ts";
import { coordinatesIn, repeated, timesIn } from "../../expression/letters.ts";
import type { Expression } from "../../expression/types.ts";
import { transform } from "../../expression/walk.ts";
import { hasField } from "../flux_form.ts";
import { substituted } from "../functionals.ts";
import type { Model } from "../model.ts";
import type { Additions } from "./additions.ts";

export function heldInSpace(added: Additions, e: Expression, at: ReadonlyMap<string, number>): Expression {
  if (at.size === 0 || !hasField(e)) return substituted(e, at);
  return added.once(`held at ${[...at].sort()}`, [e], () => {
    const value = added.field("held value", [...at.keys()]);
    added.equate(value, e, at);
    return value;
  });
}

/** `e` with the values that initial conditions such as `u = …` give to its fields, and to their slopes in space. */
function fromInitial(e: Expression, { initial }: Model): Expression {
  return transform(e, (node) => {
    if (node.kind !== "field") return undefined;
    const inTime = repeated("t", timesIn(node.by, "t")),
      inSpace = coordinatesIn(node.by).filter((name) => name !== "t");
    const stated = initial.find(({ left }) => left.kind === "field" && left.name === node.name && left.by === inTime);
    return stated && inSpace.reduce((value, name) => differentiate(value, name), stated.right);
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
  if (!at.has("t")) return heldInSpace(added, e, space);
  const start = box.at(-1)![Number(backward)];
  if (at.get("t") !== start) {
    refuse(
      added.key,
      `time is marched from t = ${start}, so a problem can hold it only there, and not as in ${text}. To solve for ` +
        "all times at once, give time another name and put its conditions under boundary.",
    );
  }
  const known = fromInitial(e, added.model);
  if (!hasField(known)) return substituted(known, at);
  const inSpace = heldInSpace(added, e, space);
  return added.once("held at the start", [inSpace], () => {
    const value = added.field("first value", ["t"]);
    // Only the left side is handed from block to block.
    added.initial.push(added.condition(value, inSpace));
    return value;
  });
}
