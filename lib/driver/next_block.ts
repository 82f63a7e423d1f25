/** Solves the next block, step by step. With chosen lengths, or one network, a block is one step. */
import { adapt } from "../adapt/adapt.ts";
import { isTooShort, nextLength, persistence } from "../adapt/controller.ts";
import { lengthToSettleFor, type Try } from "../adapt/network_rules.ts";
import type { Scheme, Solved } from "../adapt/scheme.ts";
import { breakInTime } from "../collocation/breaks.ts";
import { deriveSeed } from "../core/random.ts";
import type { State } from "../engine/sample.ts";
import type { Step } from "../fit/step.ts";
import { TrainingLog } from "../fit/training_log.ts";
import { equalSpan, nextEnd, type Span } from "../marcher.ts";
import type { Outcome } from "../solution/report.ts";
import type { Block } from "../solution/run.ts";
import { savedWith, stateOf } from "./block_state.ts";
import { advance, leastSizes, lengthOf, type MarchState, openingState, reasonToStop, targetOf } from "./march_state.ts";
import type { Solving } from "./plan.ts";
import { type Piece, recordBlock } from "./record.ts";
import { schemeFor } from "./schemes.ts";
import { startsOf, unsolved } from "./starts.ts";
import { pooled, type Totals, totalsOf } from "./totals.ts";

export class NextBlock implements Disposable {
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

  /** `cut` is this block as an interrupted solve left it. */
  constructor(
    readonly solving: Solving,
    readonly before: readonly Block[],
    from: { opening: MarchState; cut?: Block },
  ) {
    const { model, plan } = solving, { cut } = from, saved = cut && savedWith(cut);
    // Least squares takes moments, and starting it afresh gives the bits of an unbroken run.
    const goesOn = cut && (!saved!.draft || !plan.patched && cut.report.method !== "least-squares");
    const source = goesOn ? cut : before.at(-1), last = goesOn && !saved!.draft ? cut : before.at(-1);
    this.#march = last ? savedWith(last).march : saved ? openingState(plan, saved.march) : from.opening;
    if (source && plan.patched === Boolean(source.network.patches)) this.#hint = savedWith(source).march.hint;
    this.span = this.setSpan = plan.time && plan.blocks ? equalSpan(plan.time, before, plan.blocks) : undefined;
    this.span ??= this.#spanOf(this.#march.length).span;
    if (!goesOn) return;
    this.log.continue(cut.report);
    if (saved!.draft) this.#unfinished = stateOf(model, cut);
    else {
      this.#pieces.push({ ...saved, state: stateOf(model, cut), error: cut.error[0], method: cut.report.method });
      this.#totals = saved!.totals;
    }
  }

  /** The span of a step of about `length`, and whether a break in time or the block's end has cut it off. */
  #spanOf(length: number): { span?: Span; cutOff: boolean } {
    const { plan } = this.solving, { time } = this.#march;
    if (!plan.firstStep) return { span: this.setSpan, cutOff: false };
    const end = (this.setSpan ?? plan.time!)[1];
    // Looking two steps ahead, the march comes up to a break in even steps.
    const atBreak = breakInTime(this.solving.model, [time, Math.min(time + 2 * length, end)]);
    const span = [time, nextEnd([time, atBreak ?? end], length)] as const;
    return { span, cutOff: span[1] === atBreak || lengthOf(span) < length / 2 };
  }

  #stepOver(span: Span | undefined, { tries, canShorten }: { tries: number; canShorten: boolean }): Step {
    const { model, engine, plan } = this.solving, { options } = plan, { whole, passes } = this.#march;
    const piece = this.#pieces.at(-1), steps = whole?.steps ?? 0;
    return {
      ...{ model, engine, options, span, canShorten, log: this.log, unfinished: this.#unfinished },
      starts: piece ? [{ ...piece, time: span![0] }] : startsOf(this.solving, this.before),
      seed: deriveSeed(options.seed ?? 0, steps, passes, tries),
      least: leastSizes(this.#march),
      persistence: span ? persistence({ length: lengthOf(span), rest: plan.time![1] - span[1], steps }) : 0,
    };
  }

  /** One step, tried ever shorter until the controller ends it. */
  async #step(): Promise<void> {
    const { model, plan, engine } = this.solving, march = this.#march, tries: Try[] = [];
    for (let length = march.length, spent = 0, settled = false;;) {
      const { span, cutOff } = this.#spanOf(length), taken = lengthOf(this.span = span);
      const isShortest = (some: number): boolean => isTooShort(some / 4, march.time, plan.time!);
      const canShorten = plan.firstStep !== undefined && !settled && !isShortest(taken);
      const target = { ...targetOf(plan, march, span), canShorten };
      this[Symbol.dispose]();
      this.log.fraction = 0;
      await engine.pause();
      const scheme = this.#scheme = schemeFor(
        plan,
        this.#stepOver(span, { tries: tries.length, canShorten }),
        this.#hint,
      );
      const { decision, rounds } = await adapt(scheme, target), round = rounds.at(-1)!;
      const next = nextLength(taken, round, { decision, goal: target.goal });
      spent += round.spent;
      if (decision === "shorten") {
        tries.push({ length: taken, error: round.error });
        const best = plan.patched ? undefined : lengthToSettleFor(tries, model.coordinates.length > 1);
        [length, settled] = [best ?? next, best !== undefined];
        if (!plan.blocks) {
          this.log.choices.push(`Cut the block: a length of ${Number(taken.toPrecision(3))} was too long.`);
        }
        continue;
      }
      const solved = await scheme.conclude(target);
      const totals = totalsOf(solved, taken, round.error <= target.goal ? "converged" : decision);
      // A miss at the shortest length leaves nothing to try.
      length = totals.missed && plan.firstStep && isShortest(length) ? 0 : cutOff ? Math.max(next, length) : next;
      this.#march = advance(plan, march, { span, totals, hint: solved.hint, spent, length });
      [this.#hint, this.#unfinished, this.#totals] = [solved.hint, undefined, pooled(this.#totals, totals)];
      this.#pieces.push(solved);
      return this[Symbol.dispose]();
    }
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
      const reason = this.#totals && reasonToStop(this.solving.plan, this.#march);
      if (reason) return this.#record(reason);
      await this.#step();
    }
    return this.#record();
  }

  /** Whether the step in training is worth keeping, where the march would otherwise end cleanly before it. */
  get #keepsDraft(): boolean {
    return !this.#totals && (this.before.length === 0 || !this.solving.plan.patched);
  }

  async estimateDraft(): Promise<void> {
    if (this.#keepsDraft) await this.#scheme?.estimateDraft?.();
  }

  /** What there is of the block: its finished steps, or else the step in training. There is always a first block. */
  unfinished(cut: Outcome): Block | undefined {
    if (this.#totals) return this.#record(cut);
    const { span, solving, log } = this, draft = this.#keepsDraft ? this.#scheme?.draft() : undefined;
    if (!draft && (this.before.length > 0 || this.#unfinished)) return undefined;
    const solved: Solved = draft ?? unsolved(solving.model, span), totals = totalsOf(solved, lengthOf(span), cut);
    const march = advance(solving.plan, this.#march, { span, totals, hint: solved.hint });
    return recordBlock(solving, { pieces: [solved], totals, march, log, cut, draft: true });
  }

  [Symbol.dispose](): void {
    this.#scheme?.[Symbol.dispose]();
    this.#scheme = undefined;
  }
}
