/**
 * Where measurements decide a whole function (an unknown field, a missing condition), a fit can follow their noise, and
 * derivatives amplify it. So the ridge is raised and the nodes are made smoother for as long as Schwarz's information
 * criterion improves and the equations still hold.
 */
import { balanced } from "../collocation/draw.ts";
import type { Network } from "../network.ts";
import { deriveSeed } from "../core/random.ts";
import type { PointSet } from "../residuals.ts";
import { randomNetwork, stretched } from "../fit/network/features.ts";
import { fitOutput } from "../fit/network/fit_output.ts";
import type { Task } from "../fit/network/task.ts";
import type { Candidate } from "../fit/network/trainer.ts";
import { type NetworkSensitivity, sensitivityAt } from "./sensitivity.ts";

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

export async function smooth(task: Task, first: Fitted): Promise<Fitted> {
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
