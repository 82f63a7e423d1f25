/**
 * What a problem leaves to its data: fields that have no equation, and conditions that are missing. Each is tied to an
 * unknown function, which makes a well-posed problem of it. Conditions that are then too many become measurements.
 */
import { InputError } from "../../core/errors.ts";
import { remember } from "../../core/remember.ts";
import { field, number } from "../../expression/build.ts";
import { evaluate } from "../../expression/evaluate.ts";
import { type Columns, coordinatesIn, repeated } from "../../expression/types.ts";
import { leaves, transform } from "../../expression/walk.ts";
import type { Condition, Place } from "../../geometry/region.ts";
import { checkBoundaryNeeds } from "../check/boundary.ts";
import { coefficient, isSingular } from "../check/finite.ts";
import { checkInitialNeeds, lacksEquations } from "../check/posed.ts";
import { fieldsIn, freedom, isConstraint, type Model, orderOf, timesBy } from "../model.ts";
import { boundaryPieces, sampleInterior, samplePiece, samplePin } from "../points.ts";

// Conditions beyond those that the equations need. A `core` is a model with only the fields that they solve for.

/** The points at which a condition is measured, by the dimension of its place: more than a function has modes there. */
const SAMPLES = [1, 48, 192];

/** The model with these conditions as measurements. Undefined unless each gives a field a known value. */
function asMeasurements(model: Model, surplus: ReadonlySet<Condition>): Model | undefined {
  if (![...surplus].every((condition) => givesValue(model, condition))) return undefined;
  const { coordinates, box } = model, how = { count: SAMPLES[coordinates.length - 1], seed: 0 }, [start] = box.at(-1)!;
  const places: { conditions: readonly Condition[]; draw(): Columns }[] = [
    ...boundaryPieces(model).map((piece) => ({ ...piece, draw: () => samplePiece(model, piece, how) })),
    ...model.pins.map((pin) => ({ ...pin, draw: () => samplePin(model, pin, how) })),
    { conditions: model.initial, draw: () => sampleInterior(model, { ...how, span: [start, start] }) },
  ];
  const measured = [...surplus].map((condition) => {
    const drawn = places.filter(({ conditions }) => conditions.includes(condition)).map(({ draw }) => draw());
    const columns = coordinates.map((name) => Float64Array.from(drawn.flatMap((points) => [...points.get(name)!])));
    const points = new Map(coordinates.map((name, k) => [name, columns[k]])), { right, term } = condition;
    return { field: fieldsIn(condition)[0].name, points, values: evaluate(right, points, columns[0].length), term };
  });
  const kept = <T extends { conditions: readonly Condition[] }>(entries: readonly T[]): T[] =>
    entries.map((entry) => ({ ...entry, conditions: entry.conditions.filter((own) => !surplus.has(own)) }))
      .filter(({ conditions }) => conditions.length > 0);
  return {
    ...{ ...model, boundary: kept(model.boundary), pins: kept(model.pins) },
    initial: model.initial.filter((own) => !surplus.has(own)),
    data: [...model.data, ...measured.filter(({ values }) => values.length > 0)],
  };
}

function givesValue({ coordinates }: Model, { left, right }: Condition): boolean {
  return left.kind === "field" && left.by === "" &&
    leaves(right).every((leaf) => leaf.kind === "given" || leaf.kind === "symbol" && coordinates.includes(leaf.name));
}

const placeOn = (kind: "all" | "rest"): Place => ({ text: kind, on: { kind }, narrowed: [] });

/** The conditions that a point of the boundary needs, on average. */
const neededBy = (core: Model): number =>
  Math.max(
    0,
    ...core.coordinates.filter((name) => name !== "t").map((name) => freedom(core.equations, core.fields, name)),
  ) / 2;

/** Those on the free fields alone, and the values that a place gives beyond what the equations need there. */
function surplusOf(core: Model): Set<Condition> {
  const isFree = (own: Condition): boolean => !fieldsIn(own).some(({ name }) => core.fields.includes(name));
  const all = [...core.initial, ...[...core.boundary, ...core.pins].flatMap(({ conditions }) => conditions)];
  const needed = neededBy(core),
    spare = core.boundary.flatMap(({ conditions }) => {
      const own = conditions.filter((condition) => !isFree(condition)), excess = own.length - Math.ceil(needed);
      const values = own.filter((condition) => givesValue(core, condition));
      return Number.isInteger(needed) && needed > 0 ? values.slice(0, Math.max(excess, 0)) : [];
    });
  return new Set([...all.filter(isFree), ...spare]);
}

