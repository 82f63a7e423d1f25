import { call, given, isNumber } from "../expression/build.ts";
import type { Scope } from "../expression/parse.ts";
import { canonical } from "../expression/spelling.ts";
import type { Expression } from "../expression/types.ts";
import { leaves } from "../expression/walk.ts";
import { member, quote, refuse, suggest } from "../core/wording.ts";
import { fromCallback } from "./callback.ts";
import { callsOf } from "./calls.ts";
import { split } from "./complex.ts";
import {
  type Context,
  readBoundary,
  readEquations,
  readInitial,
  readPeriodic,
  readResidual,
  TermList,
} from "./conditions.ts";
import { checkRanges } from "./coordinates.ts";
import { readData } from "./data.ts";
import { readEigenvalue } from "./eigenvalue.ts";
import { partNames, readFields } from "./fields.ts";
import { fluxFormOf } from "./flux_form.ts";
import { Functionals } from "./functionals.ts";
import { interpolate, type Tabulated } from "./interpolation.ts";
import type { Inequality, Interval, Model } from "./model.ts";
import {
  checkDerivatives,
  type Declaration,
  type Derive,
  isName,
  readConstant,
  readFormula,
  scopeOf,
  written,
} from "./names.ts";
import { type Layout, readLevels } from "./places.ts";
import { isPath, readPolygon } from "./polygon/read.ts";
import type { Definition, Formula, Problem } from "./problem.ts";
import { declare, partwise } from "./scope.ts";
import { INFINITE } from "./structure.ts";
import { checkSpan, readTable } from "./table.ts";

/** The entries of an optional mapping that have a value. */
export function entriesOf<T>(mapping: Readonly<Record<string, T>> | undefined): [string, T][] {
  return Object.entries(mapping ?? {}).filter(([, value]) => value !== undefined);
}

function readCoordinates({ domain }: Problem): string[] {
  const names = entriesOf(domain).map(([name]) => name);
  for (const name of names) {
    const key = member("domain", name);
    if (name === "n") refuse(key, "n is kept for the normal derivative u_n. Choose another letter.");
    if (!isName(name) || !/^\p{L}/u.test(name) || name !== name.normalize("NFKC")) {
      refuse(key, "a coordinate is a name, such as x, θ or depth, and time is t.");
    }
  }
  return [...names.filter((name) => name !== "t"), ...names.filter((name) => name === "t")];
}

const MOVING = "a domain cannot move. Map it onto a fixed one, as by y = x/s(t), with s a field if it is unknown " +
  "(docs/problems.md has an example).";

function readEnd(end: Formula, scope: Scope, key: string): number {
  if (typeof end === "string" && /^\s*[-+−]?\s*(inf|infinity|oo|∞)\s*$/i.test(end)) {
    if (!scope.lookUp(end.replace(/[-+−\s]/g, ""), key)) refuse(key, INFINITE);
  }
  // An end such as s(t) need not be readable to show what is meant.
  if (typeof end === "string" && /\(\s*t\s*\)/.test(end)) refuse(key, `${quote(end)} depends on t, and ${MOVING}`);
  const moving = leaves(readFormula(end, scope, key)).find((leaf) =>
    leaf.kind === "given" ? leaf.given.coordinates.includes("t") : leaf.kind === "field" || leaf.name === "t"
  );
  if (moving) refuse(key, `${quote(end)} must be a constant, but it depends on ${written(moving)}, and ${MOVING}`);
  return readConstant(end, scope, key);
}

function readInterval(ends: readonly Formula[], scope: Scope, key: string): Interval {
  const [low, high] = ends.map((end) => readEnd(end, scope, key)), shown = `the interval [${low}, ${high}]`;
  if (low > high) refuse(key, `${shown} is reversed. Write the low end first.`);
  if (low === high) refuse(key, `${shown} is empty. Its high end must lie above its low end.`);
  if (!Number.isFinite(high - low)) refuse(key, `${shown} is too long for float64.`);
  if (high - low < 1e-13 * Math.abs(high)) refuse(key, `${shown} is too narrow for float64. Measure from its low end.`);
  return [low, high];
}

function readInside(problem: Problem, scope: Scope, { coordinates, box }: Omit<Layout, "inside">): Inequality[] {
  const space = coordinates.filter((name) => name !== "t"), definitions = new Map(entriesOf(problem.where));
  return entriesOf(problem.inside).map(([name, text]) => {
    const key = member("inside", name);
    if (space.length === 0) refuse(key, "the domain has no space coordinate.");
    if (!isName(name) || name === "all" || name === "rest") {
      refuse(key, `${quote(name)} cannot name a place. Rename it.`);
    }
    if (typeof text !== "string" || isPath(text)) {
      return { name, level: readPolygon(name, text, scope, { coordinates, box }) };
    }
    const levels = readLevels(text, scope, key, coordinates);
    for (const leaf of leaves(levels)) {
      if (leaf.kind === "given" && typeof definitions.get(leaf.given.name) === "function") {
        refuse(key, `a saved solution must know its region, so the function ${leaf.given.name} cannot shape it.`);
      }
      if (leaf.kind === "given" ? leaf.given.coordinates.includes("t") : leaf.name === "t") {
        refuse(key, `it depends on t, and a region cannot move, as ${MOVING}`);
      }
    }
    return { name, level: levels.reduce((a, b) => call("max", a, b)) };
  });
}

type Declared = ReturnType<typeof readFields>;

