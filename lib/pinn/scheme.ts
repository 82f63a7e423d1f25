/** The paper's method: one concatenated network for a whole step. It cannot be cut, only enlarged. */
import type { SolverOptions } from "../core/options.ts";
import type { Round } from "../driver/controller.ts";
import type { Scheme, Solved, Step, Target } from "../driver/scheme.ts";
import { FLOOR, GAIN } from "../driver/tuning.ts";
import { unresolvedBy } from "../problem/features/features.ts";
import { leavesFunctionToData } from "../problem/rewrite/ties.ts";
import type { Outcome } from "../solution/report.ts";
import type { NetworkState } from "../solution/sample.ts";
import { infer, rebalance } from "./data.ts";
import { type Estimate, estimateError } from "./estimate.ts";
import { firstGuess } from "./fit_output.ts";
import { measureLoss, writtenLoss } from "./loss.ts";
import type { Basis, Shape } from "./random_features.ts";
import { Task } from "./task.ts";
import { AdamLbfgs } from "./trainers/adam_lbfgs.ts";
import { RandomLayer } from "./trainers/random_layer.ts";
import { TrainedLayers } from "./trainers/trained_layers.ts";
import type { Aim, Candidate, Trainer } from "./trainers/trainer.ts";

/** The work of a solve in 10⁹ operations, a minute or two on two cores, and the least that one block may spend. */
export const BUDGET = { "gauss-newton": 1700, other: 4500 } as const, LEAST_WORK = 330;

/** Lightly weighted data bias a fit long before the residual itself causes much error, so a fit to data aims this low. */
export const BESIDE_DATA = 1e-7;

// What one network needs beside the controller, as pure functions. The numbers are empirical.

/** The work that one step may spend. A user who sets the method and its iterations has set that. */
export function allowanceOf({ method, iterations, blocks }: SolverOptions, canShorten: boolean): number {
  if (method === "gauss-newton" && iterations) return Infinity;
  return Math.max(BUDGET[method === "gauss-newton" ? method : "other"] / (blocks ?? (canShorten ? 4 : 1)), LEAST_WORK);
}

/** `noise` is about the least error that the noise in any data causes. */
type Data = { readonly measured: boolean; readonly noise: number };

/** An error far below what noise causes is not worth lowering. */
export const noisyGoal = ({ noise }: Data, goal: number): number => Math.max(goal, 0.1 * noise, FLOOR);

/** A residual this far below the noise is enough whatever error it causes: what amplifies it amplifies the noise too. */
export const isBelowNoise = ({ noise }: Data, residual: number): boolean => residual <= 2e-3 * noise;

/** The residual at which the goal is probably met, and at which the equations hold beside any data. */
export function wantedResidual(data: Data, goal: number, gain: number): number {
  return Math.min(noisyGoal(data, goal) / gain, data.measured ? Math.max(BESIDE_DATA, 0.01 * data.noise) : Infinity);
}

// One trained network as a solved step.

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

/** What one network's step hands to the next. */
export interface NetworkHint {
  /** The error for each unit of residual. */
  readonly gain: number;
  /** The last random layer, and the length of time that it was chosen for. */
  readonly basis?: Basis & { readonly length: number };
  /** The iterations that trained the hidden layers, if these are worth going on from. */
  readonly trained?: number;
}

/** A candidate, with the error that it adds relative to the error scales. */
interface Estimated {
  readonly candidate: Candidate;
  readonly estimate: Estimate;
  readonly error: number;
}

export class NetworkScheme implements Scheme {
  readonly #task: Task;
  readonly #hint: NetworkHint;
  readonly #shape: Shape;
  readonly #length: number;
  readonly #work: { readonly before: number; readonly allowed: number };
  readonly #estimates = new WeakMap<Candidate, Estimate>();
  #gain: number;
  /** How much smaller than their sizes the fields' error scales are. */
  #strictness = 1;
  #trainer?: Trainer;
  #random?: RandomLayer;
  #last?: Candidate;
  #best?: Estimated;
  /** What an interruption has left. */
  #left?: Candidate;
  #limit?: Outcome;

