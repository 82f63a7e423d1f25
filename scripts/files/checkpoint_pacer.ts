/** Spaces checkpoints out. A march can finish hundreds of blocks a second, and each save waits for the disk. */

/** The most work that a crash loses of finished blocks, and long beside the few milliseconds of a save. */
const GAP_MS = 250;

/** Saves the newest of the states that it is offered, once the gap since the last save has passed. */
export class CheckpointPacer<State> {
  #unsaved?: State;
  #timer?: ReturnType<typeof setTimeout>;
  #saving: Promise<void> = Promise.resolve();
  #due: number;

  constructor(readonly save: (state: State) => Promise<void>, readonly gap: number = GAP_MS) {
    this.#due = performance.now() + gap;
  }

  /** Rejects if this or an earlier save fails. */
  async offer(state: State): Promise<void> {
    await this.#saving;
    this.#unsaved = state;
    const wait = this.#due - performance.now();
    if (wait <= 0) await this.flush();
    // The next block may take minutes, so a state that is held back must not wait for it.
    else this.#timer ??= setTimeout(() => this.flush().catch(() => {}), wait);
  }

  /** Saves now whatever is held back. */
  flush(): Promise<void> {
    const state = this.#unsaved;
    this.#drop();
    if (state === undefined) return this.#saving;
    return this.#saving = this.#saving.then(async () => {
      await this.save(state);
      this.#due = performance.now() + this.gap;
    });
  }

  #drop(): void {
    clearTimeout(this.#timer);
    this.#timer = this.#unsaved = undefined;
  }

  /** Runs work that offers states. If it fails or is interrupted, its last state is saved; its result supersedes it. */
  async during<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      // The failure that ended the work is the one to report.
      await this.flush().catch(() => {});
      throw error;
    } finally {
      this.#drop();
      await this.#saving.catch(() => {});
    }
  }
}
