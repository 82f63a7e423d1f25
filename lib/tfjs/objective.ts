/** The loss and its gradient by TensorFlow.js's automatic differentiation, in float32, on the active backend. */
import * as tf from "./tensorflow.ts";
import { pointCount } from "../engine/collocation.ts";
import { runs } from "../engine/engine.ts";
import { formOf, mirrored, type Variables } from "../engine/form.ts";
import type { HeldObjective, Loss, TermBatch } from "../engine/objectives.ts";
import { field } from "../expression/build.ts";
import { evaluate } from "../expression/evaluate.ts";
import type { Columns } from "../expression/types.ts";
import { leafName } from "../expression/walk.ts";
import { layout, type Network } from "../network.ts";
import { evaluator, type Value } from "./expression.ts";
import { fieldJets, inputJet } from "./jets.ts";

/** The most entries in the hidden nodes' jets at once. The tape keeps some tens of arrays of this size. */
const TAPE_ENTRIES = 2 ** 20;

/** Some points of one batch, with all that does not depend on the parameters already on the backend. */
interface Slice {
  readonly terms: readonly number[];
  readonly tensors: tf.TensorContainer;
  /** Given the parameters, a function from a residual's index to its weighted sum of squares. */
  squares(parameters: tf.Tensor1D): (residual: number) => tf.Tensor;
}

const vector = (values: Float64Array): tf.Tensor1D => tf.tensor1d(new Float32Array(values));

function* slicesOf(batch: TermBatch, variables: Variables, network: Network): Generator<Slice> {
  const { jet, known, sites } = formOf(batch.residuals, variables), nodes = layout(network).at(-1)!.columns;
  const namers = [(name: string): string => name, mirrored].slice(0, sites);
  const size = Math.ceil(TAPE_ENTRIES / (nodes * jet.length * sites));
  for (const [start, count] of runs(0, pointCount(batch.points), size)) {
    const cut = (column: Float64Array): Float64Array => column.subarray(start, start + count);
    const points: Columns = new Map([...batch.points].map(([name, column]) => [name, cut(column)]));
    const tensors = tf.tidy(() => ({
      inputs: namers.map((at) =>
        inputJet(network, jet, new Map(network.inputs.map(({ name }) => [name, points.get(at(name))!])))
      ),
      known: known.map((e) => vector(evaluate(e, points, count))),
      weights: batch.residuals.map((_, i) => {
        const weight = batch.weights?.[i] ?? 1;
        return vector(typeof weight === "number" ? new Float64Array(count).fill(weight) : cut(weight));
      }),
    }));
    const squares: Slice["squares"] = (parameters) => {
      const leaves = new Map<string, Value>();
      variables.unknowns.forEach((name, i) => leaves.set(name, tf.slice(parameters, network.weights.length + i, 1)));
      namers.forEach((at, site) =>
        fieldJets(network, parameters, jet, tensors.inputs[site]).forEach((entries, row) =>
          entries.forEach((entry, i) => leaves.set(leafName(field(at(variables.fields[row]), jet[i])), entry))
        )
      );
      const value = evaluator(leaves, known.map((e, i) => [e, tensors.known[i]]));
      return (residual) => tf.sum(tf.square(tf.mul(tensors.weights[residual], value(batch.residuals[residual]))));
    };
    yield { terms: batch.terms, tensors, squares };
  }
}

/** Slices are differentiated one at a time and summed in float64, so that memory does not grow with the points. */
export async function tensorObjective({ variables, terms, batches }: Loss, network: Network): Promise<HeldObjective> {
  await tf.ready();
  const slices: Slice[] = [], release = (): void => tf.dispose(slices.splice(0).map(({ tensors }) => tensors));
  try {
    for (const batch of batches) for (const slice of slicesOf(batch, variables, network)) slices.push(slice);
  } catch (error) {
    release();
    throw error;
  }
  // A root needs its term's whole sum first, so each such term is summed apart. All the others share one sum.
  const PLAIN = -1, groupOf = (term: number): number => terms[term].root ? term : PLAIN;

  function differentiate(slice: Slice, group: number, at: Float64Array): { value: number; slope: ArrayLike<number> } {
    const weighted = (parameters: tf.Tensor1D): tf.Tensor => {
      const squares = slice.squares(parameters);
      // The zero ties the sum to the parameters even where no residual reads them.
      return slice.terms.reduce<tf.Tensor>(
        (sum, term, i) =>
          groupOf(term) === group ? tf.add(sum, tf.mul(squares(i), group === PLAIN ? terms[term].weight : 1)) : sum,
        tf.mul(tf.sum(tf.slice(parameters, 0, 1)), 0),
      );
    };
    return tf.tidy(() => {
      const { value, grad } = tf.valueAndGrad(weighted)(vector(at));
      return { value: value.dataSync()[0], slope: grad.dataSync() as Float32Array };
    });
  }

  function objective(parameters: Float64Array, gradient: Float64Array): number {
    const sums = new Map<number, { value: number; slope: Float64Array }>();
    for (const slice of slices) {
      for (const group of new Set(slice.terms.map(groupOf))) {
        if (!sums.has(group)) sums.set(group, { value: 0, slope: new Float64Array(parameters.length) });
        const sum = sums.get(group)!, { value, slope } = differentiate(slice, group, parameters);
        sum.value += value;
        for (let i = 0; i < slope.length; i++) sum.slope[i] += slope[i];
      }
    }
    let loss = 0;
    gradient.fill(0);
    for (const [group, { value, slope }] of sums) {
      const part = group === PLAIN ? value : terms[group].weight * Math.sqrt(value);
      const rate = group === PLAIN ? 1 : value === 0 ? 0 : part / (2 * value);
      loss += part;
      for (let i = 0; i < slope.length; i++) gradient[i] += rate * slope[i];
    }
    return loss;
  }
  return { objective, [Symbol.dispose]: release };
}
