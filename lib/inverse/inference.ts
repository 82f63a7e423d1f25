/** The last step of a fit to measurements: all of them are used, and their noise gives the uncertainty of the result. */
import { pointCount } from "../engine/collocation.ts";
import { fitOutput, RIDGE } from "../fit/network/fit_output.ts";
import { dataWeight, misfitOf } from "./data_weights.ts";
import type { Candidate } from "../fit/network/trainer.ts";
import { sensitivityAt } from "./sensitivity.ts";
import { type Fitted, smooth } from "./smoothing.ts";
import { leavesFunctionToData } from "./ties.ts";
import { type Inference, inferenceOf } from "./uncertainty.ts";
import type { Task } from "../fit/network/task.ts";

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
