/** A problem with time as the patches of space see it: a steady one, in which what varies with time is a constant. */
import { remember } from "../../../core/remember.ts";
import { number, symbol } from "../../../expression/build.ts";
import { centreOf } from "../../../expression/cells.ts";
import { evaluateAt } from "../../../expression/evaluate.ts";
import { switchOf } from "../../../expression/switches.ts";
import { type Expression, timesIn } from "../../../expression/types.ts";
import { holdsField, leaves, nodes, transform } from "../../../expression/walk.ts";
import { type CurveFinder, curveFinder } from "../../../problem/features/curves.ts";
import { conditionsOf, fieldsIn, type Model, orderOf } from "../../../problem/model.ts";
import { delayOf } from "../../../problem/rewrite/delays.ts";
import { mapped } from "../../../problem/rewrite/forward.ts";
import { shapeOf } from "../../../solution/patches/basis.ts";
import { type Form, formsOf, type Layout, seamFormsIn } from "../../mesh/forms.ts";
import { diffusivitiesOf, type Diffusivity, withMagnitudes } from "./diffusivity.ts";
import { SPARE_POINTS } from "./tuning.ts";
import { sideFor, uniformJumpsIn } from "./uniform.ts";

/** The coordinates and other names that an expression reads. */
export const namesIn: (e: Expression) => readonly string[] = remember((e) => {
  if (e.kind === "call") return [...new Set(e.args.flatMap(namesIn))];
  return e.kind === "number" ? [] : e.kind === "given" ? e.given.coordinates : [e.name];
});

export const readsTime = (e: Expression): boolean => namesIn(e).includes("t");

/** Whether a known level reads both time and space. */
export function moves(level: Expression, { coordinates }: Model): boolean {
  const names = namesIn(level);
  return !holdsField(level) && names.includes("t") && coordinates.slice(0, -1).some((name) => names.includes(name));
}

/** Whether a known jump or kink of an expression moves through space. */
export const hasMovingBreak = (e: Expression, model: Model): boolean =>
  nodes(e).flatMap((node) => switchOf(node) ?? []).some((level) => moves(level, model));

/** A known part of the statements that varies with time. They read it as a symbol of this name. */
export interface Timed {
  readonly name: string;
  readonly value: Expression;
  /** It varies in space too, and is a table or a function, or has a break that moves. */
  readonly isColumn: boolean;
  readonly breaks?: CurveFinder;
}

/** The finer march has all the modes of the patches, and the coarser two degrees fewer. */
export type Level = "fine" | "coarse";

export interface SpaceProblem {
  /** Its coordinates are those of space, and its `unknowns` stand for the timed parts. */
  readonly model: Model;
  readonly timed: readonly Timed[];
  /** For each field, how many of its derivatives in time, from the value up, a step starts from. */
  readonly orders: readonly number[];
  /** For each field, whether only its slopes in space appear, so that it is fixed only up to a function of time. */
  readonly floating: readonly boolean[];
  /**
   * And whether it is the multiplier of a constraint, as a pressure is: only equations for other fields' rates hold it.
   */
  readonly multipliers: readonly boolean[];
  /** Those that could turn negative. */
  readonly diffusivities: readonly Diffusivity[];
}

/** For each field, its highest derivative in time in any of those. */
export function ordersOf(model: Model): number[] {
  const all = conditionsOf(model);
  return model.fields.map((name) => Math.max(orderOf(all, name, "t"), 0));
}

function floatingIn(model: Model): boolean[] {
  const { fields, initial } = model, all = [...conditionsOf(model), ...initial];
  const fixed = new Set(
    all.flatMap(fieldsIn).filter(({ by }) => by.length === timesIn(by, "t")).map(({ name }) => name),
  );
  return fields.map((name) => !fixed.has(name));
}

function multipliersIn(model: Model): boolean[] {
  const constraints = model.equations.map(fieldsIn).filter((all) => all.every(({ by }) => timesIn(by, "t") === 0));
  const held = new Set(constraints.flat().map(({ name }) => name));
  return ordersOf(model).map((order, f) => order === 0 && !held.has(model.fields[f]));
}