/** A formula in the coordinates for one of the user's fields, as one for each of its real parts. */
function readValueOf(
  [name, formula]: readonly [string, Formula],
  key: string,
  { scope, made, coordinates, names, complex }: Context & Declared,
): (readonly [string, Expression])[] {
  const parts = split(readFormula(formula, scope, key), key).map((part) => made.settled(part, key));
  const field = names.find((field) => canonical(field) === canonical(name)) ??
    refuse(key, `${quote(name)} is not a field. ${suggest(name, names)}`);
  const stray = leaves(parts).find((leaf) =>
    leaf.kind === "field" || leaf.kind === "symbol" && !coordinates.includes(leaf.name)
  );
  if (stray !== undefined) refuse(key, `it depends on ${written(stray)}, and may depend only on the coordinates.`);
  checkDerivatives(parts, key);
  if (complex.includes(field)) return partNames(field).map((part, k) => [part, parts[k]] as const);
  if (!isNumber(parts[1], 0)) refuse(key, `it is complex, and ${field} is real. Take re(…) of it.`);
  return [[field, parts[0]]];
}

function readExact({ exact }: Problem, context: Context & Declared): Model["exact"] {
  return new Map(entriesOf(exact).flatMap((entry) => readValueOf(entry, member("exact", entry[0]), context)));
}

function readGuess({ guess }: Problem, context: Context & Declared): Model["guess"] {
  const formulas = new Map<string, Expression>();
  [guess ?? []].flat().forEach((text, i) => {
    const key = typeof guess === "string" ? "guess" : member("guess", i);
    const [, name, formula] = /^([^=]+)=(.*)$/s.exec(text) ??
      refuse(key, `${quote(text)} names no field. Write ${quote(`${context.names[0]} = ${text}`)}.`);
    for (const [field, e] of readValueOf([name.trim(), formula], key, context)) {
      if (formulas.has(field)) refuse(key, `${name.trim()} has a guess already. Keep one.`);
      formulas.set(field, e);
    }
  });
  return formulas;
}

/**
 * Reads every expression of a problem whose structure is sound, into its stated model. Whether it is well posed is not
 * asked here.
 */
export function readProblem(problem: Problem): Model {
  const coordinates = readCoordinates(problem), declared = readFields(problem, coordinates);
  const system = problem.coordinates ?? undefined;
  const { fields, complex, reduced } = declared;
  const guesses = entriesOf(problem.unknowns), definitions = entriesOf(problem.where), tables: Tabulated[] = [];
  const eigenvalue = typeof problem.eigenvalue === "string" ? { name: problem.eigenvalue } : problem.eigenvalue;
  const late: { layout?: Layout } = {};
  const made = new Functionals(
    { coordinates, reduced, functionals: new Map() },
    (key) => late.layout ?? refuse(key, "the domain and inside cannot rest on an integral or a held value."),
  );

  function define(name: string, definition: Definition, scope: Scope): Expression {
    if (typeof definition === "function") return given(fromCallback(name, definition, coordinates, () => box));
    if (typeof definition !== "object") return readFormula(definition, scope, member("where", name));
    tables.push(readTable(name, definition, coordinates));
    return given(interpolate(tables.at(-1)!));
  }
  const calls = callsOf(made, () => scope, complex.length > 0), unknowns = guesses.map(([name]) => name);
  function scopeWith(meaningOf: typeof define, derive?: Derive): Scope {
    const defined = definitions.map(([name, definition]): Declaration => {
      const key = member("where", name);
      return { name, kind: "definition", key, meaning: (scope) => meaningOf(name, definition, scope) };
    });
    const names = { coordinates, fields: declared.names, complex, unknowns, eigenvalue: eigenvalue?.name };
    return scopeOf(declare(names, defined), { coordinates, system }, { call: calls, derive: partwise(made, derive) });
  }
  const scope = scopeWith(define);

  const box: Interval[] = coordinates.map((name) => readInterval(problem.domain[name], scope, member("domain", name)));
  checkRanges({ coordinates, system, box });
  const inside = readInside(problem, scope, { coordinates, box });
  late.layout = { coordinates, system, box, inside };
  const where = new Map(definitions.map(([name]) => [name, scope.lookUp(name, member("where", name))!]));
  for (const table of tables) checkSpan(table, { coordinates, box });

  const terms = new TermList(), context = { ...late.layout, fields, scope, terms, made };
  const equations = readEquations(problem, context);
  const fluxForm = fluxFormOf(equations, where, (derive) => {
    const again: typeof define = (name, definition, scope) =>
      typeof definition === "string" ? define(name, definition, scope) : where.get(name)!;
    const scope = scopeWith(again, derive);
    return (index) => readResidual(problem, equations, index, { ...context, scope });
  });
  const initial = readInitial(problem, context);
  const { boundary, pins } = readBoundary(problem, context);
  const periodic = readPeriodic(problem, { equations, fluxForm, boundary }, context);
  const geometry = { ...late.layout, boundary, periodic };
  const data = (problem.data === undefined || problem.data === null ? [] : readData(problem.data, geometry, declared))
    .map((measured) => ({ ...measured, term: terms.enter("data", `data for ${measured.field}`) }));
  return {
    ...{ ...geometry, fields, complex, reduced, where, equations, fluxForm, initial, pins, data, auxiliary: [] },
    functionals: made.functionals,
    backward: initial.some(({ key }) => key.startsWith("final")),
    ...eigenvalue && { eigenvalue: readEigenvalue(eigenvalue, scope) },
    terms: terms.finish(),
    unknowns: guesses.map(([name, guess]) => ({ name, guess: readConstant(guess, scope, member("unknowns", name)) })),
    guess: readGuess(problem, { ...context, ...declared }),
    exact: readExact(problem, { ...context, ...declared }),
    warnings: [],
  };
}
