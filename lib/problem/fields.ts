/** The fields that a problem declares: their coordinates, and which are complex. */
import { listed, quote, refuse, suggest } from "../core/wording.ts";
import { canonical } from "../expression/spelling.ts";
import type { Model } from "./model.ts";
import type { Problem } from "./problem.ts";

/** The names of the two real fields that stand for a complex one. */
export const partNames = (name: string): [string, string] => [`re(${name})`, `im(${name})`];

function readField(text: string, coordinates: readonly string[]): { name: string; own: readonly string[] } {
  const [, name, list] = /^([^()]*?)\s*\(([^()]*)\)\s*$/.exec(text) ?? [];
  if (name === undefined) return { name: text, own: coordinates };
  const own = (list.trim() === "" ? [] : list.split(",").map((part) => part.trim())).map((part) =>
    coordinates.find((coordinate) => canonical(coordinate) === canonical(part)) ??
      refuse("fields", `in ${quote(text)}, ${quote(part)} is not a coordinate. ${suggest(part, coordinates)}`)
  );
  return { name, own: coordinates.filter((coordinate) => own.includes(coordinate)) };
}

/** `names` are the user's, without their arguments. */
export function readFields(
  problem: Pick<Problem, "fields" | "complex">,
  coordinates: readonly string[],
): Pick<Model, "fields" | "complex" | "reduced"> & { names: string[] } {
  const declared = (problem.fields ?? ["u"]).map((text) => readField(text, coordinates));
  const names = declared.map(({ name }) => name), listedComplex = [problem.complex ?? []].flat().map(canonical);
  for (const name of listedComplex.filter((name) => !names.map(canonical).includes(name))) {
    refuse("complex", `${quote(name)} is not a field. List it under fields too, which now has ${listed(names)}.`);
  }
  const complex = names.filter((name) => listedComplex.includes(canonical(name)));
  const real = declared.flatMap(({ name, own }) =>
    (complex.includes(name) ? partNames(name) : [name]).map((name) => [name, own] as const)
  );
  const reduced = new Map(real.filter(([, own]) => own.length < coordinates.length));
  return { names, complex, reduced, fields: real.map(([name]) => name) };
}

/** One of the user's fields, with the indices of the one or two real fields that stand for it. */
export interface Group {
  readonly name: string;
  readonly members: readonly number[];
}

/** The user's fields, in order. The parts of a complex field share one size and one estimate. */
export function groupsOf({ fields, complex, auxiliary }: Model): Group[] {
  return fields.slice(0, fields.length - auxiliary.length).flatMap((field, f) => {
    const name = complex.find((name) => partNames(name).includes(field));
    if (name === undefined) return [{ name: field, members: [f] }];
    return field === partNames(name)[0] ? [{ name, members: [f, f + 1] }] : [];
  });
}

/** A size for each field, with that of the two parts of a complex field replaced by their root mean square. */
export function sharedByParts(model: Model, sizes: readonly number[]): number[] {
  const shared = [...sizes];
  for (const { members: [re, im] } of model.complex.length > 0 ? groupsOf(model) : []) {
    if (im !== undefined) shared[re] = shared[im] = Math.SQRT1_2 * Math.hypot(sizes[re], sizes[im]);
  }
  return shared;
}
