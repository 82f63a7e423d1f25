/** Which fields are the components of a vector. */
import { timesIn } from "../expression/letters.ts";
import { leaves } from "../expression/walk.ts";
import { groupsOf, partNames } from "../problem/fields.ts";
import type { Model } from "../problem/model.ts";

export interface Vector {
  readonly name: string;
  /** A field or an expression for each coordinate of space, in the order of `spaceOrder`. */
  readonly components: readonly string[];
}

/** The coordinates of space as written, but x, y and z in that order. */
export function spaceOrder({ coordinates }: Model): string[] {
  const space = coordinates.filter((name) => name !== "t");
  return space.every((name) => ["x", "y", "z"].includes(name)) ? space.sort() : space;
}

/** Whether the equations carry or shear these fields. Two species that react and diffuse are also called u and v. */
function isDirected(model: Model, names: readonly string[]): boolean {
  const real = names.flatMap((name) => [name, ...partNames(name)]);
  return leaves(model.equations.flatMap(({ left, right }) => [left, right])).some((leaf) =>
    leaf.kind === "field" && real.includes(leaf.name) && spaceOrder(model).some((x) => timesIn(leaf.by, x) % 2 === 1)
  );
}

/** Fields named as `Ex, Ey` or `q_r, q_z`; or, if the equations give them a direction, as `u, v, w` or `u1, u2`. */
export function vectorsOf(model: Model): Vector[] {
  const space = spaceOrder(model), fields = groupsOf(model).map(({ name }) => name);
  if (space.length < 2 || space.length > 3) return [];
  const suffixed = (suffixes: readonly string[]): Vector[] =>
    fields.filter((name) => name.endsWith(suffixes[0]) && name !== suffixes[0]).map((name) => {
      const stem = name.slice(0, -suffixes[0].length);
      return { name: stem.replace(/_$/, ""), components: suffixes.map((suffix) => stem + suffix) };
    });
  const letters = (space.length === 2 ? ["uv", "uw", "vw"] : ["uvw"]).flatMap((name) => [name, name.toUpperCase()]);
  const exists = ({ components }: Vector): boolean => components.every((name) => fields.includes(name));
  const lettered = letters.map((name) => ({ name, components: [...name] })).filter(exists).slice(0, 1);
  const guessed = [...lettered, ...suffixed(space.map((_, k) => `${k + 1}`)).filter(exists)];
  return [...guessed.filter(({ components }) => isDirected(model, components)), ...suffixed(space).filter(exists)];
}
