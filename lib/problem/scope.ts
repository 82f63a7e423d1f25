/** What the scopes of a problem and of a quantity share. */
import { field, isNumber, symbol } from "../expression/build.ts";
import { differentiate } from "../expression/differentiate.ts";
import { canonical } from "../expression/spelling.ts";
import { member } from "../core/wording.ts";
import { I, joined, split } from "./complex.ts";
import { partNames } from "./fields.ts";
import type { Functionals } from "./functionals.ts";
import type { Declaration, Derive } from "./names.ts";

/** The names that stand for themselves, with `i` if a field is complex and the name is not the user's. */
export function declare(
  names: Readonly<Record<"coordinates" | "fields" | "complex" | "unknowns", readonly string[]>> & {
    readonly eigenvalue?: string;
  },
  definitions: readonly Declaration[],
): Declaration[] {
  const { coordinates, fields, complex, unknowns, eigenvalue } = names;
  const constant = (kind: Declaration["kind"], key: string, name: string): Declaration => {
    return { name, kind, key, meaning: () => symbol(name) };
  };
  const all: Declaration[] = [
    ...coordinates.map((name) => constant("coordinate", member("domain", name), name)),
    ...fields.map((name): Declaration => {
      const [re, im] = partNames(name).map((part) => field(part));
      return {
        name,
        kind: "field",
        key: "fields",
        meaning: () => complex.includes(name) ? joined([re, im]) : field(name),
      };
    }),
    ...unknowns.map((name) => constant("unknown", member("unknowns", name), name)),
    ...eigenvalue === undefined ? [] : [constant("unknown", "eigenvalue", eigenvalue)],
    ...definitions,
  ];
  const hasUnit = complex.length > 0 && !all.some(({ name }) => canonical(name) === "i");
  return hasUnit ? [...all, { name: "i", kind: "unknown", key: "complex", meaning: () => I }] : all;
}

/** Takes derivatives part by part, since abs(h) is no analytic function of h. */
export function partwise(made: Functionals, derive: Derive = differentiate): Derive {
  return (e, ...how) => {
    const key = `a derivative of ${how[1].name}`;
    const [re, im] = split(e, key).map((part) => isNumber(part, 0) ? part : made.settled(derive(part, ...how), key));
    return joined([re, im]);
  };
}
