/** Which column holds which name, in a file or in rows. */
import { canonical } from "../expression/spelling.ts";

const TIME_UNIT = /[([]\s*(?:[mµμunp]?s|sec\w*|min\w*|h|hrs?|hours?|d|days?|weeks?|months?|a|y|yrs?|years?)\s*[)\]]/i;

/** A heading without its unit, and with Greek letters spelt out. */
export function bareName(heading: string): string {
  return canonical(heading).replace(/(?<=\S) ?[([@].*$/s, "").trim();
}

const folded = (text: string): string => bareName(text).toLowerCase();

/** The ways in which a heading can spell a name, from the strictest to the loosest. */
const SPELLINGS: readonly ((heading: string, name: string) => boolean)[] = [
  (heading, name) => heading === name,
  (heading, name) => bareName(heading) === bareName(name),
  (heading, name) => name === "t" && folded(heading) === "time",
  (heading, name) => name !== "t" && folded(heading) === folded(name),
];

/**
 * A capital T is more often a temperature than the time. So it is the time only if its unit says so, or if it has no
 * unit and no other column could be: none is `spare`, or all headings are in capitals.
 */
function isCapitalTime(heading: string, { headings, spare }: Record<"headings" | "spare", readonly string[]>): boolean {
  if (bareName(heading) !== "T") return false;
  if (heading.trim() !== "T") return TIME_UNIT.test(heading);
  return spare.every((other) => other === heading || other === "") || !/\p{Ll}/u.test(headings.join(""));
}

/** For each name that has a column, the positions of the headings that spell it best. No heading serves two names. */
export function matchHeadings(headings: readonly string[], names: readonly string[]): Map<string, number[]> {
  const matches = new Map<string, number[]>(), free = new Set(headings.keys());
  function claim(name: string, spells: (heading: string) => boolean): void {
    const found = matches.has(name) ? [] : [...free].filter((i) => spells(headings[i]));
    if (found.length > 0) matches.set(name, found);
    for (const i of found) free.delete(i);
  }
  for (const spells of SPELLINGS) {
    for (const name of names) claim(name, (heading) => spells(heading, name));
  }
  const spare = [...free].map((i) => headings[i]);
  if (names.includes("t")) claim("t", (heading) => isCapitalTime(heading, { headings, spare }));
  return matches;
}

/** What to add when a name has no column. */
export function adviceOnMissing(name: string, headings: readonly string[]): string {
  const isDoubtful = name === "t" && headings.some((heading) => bareName(heading) === "T");
  return isDoubtful ? ' A column "T" may be a temperature: head the time "t" or "time".' : "";
}
