/**
 * A block's error, without the exact solution. The error e of a network with residuals r obeys L e = r, where L is the
 * problem linearised about that network. A second network with other, finer nodes solves this by least squares on fresh
 * points. It starts from the error that the previous block ended with, so that errors are carried through time.
 */
import { balanced } from "../draw.ts";
import { OutputLayer } from "../engine/output_layer.ts";
import { sample, type State } from "../engine/sample.ts";
import { System } from "../engine/system.ts";
import { field } from "../expression/build.ts";
import { constantsOf } from "../loss.ts";
import type { Network } from "../network.ts";
import { TOLERANCE } from "../options.ts";
import { sampleInterior } from "../problem/points.ts";
import { deriveSeed, seededRandom } from "../random.ts";
import { type PointSet, startSet } from "../residuals.ts";
import type { Survey } from "../training/adaptive_points.ts";
import { type Basis, crowned, randomNetwork } from "../training/features.ts";
import { factoringWork, pointsFor, stateFrom } from "../training/fit_output.ts";
import type { Task } from "../training/task.ts";
import { rms, sumOfSquares } from "../vectors.ts";

/** What a network can resolve: a random first layer, or trained layers with perhaps a random one on top. */
export type Resolution =
  | { readonly basis: Basis }
  | {
    readonly base: Network;
    readonly survey?: Survey;
    readonly crown?: { readonly width: number; readonly range: number };
  };

/** Root mean squares over the block, for each field. */
export interface Estimate {
  /** Of the fields; for one that is zero throughout, the size that the equations would give it. */
  readonly sizes: readonly number[];
  /** Of the error. */
  readonly total: readonly number[];
  /** Of the error that the block would have if it had been handed the truth. */
  readonly own: readonly number[];
  readonly error: Network;
  /** The part of the residuals that `error` does not account for. */
  readonly unexplained: number;
  readonly trusted: boolean;
}

const K = (globalThis as { K?: Record<string, number> }).K ?? {};

/** A network for the error, `finer` times as wide as the one that it judges, and points for it. */
function corrector(task: Task, resolution: Resolution, finer: number): { network: Network; sets: PointSet[] } {
  const { model, setting: { span, starts }, scales: { outputs } } = task, own = { span, starts: starts.slice(-1) };
  const seed = deriveSeed(task.seed, "estimate", finer), dimensions = model.coordinates.length;
  const data = task.followsData ? "training" : "all";
  if ("basis" in resolution) {
    const { activation, periodic, ranges } = resolution.basis,
      nodes = task.options.hidden?.reduce((a, b) => a + b) ?? resolution.basis.width;
    const width = Math.ceil(finer * Math.max(nodes, 40)),
      stretch = (K.s ?? 1.2) * (width / resolution.basis.width) ** (1 / dimensions);
    const network = randomNetwork(
      { inputs: task.inputsFor(periodic), layers: [{ width, activation }], outputs },
      ranges.map((range) => stretch * range),
      seed,
    );
    const counts = balanced(model, pointsFor(model, width));
    return { network, sets: task.sets({ purpose: "estimate", counts, clustered: true, data }, own) };
  }
  const { base, survey, crown } = resolution;
  const width = Math.ceil(
    finer * (crown?.width ?? Math.min(base.weights.length / 2 + 100, dimensions === 1 ? 200 : 700)),
  );
  const counts = balanced(model, 1.5 * pointsFor(model, width));
  const even = task.sets({ purpose: "estimate", counts, clustered: true, data }, own);
  const drawn = survey?.draw(counts, seed).filter(({ site }) =>
    site.kind === "start" ? site.time === span![0] : site.kind !== "data"
  );
  const sets = drawn ? [...drawn, ...even.filter(({ site }) => site.kind === "data")] : even;
  const range = (crown?.range ?? 0.4) * (K.c ?? 1.5) * Math.sqrt(finer);
  return {
    network: crowned({ ...base, outputs }, { width, activation: "sine" }, { range, points: sets[0].points, seed }),
    sets,
  };
}

