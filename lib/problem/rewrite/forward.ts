/** Rewrites a problem that is given at its last time into one that is marched forward, in minus the user's t. */
import { remember } from "../../core/remember.ts";
import { given, neg } from "../../expression/build.ts";
import { type Expression, type Given, type Interval, timesIn } from "../../expression/types.ts";
import { transform } from "../../expression/walk.ts";
import type { Condition } from "../../geometry/region.ts";
import type { Model } from "../model.ts";

type Sides = Pick<Condition, "key" | "left" | "right">;
type Statements = Pick<
  Model,
  "equations" | "initial" | "boundary" | "pins" | "periodic" | "fluxForm" | "events" | "ranges" | "meetings"
>;

/** A model's statements with every expression changed. `key` says where the expression stands. */
export function mapped(model: Statements, change: (e: Expression, key: string) => Expression): Statements {
  const each = <T extends Sides>(conditions: readonly T[]): T[] =>
    conditions.map((own) => ({ ...own, left: change(own.left, own.key), right: change(own.right, own.key) }));
  const within = <T extends { readonly conditions: readonly Condition[] }>(entries: readonly T[]): T[] =>
    entries.map((entry) => ({ ...entry, conditions: each(entry.conditions) }));
  const { statements, fluxes, derivatives, stored } = model.fluxForm;
  return {
    equations: each(model.equations),
    initial: each(model.initial),
    boundary: within(model.boundary),
    pins: within(model.pins),
    periodic: within(model.periodic),
    meetings: model.meetings.map((own) => ({ ...own, continuous: own.continuous.map((e) => change(e, own.key)) })),
    ranges: model.ranges.map((own) => ({ ...own, argument: change(own.argument, own.key) })),
    events: model.events.map((own) => ({
      ...own,
      ...own.level && { level: change(own.level, own.key) },
      resets: each(own.resets),
    })),
    fluxForm: {
      statements: statements.map((e) => change(e, "equations")),
      fluxes: new Map([...fluxes].map(([name, e]) => [name, change(e, "equations")])),
      derivatives: derivatives.map((own) => ({ ...own, of: change(own.of, own.key) })),
      ...stored && { stored: stored.map((e) => e && change(e, "equations")) },
    },
  };
}

/** An interval of time with its sign changed. A subtraction leaves no negative zero. */
export const mirrored = ([low, high]: Interval): Interval => [0 - high, 0 - low];

/** A time of the model as the user counts it. */
export const userTime = ({ negated }: Pick<Model, "negated">, t: number): number => negated ? 0 - t : t;

const isOdd = (by: string): boolean => timesIn(by, "t") % 2 === 1;

const mirroredKnots = (times: readonly number[]): number[] => times.map((t) => 0 - t).reverse();

const mirroredGiven = remember(({ name, coordinates, value, knots, breaks, enclose }: Given): Given => ({
  name,
  coordinates,
  value: (at, by) => (isOdd(by) ? -1 : 1) * value(at.map((x, k) => coordinates[k] === "t" ? 0 - x : x), by),
  knots: knots?.map((places, k) => coordinates[k] === "t" ? mirroredKnots(places) : places),
  breaks: breaks?.map((own, k) =>
    coordinates[k] === "t" ? { jumps: mirroredKnots(own.jumps), corners: mirroredKnots(own.corners) } : own
  ),
  ...enclose && {
    enclose: (box: readonly Interval[], by: string): Interval => {
      const bounds = enclose(box.map((side, k) => coordinates[k] === "t" ? mirrored(side) : side), by);
      return isOdd(by) ? mirrored(bounds) : bounds;
    },
  },
}));

const inNegatedTime = remember((e: Expression): Expression =>
  transform(e, (node) => {
    if (node.kind === "given") {
      if (!node.given.coordinates.includes("t")) return undefined;
      const own = given(mirroredGiven(node.given), node.by);
      return isOdd(node.by) ? neg(own) : own;
    }
    return node.kind === "symbol" && node.name === "t" || node.kind === "field" && isOdd(node.by)
      ? neg(node)
      : undefined;
  })
);

/** The solver starts from, and resets, what stands on the left as a plain field. */
function withPlainLeft<T extends Sides>(own: T): T {
  const { left, right } = own;
  return left.kind === "call" && left.operation === "neg" ? { ...own, left: neg(left), right: neg(right) } : own;
}

/** The model itself unless it runs backward. */
export function forward(model: Model): Model {
  if (!model.backward) return model;
  const own = mapped(model, inNegatedTime);
  const each = (map: Model["where"]): Model["where"] => new Map([...map].map(([name, e]) => [name, inNegatedTime(e)]));
  return {
    ...{ ...model, ...own, stated: model.stated ?? model, negated: true, backward: false },
    box: model.box.with(-1, mirrored(model.box.at(-1)!)),
    fluxForm: { ...own.fluxForm, stored: own.fluxForm.stored?.map((e) => e && neg(e)) },
    initial: own.initial.map(withPlainLeft),
    events: own.events.map((event) => ({
      ...event,
      ...event.times && { times: mirroredKnots(event.times) },
      resets: event.resets.map(withPlainLeft),
    })),
    boundary: own.boundary.map(({ place, conditions }) => {
      return { place: { ...place, narrowed: place.narrowed.map(inNegatedTime) }, conditions };
    }),
    data: model.data.map((measured) => {
      return { ...measured, points: new Map(measured.points).set("t", measured.points.get("t")!.map((t) => 0 - t)) };
    }),
    exact: each(model.exact),
    where: each(model.where),
  };
}
