/** One call of `solve`: passes through time, with checkpoints, until the tolerance is met or nothing more can be done. */
import { isComplete, marchOn } from "../marcher.ts";
import type { StoredProblem } from "../problem/store.ts";
import type { Block } from "../solution/run.ts";
import { type Solution, solutionOf } from "../solution/solution.ts";
import { tighter, wantsAnotherPass } from "../adapt/policy.ts";
import { Attempts } from "./attempts.ts";
import { type Clock, Interrupted } from "./clock.ts";
import { draftBlock, trainBlock } from "./next_block.ts";
import { type Course, notesOf, openingCourse } from "./notes.ts";
import { whyStop } from "./starts.ts";
import { estimatesOf, type Solving, summarise } from "./summary.ts";

export interface SessionOptions {
  readonly problem: StoredProblem;
  readonly clock: Clock;
  readonly onCheckpoint?: (solution: Solution) => void | Promise<void>;
}

/** A march through time, and why it ended early if it did. */
interface Pass {
  readonly blocks: readonly Block[];
  readonly cut?: string;
}

const estimateOf = ({ blocks }: Pass): number => Math.max(...estimatesOf(blocks));

export class Session {
  #next?: Attempts;

  constructor(readonly solving: Solving, readonly options: SessionOptions) {}

  #solution({ blocks, cut }: Pass): Solution {
    const { problem, clock: { seconds } } = this.options, report = summarise(this.solving, blocks, { seconds, cut });
    return solutionOf({ problem, blocks: [...blocks], report }, this.solving.model);
  }

  async #checkpoint(pass: Pass): Promise<void> {
    await this.options.onCheckpoint?.(this.#solution(pass));
    this.options.clock.saved();
  }

  #watch(next: Attempts): void {
    const { time, blocks: count } = this.solving.plan,
      { log, before } = this.#next = next,
      block = before.length + 1;
    this.options.clock.watched = {
      progress: () => {
        const { span } = next, { method, iteration, loss } = log, within = Math.min(log.fraction, 1);
        const fraction = span ? (span[0] + within * (span[1] - span[0]) - time![0]) / (time![1] - time![0]) : within;
        const blocks = count && count >= block ? { blocks: count } : {};
        return {
          fraction,
          block,
          ...blocks,
          ...span && { t: span },
          method,
          iteration,
          ...loss !== undefined && { loss },
        };
      },
      save: async () => {
        const draft = this.options.onCheckpoint && await draftBlock(next, "is still training", { judged: false });
        if (draft) await this.#checkpoint({ blocks: [...before, draft] });
      },
    };
    this.options.clock.announce();
  }

  /** March on from `blocks`, which grow. */
  #march(blocks: Block[], opening: Course): Promise<string | undefined> {
    const last = blocks.at(-1), cut = last?.finished === false ? blocks.pop() : undefined;
    // Least squares takes moments, and starting it afresh gives the bits of an unbroken run.
    let unfinished = cut && notesOf(cut).trainedLayers > 0 ? cut : undefined;
    return marchOn(blocks, {
      time: this.solving.plan.time,
      whyStop: (blocks) => whyStop(this.solving.plan, blocks),
      train: async (before) => {
        const source = unfinished ?? before.at(-1), own = cut && before.length === 0 ? notesOf(cut) : opening;
        const course = source ? notesOf(source) : { ...opening, pass: own.pass, strictness: own.strictness };
        this.#watch(new Attempts(this.solving, [...before], course, unfinished));
        unfinished = undefined;
        return await trainBlock(this.#next!);
      },
      onBlock: () => this.#checkpoint({ blocks }),
    });
  }

  /** What an interruption leaves: the finished blocks and what there is of the next. */
  async #salvage(blocks: readonly Block[], cut: string): Promise<Pass> {
    this.options.clock.allowGrace();
    const draft = await draftBlock(this.#next!, cut, { judged: !this.options.clock.options.signal?.aborted });
    return { blocks: draft ? [...blocks, draft] : blocks, cut };
  }

  async run(resumed: readonly Block[]): Promise<Solution> {
    const { plan } = this.solving,
      { clock } = this.options,
      reach = ({ blocks }: Pass): number => blocks.at(-1)!.report.t?.[1] ?? 0;
    let best: Pass | undefined, blocks = [...resumed], course = openingCourse(plan);
    try {
      for (;;) {
        const pass = { blocks, cut: await this.#march(blocks, course) },
          estimate = estimateOf(pass),
          notes = blocks.map(notesOf);
        const gained = !best || reach(pass) > reach(best) || reach(pass) === reach(best) && estimate < estimateOf(best);
        if (gained) best = pass;
        if (
          !gained || plan.method === "adam-lbfgs" || !wantsAnotherPass(notes, { estimate, tolerance: plan.tolerance })
        ) break;
        const { pass: done, strictness, work } = notes.at(-1)!;
        course = {
          ...openingCourse(plan),
          pass: done + 1,
          work,
          strictness: strictness * tighter(estimate, plan.tolerance),
        };
        blocks = [];
      }
    } catch (error) {
      if (!(error instanceof Interrupted)) throw error;
      best = best && isComplete(plan.time, best.blocks)
        ? { ...best, cut: error.message }
        : await this.#salvage(blocks, error.message);
      const { signal } = clock.options;
      if (signal?.aborted && best.blocks.length > 0) await this.#checkpoint(best);
      signal?.throwIfAborted();
    }
    const progress = clock.watched?.progress();
    if (progress && isComplete(plan.time, best!.blocks)) clock.announce({ ...progress, fraction: 1 });
    return this.#solution(best!);
  }
}
