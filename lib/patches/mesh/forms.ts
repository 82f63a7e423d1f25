/** A problem's residuals and their derivatives, as expressions that every patch shares. */
import { remember } from "../../core/remember.ts";
import type { Step } from "../../driver/scheme.ts";
import { barriersOf } from "../../expression/barriers.ts";
import { anchored } from "../../expression/branches.ts";
import { div, field, mul, number, sub, symbol } from "../../expression/build.ts";
import type { Box } from "../../expression/cells.ts";
import { partial } from "../../expression/differentiate.ts";
import { type Expression, timesIn } from "../../expression/types.ts";
import { holdsField, isAffine, leafName, leaves, liftKnown, transform } from "../../expression/walk.ts";
import type { Condition } from "../../geometry/region.ts";
import { floatingFields } from "../../problem/check/posed.ts";
import { curvedContinuityOf, OWN } from "../../problem/continuity.ts";
import { atStart, hasCurves } from "../../problem/features/curves.ts";
import type { Inertia } from "../../problem/inertia.ts";
import { type FluxForm, type Model, orderOf } from "../../problem/model.ts";
import { continuousBetween } from "../../problem/seams.ts";
import { type Shape, shapeOf } from "../../solution/patches/basis.ts";
import type { Derivative } from "../../solution/patches/evaluate.ts";
import type { State } from "../../solution/sample.ts";
import { SPARE_POINTS } from "../tuning.ts";

/** Residuals that share their points. */
export interface Form {
  readonly residuals: readonly Expression[];
  /** The same, reading their known parts as symbols. */
  readonly lifted: readonly Expression[];
  /**
   * For a march, the function whose rate is all that a residual holds of rates, if that is nonlinear. Likewise lifted.
   */
  readonly stored: readonly (Expression | undefined)[];
  /** Where time is no coordinate of the patches, `rate` is how often a jet is differentiated by it. */
  readonly jets: readonly (Derivative & { readonly name: string; readonly rate: number })[];
  readonly terms: readonly { readonly residual: number; readonly jet: number }[];
  /** The parts that depend on the point alone. The outputs read them as the symbols `known:0` and so on. */
  readonly known: readonly Expression[];
  /** Each residual, each term's slope, then each residual's slope by each unknown constant. */
  readonly outputs: readonly Expression[];
  /** Those of them that are not numbers. */
  readonly varying: readonly Expression[];
  /** What changes sign where a field meets a pole, or the end of a range. */
  readonly barriers: readonly Expression[];
  /** The slopes depend on nothing unknown, and the residuals among the outputs are those of zero fields. */
  readonly linear: boolean;
}

function compile(
  residuals: readonly Expression[],
  { coordinates, fields, unknowns }: Model,
  stores: FluxForm["stored"] = [],
): Form {
  const names = unknowns.map(({ name }) => name),
    known: Expression[] = [],
    lifted = liftKnown(residuals.map(withReciprocals), names, known);
  const stored = stores.map((e) => e && liftKnown([e], names, known)[0]);
  const used = leaves([...lifted, ...stored.flatMap((e) => e ?? [])]).filter((leaf) => leaf.kind === "field");
  const jets = used.map((leaf) => ({
    name: leafName(leaf),
    field: fields.indexOf(leaf.name),
    orders: coordinates.map((name) => timesIn(leaf.by, name)),
    rate: coordinates.includes("t") ? 0 : timesIn(leaf.by, "t"),
  }));
  const terms = lifted.flatMap((e, residual) =>
    leaves(e).filter(({ kind }) => kind === "field")
      .map((leaf) => ({ residual, jet: jets.findIndex(({ name }) => name === leafName(leaf)) }))
  );
  const slopes = terms.map(({ residual, jet }) => partial(lifted[residual], used[jet]));
  const linear = !leaves(lifted).some((leaf) => leaf.kind === "symbol" && names.includes(leaf.name)) &&
    lifted.every((e) => isAffine(e));
  const values = linear
    ? lifted.map((e) => transform(e, (node) => node.kind === "field" ? number(0) : undefined))
    : lifted;
  const outputs = [...values, ...slopes, ...names.flatMap((name) => lifted.map((e) => partial(e, symbol(name))))];
  const varying = outputs.filter(({ kind }) => kind !== "number");
  return { residuals, lifted, stored, jets, terms, known, outputs, varying, barriers: barriersOf(values), linear };
}

/** In u/sqrt(x) the known part is to be the coefficient 1/sqrt(x), which is what is singular. */
const withReciprocals = (e: Expression): Expression =>
  transform(e, (node) => {
    if (node.kind !== "call" || node.operation !== "div") return undefined;
    const [a, b] = node.args;
    return holdsField(a) && b.kind === "call" && !holdsField(b)
      ? mul(withReciprocals(a), div(number(1), b))
      : undefined;
  });

/** What is continuous along each axis, what repeats along a periodic one, and what is continuous across a curve. */
export interface SeamForms {
  readonly along: readonly Form[];
  readonly wraps: ReadonlyMap<number, Form>;
  readonly still?: Form;
  readonly moving?: Form;
}

/** Those of all seams. */
export const seamFormsIn = ({ seams }: Pick<Forms, "seams">): Form[] =>
  seams.flat().flatMap((
    { along, wraps, still, moving },
  ) => [...along, ...wraps.values(), ...still ? [still] : [], ...moving ? [moving] : []]);