/** Whether the boundary has more conditions than the equations need, as where two places overlap. */
export function hasTooMany(core: Model): boolean {
  const whole = { ...core, boundary: [{ place: placeOn("all"), conditions: [] }] };
  const given = boundaryPieces(core).reduce((sum, { measure, conditions }) => sum + measure * conditions.length, 0);
  return given > 1.01 * neededBy(core) * boundaryPieces(whole).reduce((sum, { measure }) => sum + measure, 0);
}

/** One unknown function, and the statements `field = 0` whose right side it is to replace. */
export interface Tie {
  readonly field: string;
  readonly coordinates: readonly string[];
  readonly statements: readonly Condition[];
  /** It is the whole field, and not only its values on the boundary or at the start. */
  readonly whole: boolean;
  /** A zero of it would change the kind of the equations, as that of a conductivity would. */
  readonly keepsSign: boolean;
}

export interface Tied {
  /** Its `data` are the problem's, and then the conditions that have become measurements. Its last term is the ties'. */
  readonly model: Model;
  readonly ties: readonly Tie[];
}

function passes(check: () => unknown): boolean {
  try {
    check();
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

const spaceOf = ({ coordinates }: Model): string[] => coordinates.filter((name) => name !== "t");

/** The user's own statements, as if these were all the fields. */
function coreOf(model: Model, fields: readonly string[]): Model {
  const added = model.terms.length > (model.stated ?? model).terms.length ? model.stated!.terms.length : -1;
  const own = (conditions: readonly Condition[]): Condition[] => conditions.filter(({ term }) => term !== added);
  return {
    ...{ ...model, fields, equations: own(model.equations), initial: own(model.initial) },
    boundary: model.boundary.filter(({ place }) => place.owner === undefined),
    pins: model.pins.filter(({ conditions }) => own(conditions).length > 0),
  };
}

/** A spare condition on the boundary can be the equation of b(t), but not of a(x), and periodicity is that of neither. */
function withoutFalseEquations(stated: Model): Model {
  const { equations, fields, initial, reduced, periodic } = stated;
  if (equations.some((equation) => isConstraint(equation, fields))) return stated;
  const isReduced = (own: Condition): boolean => fieldsIn(own).every(({ name }) => reduced.has(name));
  return {
    ...stated,
    reduced: new Map(
      [...reduced].filter(([name, own]) => own.every((x) => x === "t") || orderOf(initial, name, "t") >= 0),
    ),
    periodic: periodic.map((own) => ({
      ...own,
      conditions: own.conditions.filter((condition) => !isReduced(condition)),
    })),
  };
}

/** The measurements decide a whole function, and not only a few numbers: a field, or a PDE's missing condition. */
export const leavesFunctionToData: (model: Model) => boolean = remember((model) => {
  const stated = model.stated ?? model, core = coreOf(model, stated.fields);
  if (model.data.length === 0) return false;
  if (lacksEquations(withoutFalseEquations(stated))) return true;
  return model.coordinates.length > 1 && !passes(() => [checkInitialNeeds(stated), checkBoundaryNeeds(core)]);
});

/** The fields that the equations do not solve for: those of fewer coordinates, the least differentiated, the unmeasured. */
function freeFields({ fields, equations, coordinates, reduced, data }: Model): string[] {
  const rank = (name: string): number =>
    coordinates.reduce((sum, x) => sum + orderOf(equations, name, x), 0) +
    (reduced.has(name) && orderOf(equations, name, "t") < 1 ? -100 : 0) +
    (data.some(({ field }) => field === name) ? 0.5 : 0);
  const free: string[] = [];
  for (const name of fields.toReversed().sort((a, b) => rank(a) - rank(b))) {
    const rest = fields.filter((other) => other !== name && !free.includes(other));
    if (rest.length >= equations.length && freedom(equations, rest, coordinates[0]) >= 0) free.push(name);
  }
  return free;
}

/** Whether the coefficient of a second derivative, or of one in time, is zero or infinite where the field is zero. */
function keepsSign({ equations }: Model, name: string): boolean {
  return equations.some((equation) =>
    fieldsIn(equation).filter((leaf) => coordinatesIn(leaf.by).length > 1 || timesBy(leaf, "t") > 0).some((leaf) => {
      const [atZero, elsewhere] = [0, 0.61].map((value) => {
        const rate = transform(coefficient(equation, leaf), (node) => {
          if (node.kind === "call" || node.kind === "number") return undefined;
          return number(node.kind === "field" && node.name === name ? value : 0.37);
        });
        return Math.abs(Math.log(Math.abs(evaluate(rate, new Map(), 1)[0])));
      });
      return elsewhere < Infinity && !(atZero < Infinity);
    })
  );
}

/** The fields whose values would complete the boundary conditions, where that is as plain as it is for diffusion. */
function openOnBoundary(core: Model): string[] {
  const space = spaceOf(core),
    order = (name: string): number => Math.max(0, ...space.map((x) => orderOf(core.equations, name, x)));
  const isPlain = core.fields.every((name) => order(name) === 0 || order(name) === 2) &&
    !space.some((x) => isSingular(core, x, 0) || isSingular(core, x, 1));
  return isPlain && !passes(() => checkBoundaryNeeds(core)) ? core.fields.filter((name) => order(name) === 2) : [];
}

/** The orders of a field's derivatives in time that have no initial condition. */
function openAtStart(core: Model, name: string): number[] {
  const stated = core.initial.flatMap(fieldsIn).filter((leaf) => leaf.name === name).map((leaf) => timesBy(leaf, "t"));
  const orders = Array.from({ length: orderOf(core.equations, name, "t") }, (_, order) => order);
  return passes(() => checkInitialNeeds(core)) ? [] : orders.filter((order) => !stated.includes(order));
}

/** Undefined if the problem has too many conditions or too few, in a way that ties cannot mend. */
export const tiedOf: (model: Model) => Tied | undefined = remember((posed) => {
  const stated = posed.stated ?? posed, { coordinates, terms } = posed;
  if (stated.equations.some((equation) => isConstraint(equation, stated.fields))) return undefined;
  const free = freeFields(coreOf(posed, stated.fields)), solved = stated.fields.filter((name) => !free.includes(name));
  const measured = solved.length === stated.equations.length && asMeasurements(posed, surplusOf(coreOf(posed, solved)));
  if (!measured) return undefined;

  const core = coreOf(measured, solved), open = openOnBoundary(core), term = terms.length;
  const zero = (name: string, order: number = 0): Condition => (
    { key: "data", left: field(name, repeated("t", order)), right: number(0), term }
  );
  const equations = free.map((name) => zero(name)), rim = open.map((name) => zero(name));
  const start = solved.flatMap((name) => openAtStart(core, name).map((order) => zero(name, order)));
  const model: Model = {
    ...measured,
    terms: [...terms, { name: "ties", weight: 1, root: false }],
    equations: [...measured.equations, ...equations],
    initial: [...measured.initial, ...start],
    boundary: [...measured.boundary, ...rim.length > 0 ? [{ place: placeOn("rest"), conditions: rim }] : []],
  };
  const whole = { ...core, initial: [...core.initial, ...start] };
  whole.boundary = model.boundary.filter(({ place }) => place.owner === undefined);
  if (hasTooMany(whole) || !passes(() => [checkInitialNeeds(whole), checkBoundaryNeeds(whole)])) return undefined;

  const tie = (statements: Condition[], own: readonly string[]): Tie => {
    const [{ name }] = fieldsIn(statements[0]), whole = free.includes(name);
    return { field: name, coordinates: own, statements, whole, keepsSign: whole && keepsSign(core, name) };
  };
  // One function gives a field's values on the boundary and at the start, so that they agree where the two meet.
  const beside = (own: Condition): Condition[] =>
    start.filter((other) => fieldsIn(other)[0].by === "" && fieldsIn(other)[0].name === fieldsIn(own)[0].name);
  const ties = [
    ...equations.map((own, i) => tie([own], posed.reduced.get(free[i]) ?? coordinates)),
    ...rim.map((own) => tie([own, ...beside(own)], coordinates)),
    ...start.filter((own) => !rim.flatMap(beside).includes(own)).map((own) => tie([own], spaceOf(posed))),
  ];
  return { model, ties };
});
