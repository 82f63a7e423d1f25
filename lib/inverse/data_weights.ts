/**
 * The weight of measurements against the equations. A heavy weight lets the equations bend to the noise, by about its
 * square; a light one lets the network's own residual r bias the fit, by about (r / weight)². So the weight is √r, and
 * falls as training goes on. Among fields, each measurement counts by the inverse of that field's noise.
 */
import { sample, type State } from "../engine/sample.ts";
import { pointCount } from "../engine/collocation.ts";
import type { PointSet } from "../residuals.ts";
import { rms } from "../core/vectors.ts";
import { CONDITION_WEIGHT } from "../fit/network/scaling.ts";
import type { Task } from "../fit/network/task.ts";

/** The root mean square of a state's misfit to one field's measurements. */
export const misfitOf = ({ residuals, points }: PointSet, state: State): number =>
  rms(sample(state, residuals, points)[0]);

/** Below this weight the data no longer bend the equations by anything that matters, and are lost in rounding. */
const LIGHTEST = 3e-4;

/** The weight of all the data together. */
interface Weighing {
  readonly weight: number;
  /** While a lighter weight is on trial: the one before it, and the residual that it left. */
  readonly before?: { readonly weight: number; readonly residual: number };
  /** The last residual that a lighter weight did not lower. */
  readonly own: number;
}

/**
 * Where the residual is the bend itself, √r gives the same weight back, and the equations would stay bent. So a weight that
 * has stopped falling is tried ten times lighter. A bend then falls a hundredfold; the network's own residual stays.
 */
function reweighed({ weight, before, own }: Weighing, residual: number): Weighing {
  if (before && !(residual < before.residual / 4)) return { weight: before.weight, own: before.residual };
  const lighter = Math.max(weight / 10, LIGHTEST), balanced = Math.min(weight, Math.max(Math.sqrt(residual), lighter));
  const stuck = balanced > weight / 2 && lighter < weight / 3 && residual < own / 10;
  return stuck ? { weight: lighter, before: { weight, residual }, own } : { weight: balanced, own };
}

const weighings = new WeakMap<Task, Weighing>();
const weighingOf = (task: Task): Weighing => weighings.get(task) ?? { weight: CONDITION_WEIGHT, own: Infinity };

/** The weight of all the task's data together, against its equations. */
export const dataWeight = (task: Task): number => weighingOf(task).weight;

/** Set the task's weights for its data, and say whether they changed much. */
export function rebalance(task: Task, { state, residual }: { state: State; residual: number }): boolean {
  const sets = task.probes.filter(({ site }) => site.kind === "data"), before = dataWeight(task);
  if (sets.length === 0) return false;
  const weighing = reweighed(weighingOf(task), residual), { weight } = weighing;
  const noises = sets.map((set) => misfitOf(set, state) / task.scales.magnitudes.get(set.residuals[0])! || 0);
  const floor = Math.max(0.01 * Math.max(...noises), residual, 1e-12);
  const counts = sets.map(({ terms }) => pointCount(task.model.data.find(({ term }) => term === terms[0])!.points));
  const trust = noises.map((noise, i) => Math.sqrt(counts[i]) / Math.max(noise, floor)), all = Math.hypot(...trust);
  if (!(all > 0)) return false;
  sets.forEach(({ terms }, i) => task.dataWeights.set(terms[0], weight * trust[i] / all / CONDITION_WEIGHT));
  weighings.set(task, weighing);
  task.noise = Math.min(1 / all, 2e-3);
  return weight < before / 2 || weight > before;
}
