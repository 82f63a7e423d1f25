import { dot, History, type Position } from "./lbfgs_history.ts";
import type { Objective, Trained, TrainOptions } from "./objective.ts";
import { type LinePoint, strongWolfe } from "./wolfe.ts";

// Training is stuck after this many searches in a row that change the loss only in its last few digits.
const MOST_STALLS = 8, NEGLIGIBLE = 1e-14;

/**
 * Turns `direction` into the shortest vector between itself and `-gradient`. At a kink of the loss, such as a square
 * root at zero, that leads along the valley where each side's own gradient only leads across it.
 */
function blend(direction: Float64Array, gradient: Float64Array): void {
  const own = dot(direction, direction), shared = dot(direction, gradient);
  const share = Math.min((own + shared) / (own + 2 * shared + dot(gradient, gradient)), 1);
  if (!(share > 0)) return;
  for (let i = 0; i < direction.length; i++) direction[i] -= share * (direction[i] + gradient[i]);
}

/**
 * Minimises `objective` by L-BFGS with a strong Wolfe search, remembering the last `history` steps (50 unless given).
 * `start` is left unchanged. When a search fails, the history is dropped and training goes on from the lowest point;
 * it ends early only if the gradient is zero, if no step lowers the loss any more, or if the monitor asks.
 *
 * @example
 * ```ts
 * import { lbfgs } from "@hlconc/hlconc";
 *
 * const { weights, stop } = await lbfgs((w, gradient) => {
 *   gradient[0] = Math.sinh(w[0] - 3);
 *   return Math.cosh(w[0] - 3);
 * }, new Float64Array(1), { iterations: 100 });
 * console.log(weights[0], stop); // about 3, and why it stopped
 * ```
 */
export async function lbfgs(
  objective: Objective,
  start: Float64Array,
  options: TrainOptions & { readonly history?: number },
): Promise<Trained> {
  const size = start.length, history = new History(options.history ?? 50), direction = new Float64Array(size);
  let here: Position = { weights: start.slice(), gradient: new Float64Array(size) };
  let trial: Position = { weights: new Float64Array(size), gradient: new Float64Array(size) };
  let loss = objective(here.weights, here.gradient);
  let iterations = 0, evaluations = 1, stalls = 0, probed = 0, blocked = false;
  const finish = (stop: string): Trained => ({ weights: here.weights, loss, iterations, evaluations, stop });
  if (!Number.isFinite(loss) || !here.gradient.every(Number.isFinite)) {
    return finish("the loss or its gradient is not finite at the starting weights");
  }

  function probe(step: number): LinePoint {
    const from = here.weights, to = trial.weights;
    for (let i = 0; i < size; i++) to[i] = from[i] + step * direction[i];
    evaluations++;
    probed = step;
    return { step, value: objective(to, trial.gradient), slope: dot(trial.gradient, direction) };
  }

  while (iterations < options.iterations) {
    if (here.gradient.every((slope) => slope === 0)) return finish("the gradient is zero");
    if (stalls >= MOST_STALLS) return finish("no step lowers the loss any more, even with the history dropped");
    const steepest = history.empty;
    if (!steepest) history.direct(here.gradient, direction);
    else if (blocked) blend(direction, trial.gradient);
    else for (let i = 0; i < size; i++) direction[i] = -here.gradient[i];

    // With no curvature known, the first trial moves the weights by 1 in all, whatever the units of the loss.
    const firstStep = steepest ? 1 / direction.reduce((sum, part) => sum + Math.abs(part), 0) : 1;
    const origin = { step: 0, value: loss, slope: dot(here.gradient, direction) };
    const found = origin.slope < 0 ? strongWolfe(probe, origin, firstStep) : { ...origin, satisfied: false };
    stalls = loss - found.value > NEGLIGIBLE * Math.abs(loss) ? 0 : stalls + 1;
    blocked = steepest && stalls > 0;
    if (!found.satisfied || stalls > 0) history.clear();
    // The next direction needs the gradient from the far side of whatever is in the way.
    if (blocked && origin.slope < 0) probe(Math.max(2 * found.step, 100 * NEGLIGIBLE * Math.abs(loss) / -origin.slope));
    if (blocked || found.step === 0) continue;

    if (found.step !== probed) probe(found.step);
    history.add(here, trial);
    [here, trial] = [trial, here];
    loss = found.value;
    iterations++;
    const reason = await options.monitor?.({ iteration: iterations, loss, weights: here.weights });
    if (reason !== undefined) return finish(reason);
  }
  return finish("reached the iteration limit");
}
