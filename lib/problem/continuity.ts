/** What is continuous across a seam: whatever the equations differentiate along its normal. */
import { LIMITS } from "../core/limits.ts";
import { remember } from "../core/remember.ts";
import { anchored } from "../expression/branches.ts";
import { add, div, field, mul, number, sub, sum, symbol } from "../expression/build.ts";
import { scatteredIn } from "../expression/cells.ts";
import { differentiate, partial } from "../expression/differentiate.ts";
import { Probe } from "../expression/probe.ts";
import { isJump, isOpaque, jumpsAlong, switchOf } from "../expression/switches.ts";
import { coordinatesIn, type Expression, type Interval, letterOf, repeated } from "../expression/types.ts";
import { holdsField, isAffine, leafName, leaves, nodes, transform } from "../expression/walk.ts";
import { type Condition, normalSymbol } from "../geometry/region.ts";
import { determinedBy } from "../numerics/dense.ts";
import { type FieldLeaf, type FluxForm, type Model, type RoughDerivative, timesBy } from "./model.ts";
import type { Derive } from "./read/names.ts";

// Written out, q_x loses what happens where q jumps, since sign has no slope. This form keeps such a flux whole.

/** An expression of the flux form in the problem's own fields. */
export function writtenOut(e: Expression, fluxes: FluxForm["fluxes"]): Expression {
  return transform(e, (node) => {
    if (node.kind !== "field" || !fluxes.has(node.name)) return undefined;
    return [...node.by].reduce((flux, letter) => differentiate(flux, letter), fluxes.get(node.name)!);
  });
}

/** It gives a way to read each equation again, with every derivative taken by `derive`. */
type Reader = (derive: Derive) => (index: number) => Expression;

const isRate = (leaf: Expression): boolean => leaf.kind === "field" && timesBy(leaf, "t") > 0;

/** Whether an expression changes with time in any way but through the fields' values. */
const isTimed = (e: Expression): boolean =>
  leaves(e).some((leaf) =>
    isRate(leaf) || leaf.kind === "symbol" && leaf.name === "t" ||
    leaf.kind === "given" && leaf.given.coordinates.includes("t")
  );

const isStored = (e: Expression, coordinate: string): boolean => coordinate === "t" && !isAffine(e) && !isTimed(e);

function storedIn(equations: readonly Condition[], reader: Reader): FluxForm["stored"] {
  const stores: Expression[] = [];
  // The rate of each such function stands as that of a field of its own.
  const read = reader((e, coordinate) =>
    isStored(e, coordinate) ? field(`stored:${stores.push(e) - 1}`, "t") : differentiate(e, coordinate)
  );
  return equations.map((_, index) => {
    const residual = read(index), rates = leaves(residual).filter((leaf) => leaf.kind === "field").filter(isRate);
    const factors = rates.map((rate) => partial(residual, rate)),
      storeOf = (name: string): Expression | undefined => stores[Number(name.split("stored:")[1])];
    const isPlain = rates.every(({ by }) => by === "t") && !factors.some((e) => holdsField(e) || isTimed(e));
    if (!isPlain || !rates.some(({ name }) => storeOf(name))) return undefined;
    return sum(rates.map(({ name }, i) => mul(factors[i], storeOf(name) ?? field(name))));
  });
}

export function fluxFormOf(
  equations: readonly Condition[],
  where: ReadonlyMap<string, Expression>,
  reader: Reader,
): FluxForm {
  const plain = equations.map(({ left, right }) => sub(left, right));
  const fluxes = new Map<string, Expression>(), names = new Map<Expression, string>();
  const derivatives: RoughDerivative[] = [];
  // The equations as read cannot show that this is needless: (u_x + step(x))_x has lost its step already.
  let key = "", storesAny = false;
  const read = reader((e, coordinate, origin) => {
    const of = writtenOut(e, fluxes);
    storesAny ||= isStored(of, coordinate);
    const isNew = !derivatives.some((other) => other.of === of && other.coordinate === coordinate);
    if (isNew && jumpsAlong(of, coordinate).length > 0) derivatives.push({ key, ...origin, of, coordinate });
    if (!holdsField(e) || jumpsAlong(e, coordinate).length === 0) return differentiate(e, coordinate);
    if (!names.has(e)) fluxes.set(names.set(e, `flux:${names.size}`).get(e)!, of);
    return field(names.get(e)!, letterOf(coordinate));
  });
  const residuals = equations.map((equation, index) => {
    key = equation.key;
    return read(index);
  });
  const stored = storesAny ? { stored: storedIn(equations, reader) } : {};
  if (!nodes([...plain, ...where.values()]).some((node) => isOpaque(node) || switchOf(node)) && !derivatives.length) {
    return { statements: plain, fluxes, derivatives, ...stored };
  }
  return { statements: [...names.keys(), ...residuals], fluxes, derivatives, ...stored };
}

