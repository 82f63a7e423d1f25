import { call, field, given, symbol } from "../expression/build.ts";
import type { Scope } from "../expression/parse.ts";
import { canonical } from "../expression/spelling.ts";
import type { Expression } from "../expression/types.ts";
import { leaves } from "../expression/walk.ts";
import { member, quote, refuse, suggest } from "../core/wording.ts";
import { fromCallback } from "./callback.ts";
import { readBoundary, readEquations, readInitial, readPeriodic, readResidual, TermList } from "./conditions.ts";
import { readData } from "./data.ts";
import { readEigenvalue } from "./eigenvalue.ts";
import { fluxFormOf } from "./flux_form.ts";
import type { Inequality, Interval, Model } from "./model.ts";
import { checkDerivatives, type Declaration, isName, readConstant, readFormula, scopeOf, written } from "./names.ts";
import { readLevels } from "./places.ts";
import type { Definition, Formula, Problem } from "./problem.ts";
import { checkSpan, interpolate, type Knots, readTable } from "./table.ts";

/** The entries of an optional mapping that have a value. */
export function entriesOf<T>(mapping: Readonly<Record<string, T>> | undefined): [string, T][] {
  return Object.entries(mapping ?? {}).filter(([, value]) => value !== undefined);
}

/** The declarations of the names that stand for themselves. */
export function declare(coordinates: readonly string[], fields: readonly string[], unknowns: string[]): Declaration[] {
  const plain = (kind: Declaration["kind"], key: string, name: string): Declaration => {
    return { name, kind, key, meaning: () => kind === "field" ? field(name) : symbol(name) };
  };
  return [
    ...coordinates.map((name) => plain("coordinate", member("domain", name), name)),
    ...fields.map((name) => plain("field", "fields", name)),
    ...unknowns.map((name) => plain("unknown", member("unknowns", name), name)),
  ];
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

function readInterval(ends: readonly Formula[], scope: Scope, key: string): Interval {
  const [low, high] = ends.map((end) => readConstant(end, scope, key)), shown = `the interval [${low}, ${high}]`;
  if (low > high) refuse(key, `${shown} is reversed. Write the low end first.`);
  if (low === high) refuse(key, `${shown} is empty. Its high end must lie above its low end.`);
  if (!Number.isFinite(high - low)) refuse(key, `${shown} is too long for float64.`);
  if (high - low < 1e-13 * Math.abs(high)) refuse(key, `${shown} is too narrow for float64. Measure from its low end.`);
  return [low, high];
}

function readInside(problem: Problem, scope: Scope, coordinates: readonly string[]): Inequality[] {
  const space = coordinates.filter((name) => name !== "t"), definitions = new Map(entriesOf(problem.where));
  return entriesOf(problem.inside).map(([name, text]) => {
    const key = member("inside", name);
    if (space.length === 0) refuse(key, "the domain has no space coordinate.");
    if (!isName(name) || name === "all" || name === "rest") {
      refuse(key, `${quote(name)} cannot name a place. Rename it.`);
    }
    const levels = readLevels(text, scope, key, coordinates);
    for (const leaf of leaves(levels)) {
      if (leaf.kind === "given" && typeof definitions.get(leaf.given.name) === "function") {
        refuse(key, `a saved solution must know its region, so the function ${leaf.given.name} cannot shape it.`);
      }
      if (leaf.kind === "given" ? leaf.given.coordinates.includes("t") : leaf.name === "t") {
        refuse(key, "it depends on t, and a region cannot move.");
      }
    }
    return { name, level: levels.reduce((a, b) => call("max", a, b)) };
  });
}

function readExact(
  { exact }: Problem,
  scope: Scope,
  { fields, coordinates }: Pick<Model, "fields" | "coordinates">,
): Model["exact"] {
  return new Map(
    entriesOf(exact).map(([name, formula]) => {
      const key = member("exact", name), e = readFormula(formula, scope, key);
      const field = fields.find((field) => canonical(field) === canonical(name)) ??
        refuse(key, `${quote(name)} is not a field. ${suggest(name, fields)}`);
      const stray = leaves(e).find((leaf) =>
        leaf.kind === "field" || leaf.kind === "symbol" && !coordinates.includes(leaf.name)
      );
      if (stray !== undefined) refuse(key, `it depends on ${written(stray)}, and may depend only on the coordinates.`);
      checkDerivatives([e], key);
      return [field, e];
    }),
  );
}

/** Reads every expression of a problem whose structure is sound. Whether it is well posed is not asked here. */
export function readProblem(problem: Problem): Model {
  const coordinates = readCoordinates(problem), fields = [...problem.fields ?? ["u"]];
  const guesses = entriesOf(problem.unknowns), definitions = entriesOf(problem.where), tables: Knots[] = [];
  const eigenvalue = typeof problem.eigenvalue === "string" ? { name: problem.eigenvalue } : problem.eigenvalue;

  function define(name: string, definition: Definition, scope: Scope): Expression {
    if (typeof definition === "function") return given(fromCallback(name, definition, coordinates, () => box));
    if (typeof definition !== "object") return readFormula(definition, scope, member("where", name));
    tables.push(readTable(name, definition, coordinates));
    return given(interpolate(tables.at(-1)!));
  }
  const declarations = (meaningOf: typeof define): Declaration[] => [
    ...declare(coordinates, fields, guesses.map(([name]) => name)),
    ...eigenvalue ? declare([], [], [eigenvalue.name]).map((own) => ({ ...own, key: "eigenvalue" })) : [],
    ...definitions.map(([name, definition]): Declaration => {
      return {
        name,
        kind: "definition",
        key: member("where", name),
        meaning: (scope) => meaningOf(name, definition, scope),
      };
    }),
  ];
  const scope = scopeOf(declarations(define), coordinates);

  const where = new Map(definitions.map(([name]) => [name, scope.lookUp(name, member("where", name))!]));
  const box: Interval[] = coordinates.map((name) => readInterval(problem.domain[name], scope, member("domain", name)));
  for (const table of tables) checkSpan(table, box[coordinates.indexOf(table.over)]);
  const inside = readInside(problem, scope, coordinates);

  const terms = new TermList(), context = { coordinates, box, inside, fields, scope, terms };
  const equations = readEquations(problem, context);
  const fluxForm = fluxFormOf(equations, where, (derive) => {
    const again: typeof define = (name, definition, scope) =>
      typeof definition === "string" ? define(name, definition, scope) : where.get(name)!;
    const scope = scopeOf(declarations(again), coordinates, { derive });
    return (index) => readResidual(problem, index, scope);
  });
  const initial = readInitial(problem, context);
  const { boundary, pins } = readBoundary(problem, context);
  const periodic = readPeriodic(problem, { equations, fluxForm }, context);
  const data = (problem.data === undefined || problem.data === null ? [] : readData(problem.data, context, fields))
    .map((measured) => ({ ...measured, term: terms.enter("data", `data for ${measured.field}`) }));
  return {
    ...{ coordinates, box, inside, fields, where, equations, fluxForm, initial, boundary, periodic, data },
    ...{ pins, auxiliary: [] },
    ...eigenvalue && { eigenvalue: readEigenvalue(eigenvalue, scope) },
    terms: terms.finish(),
    unknowns: guesses.map(([name, guess]) => ({ name, guess: readConstant(guess, scope, member("unknowns", name)) })),
    exact: readExact(problem, scope, context),
    warnings: [],
  };
}
