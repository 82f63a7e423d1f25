/** Reads a problem into a model. */
import { InputError, member, quote, refuse, suggest } from "../../core/errors.ts";
import { call, given, isNumber } from "../../expression/build.ts";
import type { Scope } from "../../expression/parse/scope.ts";
import { canonical } from "../../expression/parse/tokens.ts";
import { coordinateOf, type Expression, type Given, type Interval } from "../../expression/types.ts";
import { leaves } from "../../expression/walk.ts";
import type { Inequality, Stretch } from "../../geometry/region.ts";
import { seededRandom } from "../../numerics/random.ts";
import { fluxFormOf } from "../continuity.ts";
import { checkRanges } from "../coordinates.ts";
import type { Model, TableRange } from "../model.ts";
import type { Definition, Formula, Problem } from "../problem.ts";
import { withDelays } from "../rewrite/delays.ts";
import { withEnds } from "../rewrite/ends.ts";
import { withParts } from "../rewrite/parts.ts";
import { withSources } from "../rewrite/sources.ts";
import { otherThanCoordinates, tableOver } from "../tables/over_field.ts";
import { checkSpan, interpolate, readTable, type Tabulated } from "../tables/table.ts";
import { callsOf, declare, partwise } from "./calls.ts";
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
import { readEigenvalue } from "./eigenvalue.ts";
import { readEvents } from "./events.ts";
import { partNames, readData, readFields } from "./fields.ts";
import { Functionals } from "./functionals.ts";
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
import { isRest, piecesOf, readMeetings } from "./parts.ts";
import { type Layout, readLevels } from "./places.ts";
import { isPath, readPolygon } from "./polygon.ts";
import { byChainRule, readStretch } from "./stretch.ts";

/** A user's function of the coordinates. */
export type Callback = (point: Readonly<Record<string, number>>) => number;

type Sampler = (at: readonly number[]) => number;

// Nine points give the first two derivatives to eighth order, and the next two to sixth.
const REACH = 4, SIZE = 2 * REACH + 1;

/** The derivative of each Lagrange polynomial at 0, for points one apart of which `behind` lie below 0. */
function stencil(order: number, behind: number): number[] {
  return Array.from({ length: SIZE }, (_, i) => {
    let series = [1, 0, 0, 0, 0];
    for (let j = 0; j < SIZE; j++) {
      if (j !== i) series = series.map((c, k, all) => ((behind - j) * c + k * (all[k - 1] ?? 0)) / (i - j));
    }
    return series[order];
  });
}

/** A derivative along one axis. Near an end the stencil leans inwards, since `f` may have no value beyond it. */
function difference(f: Sampler, axis: number, order: number, step: number, [low, high]: Interval): Sampler {
  const stencils = Array.from({ length: SIZE }, (_, behind) => stencil(order, behind));
  return (at: readonly number[]): number => {
    const x = at[axis], moved = [...at];
    const room = (distance: number): number => Math.max(0, Math.min(SIZE - 1, Math.floor(distance / step)));
    const behind = Math.max(Math.min(REACH, room(x - low)), SIZE - 1 - room(high - x));
    let total = 0;
    for (let i = 0; i < SIZE; i++) {
      moved[axis] = x + (i - behind) * step;
      total += stencils[behind][i] * f(moved);
    }
    return total / step ** order;
  };
}

/** Fixed points, spread over a box. */
export function probes(box: readonly Interval[], count: number): number[][] {
  const random = seededRandom(0);
  return Array.from({ length: count }, () => box.map(([low, high]) => low + random() * (high - low)));
}

/** The step at which halving it changes the derivative least: there truncation and rounding are in balance. */
function bestStep(f: Sampler, axis: number, order: number, box: readonly Interval[]): number {
  const points = probes(box, 24), [low, high] = box[axis];
  // A power of two is added to a coordinate without rounding.
  let step = 2 ** Math.floor(Math.log2((high - low) / 32)), best = step, least = Infinity;
  let coarse = points.map(difference(f, axis, order, step, box[axis]));
  for (let halvings = 0; halvings < 14; halvings++, step /= 2) {
    const fine = points.map(difference(f, axis, order, step / 2, box[axis]));
    const change = fine.reduce((total, value, i) => total + (Math.abs(value - coarse[i]) || 0), 0);
    // Steps that are whole periods of a wave agree that it is flat, so size is part of the measure.
    const size = fine.reduce((total, value) => total + (Math.abs(value) || 0), 0);
    if (change / size < least) [best, least] = [step / 2, change / size];
    coarse = fine;
  }
  return best;
}

