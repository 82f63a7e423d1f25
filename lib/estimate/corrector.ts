/** The network and the points on which a block's error is sought: independent of the block's own, and a little finer. */
import { balanced } from "../collocation/draw.ts";
import type { Network } from "../network.ts";
import { deriveSeed } from "../core/random.ts";
import type { PointSet } from "../residuals.ts";
import { type Basis, randomNetwork, withRandomLayer } from "../fit/network/features.ts";
import { pointsFor } from "../fit/network/fit_output.ts";
import { leavesFunctionToData } from "../inverse/ties.ts";
import type { Task } from "../fit/network/task.ts";
import type { Resolution } from "../fit/network/trainer.ts";

export interface Corrector {
  readonly network: Network;
  readonly sets: readonly PointSet[];
}

/** Its width over that of the network that it judges. The cost goes with the cube. */
const WIDER = 1.25;
/** Its ranges over those that its width calls for: the error lies just past what the network resolves. */
const FINER = 1.2;
/** Empirical: the range of a random layer that reads trained ones. */
const TOP_RANGE = 0.68;

/** Fresh points with the block's own start alone, since that is where errors come in. */
function freshSets(task: Task, interior: number): PointSet[] {
  const { span, starts } = task.setting, counts = balanced(task.model, interior);
  const data = leavesFunctionToData(task.model) ? "training" : "all";
  return task.sets({ purpose: "estimate", counts, clustered: true, data }, { span, starts: starts.slice(-1) });
}

function besideRandom(task: Task, { activation, periodic, ranges, width: own }: Basis, seed: number): Corrector {
  const nodes = task.options.hidden?.reduce((a, b) => a + b) ?? own, width = Math.ceil(WIDER * Math.max(nodes, 45));
  const stretch = FINER * (width / own) ** (1 / ranges.length), { outputs } = task.scales;
  const architecture = { inputs: task.inputsFor(periodic), layers: [{ width, activation }], outputs };
  const network = randomNetwork(architecture, ranges.map((range) => stretch * range), seed);
  return { network, sets: freshSets(task, pointsFor(task.model, width)) };
}

function overTrained(task: Task, { base, survey }: Exclude<Resolution, { basis: Basis }>, seed: number): Corrector {
  const { model, setting: { span }, scales: { outputs } } = task, most = model.coordinates.length === 1 ? 200 : 800;
  const width = Math.ceil(
    WIDER * Math.min(base.weights.length / 2 + 150, most / Math.sqrt(outputs.length)),
  );
  const interior = 1.5 * pointsFor(model, width), even = freshSets(task, interior);
  const isOwn = ({ site }: PointSet): boolean => site.kind === "start" ? site.time === span![0] : site.kind !== "data";
  const drawn = survey?.draw(balanced(model, interior), seed).filter(isOwn);
  const sets = drawn ? [...drawn, ...even.filter(({ site }) => site.kind === "data")] : even;
  const placing = { range: TOP_RANGE, points: sets[0].points, seed };
  return { network: withRandomLayer({ ...base, outputs }, { width, activation: "sine" }, placing), sets };
}

export function correctorFor(task: Task, resolution: Resolution): Corrector {
  const seed = deriveSeed(task.seed, "estimate");
  return "basis" in resolution ? besideRandom(task, resolution.basis, seed) : overTrained(task, resolution, seed);
}
