/** One call of `solve`: marches through time, with checkpoints, until the tolerance is met or nothing more can be done. */
import { isComplete, marchOn } from "../marcher.ts";
import { OutOfMemory } from "../numerics/wasm/memory.ts";
import { mirrored } from "../problem/rewrite/forward.ts";
import type { StoredProblem } from "../problem/store.ts";
import type { Outcome } from "../solution/report.ts";
import type { Block } from "../solution/run.ts";
import { type Solution, solutionOf } from "../solution/solution.ts";
import { migrated, savedWith } from "./block_state.ts";
import { type Clock, Interrupted } from "./clock.ts";
import { tightening } from "./controller.ts";
import { lengthOf, type MarchState, openingState, reasonToStop } from "./march_state.ts";
import { NextBlock } from "./next_block.ts";
import type { Solving } from "./plan.ts";
import { excessOf, summarise } from "./summary.ts";

import { AIM, FLOOR } from "./tuning.ts";

export interface SessionOptions {
  readonly problem: StoredProblem;
  readonly clock: Clock;
  readonly onCheckpoint?: (solution: Solution) => void | Promise<void>;
}

/** A march through time, and why it ended early if it did. */
interface Pass {
  readonly blocks: readonly Block[];
  readonly cut?: Outcome;
}

const endOf = ({ blocks }: Pick<Pass, "blocks">): MarchState => savedWith(blocks.at(-1)!).march;

export class Session {
  #next?: NextBlock;
  /** The unfinished block that a resumed solve goes on with. */
  #cut?: Block;

  constructor(readonly solving: Solving, readonly options: SessionOptions) {}

  #solution({ blocks, cut }: Pass): Solution {
    const { problem, clock: { seconds } } = this.options, report = summarise(this.solving, blocks, { seconds, cut });
    return solutionOf({ problem, blocks: [...blocks], report }, this.solving.model);
  }

  async #checkpoint(pass: Pass): Promise<void> {
    await this.options.onCheckpoint?.(this.#solution(pass));
    this.options.clock.saved();
  }

  #watch(next: NextBlock): void {
    const { time, blocks: count } = this.solving.plan, { log, before } = next, block = before.length + 1;
    this.options.clock.watched = {
      progress: () => {
        const { span, setSpan: t = span } = next, { method, iteration, loss } = log, within = Math.min(log.fraction, 1);
        const fraction = span ? (span[0] + within * lengthOf(span) - time![0]) / lengthOf(time) : within;
        const blocks = count && count >= block ? { blocks: count } : {};
        return {
          fraction,
          block,
          ...blocks,
          ...t && { t: this.solving.model.negated ? mirrored(t) : t },
          solver: this.solving.plan.method.name,
          method,
          iteration,
          ...loss !== undefined && { loss },
        };
      },
      save: async () => {
        const part = this.options.onCheckpoint && next.unfinished("unfinished");
        if (part) await this.#checkpoint({ blocks: [...before, part] });
      },
    };
    this.options.clock.announce();
  }

  /** March on from `blocks`, which grow. */
  #march(blocks: Block[], opening: MarchState): Promise<Outcome | undefined> {
    const { plan } = this.solving;
    this.#cut = blocks.at(-1)?.finished === false ? blocks.pop() : undefined;
    return marchOn(blocks, {
      time: plan.time,
      whyStop: () => this.#cut ? undefined : reasonToStop(plan, endOf({ blocks })),
      train: async () => {
        this.#watch(this.#next = new NextBlock(this.solving, blocks, { opening, cut: this.#cut }));
        const block = await this.#next.solve();
        this.#cut = undefined;
        return block;
      },
      onBlock: () => this.#checkpoint({ blocks }),
    });
  }

  /** What an interruption leaves: the finished blocks and what there is of the next. */
  async #salvage(blocks: readonly Block[], cut: Outcome): Promise<Pass> {
    this.options.clock.allowGrace();
    try {
      if (cut === "time-limit") await this.#next!.estimateDraft();
    } catch (error) {
      if (!(error instanceof Interrupted)) throw error;
    }
    const part = this.#next!.unfinished(cut) ?? this.#cut;
    return { blocks: part ? [...blocks, part] : blocks, cut };
  }

  #beats(pass: Pass, best: Pass): boolean {
    const [own, other] = [pass, best].map(endOf), { plan, plan: { tolerance } } = this.solving;
    if (plan.method.march && !other.whole!.trusted && own.trustedUntil !== other.trustedUntil) {
      return own.trustedUntil > other.trustedUntil;
    }
    return own.time === other.time
      ? excessOf(own.whole!, tolerance) < excessOf(other.whole!, tolerance)
      : own.time > other.time;
  }

  /** The start of a stricter march, if one can help. The paper's training has no goal to tighten. */
  #stricter(pass: Pass): MarchState | undefined {
    const { plan } = this.solving,
      { passes, strictness, whole, spent } = endOf(pass),
      { missed, rounded, steps } = whole!;
    const atFloor = rounded === steps || AIM * plan.tolerance * strictness <= FLOOR;
    if (atFloor || !plan.method.aims || pass.cut && pass.cut !== "lost") return undefined;
    const lost = pass.cut === "lost" || plan.method.march !== undefined && !whole!.trusted;
    const factor = tightening({ excess: excessOf(whole!, plan.tolerance), met: !missed, lost, passes, spent });
    if (!factor) return undefined;
    return openingState(plan, { passes: passes + 1, strictness: strictness * factor });
  }

  async run(resumed: readonly Block[]): Promise<Solution> {
    const { plan } = this.solving, { clock } = this.options;
    let best: Pass | undefined, blocks = migrated(plan, resumed);
    try {
      for (let opening: MarchState | undefined = openingState(plan); opening; blocks = []) {
        const pass: Pass = { blocks, cut: await this.#march(blocks, opening) };
        if (best && !this.#beats(pass, best)) break;
        opening = this.#stricter(best = pass);
      }
    } catch (error) {
      const isFull = error instanceof OutOfMemory && (best || blocks.length > 0 || this.#next?.hasResult);
      if (!isFull && !(error instanceof Interrupted)) throw error;
      const cut = error instanceof Interrupted ? error.outcome : "memory-limit", { signal } = clock.options;
      best = best && isComplete(plan.time, best.blocks) ? { ...best, cut } : await this.#salvage(blocks, cut);
      if (signal?.aborted) await this.#checkpoint(best);
      signal?.throwIfAborted();
    } finally {
      this.#next?.[Symbol.dispose]();
    }
    const progress = clock.watched?.progress();
    if (progress && isComplete(plan.time, best!.blocks)) clock.announce({ ...progress, fraction: 1 });
    return this.#solution(best!);
  }
}