/** A user's function, with derivatives by finite differences. `box` is asked for only once the domain is known. */
export function fromCallback(
  name: string,
  callback: Callback,
  coordinates: readonly string[],
  { box, fields = [] }: { box: () => readonly Interval[]; fields?: readonly string[] },
): Given {
  const key = member("where", name);
  // A field would be read as undefined, and a comparison with that goes unnoticed.
  const withoutFields: object = Object.create(
    Object.prototype,
    Object.fromEntries(fields.map((field) => [field, {
      get: (): never =>
        refuse(
          key,
          `a function is given the coordinates, and not ${field}. Write it as a formula, or as a table over ${field}.`,
        ),
    }])),
  );
  function sample(at: readonly number[]): number {
    const point: Record<string, number> = Object.create(withoutFields);
    coordinates.forEach((coordinate, i) => point[coordinate] = at[i]);
    let value: unknown;
    try {
      value = callback(point);
    } catch (cause) {
      if (cause instanceof InputError) throw cause;
      throw new InputError(`Cannot use ${key}: at ${JSON.stringify(point)} the function threw ${cause}`, { cause });
    }
    if (typeof value === "number") return value;
    refuse(key, `the function must return a number, but at ${JSON.stringify(point)} it returned ${quote(value)}.`);
  }

  const derivatives = new Map<string, Sampler>([["", sample]]);
  function derivative(by: string): Sampler {
    if (!derivatives.has(by)) {
      const rest = by.replaceAll(by[0], ""),
        axis = coordinates.indexOf(coordinateOf(by[0])),
        order = by.length - rest.length;
      // A mixed derivative suffers rounding as a pure one of its whole order does.
      const step = bestStep(sample, axis, by.length, box());
      derivatives.set(by, difference(derivative(rest), axis, order, step, box()[axis]));
    }
    return derivatives.get(by)!;
  }
  return { name, coordinates, value: (at, by) => derivative(by)(at) };
}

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

function readInterval(ends: readonly Formula[], scope: Scope, key: string): Interval {
  const [low, high] = ends.map((end) => readConstant(end, scope, key)), shown = `the interval [${low}, ${high}]`;
  if (low > high) refuse(key, `${shown} is reversed. Write the low end first.`);
  if (low === high) refuse(key, `${shown} is empty. Its high end must lie above its low end.`);
  if (!Number.isFinite(high - low)) refuse(key, `${shown} is too long for float64.`);
  if (high - low < 1e-13 * Math.abs(high)) refuse(key, `${shown} is too narrow for float64. Measure from its low end.`);
  return [low, high];
}

