import type { Definition, Formula, Problem } from "../problem/problem.ts";
import { member, quote, refuse, suggest } from "../core/wording.ts";

/**
 * What all four families take. Without `source`, `initial` or `boundary`, the problem is made to have the solution
 * `exact`, or else the paper's. With any of them, data that is left out follows from `exact`, or else is zero.
 */
export interface FamilyOptions {
  /** Intervals for one to three space coordinates, and for `t`. Space or time that is left out is the paper's. */
  domain?: Problem["domain"];
  /** Further names for the formulas to use. */
  where?: Problem["where"];
  /** The source term f. */
  source?: Definition;
  /** The value of u at the first time. */
  initial?: Definition;
  /** The value of u on the boundary. */
  boundary?: Definition;
  /** The true u, as a formula in the coordinates. */
  exact?: Formula;
}

/** What sets a family apart. */
export interface Family {
  readonly name: NonNullable<Problem["family"]>;
  /** The paper's interval of x. */
  readonly interval: readonly [number, number];
  /** The coefficients, with the paper's values. */
  readonly coefficients: Readonly<Record<string, Formula>>;
  /** The options that give data, other than `source` and `initial`. */
  readonly data: readonly string[];
  /** The paper's solution, extended to these space coordinates. */
  example(space: readonly string[], domain: Problem["domain"]): string;
  /** The source that makes `solution` solve the equation. */
  source(space: readonly string[]): string;
}

/** What a family's equations are written around. */
export interface Setting {
  readonly space: readonly string[];
  readonly domain: Problem["domain"];
  /** The coefficients, `f`, `u0`, the data `v0` and `ub` where the family has them, and `solution` if it is known. */
  readonly where: NonNullable<Problem["where"]>;
  /** Whether `solution` is the true u. */
  readonly solved: boolean;
}

/** `u_xx + u_yy`, in brackets if need be. */
export function laplacian(name: string, space: readonly string[]): string {
  const terms = space.map((x) => `${name}_${x}${x}`).join(" + ");
  return space.length > 1 ? `(${terms})` : terms;
}

function domainOf({ name, interval }: Family, given: unknown = {}): Problem["domain"] {
  if (typeof given !== "object" || given === null || Array.isArray(given)) {
    refuse("domain", `expected coordinates with intervals, such as { x: [0, 1] }, not ${quote(given)}.`);
  }
  const { t = [0, 10], ...space } = given as Problem["domain"];
  const count = Object.keys(space).length, most = name === "burgers" ? 1 : 3;
  if (count > most) refuse("domain", `it has ${count} space coordinates, and ${name} takes at most ${most}.`);
  const domain = { ...count === 0 ? { x: [...interval] } : space, t };
  for (const [x, ends] of Object.entries(domain)) {
    if (Array.isArray(ends) && ends.length === 2) continue;
    refuse(member("domain", x), `expected an interval [low, high], not ${quote(ends)}.`);
  }
  return domain;
}

/** Lays the user's options over a family's example. */
export function settingOf(family: Family, options: FamilyOptions): Setting {
  if (typeof options !== "object" || options === null) {
    refuse(`the options of ${family.name}`, `expected a mapping, not ${quote(options)}.`);
  }
  const set = new Map<string, Definition>(Object.entries(options).filter(([, value]) => value !== undefined));
  const data = ["source", "initial", ...family.data];
  const keys = [...Object.keys(family.coefficients), ...data, "exact", "domain", "where"];
  for (const key of [...set.keys()].filter((key) => !keys.includes(key))) {
    refuse(`the option ${quote(key)}`, `${family.name} has no such option. ${suggest(key, keys)}`);
  }
  const domain = domainOf(family, options.domain), space = Object.keys(domain).slice(0, -1);
  const solved = set.has("exact") || !data.some((key) => set.has(key));
  const datum = (key: string, implied: string): Definition => set.get(key) ?? (solved ? implied : 0);
  const where = {
    ...Object.fromEntries(Object.entries(family.coefficients).map(([key, value]) => [key, set.get(key) ?? value])),
    ...solved && { solution: options.exact ?? family.example(space, domain) },
    f: datum("source", family.source(space)),
    u0: datum("initial", "solution"),
    ...data.includes("velocity") && { v0: datum("velocity", "solution_t") },
    ...data.includes("boundary") && { ub: datum("boundary", "solution") },
  };
  for (const name of Object.keys(options.where ?? {}).filter((name) => Object.hasOwn(where, name))) {
    refuse(
      member("where", name),
      `${family.name} uses the name ${name} itself. Set it by its option, or rename yours.`,
    );
  }
  return { space, domain, solved, where: { ...options.where, ...where } };
}