/** What a problem with time is taken as. */
export interface Reading {
  /** A time at which the places of the boundary are as they are to be. */
  readonly time: number;
  /** Its diffusivities are taken by their magnitudes. */
  readonly takesMagnitudes?: boolean;
}

function spaceProblemOf(model: Model, { time, takesMagnitudes }: Reading): SpaceProblem {
  const timed: Timed[] = [], centre = centreOf(model.box).with(-1, time);
  const at = new Map(model.coordinates.map((name, k) => [name, centre[k]]));
  const diffusivities = diffusivitiesOf(model);
  const equations = withMagnitudes(model.equations, takesMagnitudes ? diffusivities : []);
  const sides = new Map([...uniformJumpsIn(model).keys()].map((_, k) => [`side ${k}`, symbol(`side ${k}`)]));
  function enter(value: Expression, kind: Omit<Timed, "name" | "value">): Expression {
    if (!timed.some((other) => other.value === value)) timed.push({ name: `timed:${timed.length}`, value, ...kind });
    return symbol(timed.find((other) => other.value === value)!.name);
  }
  const statements = mapped(
    { ...model, equations, initial: [], events: [], ranges: [] },
    (e) =>
      transform(e, (value) => {
        const side = sideFor(value, model);
        if (side) return enter(sides.get(side)!, { isColumn: false });
        if (!readsTime(value)) return sides.size > 0 ? undefined : value;
        const isColumn = namesIn(value).length > 1;
        const isBroken = namesIn(value).every((name) => at.has(name)) && hasMovingBreak(value, model) &&
          !leaves(value).some(delayOf);
        if (isColumn && value.kind !== "given" && !isBroken) return undefined;
        return enter(value, { isColumn, breaks: isBroken ? curveFinder(model, [value]) : undefined });
      }),
  );
  const frozen = (level: Expression): Expression =>
    transform(
      level,
      (node) => readsTime(node) && namesIn(node).length === 1 ? number(evaluateAt(node, at)) : undefined,
    );
  return {
    model: {
      ...{ ...model, ...statements, coordinates: model.coordinates.slice(0, -1), box: model.box.slice(0, -1) },
      boundary: statements.boundary.map(({ place, conditions }) => ({
        place: { ...place, narrowed: place.narrowed.map(frozen) },
        conditions,
      })),
      unknowns: timed.map(({ name, value }) => ({
        name,
        guess: value.kind === "symbol" && sides.has(value.name) ? 1 : evaluateAt(value, at),
      })),
    },
    timed,
    orders: ordersOf(model),
    floating: floatingIn(model),
    multipliers: multipliersIn(model),
    diffusivities,
  };
}

export const hasTimedPlaces = ({ boundary }: Model): boolean =>
  boundary.some(({ place }) => place.narrowed.some(readsTime));

const forAllTime = remember((model: Model) => spaceProblemOf(model, { time: centreOf(model.box).at(-1)! }));

export const spaceProblemAt = (model: Model, reading: Reading): SpaceProblem =>
  hasTimedPlaces(model) || reading.takesMagnitudes ? spaceProblemOf(model, reading) : forAllTime(model);

/** Whether a form's slopes are the same at all times. */
export const isFixed: (form: Form) => boolean = remember(({ outputs, residuals, terms }) =>
  leaves(outputs.slice(residuals.length, residuals.length + terms.length))
    .every((leaf) => leaf.kind === "symbol" && leaf.name.startsWith("known:"))
);

/** For patches of this degree. Its forms count as linear if one factor serves all steps of one length. */
export function layoutFor({ model }: SpaceProblem, degree: number): Layout {
  const forms = formsOf(model), dimensions = model.coordinates.length;
  const linear = [forms.equations, ...forms.boundary.values(), ...seamFormsIn(forms)].every(isFixed);
  return {
    ...{ model, equations: model.equations, forms: { ...forms, linear }, box: model.box },
    shape: shapeOf({ dimensions, degree, fields: model.fields.length }),
    count: degree + SPARE_POINTS[dimensions - 1],
  };
}
