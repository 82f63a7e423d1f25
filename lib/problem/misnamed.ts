/** The message for a name that a problem does not declare. */
import { canonical } from "../expression/spelling.ts";
import { listed, nearest, quote } from "../core/wording.ts";
import type { Declaration } from "./names.ts";

/** Names that come from other notations. */
const HABITS: readonly (readonly [RegExp, string])[] = [
  [/^d2?\p{L}$/u, "Write a derivative as u_t, or as du/dt if neither du nor dt is declared; or declare it in where."],
  [/^Δ\p{L}$/u, "Δ is the Laplacian only of something that varies, such as a field. Declare the name in where."],
  [/^(inf|infinity|oo)$/i, "Every number is finite: cut an endless domain off where the solution has settled."],
  [/^[ij]$/, 'For the imaginary unit i, list the complex fields, as in "complex: [u]". Or declare the name in where.'],
  [/^periodic$/, "List the coordinate under the key periodic, as in periodic: [x]."],
];

/** Why `name` has no meaning, and what may have been meant. `declared` is by canonical spelling. */
export function explainName(
  name: string,
  declared: ReadonlyMap<string, Declaration>,
  coordinates: readonly string[],
): string {
  const cut = name.lastIndexOf("_"), [base, suffix] = cut > 0 ? [name.slice(0, cut), name.slice(cut + 1)] : [name, ""];
  const kind = declared.get(canonical(base))?.kind, unknown = `unknown name ${quote(name)}.`;
  const isStray = (part: string): boolean => part !== "n" && !coordinates.includes(part);
  const stray = (coordinates.some(({ length }) => length > 1) && suffix ? [suffix] : [...suffix]).find(isStray);
  if (kind === "coordinate" || kind === "unknown") {
    return `${unknown} ${base} is ${kind === "unknown" ? "a constant" : "a coordinate"}, so it takes no suffix.`;
  }
  const names = [...declared.values()].map(({ name }) => name);
  if (kind !== undefined && stray === "t" && coordinates.some((name) => /^time$/i.test(name))) {
    return `${unknown} Time is always called t. Rename it in domain.`;
  }
  if (kind !== undefined && stray !== undefined) {
    const other = nearest(name, names.filter((known) => known.includes("_")));
    return `${unknown} It is no derivative, because ${stray} is not a coordinate of the domain ` +
      `(${coordinates.join(", ")}).${other === undefined ? "" : ` Did you mean ${quote(other)}?`}`;
  }
  const habit = HABITS.find(([form]) => form.test(name));
  if (habit) return `${unknown} ${habit[1]}`;
  const isKnown = (part: string): boolean => declared.has(canonical(part)) || canonical(part) === "pi";
  for (let i = 1; i < Math.min(name.length, 100); i++) {
    const head = name.slice(0, i), tail = name.slice(i);
    if (declared.get(canonical(head))?.kind === "field" && [...tail].every((letter) => coordinates.includes(letter))) {
      return `${unknown} Did you mean the derivative "${head}_${tail}"?`;
    }
    if (isKnown(head) && isKnown(tail)) return `${unknown} Did you mean "${head}*${tail}"?`;
  }
  const isDerivative = suffix !== "" && stray === undefined;
  const varying = [...declared.values()].filter(({ kind }) => kind === "field" || kind === "definition");
  const closeBase = isDerivative ? nearest(base, varying.map(({ name }) => name)) : undefined;
  const meant = closeBase === undefined
    ? nearest(name, name.length > 1 ? [...names, "pi"] : names)
    : `${closeBase}_${suffix}`;
  if (meant === undefined && isDerivative) {
    const fields = varying.filter(({ kind }) => kind === "field").map(({ name }) => name);
    return `${unknown} If ${base} is a function to solve for, list it in fields, which is now [${fields.join(", ")}].`;
  }
  return meant !== undefined
    ? `${unknown} Did you mean ${quote(meant)}?`
    : `${unknown} Declare it in where, fields, unknowns or domain; the names so far are ${listed(names)}.`;
}
