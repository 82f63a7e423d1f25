/** Measurements in the fit of one network: their weight, smoothing, and the uncertainty that their noise leaves. */
import { type Inference, inferenceOf, type Sensitivity } from "../driver/uncertainty.ts";
import { field } from "../expression/build.ts";
import { pointCount } from "../expression/evaluate.ts";
import type { Network } from "../network.ts";
import { deriveSeed, seededRandom } from "../numerics/random.ts";
import { norm, rms } from "../numerics/vectors.ts";
import { leavesFunctionToData } from "../problem/rewrite/ties.ts";
import { constantsOf, type PointSet } from "../residuals.ts";
import { type NetworkState, sample } from "../solution/sample.ts";
import { fitOutput, RIDGE, stateFrom } from "./fit_output.ts";
import { OutputLayer } from "./kernels/linearised.ts";
import { System } from "./kernels/system.ts";
import { balanced } from "./points.ts";
import { randomNetwork, stretched } from "./random_features.ts";
import { CONDITION_WEIGHT, type Task } from "./task.ts";
import type { Candidate } from "./trainers/trainer.ts";

// The weight of measurements against the equations. A heavy weight lets the equations bend to the noise, by about its
// square; a light one lets the network's own residual r bias the fit, by about (r / weight)². So the weight is √r, and
// falls as training goes on. Among fields, each measurement counts by the inverse of that field's noise.

/** The root mean square of a state's misfit to one field's measurements. */
const misfitOf = ({ residuals, points }: PointSet, state: NetworkState): number =>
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
const dataWeight = (task: Task): number => weighingOf(task).weight;

