import type { Objective, Trained, TrainOptions } from "./objective.ts";

// The defaults of Kingma and Ba, "Adam: A Method for Stochastic Optimization" (2015).
const RATE = 1e-3, MEAN_DECAY = 0.9, SQUARE_DECAY = 0.999, EPSILON = 1e-8;

// After this many halvings a step is a trillionth of the one asked for.
const MOST_RETREATS = 40;

/**
 * Minimises `objective` by Adam, with a learning `rate` of 0.001 unless given. `start` is left unchanged.
 * A step to a loss that is not finite is taken back, and the rate is halved.
 *
 * @example
 * ```ts
 * import { adam } from "@hlconc/hlconc";
 *
 * const { weights } = await adam((w, gradient) => {
 *   gradient[0] = 2 * (w[0] - 3);
 *   return (w[0] - 3) ** 2;
 * }, new Float64Array(1), { iterations: 500, rate: 0.1 });
 * console.log(weights[0]); // about 3
 * ```
 */
export async function adam(
  objective: Objective,
  start: Float64Array,
  options: TrainOptions & { readonly rate?: number },
): Promise<Trained> {
  const size = start.length, weights = start.slice(), best = start.slice(), previous = start.slice();
  const gradient = new Float64Array(size), mean = new Float64Array(size), square = new Float64Array(size);
  let rate = options.rate ?? RATE, loss = objective(weights, gradient), bestLoss = loss;
  let iterations = 0, evaluations = 1, retreats = 0;
  const finite = (): boolean => Number.isFinite(loss) && gradient.every(Number.isFinite);
  const finish = (stop: string): Trained => ({ weights: best, loss: bestLoss, iterations, evaluations, stop });
  if (!finite()) return finish("the loss or its gradient is not finite at the starting weights");

  while (iterations < options.iterations) {
    for (let i = 0; i < size; i++) {
      mean[i] += (1 - MEAN_DECAY) * (gradient[i] - mean[i]);
      square[i] += (1 - SQUARE_DECAY) * (gradient[i] * gradient[i] - square[i]);
    }
    const meanBias = 1 - MEAN_DECAY ** (iterations + 1), squareBias = 1 - SQUARE_DECAY ** (iterations + 1);
    previous.set(weights);
    while (true) {
      for (let i = 0; i < size; i++) {
        weights[i] = previous[i] - rate * (mean[i] / meanBias) / (Math.sqrt(square[i] / squareBias) + EPSILON);
      }
      loss = objective(weights, gradient);
      evaluations++;
      if (finite()) break;
      if (++retreats > MOST_RETREATS) return finish("even the shortest step leads to a loss that is not finite");
      rate /= 2;
    }
    iterations++;
    if (loss < bestLoss) {
      bestLoss = loss;
      best.set(weights);
    }
    const reason = await options.monitor?.({ iteration: iterations, loss, weights });
    if (reason !== undefined) return finish(reason);
  }
  return finish("reached the iteration limit");
}
