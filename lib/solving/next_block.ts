/** Trains the next block: the remedies of the policy, one after another, until the block meets its goal. */
import { continueInTime, firstLayers, type Network } from "../network.ts";
import { equalSpan, startsAfter } from "../marcher.ts";
import type { Interval } from "../problem/model.ts";
import { deriveSeed } from "../random.ts";
import type { Block } from "../run.ts";
import { trainAdamLbfgs } from "../training/adam_lbfgs.ts";
import type { Basis } from "../training/features.ts";
import { constantState, firstGuess } from "../training/first_guess.ts";
import { infer } from "../training/inference.ts";
import { type Attempt, Journal } from "../training/journal.ts";
import { climb, type Climbed } from "../training/ladder.ts";
import * as policy from "../training/policy.ts";
import { Referee } from "../training/referee.ts";
import { refine } from "../training/refine.ts";
import { Task } from "../training/task.ts";
import { Interrupted } from "./clock.ts";
import { type Course, notesOf, overall, stateOf } from "./notes.ts";
import { type Outcome, recordBlock } from "./record.ts";
import type { Solving } from "./summary.ts";

const short = (value: number): string => String(Number(value.toPrecision(3)));

export class NextBlock {
  readonly journal: Journal = new Journal();
  /** The judge of the present attempt. */
  referee?: Referee;
  #attempts = 0;
  readonly #start: number;
  readonly #least: readonly number[];

  /** `unfinished` is this block as an interrupted solve left it. */
  constructor(
    readonly solving: Solving,
    readonly before: readonly Block[],
    public course: Course,
    readonly unfinished?: Block,
  ) {
    this.#start = before.at(-1)?.report.t?.[1] ?? solving.plan.time?.[0] ?? 0;
    this.#least = overall(before, (block) => notesOf(block).sizes).map((size) => policy.DIED_AWAY * size);
    if (unfinished) this.journal.continue(unfinished.report);
  }

  get span(): Interval | undefined {
    const { plan } = this.solving;
    if (!plan.time) return undefined;
    return plan.blocks
      ? equalSpan(plan, this.before)
      : [this.#start, policy.nextEnd(this.#start, plan.time[1], this.course.pace.length)];
  }

  get #length(): number {
    return this.span ? this.span[1] - this.span[0] : 1;
  }

