/** One trained network as a solved step. */
import { unresolvedBy } from "../collocation/features.ts";
import type { Estimate } from "../estimate/network_error.ts";
import { measureLoss, writtenLoss } from "../fit/loss.ts";
import type { Task } from "../fit/network/task.ts";
import type { Candidate } from "../fit/network/trainer.ts";
import type { Solved } from "./scheme.ts";

/** Without an estimate, the error is taken to be as large as the field. */
export function solvedBy(task: Task, { state, method, points, sets }: Candidate, estimate?: Estimate): Solved {
  const { model, engine, scales: { sizes } } = task;
  const loss = writtenLoss(model, sets ?? task.trainingSets(Math.min(points || 2000, 2000)));
  const plain = { ...loss, terms: loss.terms.map((term) => ({ ...term, root: false })) };
  const fitted = { state, method, points, squares: measureLoss(plain, state, engine).terms };
  if (!estimate) {
    const moments = sizes.map((size) => ({ size, mean: 0, variation: size }));
    return { ...fitted, moments, errors: sizes, trusted: false };
  }
  const { moments, total: errors, tooFine, trusted, trouble } = estimate;
  const error = estimate.error.weights.every(Number.isFinite) ? estimate.error : undefined;
  const solved = { ...fitted, moments, errors, tooFine, trusted, trouble, error };
  // The estimate has points and a smooth network too, so it is blind to the same things.
  const unseen = unresolvedBy(model, task.inputs.map(({ low, high }) => [low, high]), points);
  if (!unseen) return solved;
  return {
    ...solved,
    trusted: false,
    trouble: unseen.at,
    missed: unseen.kind === "feature" ? "narrow-feature" : "flux-jump",
  };
}

/** What was chosen for a random layer, in words. */
export function choicesOf({ resolution, residual }: Candidate): string[] {
  if (!("basis" in resolution)) return [];
  const { activation, width, ranges, periodic } = resolution.basis;
  return [
    `Least squares on random ${activation} nodes, ${width} in the first layer with weights within ` +
    `±${ranges.map((range) => Number(range.toPrecision(3))).join(", ±")}` +
    `${periodic ? " and exactly periodic inputs" : ""}, left a residual of ${
      residual.toExponential(1)
    } on fresh points.`,
  ];
}
