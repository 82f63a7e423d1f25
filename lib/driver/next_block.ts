/**
 * The block in training: it gathers steps, and can be left and taken up again. A block of chosen length is one step.
 */
import { equalSpan, type Span } from "../marcher.ts";
import type { Outcome } from "../solution/report.ts";
import type { Block } from "../solution/run.ts";
import type { State } from "../solution/sample.ts";
import { savedWith, startsOf, stateOf, unsolved } from "./block_state.ts";
import {
  advance,
  afterSteps,
  lengthOf,
  type MarchState,
  openingState,
  reasonToStop,
  targetOf,
  usableError,
} from "./march_state.ts";
import { nextStep, spanOf, type Within } from "./next_step.ts";
import type { Solving } from "./plan.ts";
import { judged, type Piece, recordBlock } from "./record.ts";
import { type Marching, type Scheme, type Solved, type Step, TrainingLog } from "./scheme.ts";
import { pooled, type Totals, totalsOf } from "./totals.ts";

export class NextBlock implements Within, Disposable {
  readonly log: TrainingLog = new TrainingLog();
  /** The block's time, if the user has set it, and the present step's. */
  readonly setSpan?: Span;
  span?: Span;
  readonly #pieces: Piece[] = [];
  #totals?: Totals;
  #march: MarchState;
  #hint: unknown;
  #unfinished?: State;
  #scheme?: Scheme;
  #marching?: Marching;

  /** `cut` is this block as an interrupted solve left it. */
  constructor(
    readonly solving: Solving,
    readonly before: readonly Block[],
    from: { opening: MarchState; cut?: Block },
  ) {
    const { model, plan } = solving, { cut } = from, saved = cut && savedWith(cut);
    const goesOn = cut && (!saved!.draft || plan.method.resumes(cut.report.method));
    const source = goesOn ? cut : before.at(-1), last = goesOn && !saved!.draft ? cut : before.at(-1);
    this.#march = last ? savedWith(last).march : saved ? openingState(plan, saved.march) : from.opening;
    if (source && plan.method.made(source.network)) this.#hint = savedWith(source).march.hint;
    this.setSpan = plan.time && plan.blocks ? equalSpan(plan.time, before, plan.blocks) : undefined;
    this.span = this.setSpan ?? spanOf(solving, this.#march).span;
    if (!goesOn) return;
    this.log.continue(cut.report);
    if (saved!.draft) this.#unfinished = stateOf(model, cut);
    else {
      this.#pieces.push({ ...saved, state: stateOf(model, cut), error: cut.error[0], method: cut.report.method });
      this.#totals = saved!.totals;
    }
  }

  /** Ends the try before, and gives all that the method needs for this one. */
  async #begin(step: Parameters<Within["open"]>[0], basic?: true): Promise<Step> {
    const { model, engine, plan, guess } = this.solving, { log } = this, piece = this.#pieces.at(-1);
    this[Symbol.dispose]();
    [this.span, log.fraction] = [step.span, 0];
    await engine.pause();
    if (basic && !this.#march.basic) log.choices.push("Turned to basic marching, since extended missed the goal.");
    const all = piece ? [{ ...piece, time: this.#march.time }] : startsOf(this.solving, this.before);
    const starts = basic ? all.slice(-1) : all;
    const earlier = [
      ...this.before.map(({ network, error }) => ({ network, error: error.at(-1) })),
      ...this.#pieces.map(({ state: { network }, error }) => ({ network, error })),
    ];
    const shared = { earlier, model, engine, guess, options: plan.options, log, starts, unfinished: this.#unfinished };
    return { ...shared, ...step };
  }

  async open(step: Parameters<Within["open"]>[0], basic?: true): Promise<Scheme> {
    return this.#scheme = await this.solving.plan.method.open(await this.#begin(step, basic), this.#hint);
  }

  /** The steps of a method that takes its own. */
  async #ownSteps(): ReturnType<typeof nextStep> {
    const { plan, model } = this.solving,
      { time, strictness } = this.#march,
      span = [time, (this.setSpan ?? plan.time!)[1]] as const;
    const step = await this.#begin({ span, seed: 0, least: [] });
    const { goal } = targetOf(plan, { ...this.#march, carried: 0 }, span);
    this.#marching = await plan.method.march!(step, this.#hint);
    const target = { goal, strictness, usable: usableError(plan), mayEndEarly: !this.setSpan };
    const solved = judged(model, await this.#marching.run(target));
    return { solved, tries: [], ...afterSteps(plan, this.#march, solved) };
  }

  #record(cut?: Outcome): Block {
    return recordBlock(this.solving, {
      pieces: this.#pieces,
      totals: this.#totals!,
      march: this.#march,
      log: this.log,
      cut,
    });
  }

  /** The block. It is unfinished if the march has stopped within it. */
  async solve(): Promise<Block> {
    while (!this.#totals || this.setSpan && this.#march.time < this.setSpan[1]) {
      if (this.#pieces.at(-1)?.stopped) break;
      const reason = this.#totals && reasonToStop(this.solving.plan, this.#march);
      if (reason) return this.#record(reason);
      const { solved, totals, march, tries } = await (
        this.solving.plan.method.march ? this.#ownSteps() : nextStep(this.solving, this.#march, this)
      );
      this[Symbol.dispose]();
      this.#pieces.push(solved);
      [this.#march, this.#hint, this.#unfinished] = [march, solved.hint, undefined];
      this.#totals = pooled(this.#totals, totals);
      if (tries.length > 0 && !this.setSpan) {
        this.log.choices.unshift(
          `Cut the block: a length of ${Number(tries.at(-1)!.length.toPrecision(3))} was too long.`,
        );
      }
    }
    return this.#record();
  }

  /** Whether the step in training is worth keeping, where the march would otherwise end cleanly before it. */
  get #keepsDraft(): boolean {
    return !this.#totals && (this.before.length === 0 || !this.solving.plan.method.hasCheapSteps);
  }

  /** Whether some step of the block, or a round of its first, has been solved. */
  get hasResult(): boolean {
    return this.#totals !== undefined || this.#scheme?.hasDraft === true;
  }

  async estimateDraft(): Promise<void> {
    if (this.#keepsDraft) await this.#scheme?.estimateDraft?.();
  }

  /** What there is of the block: its finished steps, or else the step in training. There is always a first block. */
  unfinished(cut: Outcome): Block | undefined {
    const steps = this.#marching?.draft();
    if (steps) {
      const { model, plan } = this.solving,
        solved = judged(model, steps),
        { totals, march } = afterSteps(plan, this.#march, solved);
      const pieces = [...this.#pieces, solved];
      return recordBlock(this.solving, { pieces, totals: pooled(this.#totals, totals), march, log: this.log, cut });
    }
    if (this.#totals) return this.#record(cut);
    const { span, solving, log } = this, draft = this.#keepsDraft ? this.#scheme?.draft() : undefined;
    if (!draft && (this.before.length > 0 || this.#unfinished)) return undefined;
    const solved: Solved = judged(solving.model, draft ?? unsolved(solving.model, span)),
      totals = totalsOf(solved, lengthOf(span), cut);
    const march = advance(solving.plan, this.#march, { span, totals, hint: solved.hint });
    return recordBlock(solving, { pieces: [solved], totals, march, log, cut, draft: true });
  }

  [Symbol.dispose](): void {
    this.#scheme?.[Symbol.dispose]();
    this.#marching?.[Symbol.dispose]();
    this.#scheme = this.#marching = undefined;
  }
}