  get #shape(): policy.Shape {
    const { model, plan } = this.solving;
    return { dimensions: model.coordinates.length, fields: model.fields.length, divisible: !plan.blocks };
  }

  /** This block's part of all time, and of the time that is left. */
  get #parts(): { part: number; partOfRest: number } {
    const [first, last] = this.solving.plan.time ?? [0, 1];
    return { part: this.#length / (last - first), partOfRest: this.#length / (last - this.#start) };
  }

  #say(choice: string): void {
    this.journal.choices.push(choice);
  }

  #taskOver(span: Interval | undefined): Task {
    const { model, engine, plan: { options } } = this.solving, { before, journal } = this;
    const remembered = !this.course.extended ? 1 : options.marching ? Infinity : policy.MEMORY;
    const seed = deriveSeed(options.seed ?? 0, before.length, this.course.pass, this.#attempts++);
    return new Task({ model, engine, options, journal }, {
      span,
      starts: span ? startsAfter(model, before, remembered) : [],
    }, seed);
  }

  /** Begin an attempt at the present span. */
  async #open(): Promise<{ referee: Referee; guess: Attempt["state"] }> {
    const { tolerance } = this.solving.plan, { strictness, gain } = this.course, previous = this.before.at(-1);
    const task = this.#taskOver(this.span), handed = previous && notesOf(previous);
    const carried = Math.max(
      0,
      ...handed?.errors.map((error, f) => error / Math.max(handed.sizes[f], this.#least[f])) ?? [],
    );
    const goal = policy.blockGoal({
      aim: policy.AIM * tolerance,
      strictness,
      carried,
      before: this.before.length,
      ...this.#parts,
    });
    const referee = this.referee = new Referee(task, goal, gain, this.#least);
    const untrained = (state: Attempt["state"]) => (): Attempt => ({
      state,
      method: this.journal.method,
      points: 0,
      iterations: 0,
      trainedLayers: 0,
    });
    this.journal.draft = untrained(constantState(task, 0));
    const guess = await firstGuess(task);
    this.journal.draft = untrained(guess);
    return { referee, guess };
  }

  /** The last basis, with its range in time fitted to the present span. */
  get #basis(): Basis | undefined {
    if (!this.course.basis) return undefined;
    const { length, ranges, ...basis } = this.course.basis;
    return {
      ...basis,
      ranges: this.span ? ranges.with(-1, policy.rangeInTime(ranges.at(-1)!, this.#length / length)) : ranges,
    };
  }

  /** Trained layers to start from: this block's own, or the previous block's standing still. */
  get #warm(): Network | undefined {
    const source = this.unfinished ?? this.before.at(-1), count = source && notesOf(source).trainedLayers;
    if (!count) return undefined;
    const network = firstLayers(source.network, count);
    return this.span ? continueInTime(network, this.span, this.unfinished ? 1 : 0) : network;
  }

  /** Whether random layers resolve a sliver of time, so that shorter blocks will help. */
  async #resolvesSliver(goal: number): Promise<boolean> {
    const { draft } = this.journal, length = this.#length * policy.SLIVER;
    const task = this.#taskOver([this.#start, this.#start + length]),
      referee = new Referee(task, goal / 8, this.course.gain, []);
    const quiet = Object.assign(task, { journal: new Journal() });
    const { basis } = await climb(referee, await firstGuess(quiet), { shape: { ...this.#shape, patient: true } });
    Object.assign(this.journal, { draft, work: this.journal.work + quiet.journal.work });
    this.course = { ...this.course, basis: { ...basis, length } };
    return referee.met || referee.best!.residual < policy.ROUNDING;
  }

  /** After random layers have missed the goal: change course for another attempt with them, if one is promising. */
  async #retryRandom(referee: Referee, residuals: number[]): Promise<boolean> {
    const { plan } = this.solving, { pace } = this.course, length = this.#length, { residual } = referee.best!;
    if (this.course.extended && !plan.options.marching && this.before.length > 0) {
      this.#say("Turned to basic marching, since matching the earlier starts as well missed the goal.");
      this.course = { ...this.course, extended: false };
      return true;
    }
    if (plan.blocks || pace.trained || policy.isTooShort(length, this.#start, plan.time!)) return false;
    residuals.push(residual);
    const spatial = this.#shape.dimensions > 1;
    if (policy.isFutile(residuals, spatial) || spatial && policy.isSteepening(pace, length)) return false;
    if (spatial && this.before.length === 0 && residuals.length === 1 && !await this.#resolvesSliver(referee.goal)) {
      return false;
    }
    this.#say(
      `Cut the block: over a length of ${short(length)}, random layers left a residual of ${
        residual.toExponential(1)
      }.`,
    );
    this.course = { ...this.course, pace: policy.shorter(pace, length, residual) };
    return true;
  }

  /** Least squares on random layers, over ever shorter spans. */
  async #fitRandom(): Promise<{ referee: Referee; climbed: Climbed; enough?: string }> {
    for (const residuals: number[] = [];;) {
      const { referee, guess } = await this.#open(), from = this.#basis, { trained } = this.course.pace;
      const shape = { ...this.#shape, patient: residuals.length > 3 };
      const climbed = await climb(referee, guess, { shape, from, rungs: trained ? 1 : undefined });
      const { basis } = climbed, { residual } = referee.best!;
      if (referee.task.measured || residual < 30 * referee.wanted || residual < policy.ROUNDING) await referee.judge();
      const enough = referee.met
        ? "reached the tolerance"
        : residual < policy.ROUNDING
        ? "met the rounding of float64"
        : undefined;
      if (!enough && await this.#retryRandom(referee, residuals)) continue;
      if (enough || !from) this.course = { ...this.course, basis: { ...basis, length: this.#length } };
      if (enough) {
        const ease = basis.width <= (from?.width ?? 0) && referee.verdict!.error < referee.goal / 5 ||
          basis.width < policy.widest(shape) / 2;
        this.course = {
          ...this.course,
          pace: policy.afterSuccess({ ...this.course.pace, trained: false }, this.#length, ease),
        };
      }
      this.#say(
        `Least squares on random ${basis.activation} nodes, ${basis.width} in the first layer with weights within ` +
          `±${basis.ranges.map(short).join(", ±")}${basis.periodic ? " and exactly periodic inputs" : ""}, ` +
          `left a residual of ${residual.toExponential(1)} on fresh points.`,
      );
      return { referee, climbed, enough };
    }
  }

  /** Gauss-Newton, over ever shorter spans. `first` is the attempt with random layers, if there was one. */
  async #fitTrained(first?: { referee: Referee; climbed: Climbed }): Promise<Outcome> {
    const { plan, model } = this.solving, { journal } = this, tried = this.#length;
    this.course = { ...this.course, pace: policy.turnToTraining(this.course.pace) };
    if (this.course.extended && !plan.options.marching && this.before.length > 0) {
      this.course = { ...this.course, extended: false };
    }
    if (first) this.#say("Turned to Gauss-Newton, since no affordable random layer reaches the goal.");
    let earlier: Outcome & { error: number } | undefined;
    for (;; first = undefined) {
      const { referee, guess } = first && this.#length === tried
        ? { ...first, guess: first.climbed.about }
        : await this.#open();
      const left = Math.max(policy.BUDGET - this.course.work - journal.work, 0), length = this.#length;
      const divisible = !plan.blocks && left > policy.BUDGET / 5 && !policy.isTooShort(length, this.#start, plan.time!);
      const budget = journal.work + policy.blockBudget(left, this.#parts.partOfRest), { pace } = this.course;
      const shape = { ...this.#shape, divisible }, periodic = model.periodic.length > 0;
      const stop = await refine(referee, { shape, about: guess, periodic, warm: this.#warm, budget });
      await referee.judge();
      const { error, candidate } = referee.verdict!;
      this.#say(
        `Over a length of ${short(length)}, ${candidate.method} adds an error of ${
          error.toExponential(1)
        }; the goal is ${referee.goal.toExponential(1)}.`,
      );
      this.course = {
        ...this.course,
        pace: policy.afterSuccess(pace, length, referee.met && error < referee.goal / 3),
      };
      const outcome = { ...this.#outcome(referee, stop), error };
      if (referee.met || !divisible || error < 3 * referee.goal && referee.verdict!.estimate.trusted) return outcome;
      if (earlier && policy.halvingFailed(earlier.error, error)) return error < earlier.error / 1.5 ? outcome : earlier;
      earlier = outcome;
      this.course = { ...this.course, pace: policy.shorter(pace, length, error) };
    }
  }

  #outcome({ task, verdict, met, gain }: Referee, stop: string = "reached the tolerance"): Outcome {
    const { candidate: attempt, estimate } = verdict!;
    return { task, attempt, estimate, met, finished: true, stop, course: { ...this.course, gain } };
  }

  async #paper(): Promise<Outcome> {
    const { model } = this.solving, { unfinished } = this;
    this.journal.method = "adam-lbfgs";
    const { referee, guess } = await this.#open();
    const earlier = unfinished && { state: stateOf(model, unfinished), iterations: notesOf(unfinished).iterations };
    this.#say(
      earlier ? "Went on from the saved weights, with L-BFGS's history empty." : "Started from Xavier's weights.",
    );
    return this.#outcome(referee, await trainAdamLbfgs(referee, { guess, earlier }));
  }

  async #choose(): Promise<Outcome> {
    const { method } = this.solving.plan;
    if (method === "adam-lbfgs") return await this.#paper();
    if (method === "gauss-newton") return await this.#fitTrained();
    const first = await this.#fitRandom();
    if (method === "auto" && !first.enough && !this.#isHopeless()) return await this.#fitTrained(first);
    await first.referee.judge();
    if (!first.enough) {
      this.course = { ...this.course, pace: policy.afterSuccess(this.course.pace, this.#length, true) };
    }
    return this.#outcome(first.referee, first.enough ?? "no affordable random layer reaches the goal");
  }

  /** In an ODE, shorter blocks do all that trained layers could. */
  #isHopeless(): boolean {
    return this.#shape.dimensions === 1 && this.#shape.divisible;
  }

  async train(): Promise<Block> {
    const outcome = await this.#choose();
    if (!outcome.task.measured || outcome.task !== this.referee!.task) return recordBlock(outcome);
    const inference = await infer(this.referee!, { refit: outcome.attempt.method !== "adam-lbfgs" }),
      stop = outcome.met ? undefined : outcome.stop;
    return recordBlock({ ...this.#outcome(this.referee!, stop), inference });
  }

  /** The block as it stands, if anything does. With `judged`, its error is estimated if that can be done in time. */
  async draft(stop: string, { judged }: { judged: boolean }): Promise<Block | undefined> {
    const { referee, course } = this, attempt = this.journal.draft?.();
    if (!referee || !attempt || attempt.points === 0 && (this.before.length > 0 || this.unfinished)) {
      return this.unfinished;
    }
    const { task, verdict } = referee;
    if (!task.scales) task.adopt(attempt.state);
    let estimate = verdict?.candidate === attempt ? verdict.estimate : undefined;
    try {
      if (judged && !estimate) {
        estimate =
          (await referee.judge({ residual: Infinity, resolution: { base: attempt.state.network }, ...attempt }))
            .estimate;
      }
    } catch (error) {
      if (!(error instanceof Interrupted)) throw error;
    }
    return recordBlock({ task, attempt, estimate, met: false, finished: false, stop, course });
  }
}
