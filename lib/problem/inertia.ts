/**
 * The problem in time that a steady one is the end of. An equation that diffuses a field gets that field's rate of
 * change, with the sign that damps short waves. The others, such as div u = 0, stay constraints.
 */
import { div, field, number, sub } from "../expression/build.ts";
import { differentiate, partial } from "../expression/differentiate.ts";
import { evaluate } from "../expression/evaluate.ts";
import { coordinatesIn, type Expression } from "../expression/types.ts";
import { leafName, leaves, transform } from "../expression/walk.ts";
import { type FieldLeaf, freedom, type Model } from "./model.ts";
import { sampleInterior } from "./points.ts";

/** In time, the equation with this index reads: left − right + sign × the field's rate = 0. */
export interface Inertia {
  readonly equation: number;
  readonly field: number;
  readonly sign: number;
}

const POINTS = 16;

const fieldsOf = (e: Expression): FieldLeaf[] => leaves(e).filter((leaf) => leaf.kind === "field");
const orderIn = (e: Expression): number => Math.max(0, ...fieldsOf(e).map(({ by }) => by.length));

/** Conditions that crowd on one side make an initial value problem in space, which does not relax. */
function isOneSided({ equations, fields, coordinates, boundary, pins }: Model): boolean {
  const order = Math.max(...coordinates.map((name) => freedom(equations, fields, name)));
  return [...boundary, ...pins].some(({ conditions }) => 2 * conditions.length > order);
}

/** The residuals with each flux written out that an equation of first order defines, as q = −k u_x does. Those are left out. */
function withoutFluxes({ equations }: Model): (Expression | undefined)[] {
  const residuals: (Expression | undefined)[] = equations.map(({ left, right }) => sub(left, right));
  for (const i of residuals.keys()) {
    const e = residuals[i]!, all = fieldsOf(e);
    const flux = orderIn(e) === 1 &&
      all.find((leaf) =>
        all.every(({ name, by }) => name !== leaf.name || by === "") && fieldsOf(partial(e, leaf)).length === 0 &&
        residuals.every((other) =>
          !other || fieldsOf(other).every(({ name, by }) => name !== leaf.name || by.length < 2)
        )
      );
    if (!flux) continue;
    const replaced = (within: Expression, value: Expression): Expression =>
      transform(
        within,
        (node) =>
          node.kind === "field" && node.name === flux.name
            ? coordinatesIn(node.by).reduce(differentiate, value)
            : undefined,
      );
    const value = div(sub(number(0), replaced(e, number(0))), partial(e, field(flux.name)));
    residuals.forEach((other, j) => residuals[j] = other && j !== i ? replaced(other, value) : undefined);
  }
  return residuals;
}

/** The one sign that some coefficients have throughout the region, with the fields at these levels; else 0. */
function signOf(coefficients: readonly Expression[], model: Model, levels: readonly number[]): number {
  const values = new Map<string, Float64Array | number>(sampleInterior(model, { count: POINTS, seed: 0 }));
  // Any slopes will do, so long as they make nothing vanish by chance.
  coefficients.flatMap(fieldsOf).forEach((leaf, i) =>
    values.set(leafName(leaf), leaf.by === "" && levels[model.fields.indexOf(leaf.name)] || 0.3 + 0.1 * Math.sin(i))
  );
  const count = (values.get(model.coordinates[0]) as Float64Array).length;
  const signs = new Set(coefficients.flatMap((e) => [...evaluate(e, values, count).map(Math.sign)]).filter(Boolean));
  return signs.size === 1 ? [...signs][0] : 0;
}

/** None if the problem has no such past. `levels` are typical values of the fields. */
export function inertiaOf(model: Model, levels: readonly number[]): Inertia[] {
  if (model.parts.length > 0 || isOneSided(model.stated ?? model)) return [];
  const offers = withoutFluxes(model).flatMap((e, equation) =>
    model.fields.flatMap((name, field) => {
      const own = e && !model.auxiliary.includes(name) ? fieldsOf(e).filter((leaf) => leaf.name === name) : [];
      const order = Math.max(0, ...own.map(({ by }) => by.length));
      const leading = own.filter(({ by }) => by.length === order && new Set(by).size === 1);
      if (order % 2 === 1 || leading.length === 0) return [];
      const sign = (-1) ** (order / 2) * signOf(leading.map((leaf) => partial(e!, leaf)), model, levels);
      // Where one equation diffuses several fields, it is that of the field which has its place in the list.
      return sign ? [{ equation, field, sign, rank: 2 * leading.length + Number(equation === field) }] : [];
    })
  );
  const taken: Inertia[] = [];
  for (const { equation, field, sign } of offers.sort((a, b) => b.rank - a.rank)) {
    if (taken.every((other) => other.equation !== equation && other.field !== field)) {
      taken.push({ equation, field, sign });
    }
  }
  return taken;
}

/** Whether an equation without inertia ties the slopes of fields that have it, as div u = 0 does. */
export function isConstrained(model: Model, inertia: readonly Inertia[]): boolean {
  const names = inertia.map(({ field }) => model.fields[field]), own = (model.stated ?? model).equations.length;
  return withoutFluxes(model).slice(0, own).some((e, i) =>
    e && inertia.every(({ equation }) => equation !== i) &&
    fieldsOf(e).some(({ name, by }) => by !== "" && names.includes(name))
  );
}
