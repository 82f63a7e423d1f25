/** What all attempts at the next block share: its place in time, its goal, and the course that the policy is on. */
import type { State } from "../engine/sample.ts";
import { equalSpan, nextEnd } from "../marcher.ts";
import type { Interval } from "../problem/model.ts";
import { deriveSeed } from "../core/random.ts";
import type { Block } from "../solution/run.ts";
import { constantState, firstGuess } from "../fit/network/first_guess.ts";
import { type Attempt, TrainingLog } from "../fit/training_log.ts";
import { AIM, blockGoal, DIED_AWAY, isTooShort, MEMORY, type Pace, type Shape } from "../adapt/policy.ts";
import { Referee } from "../adapt/referee.ts";
import { Task } from "../fit/network/task.ts";
import { type Course, notesOf, overall } from "./notes.ts";
import type { Outcome } from "./record.ts";
import { startsOf } from "./starts.ts";
import type { Solving } from "./summary.ts";

/** A number in a sentence. */
export const short = (value: number): string => String(Number(value.toPrecision(3)));

export class Attempts {
  readonly log: TrainingLog = new TrainingLog();
  readonly start: number;
  /** The judge of the present attempt. */
  referee?: Referee;
  #attempts = 0;
  /** For each field, a size below which its error is not measured against itself. */
  least: readonly number[];

  /** `unfinished` is this block as an interrupted solve left it. */
  constructor(
    readonly solving: Solving,
    readonly before: readonly Block[],
    public course: Course,
    readonly unfinished?: Block,
  ) {
    this.start = before.at(-1)?.report.t?.[1] ?? solving.plan.time?.[0] ?? 0;
    this.least = overall(before, (block) => notesOf(block).sizes).map((size) => DIED_AWAY * size);
    if (unfinished) this.log.continue(unfinished.report);
  }

  get span(): Interval | undefined {
    const { plan } = this.solving, { length, most = Infinity } = this.course.pace;
    if (!plan.time) return undefined;
    return plan.blocks
      ? equalSpan(plan.time, this.before, plan.blocks)
      : [this.start, nextEnd([this.start, plan.time[1]], Math.min(length, most))];
  }

  get length(): number {
    return this.span ? this.span[1] - this.span[0] : 1;
  }

  get shape(): Shape {
    const { model, plan: { blocks, time } } = this.solving;
    const divisible = !blocks && !isTooShort(this.length, this.start, time!);
    return {
      dimensions: model.coordinates.length,
      fields: model.fields.length,
      divisible,
      repeated: (blocks ?? 1) > 1,
    };
  }

  /** This block's part of all time, and of the time that is left. */
  get parts(): { part: number; partOfRest: number } {
    const [first, last] = this.solving.plan.time ?? [0, 1];
    return { part: this.length / (last - first), partOfRest: this.length / (last - this.start) };
  }

  say(choice: string): void {
    this.log.choices.push(choice);
  }

  steer(change: Partial<Course>): void {
    this.course = { ...this.course, ...change };
  }

  setPace(change: Partial<Pace>): void {
    this.steer({ pace: { ...this.course.pace, ...change } });
  }

  /** Give up the earlier starts, unless the user asked for them. Says whether there were any to give up. */
  turnBasic(reason: string): boolean {
    if (!this.course.extended || this.solving.plan.options.marching || this.before.length === 0) return false;
    this.say(`Turned to basic marching, since ${reason}.`);
    this.steer({ extended: false });
    return true;
  }

  taskOver(span: Interval | undefined, log: TrainingLog = this.log): Task {
    const { model, engine, plan: { options } } = this.solving, { before, course } = this;
    const remembered = !course.extended ? 1 : options.marching ? Infinity : MEMORY;
    const seed = deriveSeed(options.seed ?? 0, before.length, course.pass, this.#attempts++);
    return new Task({ model, engine, options, log, least: this.least }, {
      span,
      starts: span ? startsOf(model, before, remembered) : [],
    }, seed);
  }

  /** Begin an attempt at the present span. */
  async open(): Promise<{ referee: Referee; guess: State }> {
    const { log, before, course: { strictness, gain } } = this, handed = before.slice(-1).map(notesOf)[0];
    const carried = Math.max(
      0,
      ...handed?.errors.map((error, f) => error / Math.max(handed.sizes[f], this.least[f])) ?? [],
    );
    const goal = blockGoal({
      aim: AIM * this.solving.plan.tolerance,
      strictness,
      carried,
      before: before.length,
      ...this.parts,
    });
    const task = this.taskOver(this.span), referee = this.referee = new Referee(task, goal, gain);
    const untrained = (state: State) => (): Attempt => ({
      state,
      method: log.method,
      points: 0,
      iterations: 0,
      trainedLayers: 0,
    });
    log.draft = untrained(constantState(task, 0));
    const guess = await firstGuess(task);
    log.draft = untrained(guess);
    return { referee, guess };
  }

  /** The block that a referee's verdict would give. */
  outcome(referee: Referee, stop: string = "reached the tolerance"): Outcome & { referee: Referee } {
    const { task, verdict, met, gain } = referee, { candidate: attempt, estimate } = verdict!;
    return { referee, task, attempt, estimate, met, finished: true, stop, course: { ...this.course, gain } };
  }
}
