/** Takes the delta functions out of the equations: at a moment as an event, and on a surface as a flux that jumps. */
import { quote, refuse } from "../../core/errors.ts";
import { add, div, field, mul, number, pow, sub, sum } from "../../expression/build.ts";
import { differentiate } from "../../expression/differentiate.ts";
import { Probe } from "../../expression/probe.ts";
import { step } from "../../expression/switches.ts";
import { type Expression, letterOf } from "../../expression/types.ts";
import { isAffine, leaves, transform } from "../../expression/walk.ts";
import { measureAlong } from "../coordinates.ts";
import { conditionsOf, expressionsIn, fieldsIn, type Model, timesBy } from "../model.ts";
import { dependenceOf } from "../points.ts";
import { type DeltaTerm, deltaTermsOf, holdsDelta } from "../read/delta.ts";
import { tidied } from "../read/events.ts";
import { substituted } from "../read/functionals.ts";
import { written } from "../read/names.ts";
import { mapped } from "./forward.ts";
import { eventsFor, type Impulse } from "./impulses.ts";

export const withoutDeltas = (e: Expression): Expression =>
  transform(e, (node) => !holdsDelta(node) ? node : node.kind === "given" ? number(0) : undefined);

/** Where a level that is linear in one coordinate is zero, and the size of its slope. */
export function rootOf(level: Expression): { coordinate: string; at: number; slope: number } | undefined {
  const [coordinate, other] = leaves(level).map(written), slope = differentiate(level, coordinate);
  const atZero = substituted(level, new Map([[coordinate, 0]]));
  if (other || slope.kind !== "number" || atZero.kind !== "number") return undefined;
  const isLinear = slope.value !== 0 && isAffine(level, (leaf) => leaf.kind === "symbol");
  return isLinear ? { coordinate, at: -atZero.value / slope.value + 0, slope: Math.abs(slope.value) } : undefined;
}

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
  return along.map((name, k) => [name, div(mul(factor, slopes[k]), substituted(scale, atRoot))]);
}

/** The model itself if it has no delta function. */
export function withSources(stated: Model): Model {
  checkPlaces(stated);
  if (!stated.equations.some(({ left, right }) => holdsDelta(left) || holdsDelta(right))) return stated;
  const model = { ...stated, ...mapped(stated, withoutDeltas) }, impulses: Impulse[] = [];
  const statements = [...model.fluxForm.statements], fluxes = new Map(model.fluxForm.fluxes), first = fluxes.size;
  stated.equations.forEach(({ key, left, right }, equation) => {
    for (const term of deltaTermsOf(sub(left, right), key)) {
      const [{ level }, second] = term.deltas;
      if (second) {
        refuse(
          key,
          `${
            term.deltas.map(({ text }) => text).join("*")
          } cannot be solved for: a term takes one delta, at a moment or on a ` +
            "surface, and no square. For a source at a point of a plane or a solid, write a narrow Gaussian of the same total.",
        );
      }
      if (dependenceOf(level, model).every((name) => name === "t")) {
        impulses.push(impulseOf(term, equation, model));
        continue;
      }
      const name = `flux:${fluxes.size}`;
      fluxes.set(name, step(level));
      const parts = directionsOf(term, equation, model).map(([x, factor]) => mul(factor, field(name, letterOf(x))));
      statements[first + equation] = add(statements[first + equation], sum(parts));
    }
  });
  const events = [...model.events, ...eventsFor(impulses, model)];
  return { ...model, events, fluxForm: { ...model.fluxForm, statements, fluxes } };
}