  constructor(readonly step: Step, { hint, blocks }: { hint: unknown; blocks?: number }) {
    const { model, span, starts, canShorten = false } = step;
    this.#task = new Task(step, { span, starts }, step.seed);
    this.#hint = hint as NetworkHint | undefined ?? { gain: GAIN };
    this.#gain = this.#hint.gain;
    this.#shape = { dimensions: model.coordinates.length, fields: model.fields.length, canShorten };
    this.#length = span ? span[1] - span[0] : 1;
    this.#work = { before: step.log.work, allowed: allowanceOf({ ...step.options, blocks }, canShorten) };
  }

  #firstTrainer(guess: NetworkState): Trainer {
    const { options: { method, engine }, unfinished, span } = this.step, { basis, trained } = this.#hint;
    if (method === "adam-lbfgs" || engine === "tfjs") {
      const earlier = unfinished && trained !== undefined
        ? { state: unfinished as NetworkState, iterations: trained }
        : undefined;
      return new AdamLbfgs(this.#task, { guess, earlier });
    }
    if (method === "gauss-newton") return this.#trainedLayers(guess);
    // The range in time follows the block's length, but even a short block needs some.
    const follow = (range: number): number =>
      Math.max(range * (this.#length / basis!.length) ** 0.8, Math.min(range, 0.1));
    const fitted = basis && span ? { ...basis, ranges: basis.ranges.with(-1, follow(basis.ranges.at(-1)!)) } : basis;
    return this.#random = new RandomLayer(this.#task, { guess, shape: this.#shape, basis: fitted });
  }

  /** They start from this step's own unfinished layers, or from the previous step's. */
  #trainedLayers(guess: NetworkState): Trainer {
    const { unfinished, starts } = this.step, { before, allowed } = this.#work;
    const source = this.#hint.trained ? (unfinished ?? starts.at(-1)?.state)?.network : undefined;
    const warm = source?.patches ? undefined : source;
    return new TrainedLayers(this.#task, { guess, warm, budget: before + allowed });
  }

  #aim(target: Target): Aim {
    const task = this.#task, wanted = (): number => wantedResidual(task, target.goal / this.#strictness, this.#gain);
    return {
      get residual(): number {
        return wanted();
      },
      isMetBy: async (candidate) =>
        candidate.residual <= wanted() && this.#meets(await this.#estimate(candidate, target), target),
      reweigh: (fit) => rebalance(task, fit),
    };
  }

  #meets({ error, estimate }: Estimated, { goal }: Target): boolean {
    return estimate.trusted && error <= noisyGoal(this.#task, goal);
  }

  /** Estimates a candidate's error, once, learns the gain from it, and keeps the best. */
  async #estimate(candidate: Candidate, target: Target): Promise<Estimated> {
    const task = this.#task, estimate = this.#estimates.get(candidate) ?? await estimateError(task, candidate);
    this.#estimates.set(candidate, estimate);
    const over = (scales: readonly number[]): number => Math.max(...estimate.own.map((norm, f) => norm / scales[f]));
    const error = over(target.errorScales(estimate.moments)), found = { candidate, estimate, error };
    const plain = over(estimate.moments.map(({ size }, f) => Math.max(size, task.least[f] ?? 0)));
    if (plain > 0 && candidate.residual > 0 && candidate.residual < Infinity) {
      this.#gain = Math.min(Math.max(1.3 * plain / candidate.residual, 1e-4), 1e4);
      this.#strictness = Math.max(error / plain, 1);
    }
    const rank = ({ error, estimate }: Estimated): number => estimate.trusted ? error : 3 * error;
    if (!this.#best || this.#meets(found, target) || rank(found) < rank(this.#best)) this.#best = found;
    return found;
  }

  async solve(target: Target): Promise<void> {
    this.#trainer ??= this.#firstTrainer(await firstGuess(this.#task));
    this.#last = await this.#trainer.fit(this.#aim(target));
  }

  async estimate(target: Target): Promise<Round> {
    const task = this.#task, { options, log } = task, last = this.#last!, aim = this.#aim(target);
    const isRandom = this.#trainer === this.#random, { canShorten } = this.#shape;
    const spent = (log.work - this.#work.before) / this.#work.allowed;
    // An estimate costs two fits, so it waits until the residual promises success, or nothing else is left to try.
    const limit = this.#trainer!.limit(aim), isLast = limit === "rounding" || !canShorten && (limit || spent >= 1);
    const due = !isRandom || isLast || last.residual <= (limit ? 10 : 1) * aim.residual;
    const found = due ? await this.#estimate(last, target) : undefined;
    this.#limit = isBelowNoise(task, last.residual) ? "noise" : this.#trainer!.limit(aim);
    // Layers that the user has set cannot be widened, but they can be trained, once shorter steps have proved no help.
    const mayTrain = isRandom && this.#limit !== "noise" && (!canShorten || this.#hint.trained) &&
      (options.hidden || options.activations) &&
      options.method !== "least-squares";
    // However loose the goal, data may not bend the equations while training can still straighten them.
    const bent = task.measured && !this.#limit && last.residual > aim.residual;
    const error = found?.error ?? last.residual * this.#gain * this.#strictness;
    return {
      error: error * (target.goal / noisyGoal(task, target.goal)),
      trusted: found !== undefined && found.estimate.trusted && !bent,
      solved: last.residual < Infinity,
      rounded: this.#limit === "rounding",
      size: last.state.network.weights.length,
      spent,
      canCut: false,
      raising: this.#limit && !mayTrain ? 1 : 0,
    };
  }

  refine(): void {
    if (!this.#limit) return;
    this.step.log.choices.push("Turned to Gauss-Newton, since least squares does not reach the goal.");
    this.#trainer = this.#trainedLayers(this.#random!.about);
  }

  #hintAfter({ method, iterations }: Candidate, goOn: boolean): NetworkHint {
    const basis = this.#random?.best?.basis, trained = goOn && method !== "least-squares";
    return {
      gain: this.#gain,
      ...basis && { basis: { ...basis, length: this.#length } },
      ...trained && { trained: iterations },
    };
  }

  async conclude(target: Target): Promise<Solved> {
    const task = this.#task;
    await this.#estimate(this.#last!, target);
    const best = this.#best!, met = this.#meets(best, target), { method } = best.candidate;
    const inferred = task.measured ? await infer(task, best.candidate, { refit: method !== "adam-lbfgs" }) : undefined;
    const { candidate, estimate } = inferred ? await this.#estimate(inferred.candidate, target) : best;
    task.log.choices.push(...choicesOf(candidate));
    const missed = met || this.#limit === "rounding" ? undefined : this.#limit;
    return {
      missed,
      ...solvedBy(task, candidate, estimate),
      ...leavesFunctionToData(task.model) && { trusted: false },
      inference: inferred?.inference,
      hint: this.#hintAfter(candidate, estimate.trusted),
    };
  }

  get hasDraft(): boolean {
    return (this.#trainer?.draft?.() ?? this.#last) !== undefined;
  }

  draft(): Solved | undefined {
    const left = this.#left ?? this.#trainer?.draft?.() ?? this.#last;
    return left && { ...solvedBy(this.#task, left, this.#estimates.get(left)), hint: this.#hintAfter(left, true) };
  }

  async estimateDraft(): Promise<void> {
    const left = this.#left = this.#trainer?.draft?.() ?? this.#last;
    if (left && !this.#estimates.has(left)) this.#estimates.set(left, await estimateError(this.#task, left));
  }

  [Symbol.dispose](): void {}
}