function termsAlong(e: Expression | readonly Expression[], coordinate: string): FieldLeaf[] {
  return leaves(e).filter((leaf) => leaf.kind === "field").filter((leaf) => timesBy(leaf, coordinate) > 0);
}

/** Whether a flux that may jump is differentiated along a coordinate. */
export function hasFluxAlong({ statements, fluxes }: FluxForm, coordinate: string): boolean {
  return fluxes.size > 0 && termsAlong(statements, coordinate).some(({ name }) => fluxes.has(name));
}

/** The terms of a statement, each integrated `times` along a coordinate, with their coefficients. */
function integral(statement: Expression, terms: readonly FieldLeaf[], coordinate: string, times: number): Expression {
  const coefficients = terms.map((term) => partial(statement, term)), [first] = coefficients;
  // A factor that jumps stands outside the derivative, as c does in c*(p_x + q_x), and is no part of the flux.
  const outside = jumpsAlong(first, coordinate).length > 0;
  return sum(terms.map(({ name, by }, i) => {
    const integrated = field(name, by.replace(repeated(coordinate, times), ""));
    return outside && i === 0 ? integrated : mul(outside ? div(coefficients[i], first) : coefficients[i], integrated);
  }));
}

/**
 * The terms of a statement in time whose speed along a coordinate depends on their own slope, as in u_t + u_x²/2 = 0. A
 * kink in such a field can obey the statement on both sides and yet be one that any viscosity would open, so the slope
 * is continuous too. Where something known jumps, the slope may have to.
 */
function kinkedIn(statement: Expression, terms: readonly FieldLeaf[], coordinate: string): FieldLeaf[] {
  const hasTime = leaves(statement).some((leaf) => leaf.kind === "field" && timesBy(leaf, "t") > 0);
  if (!hasTime || coordinate === "t" || jumpsAlong(statement, coordinate).length > 0) return [];
  return terms.filter((term) =>
    timesBy(term, coordinate) === 1 &&
    leaves(partial(statement, term)).some((leaf) => leafName(leaf) === leafName(term))
  );
}

/** What is continuous along one coordinate: fields and their derivatives first, then fluxes. */
export function continuousAlong(form: FluxForm, fields: readonly string[], coordinate: string): Expression[] {
  const { statements, fluxes } = form, isFlux = ({ name }: FieldLeaf): boolean => fluxes.has(name);
  // How many of each field's derivatives, from the value up, are continuous by themselves.
  const counts = new Map([...fields, ...fluxes.keys()].map((name) => [name, 0])), combinations: Expression[] = [];
  const all = statements.map((statement) => ({ statement, terms: termsAlong(statement, coordinate) }));
  const smoothFirst = all.toSorted((a, b) => Number(a.terms.some(isFlux)) - Number(b.terms.some(isFlux)));

  // A statement holds no delta function if each of its repeated integrals across the seam is continuous.
  for (const { statement, terms } of smoothFirst) {
    for (let times = Math.max(0, ...terms.map((term) => timesBy(term, coordinate))); times > 0; times--) {
      const order = (term: FieldLeaf): number => timesBy(term, coordinate) - times;
      const open = terms.filter((term) => order(term) >= counts.get(term.name)!);
      const flux = open.find(isFlux);
      if (flux && open.some((term) => term.name !== flux.name || order(term) !== order(flux))) {
        combinations.push(integral(statement, [flux, ...open.filter((term) => term !== flux)], coordinate, times));
      } else for (const term of open) counts.set(term.name, Math.max(counts.get(term.name)!, order(term) + 1));
    }
  }
  for (const { statement, terms } of all) {
    for (const term of kinkedIn(statement, terms, coordinate)) {
      counts.set(term.name, Math.max(counts.get(term.name)!, timesBy(term, coordinate) + 1));
    }
  }
  const single = [...counts].flatMap(([name, count]) =>
    Array.from({ length: count }, (_, order) => field(name, repeated(coordinate, order)))
  );
  return [...single, ...combinations].map((e) => writtenOut(e, fluxes));
}

/**
 * For each coordinate, the expressions that are continuous across a seam normal to it. A coefficient in them may jump
 * at the seam, so each side must read it from within its own patch, by `marginOf` the coordinate's interval.
 */
export const continuityOf: (model: Model) => readonly (readonly Expression[])[] = remember((model) =>
  model.coordinates.map((coordinate) => continuousAlong(model.fluxForm, model.fields, coordinate))
);

// What is continuous across a curved or slanted break. As along an axis, no statement may hold a delta function. But here
// every derivative has a part along the normal, so of `a_x + b_y` only the sum `n_x a + n_y b` is continuous.

/** The anchors of a seam's conditions: a point on the side that reads them, and one on the other. */
export const OWN = "own", OTHER = "other";

/** The points at which a system of conditions is tried for its rank. */
const TRIALS = 8;

