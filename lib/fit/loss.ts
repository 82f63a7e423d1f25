/** The paper's loss: weighted mean squares, of which some enter by their square roots. */
import { Collocation, pointCount } from "../engine/collocation.ts";
import type { Engine } from "../engine/engine.ts";
import type { HeldObjective, Loss, TermBatch } from "../engine/objectives.ts";
import { mirrored } from "../engine/form.ts";
import { Gradient } from "../engine/gradient.ts";
import { inLineOrder } from "../engine/panels.ts";
import { sample, type State } from "../engine/sample.ts";
import { System } from "../engine/system.ts";
import type { Expression } from "../expression/types.ts";
import type { Network } from "../network.ts";
import type { Model } from "../problem/model.ts";
import { type PointSet, variablesOf } from "../residuals.ts";
import { rms, sumOfSquares } from "../core/vectors.ts";

/** The loss as the problem writes it. A term sums the mean squares of its residuals on each of their sets. */
export function writtenLoss(model: Model, sets: readonly PointSet[]): Loss {
  const batches = sets.map(({ residuals, terms, points, shares }): TermBatch => {
    const weight = shares?.map(Math.sqrt) ?? 1 / Math.sqrt(pointCount(points));
    return { residuals, terms, points, weights: residuals.map(() => weight) };
  });
  return { variables: variablesOf(model), terms: model.terms, batches };
}

/** A state's unknown constants, in the order of the engine's parameters. */
export function constantsOf({ unknowns }: Pick<Loss["variables"], "unknowns">, state: State): number[] {
  return unknowns.map((name) => state.unknowns!.get(name)!);
}

function termsFrom({ terms, batches }: Loss, collocation: Collocation, rows: Float64Array): number[] {
  const sums = terms.map(() => 0);
  batches.forEach((batch, b) => {
    if (batch.terms.length === 1) sums[batch.terms[0]] += sumOfSquares(collocation.part(rows, b));
    else batch.terms.forEach((term, i) => sums[term] += sumOfSquares(collocation.pick(rows, b, i)));
  });
  return sums.map((sum, i) => terms[i].root ? Math.sqrt(sum) : sum);
}

const total = ({ terms }: Pick<Loss, "terms">, values: readonly number[]): number =>
  values.reduce((sum, value, i) => sum + terms[i].weight * value, 0);

/** The loss, and its terms unweighted. */
export function measureLoss(loss: Loss, state: State, engine: Engine): { loss: number; terms: number[] } {
  using collocation = new Collocation(engine, loss.variables, loss.batches);
  using system = new System(collocation, state.network, constantsOf(loss.variables, state));
  const terms = termsFrom(loss, collocation, system.residuals());
  return { loss: total(loss, terms), terms };
}

/** A set's residuals by evaluation. The engine's second site of a periodic residual is here a second evaluation. */
function sampled({ periodic }: Model, { site, residuals, points }: PointSet, state: State): Float64Array[] {
  if (site.kind !== "periodic") return sample(state, residuals, points);
  const lefts = periodic.find(({ coordinate }) => coordinate === site.coordinate)!.conditions.map(({ left }) => left);
  const far = sample(state, lefts, new Map([...points, [site.coordinate, points.get(mirrored(site.coordinate))!]]));
  return sample(state, lefts, points).map((near, i) => near.map((value, p) => value - far[i][p]));
}

/** The written loss of patches, which the engine's passes do not know, on evenly spread points. */
export function sampleLoss(model: Model, sets: readonly PointSet[], state: State): { loss: number; terms: number[] } {
  const sums = model.terms.map(() => 0);
  for (const set of sets) sampled(model, set, state).forEach((values, i) => sums[set.terms[i]] += rms(values) ** 2);
  const terms = sums.map((sum, i) => model.terms[i].root ? Math.sqrt(sum) : sum);
  return { loss: total(model, terms), terms };
}

const alone = new WeakMap<Expression, readonly Expression[]>();

/** Batches whose gradients each take one factor: a residual under a root stands alone, and other weights go inside. */
function separate({ variables, terms, batches }: Loss): Loss {
  const weighed = (batch: TermBatch, i: number): number | Float64Array => {
    const { weight, root } = terms[batch.terms[i]], given = batch.weights?.[i] ?? 1, by = root ? 1 : Math.sqrt(weight);
    return typeof given === "number" ? by * given : given.map((value) => by * value);
  };
  return {
    variables,
    terms: terms.map((term) => term.root ? term : { ...term, weight: 1 }),
    batches: batches.flatMap((batch): TermBatch[] => {
      const weights = batch.terms.map((_, i) => weighed(batch, i));
      if (!batch.terms.some((term) => terms[term].root)) return [{ ...batch, weights }];
      return batch.residuals.map((residual, i) => {
        if (!alone.has(residual)) alone.set(residual, [residual]);
        return {
          residuals: alone.get(residual)!,
          terms: [batch.terms[i]],
          points: batch.points,
          weights: [weights[i]],
        };
      });
    }),
  };
}

/** The loss and its gradient in float64, by one forward and one backward pass. */
export function engineObjective(given: Loss, network: Network, engine: Engine): HeldObjective {
  using held = new DisposableStack();
  const batches = given.batches.map((batch) => inLineOrder(batch, given.variables.coordinates));
  const loss = separate({ ...given, batches });
  const collocation = held.use(new Collocation(engine, loss.variables, loss.batches));
  const passes = held.use(new Gradient(collocation, network));
  const objective = (weights: Float64Array, gradient: Float64Array): number => {
    let values: number[] = [];
    passes.at(weights, gradient, (rows) => {
      values = termsFrom(loss, collocation, rows);
      // A root has no derivative at zero; zero is its least subgradient.
      return loss.batches.map(({ terms: [i] }) =>
        loss.terms[i].root ? values[i] && loss.terms[i].weight / values[i] : 2
      );
    });
    return total(loss, values);
  };
  const kept = held.move();
  return { objective, [Symbol.dispose]: (): void => kept.dispose() };
}
