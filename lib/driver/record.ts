/** Turns a trained state into a block, with its report and its notes. */
import type { Estimate } from "../estimate/network_error.ts";
import { errorsOf, exactOn, type Gap, gapsFrom } from "../solution/exact.ts";
import { constantsOf, measureLoss, writtenLoss } from "../fit/loss.ts";
import type { Network } from "../network.ts";
import type { Model } from "../problem/model.ts";
import { remember } from "../core/remember.ts";
import type { BlockReport, Errors } from "../solution/report.ts";
import { variablesOf } from "../residuals.ts";
import type { Block } from "../solution/run.ts";
import type { Inference } from "../adapt/inference.ts";
import type { Attempt } from "../fit/training_log.ts";
import type { Task } from "../fit/network/task.ts";
import type { Course, Notes } from "./notes.ts";

/** How a block's training ended. */
export interface Outcome {
  readonly task: Task;
  readonly attempt: Attempt;
  /** Absent if there was no time to make one. */
  readonly estimate?: Estimate;
  readonly inference?: Inference;
  readonly met: boolean;
  readonly finished: boolean;
  readonly stop: string;
  readonly course: Course;
}

/** JSON has no infinity. */
export const finite = (value: number): number => Number.isFinite(value) ? value : Number.MAX_VALUE;

const known = remember((_: Model) => new WeakMap<Network, Gap[]>());

/** A block's distance from the exact fields. */
export function gapsOf(model: Model, network: Network, unknowns?: ReadonlyMap<string, number>): Gap[] {
  if (!known(model).has(network)) {
    const { name, low, high } = network.inputs.at(-1)!, count = model.coordinates.length > 1 ? 10_000 : 1000;
    known(model).set(
      network,
      gapsFrom(exactOn(model, name === "t" ? [low, high] : undefined, count), { network, unknowns }),
    );
  }
  return known(model).get(network)!;
}

export function errorsByName(gaps: readonly Gap[]): { errors?: Record<string, Errors> } {
  return gaps.length > 0 ? { errors: Object.fromEntries(gaps.map((gap) => [gap.name, errorsOf(gap)])) } : {};
}

export function recordBlock({ task, attempt, estimate, inference, met, finished, stop, course }: Outcome): Block {
  const { model, log, engine, setting: { span } } = task,
    { state, method, points, trainedLayers, iterations } = attempt;
  const sets = attempt.sets ?? task.trainingSets(Math.min(points || 2000, 2000));
  const { loss, terms } = measureLoss(writtenLoss(model, sets), state, engine);
  const sizes = (estimate ?? task.scales).sizes.map(finite),
    errors = estimate?.total.map((error, f) => finite(Math.hypot(error, inference?.noiseErrors[f] ?? 0))) ?? sizes;
  const { network } = state;
  const report: BlockReport = {
    ...span && { t: span },
    method,
    hidden: network.layers.map(({ width }) => width),
    activations: network.layers.map(({ activation }) => activation),
    points,
    loss: finite(loss),
    terms: Object.fromEntries(model.terms.map(({ name }, i) => [name, finite(terms[i])])),
    stop,
    iterations: log.iteration,
    evaluations: log.evaluations,
    seconds: log.seconds,
    estimateSeconds: log.estimateSeconds,
    choices: [...log.choices],
    history: [...log.history],
    estimates: Object.fromEntries(model.fields.map((name, f) => [name, finite(errors[f] / sizes[f])])),
    trusted: estimate?.trusted ?? false,
    ...errorsByName(gapsOf(model, network, state.unknowns)),
  };
  const { pass, strictness, work, pace, basis, gain, extended } = course;
  const notes: Notes = {
    ...{ pass, strictness, work: work + log.work, pace, gain, extended, ...basis && { basis } },
    ...{ met, trainedLayers, iterations, unknowns: constantsOf(variablesOf(model), state), sizes, errors },
    ...estimate && { tooFine: estimate.tooFine.map(finite) },
    ...inference && { inference },
  };
  const error = estimate?.error.weights.every(Number.isFinite) ? [estimate.error] : [];
  return { network, error, finished, notes, report };
}