function readShapes(
  problem: Problem,
  group: "inside" | "parts",
  scope: Scope,
  { coordinates, box }: Omit<Layout, "inside">,
): Inequality[] {
  const space = coordinates.filter((name) => name !== "t"), definitions = new Map(entriesOf(problem.where));
  return entriesOf(problem[group]).filter(([, text]) => group === "inside" || !isRest(text)).map(([name, text]) => {
    const key = member(group, name);
    if (space.length === 0) refuse(key, "the domain has no space coordinate.");
    if (!isName(name) || name === "all" || name === "rest") {
      refuse(key, `${quote(name)} cannot name a place. Rename it.`);
    }
    if (typeof text !== "string" || isPath(text)) {
      return { name, level: readPolygon(key, text, scope, { coordinates, box }) };
    }
    const levels = readLevels(text, scope, key, coordinates);
    for (const leaf of leaves(levels)) {
      if (leaf.kind === "given" && typeof definitions.get(leaf.given.name) === "function") {
        refuse(key, `a saved solution must know its region, so the function ${leaf.given.name} cannot shape it.`);
      }
      if (leaf.kind === "given" ? leaf.given.coordinates.includes("t") : leaf.name === "t") {
        refuse(key, "it depends on t, and a region cannot move. An end in domain can.");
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
  { scope, made, coordinates, names, complex, stretched }: Context & Declared,
): (readonly [string, Expression])[] {
  const parts = split(readFormula(formula, scope, key), key).map((part) => made.settled(part, key));
  const field = names.find((field) => canonical(field) === canonical(name)) ??
    refuse(key, `${quote(name)} is not a field. ${suggest(name, names)}`);
  const ofEnds = leaves(stretched?.ends ?? []).map(written);
  const stray = leaves(parts).find((leaf) =>
    leaf.kind === "field" && !ofEnds.includes(leaf.name) || leaf.kind === "symbol" && !coordinates.includes(leaf.name)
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
  const ranges: TableRange[] = [];
  const late: { layout?: Layout } = {};
  const made = new Functionals(
    { coordinates, reduced, functionals: new Map() },
    (key) => late.layout ?? refuse(key, "the domain and inside cannot rest on an integral or a held value."),
  );

  function following(table: Tabulated, argument: Expression): Expression {
    const { value, range } = tableOver(table, argument);
    ranges.push(range);
    return value;
  }
  function define(name: string, definition: Definition, scope: Scope): Expression {
    const mapped = stretched?.coordinate;
    if (typeof definition === "function" && mapped) {
      refuse(
        member("where", name),
        `a function cannot follow the ends of ${mapped}. Write it as a formula or a table.`,
      );
    }
    if (typeof definition === "function") {
      return given(fromCallback(name, definition, coordinates, { box: () => box, fields: declared.names }));
    }
    if (typeof definition !== "object") return readFormula(definition, scope, member("where", name));
    const over = otherThanCoordinates(definition, coordinates), key = member(member("where", name), "over");
    if (over !== undefined) {
      const argument = scope.lookUp(over, key) ?? refuse(key, scope.explain!(over));
      return following(readTable(name, definition, [over]), argument);
    }
    const table = readTable(name, definition, coordinates);
    if (mapped && table.over.includes(mapped)) {
      if (table.over.length > 1) refuse(key, `a grid cannot follow the ends of ${mapped}. Write it as a formula.`);
      return following(table, stretched!.position);
    }
    tables.push(table);
    return given(interpolate(table));
  }
  const calls = callsOf(made, () => scope, complex.length > 0), unknowns = guesses.map(([name]) => name);
  function scopeWith(meaningOf: typeof define, derive?: Derive): Scope {
    const defined = definitions.map(([name, definition]): Declaration => {
      const key = member("where", name);
      return { name, kind: "definition", key, meaning: (scope) => meaningOf(name, definition, scope) };
    });
    const names = { coordinates, fields: declared.names, complex, unknowns, eigenvalue: eigenvalue?.name, stretched };
    const options = { call: calls, derive: partwise(made, byChainRule(stretched, derive)) };
    return scopeOf(declare(names, defined), { coordinates, system, stretched }, options);
  }
  // The ends are read first, since they decide what a coordinate and a derivative mean.
  let stretched: Stretch | undefined = undefined, scope = scopeWith(define);
  stretched = readStretch(problem, scope, made);
  if (stretched) scope = scopeWith(define);

  const box: Interval[] = coordinates.map((name) =>
    name === stretched?.coordinate
      ? stretched.interval
      : readInterval(problem.domain[name], scope, member("domain", name))
  );
  checkRanges({ coordinates, system, box });
  const inside = readShapes(problem, "inside", scope, { coordinates, box });
  const pieces = piecesOf(problem, readShapes(problem, "parts", scope, { coordinates, box }));
  late.layout = { coordinates, system, box, inside, parts: pieces, stretched };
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
  const { outer, met } = readMeetings(problem, pieces, context);
  const { boundary, pins } = readBoundary({ ...problem, boundary: outer }, context);
  const periodic = readPeriodic(problem, { equations, fluxForm, boundary }, context);
  const geometry = { ...late.layout, boundary, periodic };
  const data = (problem.data === undefined || problem.data === null ? [] : readData(problem.data, geometry, declared))
    .map((measured) => ({ ...measured, term: terms.enter("data", `data for ${measured.field}`) }));
  const stated = withSources({
    ...{ ...geometry, fields, complex, reduced, where, equations, fluxForm, initial, pins, data, auxiliary: [] },
    events: readEvents(problem, { ...context, equations, boundary, pins }),
    ranges,
    parts: [],
    meetings: [],
    functionals: made.functionals,
    backward: initial.some(({ key }) => key.startsWith("final")),
    ...eigenvalue && { eigenvalue: readEigenvalue(eigenvalue, scope) },
    terms: terms.finish(),
    unknowns: guesses.map(([name, guess]) => ({ name, guess: readConstant(guess, scope, member("unknowns", name)) })),
    guess: readGuess(problem, { ...context, ...declared }),
    exact: readExact(problem, { ...context, ...declared }),
    ...problem.family && { family: problem.family },
    warnings: [],
  });
  return withDelays(pieces.length > 0 ? withParts(stated, { problem, pieces, met }) : withEnds(stated));
}
