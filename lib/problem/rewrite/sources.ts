/** Takes the delta functions out of the equations: at a moment as an event, and on a surface as a flux that jumps. */
import { quote, refuse } from "../../core/errors.ts";
import { add, div, field, mul, number, pow, sub, sum, symbol } from "../../expression/build.ts";
import { differentiate, partial } from "../../expression/differentiate.ts";
import { Probe } from "../../expression/probe.ts";
import { jumpsAlong, step } from "../../expression/switches.ts";
import { type Expression, letterOf } from "../../expression/types.ts";
import { leaves } from "../../expression/walk.ts";
import { measureAlong } from "../coordinates.ts";
import { conditionsOf, expressionsIn, fieldsIn, type Model, timesBy } from "../model.ts";
import { dependenceOf } from "../points.ts";
import { type DeltaTerm, deltaTermsOf, holdsDelta, rootOf, withoutDeltas } from "../read/delta.ts";
import { tidied } from "../read/events.ts";
import { substituted } from "../read/functionals.ts";
import { mapped } from "./forward.ts";
import { eventsFor, type Impulse } from "./impulses.ts";
import { isAtPoint, withPointSources } from "./point_sources.ts";

function checkPlaces(model: Model): void {
  const elsewhere = [...conditionsOf({ ...model, equations: [] }), ...model.initial];
  const { key } = elsewhere.find(({ left, right }) => holdsDelta(left) || holdsDelta(right)) ??
    model.events.find((event) => expressionsIn([event]).some(holdsDelta)) ?? {};
  if (key) {
    refuse(key, "delta stands only in equations. Here, write a narrow pulse of the same area, such as a Gaussian.");
  }
}

function impulseOf({ deltas: [{ level, text }], factor }: DeltaTerm, equation: number, { equations }: Model): Impulse {
  const { at, slope } = rootOf(level) ?? refuse(
    equations[equation].key,
    `${text} must name one time, as delta(t - 6) does. For many, write an event with "at: { every: … }".`,
  );
  return { time: tidied(at), equation, strength: div(factor, number(slope)) };
}

/** The divergence of this vector, less what is smooth, is the term: δ(φ) = ∇step(φ)·∇φ/|∇φ|². */
function directionsOf(
  { deltas: [{ level, text }], factor }: DeltaTerm,
  equation: number,
  model: Model,
): [string, Expression][] {
  const { coordinates, box, equations } = model, { key } = equations[equation];
  const along = dependenceOf(level, model).filter((name) => name !== "t"), root = rootOf(level);
  const [low, high] = new Probe([level], coordinates).over(box);
  if (!(low < 0 && high > 0)) {
    const advice = low === 0 || high === 0 ? "Write what enters there as a boundary condition." : "Move it within.";
    refuse(key, `${quote(text)} does not lie within the domain. ${advice}`);
  }
  if (!fieldsIn(equations[equation]).some((leaf) => along.some((name) => timesBy(leaf, name) > 0))) {
    refuse(
      key,
      `nothing is differentiated across ${text}, so a field would be infinite there. Give the source a width.`,
    );
  }
  const slopes = along.map((name) => differentiate(level, name));
  const scale = mul(sum(slopes.map((slope) => pow(slope, number(2)))), root ? measureAlong(model, along) : number(1));
  const atRoot = new Map(root ? [[root.coordinate, root.at]] : []);
  return along.map((name, k) => [name, substituted(div(mul(factor, slopes[k]), scale), atRoot)]);
}

/** 1 on one side of a source and 0 on the other, less a slope if that is needed to make it repeat. */
function stepAcross({ deltas: [{ level, text }] }: DeltaTerm, key: string, model: Model): Expression {
  const { periodic, coordinates, box } = model, root = rootOf(level);
  for (const { coordinate } of periodic.filter((own) => dependenceOf(level, model).includes(own.coordinate))) {
    const axis = coordinates.indexOf(coordinate), [low, high] = box[axis];
    const [first, last] = box[axis].map((end) => new Probe([level], coordinates).over(box.with(axis, [end, end])));
    if (root) return sub(step(level), mul(symbol(coordinate), number(Math.sign(last[0]) / (high - low))));
    if (Math.min(first[0], last[0]) > 0 || Math.max(first[1], last[1]) < 0) continue;
    refuse(
      key,
      `${quote(text)} reaches the ends of ${coordinate}, which repeats. Shift the domain, or give the source a width.`,
    );
  }
  return step(level);
}

/** The source becomes part of a flux, and so would any jump in the coefficients beside it. */
function checkSmooth(statement: Expression, key: string, model: Model): void {
  for (const x of model.coordinates.filter((name) => name !== "t")) {
    const terms = leaves(statement).filter((leaf) => leaf.kind === "field" && timesBy(leaf, x) > 0);
    if (terms.every((leaf) => jumpsAlong(partial(statement, leaf), x).length === 0)) continue;
    refuse(
      key,
      `beside delta, a coefficient of a derivative may not jump along ${x}. Put it within, as in (k*u_${x})_${x}.`,
    );
  }
}

/** The model itself if it has no delta function. */
export function withSources(read: Model): Model {
  checkPlaces(read);
  if (!read.equations.some(({ left, right }) => holdsDelta(left) || holdsDelta(right))) return read;
  const stated = withPointSources(read);
  const model = { ...stated, ...mapped(stated, withoutDeltas) }, impulses: Impulse[] = [];
  const statements = [...model.fluxForm.statements], fluxes = new Map(model.fluxForm.fluxes), first = fluxes.size;
  stated.equations.forEach(({ key, left, right }, equation) => {
    for (const term of deltaTermsOf(sub(left, right), key).filter((term) => !isAtPoint(term, model))) {
      const [{ level }, second] = term.deltas;
      if (second) {
        refuse(
          key,
          `${
            term.deltas.map(({ text }) => text).join("*")
          } cannot be solved for: a term takes one delta, or for a point one ` +
            "for each coordinate of space, and no square. Give the source a width in the others.",
        );
      }
      if (dependenceOf(level, model).every((name) => name === "t")) {
        impulses.push(impulseOf(term, equation, model));
        continue;
      }
      const name = `flux:${fluxes.size}`;
      fluxes.set(name, stepAcross(term, key, model));
      const parts = directionsOf(term, equation, model).map(([x, factor]) => mul(factor, field(name, letterOf(x))));
      statements[first + equation] = add(statements[first + equation], sum(parts));
      checkSmooth(statements[first + equation], key, model);
    }
  });
  const events = [...model.events, ...eventsFor(impulses, model)];
  return { ...model, events, fluxForm: { ...model.fluxForm, statements, fluxes } };
}
