/** The last step of a fit to measurements: all of them are used, and their noise gives the uncertainty of the result. */
import { listed } from "../core/wording.ts";
import { fitOutput, RIDGE } from "../fit/network/fit_output.ts";
import { dataWeight, misfitOf } from "./data_weights.ts";
import type { Candidate } from "../fit/network/trainer.ts";
import { sensitivityAt } from "./sensitivity.ts";
import { type Fitted, smooth } from "./smoothing.ts";
import type { Task } from "../fit/network/task.ts";

/** What measurements say about the unknown constants, the fields and themselves. */
export interface Inference {
  readonly standardErrors: readonly (number | null)[];
  /** For each field, the root mean square of the error that the noise causes. */
  readonly noiseErrors: readonly number[];
  /** For each entry of the model's `data`. */
  readonly noise: readonly number[];
  readonly warnings: readonly string[];
}

/** A constant is undetermined if changing it by its own size moves the measured values by less than this part. */
const LEAST_EFFECT = 1e-5;
const REMEDY =
  "Measure other fields, places or times, or give a value to a constant that acts only together with another.";

function inferenceFrom(task: Task, { state, sets, sensitivity }: Fitted): Inference {
  const { model } = task, { count, misfit, freedom, constants, fields } = sensitivity;
  const spare = Math.max(count - Math.max(freedom, model.unknowns.length), 0.5), noise = misfit / Math.sqrt(spare);
  const values = model.unknowns.map(({ name }) => Math.abs(state.unknowns!.get(name)!));
  const standardErrors = model.unknowns.map(({ guess }, i) => {
    const effect = Math.max(values[i], Math.abs(guess) || 1) / (constants[i] * dataWeight(task));
    return effect > LEAST_EFFECT && Number.isFinite(noise) ? noise * constants[i] : null;
  });
  const warn = (concerns: (error: number | null, i: number) => boolean, text: (names: string) => string): string[] => {
    const names = model.unknowns.filter((_, i) => concerns(standardErrors[i], i)).map(({ name }) => name);
    return names.length > 0 ? [`${text(listed(names))} ${REMEDY}`] : [];
  };
  return {
    standardErrors,
    noiseErrors: fields.map((spread) => Number.isFinite(noise * spread) ? noise * spread : 0),
    noise: model.data.map(({ term }) => {
      const set = sets.find(({ terms }) => terms[0] === term),
        rms = set ? misfitOf(set, state) * Math.sqrt(count / spare) : 0;
      return Number.isFinite(rms) ? rms : 0;
    }),
    warnings: [
      ...warn((error) => error === null, (names) => `The data cannot determine ${names}: other values fit as well.`),
      ...warn(
        (error, i) => error! > values[i] / 2,
        (names) => `The data hardly determine ${names}: the standard error is over half the value.`,
      ),
      ...spare < 2 ? ["There are too few measurements to tell their noise, so the standard errors mean little."] : [],
    ],
  };
}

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
  // A few numbers more than the constants are the missing conditions of an ODE.
  task.followsData = fitted.sensitivity.freedom > 1.5 * task.model.unknowns.length + 4;
  if (task.followsData && refit) fitted = await smooth(task, fitted);
  return { candidate: fitted, inference: inferenceFrom(task, fitted) };
}
