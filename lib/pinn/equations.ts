/** The paper's four families of problems: heat, Burgers, wave and Klein-Gordon. */
import { member, quote, refuse, suggest } from "../core/errors.ts";
import { NAME, plainText } from "../expression/parse/tokens.ts";
import type { Definition, Equation, Formula, Problem, Repetition } from "../problem/problem.ts";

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
function laplacian(name: string, space: readonly string[]): string {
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
function settingOf(family: Family, options: FamilyOptions): Setting {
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

/** The paper's system for an equation of second order in time: v = u_t, the `law` for v_t, and ∇u_t = ∇v. */
function systemEquations(law: string, space: readonly string[], weight: number): Equation[] {
  return [
    { equation: "u_t = v", weight },
    { equation: law, weight },
    ...space.map((x) => ({ equation: `u_${x}t = v_${x}`, weight, term: "equation 3" })),
  ];
}

/** What such a system starts from, and what each block hands on: u, v and ∇u. */
function systemInitial(space: readonly string[], weight: number): Equation[] {
  return [
    { equation: "u = u0", weight },
    { equation: "v = v0", weight },
    ...space.map((x) => ({ equation: `u_${x} = u0_${x}`, weight, term: "initial gradient" })),
  ];
}

/** The options of {@linkcode heat}. */
export interface HeatOptions extends FamilyOptions {
  /** The diffusivity ν; 0.1 by default. */
  nu?: Formula;
}

const HEAT: Family = {
  name: "heat",
  interval: [0, 1],
  coefficients: { nu: 0.1 },
  data: ["boundary"],
  example: (space) => [...space, "t"].map((x) => `(2*cos(pi*${x} + pi/5) + 3/2*cos(2*pi*${x} - 3*pi/5))`).join("*"),
  source: (space) => `solution_t - nu*${laplacian("solution", space)}`,
};

/**
 * The heat equation u_t − ν Δu = f with u given on the boundary, and the paper's loss. With no options it is the
 * paper's example.
 *
 * @example
 * ```ts
 * import { heat } from "@hlconc/hlconc";
 *
 * const cooling = heat({ nu: 0.5, initial: "sin(pi*x)", domain: { x: [0, 1], t: [0, 2] } });
 * ```
 */
export function heat(options: HeatOptions = {}): Problem {
  const { space, domain, where, solved } = settingOf(HEAT, options);
  return {
    family: HEAT.name,
    domain,
    where,
    equations: { equation: `u_t - nu*${laplacian("u", space)} = f`, weight: 0.8 },
    initial: { equation: "u = u0", weight: 0.9 },
    boundary: { all: { equation: "u = ub", weight: 0.9, root: true } },
    ...solved && { exact: { u: "solution" } },
    solver: { blocks: 5 },
  };
}

/** The options of {@linkcode burgers}. Its domain has one space coordinate. */
export interface BurgersOptions extends FamilyOptions {
  /** The viscosity ν; 1 by default. */
  nu?: Formula;
}

const BURGERS: Family = {
  name: "burgers",
  interval: [0, 2],
  coefficients: { nu: 1 },
  data: ["boundary"],
  example: (space) =>
    [...space, "t"].map((x) => `(1/5 + ${x}/10)*(2*sin(pi*${x} + 2*pi/5) + 1/2*cos(pi*${x} - 3*pi/5))`).join("*"),
  source: ([x]) => `solution_t - nu*solution_${x}${x} + solution*solution_${x}`,
};

/**
 * Burgers' equation u_t − ν u_xx + u u_x = f with u given at both ends, and the paper's loss. With no options it is
 * the paper's example.
 *
 * @example
 * ```ts
 * import { burgers } from "@hlconc/hlconc";
 *
 * const shock = burgers({ nu: "0.01/pi", initial: "-sin(pi*x)", domain: { x: [-1, 1], t: [0, 1] } });
 * ```
 */
export function burgers(options: BurgersOptions = {}): Problem {
  const { space: [x], domain, where, solved } = settingOf(BURGERS, options);
  const ends = domain[x].map((end) => [`${x} = ${end}`, { equation: "u = ub", weight: 0.4, root: true }]);
  return {
    family: BURGERS.name,
    domain,
    where,
    equations: { equation: `u_t - nu*u_${x}${x} + u*u_${x} = f`, weight: 0.6 },
    initial: { equation: "u = u0", weight: 0.4 },
    // The paper's loss has the squares of both ends, and then a root for each.
    boundary: { all: { equation: "u = ub", weight: 0.4 }, ...Object.fromEntries(ends) },
    ...solved && { exact: { u: "solution" } },
    solver: { blocks: 5 },
  };
}

/** The options of {@linkcode wave}. */
export interface WaveOptions extends FamilyOptions {
  /** The speed; 2 by default. */
  c?: Formula;
  /** The value of u_t at the first time. */
  velocity?: Definition;
  /** The value of u on the boundary. Without it, every space coordinate is periodic. */
  boundary?: Definition;
}

/**
 * A pulse at rest that parts in two. The paper's has the width δ₀ = 2 and the peak x₀ = 3 on [0, 5]; on another
 * interval both keep their proportions.
 */
function pulses(x: string, [low, high]: readonly Formula[], start: Formula): string {
  const numeric = typeof low === "number" && typeof high === "number";
  const length = numeric ? `${high - low}` : `((${high}) - (${low}))`;
  const along = low === 0 ? x : `${x} - (${low})`, time = start === 0 ? "t" : `(t - (${start}))`;
  const pulse = (sign: string): string => `sech(7.5*(mod((${along} ${sign} c*${time})/${length} - 0.1, 1) - 0.5))^3`;
  return `${pulse("+")} + ${pulse("-")}`;
}

const WAVE: Family = {
  name: "wave",
  interval: [0, 5],
  coefficients: { c: 2 },
  data: ["velocity", "boundary"],
  example: (space, domain) => space.map((x) => pulses(x, domain[x], domain.t[0])).join(" + "),
  source: (space) => `solution_tt - c^2*${laplacian("solution", space)}`,
};

/**
 * The wave equation u_tt − c² Δu = f, as the paper's system in u and v = u_t, and with its loss. With no options it is
 * the paper's periodic example.
 *
 * @example
 * ```ts
 * import { wave } from "@hlconc/hlconc";
 *
 * const ring = wave({ c: 1, initial: "sin(x)", velocity: "-cos(x)", domain: { x: [0, "2*pi"], t: [0, 4] } });
 * ```
 */
export function wave(options: WaveOptions = {}): Problem {
  const { space, domain, solved, where: { ub, ...where } } = settingOf(WAVE, options);
  // The pulses need no source and start at rest, which their derivatives would give only to rounding.
  const isExample = solved && options.exact === undefined;
  const isSteadySpeed = (String(where.c).match(new RegExp(NAME, "gu")) ?? [])
    .every((name) => !Object.hasOwn(domain, name) && typeof (options.where?.[name] ?? 0) === "number");
  // The paper makes v and ∇u repeat, and not u.
  const repeating: Repetition[] = [
    { repeats: "v", weight: 0.1, root: true, term: "v periodic" },
    ...space.map((x) => ({ repeats: `u_${x}`, weight: 0.1, root: true, term: "gradient periodic" })),
  ];
  const isPeriodic = options.boundary === undefined;
  return {
    family: WAVE.name,
    fields: ["u", "v"],
    domain,
    where: { ...where, ...isExample && isSteadySpeed && { f: 0, v0: 0 }, ...!isPeriodic && { ub } },
    equations: systemEquations(`v_t - c^2*${laplacian("u", space)} = f`, space, 0.9),
    initial: systemInitial(space, 0.1),
    ...isPeriodic
      ? { periodic: Object.fromEntries(space.map((x) => [x, structuredClone(repeating)])) }
      : { boundary: { all: { equation: "v = ub_t", weight: 0.1, root: true } } },
    ...solved && { exact: { u: "solution", v: "solution_t" } },
    solver: { blocks: 5 },
  };
}

/** The options of {@linkcode kleinGordon}. */
export interface KleinGordonOptions extends FamilyOptions {
  /** ε, whose square multiplies u_tt; 1 by default. */
  epsilon?: Formula;
  /** a, whose square multiplies Δu; 1 by default. */
  a?: Formula;
  /** ε₁, whose square multiplies u; 1 by default. */
  epsilon1?: Formula;
  /** The nonlinear term, as a formula in `u`; `"sin(u)"` by default. */
  g?: Formula;
  /** The value of u_t at the first time. */
  velocity?: Definition;
}

/** The formula `g` with `solution` in the place of `u`. */
function atSolution(g: unknown): string {
  if (typeof g !== "string" && typeof g !== "number") refuse("g", `expected a formula in u, not ${quote(g)}.`);
  return plainText(String(g)).replace(new RegExp(NAME, "gu"), (name) => name.replace(/^u(?=_|$)/, "solution"));
}

function familyOf(g: Formula): Family {
  return {
    name: "klein-gordon",
    interval: [0, 1],
    coefficients: { epsilon: 1, a: 1, epsilon1: 1, g },
    data: ["velocity", "boundary"],
    example: (space) => [...space, "t"].map((x) => `(2*cos(pi*${x} + pi/5) + 9/5*cos(2*pi*${x} + 7*pi/20))`).join("*"),
    source: (space) =>
      `epsilon^2*solution_tt - a^2*${laplacian("solution", space)} + epsilon1^2*solution + (${atSolution(g)})`,
  };
}

/**
 * The Klein-Gordon equation ε² u_tt − a² Δu + ε₁² u + g(u) = f with u given on the boundary, as the paper's system in u
 * and v = u_t, and with its loss. With no options it is the paper's sine-Gordon example.
 *
 * @example
 * ```ts
 * import { kleinGordon } from "@hlconc/hlconc";
 *
 * const cubic = kleinGordon({ g: "u^3", epsilon1: 0, initial: "sin(pi*x)" });
 * ```
 */
export function kleinGordon(options: KleinGordonOptions = {}): Problem {
  const { space, domain, where, solved } = settingOf(familyOf(options?.g ?? "sin(u)"), options);
  return {
    family: "klein-gordon",
    fields: ["u", "v"],
    domain,
    where,
    equations: systemEquations(`epsilon^2*v_t - a^2*${laplacian("u", space)} + epsilon1^2*u + g = f`, space, 0.4),
    initial: systemInitial(space, 0.6),
    // The paper sets v on the boundary, and not u.
    boundary: { all: { equation: "v = ub_t", weight: 0.6, root: true } },
    ...solved && { exact: { u: "solution", v: "solution_t" } },
    solver: { blocks: 5 },
  };
}

/** A family of problems. It refuses the options of the other families. */
export type BuiltIn = (options?: HeatOptions & BurgersOptions & WaveOptions & KleinGordonOptions) => Problem;

/** The paper's four families, by their names on the command line. */
export const BUILT_IN: ReadonlyMap<string, BuiltIn> = new Map<string, BuiltIn>([
  ["heat", heat],
  ["burgers", burgers],
  ["wave", wave],
  ["klein-gordon", kleinGordon],
]);
