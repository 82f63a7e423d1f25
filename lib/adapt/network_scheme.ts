/** The paper's method: one concatenated network for a whole step. It cannot be cut, only enlarged. */
import type { State } from "../engine/sample.ts";
import { type Estimate, estimateError } from "../estimate/network_error.ts";
import { AdamLbfgs } from "../fit/network/adam_lbfgs.ts";
import type { Basis } from "../fit/network/features.ts";
import { firstGuess } from "../fit/network/first_guess.ts";
import { RandomLayer } from "../fit/network/random_layer.ts";
import { Task } from "../fit/network/task.ts";
import { TrainedLayers } from "../fit/network/trained_layers.ts";
import type { Aim, Candidate, Trainer } from "../fit/network/trainer.ts";
import type { Shape } from "../fit/network/widths.ts";
import type { Step } from "../fit/step.ts";
import { rebalance } from "../inverse/data_weights.ts";
import { infer } from "../inverse/inference.ts";
import { leavesFunctionToData } from "../inverse/ties.ts";
import { continueInTime, firstLayers } from "../network.ts";
import type { Outcome } from "../solution/report.ts";
import type { Round } from "./controller.ts";
import { choicesOf, solvedBy } from "./network_result.ts";
import { GAIN } from "./constants.ts";
import { allowanceOf, isBelowNoise, noisyGoal, wantedResidual } from "./network_rules.ts";
import type { Scheme, Solved, Target } from "./scheme.ts";

/** What one network's step hands to the next. */
export interface NetworkHint {
  /** The error for each unit of residual. */
  readonly gain: number;
  /** The last random layer, and the length of time that it was chosen for. */
  readonly basis?: Basis & { readonly length: number };
  /** The iterations that trained the hidden layers, if these are worth going on from. */
  readonly trained?: number;
}

/** A candidate, with the error that it adds relative to the yardsticks. */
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
  /** How much smaller than their sizes the fields' yardsticks are. */
  #strictness = 1;
  #trainer?: Trainer;
  #random?: RandomLayer;
  #last?: Candidate;
  #best?: Estimated;
  /** What an interruption has left. */
  #left?: Candidate;
  #limit?: Outcome;

  constructor(readonly step: Step, hint: unknown) {
    const { model, span, starts, canShorten = false } = step;
    this.#task = new Task(step, { span, starts }, step.seed);
    this.#hint = hint as NetworkHint | undefined ?? { gain: GAIN };
    this.#gain = this.#hint.gain;
    this.#shape = { dimensions: model.coordinates.length, fields: model.fields.length, canShorten };
    this.#length = span ? span[1] - span[0] : 1;
    this.#work = { before: step.log.work, allowed: allowanceOf(step.options, canShorten) };
  }

  #firstTrainer(guess: State): Trainer {
    const { options: { method, engine }, unfinished, span } = this.step, { basis, trained } = this.#hint;
    if (method === "adam-lbfgs" || engine === "tfjs") {
      const earlier = unfinished && trained !== undefined ? { state: unfinished, iterations: trained } : undefined;
      return new AdamLbfgs(this.#task, { guess, earlier });
    }
    if (method === "gauss-newton") return this.#trainedLayers(guess);
    // The range in time follows the block's length, but even a short block needs some.
    const follow = (range: number): number =>
      Math.max(range * (this.#length / basis!.length) ** 0.8, Math.min(range, 0.1));
    const fitted = basis && span ? { ...basis, ranges: basis.ranges.with(-1, follow(basis.ranges.at(-1)!)) } : basis;
    return this.#random = new RandomLayer(this.#task, { guess, shape: this.#shape, basis: fitted });
  }

  /** They start from this step's own unfinished layers, or from the previous step's, standing still. */
  #trainedLayers(guess: State): Trainer {
    const { unfinished, starts, span } = this.step, { before, allowed } = this.#work;
    const source = this.#hint.trained ? (unfinished ?? starts.at(-1)?.state)?.network : undefined;
    const layers = source && firstLayers(source, source.layers.length);
    const warm = layers && span ? continueInTime(layers, span, unfinished ? 1 : 0) : layers;
    return new TrainedLayers(this.#task, { guess, warm, shape: this.#shape, budget: before + allowed });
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
    const error = over(target.yardsticks(estimate.moments)), found = { candidate, estimate, error };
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
      depth: 1,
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
      hint: this.#hintAfter(candidate, met),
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
