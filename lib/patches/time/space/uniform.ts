/** What is the same everywhere in space: some fields, and the levels of some terms that jump. */
import { remember } from "../../../core/remember.ts";
import { spelling } from "../../../expression/branches.ts";
import { isNumber } from "../../../expression/build.ts";
import { type Expression, letterOf } from "../../../expression/types.ts";
import { holdsField, leaves, nodes } from "../../../expression/walk.ts";
import { conditionsOf, type Model } from "../../../problem/model.ts";

/** The fields that the equations hold constant in space: those of time alone, held values and integrals. */
export const uniformIn: (model: Model) => string[] = remember(({ coordinates, fields, equations }) => {
  const isLevelAlong = (name: string, x: string): boolean =>
    equations.some(({ left, right }) =>
      left.kind === "field" && left.name === name && left.by === letterOf(x) && isNumber(right, 0)
    );
  return fields.filter((name) => coordinates.slice(0, -1).every((x) => isLevelAlong(name, x)));
});

function isUniform(level: Expression, model: Model): boolean {
  return holdsField(level) && leaves(level).every((leaf) => {
    if (leaf.kind === "field") return uniformIn(model).includes(leaf.name) && ["", "t"].includes(leaf.by);
    return (leaf.kind === "given" ? leaf.given.coordinates : [leaf.name]).every((name) => name === "t");
  });
}

/** The levels at which the statements jump everywhere at once, by their spellings. */
export const uniformJumpsIn: (model: Model) => ReadonlyMap<string, Expression> = remember((model) => {
  const all = nodes(conditionsOf(model).flatMap(({ left, right }) => [left, right]));
  const levels = all.flatMap((node) => node.kind === "call" && node.operation === "sign" ? node.args : []);
  return new Map(levels.filter((level) => isUniform(level, model)).map((level) => [spelling([level]), level]));
});

/** The input that stands for a node, if that is the sign of such a level. */
export function sideFor(node: Expression, model: Model): string | undefined {
  const jumps = uniformJumpsIn(model);
  if (jumps.size === 0 || node.kind !== "call" || node.operation !== "sign") return undefined;
  const k = [...jumps.keys()].indexOf(spelling(node.args));
  return k < 0 ? undefined : `side ${k}`;
}