/** A statement integrated so many times across the break: the terms that may still jump, with their factors. */
interface Row {
  readonly times: number;
  readonly terms: readonly { readonly term: FieldLeaf; readonly factor: Expression }[];
}

/** The fields that these rows make continuous one by one, as Hooke's law does the displacements. */
function singledOut(rows: readonly Row[], { coordinates, box }: Model): Set<string> {
  const namesIn = ({ terms }: Row): string[] => [...new Set(terms.map(({ term }) => term.name))];
  const found = new Set(rows.map(namesIn).filter(({ length }) => length === 1).flat());
  if (found.size > 0 || rows.length === 0) return found;
  const names = [...new Set(rows.flatMap(namesIn))];
  const entries = rows.flatMap(({ terms }) =>
    names.map((name) => sum(terms.filter(({ term }) => term.name === name).map(({ factor }) => factor)))
  );
  const others = leaves(entries).filter(({ kind }) => kind !== "given").map(leafName);
  const variables = [...new Set([...coordinates, ...others])], probe = new Probe(entries, variables);
  const cell = variables.map((_, k): Interval => box[k] ?? [0.25, 1]);
  for (let trial = 0; trial < TRIALS; trial++) {
    probe.at(scatteredIn(cell, trial));
    const matrix = rows.map((_, i) => names.map((_, j) => probe.values[probe.outputs[i * names.length + j]]));
    if (matrix.flat().every(Number.isFinite)) { for (const j of determinedBy(matrix)) found.add(names[j]); }
  }
  return found;
}

/** The conditions across a break whose normal has a part along these coordinates; undefined if they are not known. */
function continuousAcross(model: Model, directions: readonly string[]): Expression[] | undefined {
  const { coordinates, fields, fluxForm: { statements, fluxes } } = model, space = coordinates.filter((x) => x !== "t");
  const across = ({ by }: FieldLeaf): string[] => coordinatesIn(by).filter((name) => directions.includes(name));
  const normal = (name: string): Expression => symbol(normalSymbol(name));
  const alongNormal = (name: string, by: string, order: number): Expression =>
    order === 0
      ? field(name, by)
      : sum(space.map((x) => mul(normal(x), alongNormal(name, by + letterOf(x), order - 1))));
  // How many of each field's normal derivatives, from the value up, are continuous by themselves.
  const counts = new Map([...fields, ...fluxes.keys()].map((name) => [name, 0]));

  function rowOf(statement: Expression): Row[] {
    const all = leaves(statement).filter((leaf) => leaf.kind === "field");
    const excess = (term: FieldLeaf): number => across(term).length - counts.get(term.name)!;
    const times = Math.max(0, ...all.map(excess));
    const terms = all.filter((term) => excess(term) === times).map((term) => ({
      term,
      factor: across(term).map(normal).reduce(mul, writtenOut(partial(statement, term), fluxes)),
    }));
    return times > 0 ? [{ times, terms }] : [];
  }
  let rows: Row[];
  for (;;) {
    const single = singledOut(rows = statements.flatMap(rowOf), model);
    if (single.size === 0) break;
    for (const name of single) counts.set(name, counts.get(name)! + 1);
  }
  // The next integral of a sum that is not continuous term by term has slopes along the break, and its curvature.
  if (rows.some(({ times }) => times > 1)) return undefined;

  // A factor stands outside the derivative, so it is no part of the flux: both sides take the same.
  const shared = (factor: Expression): Expression =>
    nodes(factor).some(isJump) ? mul(number(0.5), add(factor, anchored(factor, coordinates, OTHER))) : factor;
  const combinations = rows.map(({ terms }) =>
    sum(terms.map(({ term: { name, by }, factor }) => {
      const along = coordinatesIn(by).filter((x) => !directions.includes(x)).map(letterOf).join("");
      return mul(shared(factor), alongNormal(name, along, counts.get(name)!));
    }))
  );
  const single = [...counts].flatMap(([name, length]) => Array.from({ length }, (_, k) => alongNormal(name, "", k)));
  return [...single, ...combinations].map((e) => writtenOut(e, fluxes));
}

/** What is continuous across a curved break. The normal has length 1 in space, and on a moving break a part in time. */
export interface CurvedContinuity {
  readonly still: readonly Expression[];
  readonly moving?: readonly Expression[];
  /** The coordinates that the level of a break with a seam may read. */
  readonly names: readonly string[];
}

/** Undefined if a model can have no seam along a curve. */
export const curvedContinuityOf: (model: Model) => CurvedContinuity | undefined = remember((model) => {
  const { coordinates } = model, space = coordinates.filter((name) => name !== "t");
  const still = space.length <= LIMITS.patchCoordinates ? continuousAcross(model, space) : undefined;
  const canMove = space.length < coordinates.length && coordinates.length <= LIMITS.patchCoordinates;
  const moving = still && canMove ? continuousAcross(model, coordinates) : undefined;
  return still && { still, moving, names: moving ? coordinates : space };
});