/** The error's network, that of the block's own error, and the norms of the residuals before and after. */
async function solveForError(
  task: Task,
  state: State,
  { network, sets }: { network: Network; sets: PointSet[] },
): Promise<{ total: Network; own: Network; residual: number; left: number; leftOnConditions: number; probe: Network }> {
  using collocation = task.collocate(sets);
  const constants = constantsOf(collocation.variables, state), start = task.setting.starts.at(-1);
  using judged = new System(collocation, state.network, constants);
  const own = judged.residuals().slice();
  // Finer nodes would follow the noise further. The question here is only what the equations' residuals do to the fit.
  sets.forEach(({ site }, b) => site.kind === "data" && task.followsData && collocation.part(own, b).fill(0));
  const total = own.slice(), first = sets.findIndex(({ site }) => site.kind === "start");
  if (start?.error && first >= 0) {
    const truth = { ...start, state: { ...start.state!, less: start.error } };
    using handOver = task.collocate([{ ...sets[first], ...startSet(task.model, truth, sets[first].points) }]);
    using handed = new System(handOver, state.network, constants);
    collocation.part(total, first).set(handed.residuals());
  }
  using system = new System(collocation, network, constants);
  using problem = new OutputLayer(system, K.r ?? 1e-10);
  const networkOf = (x: Float64Array): Network => {
    system.parameters.set(x, system.outputStart);
    return stateFrom(network, [], system.parameters).network;
  };
  const { x, misfit } = await problem.solve(total);
  task.journal.work += factoringWork(collocation.rows, problem.size);
  const ownNetwork = networkOf(start?.error ? problem.solveAgain(own) ?? x : x), totalNetwork = networkOf(x);
  const random = seededRandom(task.seed), signs = total.map(() => random() < 0.5 ? -1 : 1);
  const rest = system.applied().map((value, i) => total[i] - value);
  const onConditions = sets.reduce(
    (sum, { site }, b) => sum + (b > 0 && site.kind !== "data" ? sumOfSquares(collocation.part(rest, b)) : 0),
    0,
  );
  return {
    total: totalNetwork,
    own: ownNetwork,
    probe: networkOf(problem.solveAgain(signs) ?? x.map(() => 0)),
    residual: task.scoreOf(collocation, total).residual,
    left: task.measured ? task.scoreOf(collocation, rest).residual : misfit,
    leftOnConditions: Math.sqrt(onConditions),
  };
}

/** Estimate the error of a state. */
export async function estimateError(
  task: Task,
  { state, resolution }: { state: State; resolution: Resolution },
): Promise<Estimate> {
  const { model, setting: { span } } = task, fields = model.fields.map((name) => field(name));
  const points = sampleInterior(model, {
    count: model.coordinates.length > 1 ? 3000 : 600,
    seed: deriveSeed(task.seed, "norms"),
    span,
  });
  const normsOf = (network: Network): number[] => sample({ network }, fields, points).map(rms);
  const found = await solveForError(task, state, corrector(task, resolution, K.f ?? 1.25));
  const unexplained = found.left / found.residual || 0, measured = normsOf(state.network);
  const widen = (norms: number[]): number[] =>
    norms.map((norm, f) => {
      const unseen = task.scales.sizes[f] * Math.hypot(found.leftOnConditions / 30, 1e-15);
      const value = Math.hypot(norm / Math.sqrt(1 - Math.min(unexplained, 0.9) ** 2), unseen);
      return Number.isFinite(value) ? value : 1e3 * task.scales.sizes[f];
    });
  const total = widen(normsOf(found.total)),
    own = task.setting.starts.at(-1)?.error ? widen(normsOf(found.own)) : total;
  const sizes = measured.map((size, f) =>
    size > 1e-6 * task.scales.sizes[f] || size > 10 * total[f] ? size : task.least[f] ?? task.scales.sizes[f]
  );
  const relative = (norms: number[]): number => Math.max(...norms.map((norm, f) => norm / task.scales.sizes[f]));
  // A scaled residual is about the most error that it can cause, unless the problem amplifies it as an ill-posed one does.
  const amplification = relative(normsOf(found.probe)),
    small = 10 * Math.max(relative(total), task.options.tolerance ?? TOLERANCE);
  const harmless = found.left < Math.max(1e-11, 0.03 * task.noise) || amplification < 300 && found.left < small;
  const trusted = (unexplained < 0.7 || harmless) && relative(total) < 0.1;
  if (K.v) {
    console.error(
      "    estimate",
      JSON.stringify({
        res: found.residual.toExponential(1),
        unexplained: unexplained.toFixed(2),
        A: amplification.toExponential(1),
        cond: found.leftOnConditions.toExponential(1),
        own: own.map((e, f) => (e / sizes[f]).toExponential(1)).join(),
      }),
    );
  }
  return { sizes, total, own, error: found.total, unexplained, trusted };
}
