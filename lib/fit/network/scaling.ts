/**
 * Scales each residual by the problem's own magnitudes, so that physical units drop out. A residual's magnitude is what
 * it would change by if each field changed by its own size, in the gentlest way that the block allows. A scaled residual
 * is therefore roughly an upper limit to the relative error that it causes.
 */
import { type Balance, dot, fillSizes } from "../../collocation/sizes.ts";
import { pointCount } from "../../engine/collocation.ts";
import type { Loss, TermBatch } from "../../engine/objectives.ts";
import { sample, type State } from "../../engine/sample.ts";
import { partial } from "../../expression/differentiate.ts";
import { evaluate } from "../../expression/evaluate.ts";
import { coordinatesIn } from "../../expression/letters.ts";
import type { Columns, Expression } from "../../expression/types.ts";
import { leaves, transform } from "../../expression/walk.ts";
import { field, symbol } from "../../expression/build.ts";
import type { Input, Output } from "../../network.ts";
import type { Model } from "../../problem/model.ts";
import { remember } from "../../core/remember.ts";
import { type PointSet, variablesOf } from "../../residuals.ts";
import { mean, rms } from "../../core/vectors.ts";

/** Conditions count for more than equations, whose residuals are mostly too fine-grained to cause much error. */
export const CONDITION_WEIGHT = 8;

export interface Scales {
  /** The root mean square of each field. */
  readonly sizes: readonly number[];
  readonly outputs: readonly Output[];
  readonly inputs: readonly Input[];
  readonly magnitudes: ReadonlyMap<Expression, number>;
}

/** A residual's derivative by one field, or by one derivative of a field. */
interface Rate {
  readonly name: string;
  readonly by: string;
  readonly rate: Expression;
  /** It depends on nothing but the point. */
  readonly known: boolean;
}

const plain = (name: string): string => name.replace(/@1$/, "");

/** Both sites of a periodic residual count as the first. */
const oneSite = (e: Expression): Expression =>
  transform(e, (node) => {
    if (node.kind === "field") return field(plain(node.name), node.by);
    return node.kind === "symbol" ? symbol(plain(node.name)) : undefined;
  });

const ratesOf: (residual: Expression) => Rate[] = remember((residual) =>
  leaves(residual).flatMap((leaf) => {
    if (leaf.kind !== "field" || leaf.name !== plain(leaf.name)) return [];
    const rate = oneSite(partial(residual, leaf));
    return [{ name: leaf.name, by: leaf.by, rate, known: leaves(rate).every(({ kind }) => kind !== "field") }];
  })
);

function wavenumber(inputs: readonly Input[], by: string): number {
  return coordinatesIn(by).reduce((product, coordinate) => {
    const { low, high } = inputs.find(({ name }) => name === coordinate)!;
    return product * (coordinate === "t" ? 2 : Math.PI) / (high - low);
  }, 1);
}

/** A root mean square that a singular coefficient cannot dominate. */
function typical(values: Float64Array): number {
  const sorted = values.map(Math.abs).filter(Number.isFinite).sort(), cap = sorted[Math.floor(0.9 * sorted.length)];
  return rms(cap > 0 ? sorted.map((value) => Math.min(value, 2 * cap)) : sorted);
}

type Balanced = Balance & { readonly residual: Expression };

function balances(model: Model, inputs: readonly Input[], set: PointSet, state: State): Balanced[] {
  return set.residuals.map((residual) => {
    const rates = ratesOf(residual), perUnit = model.fields.map(() => 0);
    const [value, ...values] = sample(state, [oneSite(residual), ...rates.map(({ rate }) => rate)], set.points);
    rates.forEach(({ name, by }, i) =>
      perUnit[model.fields.indexOf(name)] += typical(values[i]) * wavenumber(inputs, by)
    );
    return { residual, perUnit, value: typical(value), interior: set.site.kind === "interior" };
  });
}

/** The scales of a block near `state`, from a few points on each site. No size falls below `least`. */
export function scalesAt(
  model: Model,
  probes: readonly PointSet[],
  { inputs, state, least }: { inputs: readonly Input[]; state: State; least?: readonly number[] },
): Scales & { readonly measured: readonly number[] } {
  const values = sample(state, model.fields.map((name) => field(name)), probes[0].points);
  const measured = values.map((column, f) => Math.max(rms(column) || 0, least?.[f] ?? 0));
  const all = probes.flatMap((set) => balances(model, inputs, set, state)), sizes = fillSizes(measured, all);
  const magnitudes = new Map<Expression, number>();
  for (const { residual, perUnit, value } of all) {
    magnitudes.set(residual, Math.max(magnitudes.get(residual) ?? 0, dot(perUnit, sizes) || value || 1));
  }
  const outputs = values.map((column, f) => {
    const centre = mean(column), offset = Math.abs(centre) || 0;
    const spread = Math.sqrt(Math.max(sizes[f] ** 2 - offset ** 2, 0));
    return { name: model.fields[f], scale: Math.max(spread, 0.1 * sizes[f]) };
  });
  return { measured, sizes, outputs, inputs, magnitudes };
}

/** A residual's magnitude, raised at the points where a known coefficient, such as 1/r, is far above its usual size. */
function magnitudeAt(model: Model, scales: Scales, residual: Expression, points: Columns): number | Float64Array {
  const usual = scales.magnitudes.get(residual) ?? 1, count = pointCount(points);
  const varying = ratesOf(residual).filter(({ rate, known }) =>
    known && rate.kind !== "number" && leaves(rate).every((leaf) => leaf.kind !== "symbol" || points.has(leaf.name))
  );
  if (varying.length === 0) return usual;
  const local = new Float64Array(count);
  for (const { name, by, rate } of varying) {
    const unit = scales.sizes[model.fields.indexOf(name)] * wavenumber(scales.inputs, by);
    evaluate(rate, points, count).forEach((value, p) => local[p] += unit * Math.abs(value));
  }
  return local.map((value) => Math.max(usual, value / 3));
}

/** The loss of scaled residuals: all squares, with the problem's own weights inside. `boost` multiplies a set's residuals. */
export function scaledLoss(
  model: Model,
  sets: readonly PointSet[],
  scales: Scales,
  boost: (set: PointSet) => number = () => 1,
): Loss {
  const heaviest = Math.max(...model.terms.map(({ weight }) => weight));
  const batches = sets.map((set): TermBatch => {
    const { site, residuals, terms, points, shares } = set, count = pointCount(points);
    const common = boost(set) * (site.kind === "interior" ? 1 : CONDITION_WEIGHT);
    const weights = residuals.map((residual, i) => {
      const factor = common * Math.sqrt(model.terms[terms[i]].weight / heaviest);
      const magnitude = magnitudeAt(model, scales, residual, points);
      if (typeof magnitude === "number") {
        return shares?.map((share) => factor * Math.sqrt(share) / magnitude) ?? factor / Math.sqrt(count) / magnitude;
      }
      return magnitude.map((value, p) => factor * Math.sqrt(shares?.[p] ?? 1 / count) / value);
    });
    return { residuals, terms, points, weights };
  });
  const terms = model.terms.map(({ name }) => ({ name, weight: 1, root: false }));
  return { variables: variablesOf(model), terms, batches };
}