/** Set the task's weights for its data, and say whether they changed much. */
export function rebalance(task: Task, { state, residual }: { state: NetworkState; residual: number }): boolean {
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

// How a fit responds to noise in its measurements, found by solving its linearisation for random signs in their place.

/** Sixteen draws give a standard deviation to a fifth. Past `MANY` measurements each needs a factorisation of its own. */
const DRAWS = 16, MANY = 20_000;

export interface NetworkSensitivity extends Sensitivity {
  /** For each set of measurements, the norm of its weighted misfits. */
  readonly misfits: ReadonlyMap<PointSet, number>;
}

async function sensitivityAt(
  task: Task,
  sets: readonly PointSet[],
  { state, ridge }: { state: NetworkState; ridge: number },
): Promise<NetworkSensitivity> {
  using collocation = task.collocate(sets);
  using system = new System(collocation, state.network, constantsOf(collocation.variables, state));
  using problem = new OutputLayer(system, ridge);
  const rows = system.residuals(), measured = sets.flatMap(({ site }, b) => site.kind === "data" ? [b] : []);
  const misfits = new Map(measured.map((b) => [sets[b], norm(collocation.part(rows, b))]));
  const misfit = Math.hypot(...misfits.values());
  const count = measured.reduce((sum, b) => sum + pointCount(sets[b].points), 0), draws = count > MANY ? 4 : DRAWS;
  const names = task.model.fields.map((name) => field(name)),
    squares = names.map(() => 0),
    random = seededRandom(task.seed);
  let freedom = 0;
  for (let draw = 0; draw < draws; draw++) {
    const signs = new Float64Array(collocation.rows);
    for (const b of measured) collocation.part(signs, b).forEach((_, i, part) => part[i] = random() < 0.5 ? -1 : 1);
    const { x, explained } = await problem.respond(signs), parameters = system.parameters.slice();
    freedom += explained / draws;
    parameters.set(x, system.outputStart);
    const response = sample(stateFrom(state.network, [], parameters), names, task.probes[0].points);
    response.forEach((values, f) => squares[f] += rms(values) ** 2 / draws);
  }
  return { count, misfit, misfits, freedom, constants: problem.spreads(), fields: squares.map(Math.sqrt) };
}

// Where measurements decide a whole function (an unknown field, a missing condition), a fit can follow their noise, and
// derivatives amplify it. So the ridge is raised and the nodes are made smoother for as long as Schwarz's information
// criterion improves and the equations still hold.

/** A candidate that has been fitted to all the measurements. */
export interface Fitted extends Candidate {
  readonly sets: readonly PointSet[];
  readonly ridge: number;
  readonly sensitivity: NetworkSensitivity;
}

const RIDGE_STEP = 10, MOST_RIDGE = 1e-3, RANGE_STEP = 0.6;

function criterion({ sensitivity: { count, misfit, freedom } }: Fitted): number {
  // Hurvich and Tsai's correction keeps a fit from passing through every point.
  return count * Math.log(misfit ** 2) +
    Math.max(Math.log(count), 2) * freedom * count / Math.max(count - freedom - 1, 1e-9);
}

async function smooth(task: Task, first: Fitted): Promise<Fitted> {
  const { sets } = first, { log } = task;
  using training = task.collocate(sets);
  using fresh = task.collocate(
    task.sets({ purpose: "fresh", counts: balanced(task.model, first.points), clustered: true }),
  );
  const allowed = Math.max(2 * first.residual, 0.01 * task.noise);
  let best = first;

  /** Whether a better fit was found on these nodes, with ridges from `least` up. */
  async function improves(network: Network, resolution: Candidate["resolution"], least: number): Promise<boolean> {
    const before = best;
    for (let ridge = least, lowest = Infinity, about = best.state; ridge <= MOST_RIDGE; ridge *= RIDGE_STEP) {
      const { state } = await fitOutput(training, { network }, {
        about,
        ridge,
        log,
        progress: 1e-3,
        iterations: 8,
      });
      const { residual } = task.score(fresh, state);
      if (!(residual <= allowed)) {
        if (lowest < Infinity || residual > 100 * allowed) break;
        continue;
      }
      const fitted = {
        ...first,
        state,
        residual,
        resolution,
        ridge,
        sensitivity: await sensitivityAt(task, sets, { state, ridge }),
      };
      if (criterion(fitted) < criterion(best)) best = fitted;
      if (criterion(fitted) > lowest + 20) break;
      [lowest, about] = [Math.min(lowest, criterion(fitted)), state];
    }
    return best !== before;
  }

  await improves(first.state.network, first.resolution, 100 * first.ridge);
  for (let { resolution } = first, misses = 0, step = 0; "basis" in resolution && misses < 2 && step < 6; step++) {
    const basis = stretched(resolution.basis, RANGE_STEP);
    const network = randomNetwork(first.state.network, basis.ranges, deriveSeed(task.seed, "basis"));
    misses = await improves(network, resolution = { basis }, Math.max(best.ridge / 1e4, first.ridge)) ? 0 : misses + 1;
  }
  const freedoms = [first, best].map(({ sensitivity }) => sensitivity.freedom.toFixed(0));
  log.choices.push(
    `Smoothed the fit: the data decide about ${freedoms[1]} numbers, where they could have decided ${freedoms[0]}.`,
  );
  return best;
}

// The last step of a fit to measurements: all of them are used, and their noise gives the uncertainty of the result.

const UNSURE = "The data decide a whole function. One network cannot tell what they leave uncertain of it, so the " +
  "error can be far above the estimate. Patches can tell, where the options and the conditions allow them.";

/** Assess a candidate on every measurement, with `refit` fitting it to them first. */
export async function infer(
  task: Task,
  candidate: Candidate,
  { refit }: { refit: boolean },
): Promise<{ candidate: Candidate; inference: Inference }> {
  const ridge = RIDGE;
  const all = task.trainingSets(1, { data: "all" }).filter(({ site }) => site.kind === "data");
  const sets = [...candidate.sets!.filter(({ site }) => site.kind !== "data"), ...all];
  let { state } = candidate;
  if (refit) {
    using collocation = task.collocate(sets);
    ({ state } = await fitOutput(collocation, state, { log: task.log, progress: 1e-6, iterations: 20, ridge }));
  }
  let fitted: Fitted = {
    ...candidate,
    state,
    sets,
    ridge,
    sensitivity: await sensitivityAt(task, sets, { state, ridge }),
  };
  const isOpen = leavesFunctionToData(task.model);
  if (isOpen && refit) fitted = await smooth(task, fitted);
  // One network's fit does not tell the fields' parts apart, so each is taken to decide all that it could.
  const { sensitivity } = fitted, freedom = Math.max(sensitivity.freedom, task.model.unknowns.length);
  const entries = task.model.data.map(({ term }) => {
    const set = sets.find(({ terms }) => terms[0] === term), count = set ? pointCount(set.points) : 0;
    const misfit = sensitivity.misfits.get(set!) ?? 0, rms = set ? misfitOf(set, fitted.state) : 0;
    return {
      ...sensitivity,
      count,
      misfit,
      rms,
      freedom: Math.min(freedom, Math.max(count - 1, freedom * count / sensitivity.count)),
    };
  });
  const fit = { ...sensitivity, unknowns: fitted.state.unknowns!, weight: dataWeight(task), entries };
  const inference = inferenceOf(task.model, fit);
  return {
    candidate: fitted,
    inference: { ...inference, warnings: [...inference.warnings, ...isOpen ? [UNSURE] : []] },
  };
}