/** All the forms of one problem. */
export interface Forms {
  readonly equations: Form;
  readonly initial: Form;
  /** The left sides of the initial conditions. */
  readonly handed: Form;
  /** Of each place and each pin. */
  readonly boundary: ReadonlyMap<readonly Condition[], Form>;
  /** By the parts of the patch below a seam and of that above it. With no parts, there is one entry. */
  readonly seams: readonly (readonly SeamForms[])[];
  /** The axes that are periodic. */
  readonly periodic: readonly number[];
  /** The problem has a curved break. Then jumps are read at each side's anchor. */
  readonly hasCurves: boolean;
  /** For each entry of `data`, its field. */
  readonly data: readonly Form[];
  /** For each field, whether only its derivatives appear, so that it is fixed only up to a constant. */
  readonly floating: readonly boolean[];
  /** And whether all those are by space, in a problem with time, so that the constant may change with time. */
  readonly drifting: readonly boolean[];
  readonly linear: boolean;
}

export const formsOf: (model: Model) => Forms = remember((model) => {
  const { coordinates, fields, equations, initial } = model;
  const residualsOf = (conditions: readonly Condition[]): Expression[] =>
    conditions.map(({ left, right }) => sub(left, right));
  const stated = (conditions: readonly Condition[]): Form => compile(residualsOf(conditions), model);
  const curved = hasCurves(model) ? curvedContinuityOf(model) : undefined;
  const onItsSide = (e: Expression): Expression => curved ? anchored(e, curved.names, OWN) : e;
  const sided = (residuals: readonly Expression[], stored?: FluxForm["stored"]): Form =>
    compile(residuals.map(onItsSide), model, stored?.map((e) => e && onItsSide(e)));
  const wrapsWith = (along: readonly Form[]): SeamForms["wraps"] =>
    new Map(model.periodic.map(({ coordinate, conditions }) => {
      const axis = coordinates.indexOf(coordinate), lefts = conditions.map(({ left }) => left);
      const usual = fields.reduce((count, name) => count + Math.max(1, orderOf(equations, name, coordinate)), 0);
      // Where all the fields repeat, the two ends are one more seam, and a flux is continuous across it.
      const whole = lefts.length === usual && lefts.every(({ kind }) => kind === "field");
      return [axis, whole ? along[axis] : compile(lefts, model)];
    }));
  const indices = model.parts.length > 0 ? [...model.parts.keys()] : [0];
  const seams = indices.map((below) =>
    indices.map((above): SeamForms => {
      const { along: each, still, moving } = continuousBetween(model, [below, above], curved !== undefined);
      const along = each.map((own) => sided(own));
      return { along, wraps: wrapsWith(along), still: still && sided(still), moving: moving && sided(moving) };
    })
  );
  const forms = {
    equations: sided(residualsOf(equations), coordinates.includes("t") ? [] : model.fluxForm.stored),
    initial: sided(residualsOf(initial).map((e) => curved ? atStart(model, e) : e)),
    periodic: [...seams[0][0].wraps.keys()],
    hasCurves: curved !== undefined,
    handed: compile(initial.map(({ left }) => left), model),
    boundary: new Map([...model.boundary, ...model.pins].map(({ conditions }) => [conditions, stated(conditions)])),
    data: model.data.map((measured) => compile([field(measured.field)], model)),
  };
  const all = [
    forms.equations,
    forms.initial,
    ...forms.boundary.values(),
    ...model.parts.length > 0 ? seamFormsIn({ seams }) : seams[0][0].wraps.values(),
  ];
  const read = [forms.equations, forms.initial, ...forms.boundary.values(), ...forms.data].flatMap(({ jets }) => jets);
  const free = floatingFields(model), floating = fields.map((name) => free.includes(name));
  const drifting = floating.map((floats, f) =>
    floats && coordinates.includes("t") &&
    read.every(({ field, orders }) => field !== f || orders.slice(0, -1).some(Boolean))
  );
  return { ...forms, seams, floating, drifting, linear: all.every(({ linear }) => linear) };
});

// What all the patches of one step share.

/** A step in pseudo-time, of length 1/`rate`, from the state `before`. */
export interface PseudoStep {
  readonly inertia: readonly Inertia[];
  readonly rate: number;
  readonly before: State;
}

export interface Layout {
  readonly model: Model;
  /** The model's, or those of an easier problem. */
  readonly equations: Model["equations"];
  readonly forms: Forms;
  /** The step's box. */
  readonly box: Box;
  /** With the degree of the estimate, which is above that of the fit. */
  readonly shape: Shape;
  /** Gauss points along an axis of that degree. */
  readonly count: number;
  /** The residuals at the step's start, if there is time. */
  readonly start?: Form;
  /** The step in pseudo-time that a steady problem is taking, if any. */
  readonly pseudoStep?: PseudoStep;
}

export function layoutOf({ model, span, starts }: Step, degree: number): Layout {
  const forms = formsOf(model), dimensions = model.coordinates.length;
  return {
    ...{ model, equations: model.equations, forms, box: span ? model.box.with(-1, span) : model.box },
    shape: shapeOf({ dimensions, degree: degree + 2, fields: model.fields.length }),
    count: degree + 2 + SPARE_POINTS[dimensions - 1],
    start: span && (starts.at(-1)!.state ? forms.handed : forms.initial),
  };
}
