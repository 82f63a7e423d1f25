/** All that depends on the time of day: progress, the time limit, aborting, and saving in the middle of a block. */
import { type Progress, STOPS } from "../solution/report.ts";

/** Thrown through the trainers to end them. */
export class Interrupted extends Error {
  override name = "Interrupted";

  constructor(readonly outcome: "interrupted" | "time-limit") {
    super(STOPS[outcome]);
  }
}

export interface ClockOptions {
  /** Seconds spent by the runs that this one resumes. */
  readonly earlier: number;
  readonly timeLimit?: number;
  readonly signal?: AbortSignal;
  readonly onProgress: (progress: Progress) => void;
}

/** The block in training. */
export interface Watched {
  progress(): Omit<Progress, "seconds" | "remaining">;
  save(): Promise<void>;
}

/** Seconds between turns of the event loop, between saves, and allowed for estimating the error of what an interruption leaves. */
const BREATH = 0.1, SAVE = 60, GRACE = 0.8;

export class Clock {
  watched?: Watched;
  readonly #began = performance.now();
  #breathed = 0;
  #saved = 0;
  #graceEnds?: number;
  /** The first moment of the present rise in the fraction. */
  #origin?: { seconds: number; fraction: number };

  constructor(readonly options: ClockOptions) {}

  get #elapsed(): number {
    return (performance.now() - this.#began) / 1000;
  }

  get seconds(): number {
    return this.options.earlier + this.#elapsed;
  }

  /** Tell the user how far the solve has come. */
  announce(progress: ReturnType<Watched["progress"]> | undefined = this.watched?.progress()): void {
    if (!progress) return;
    const { seconds } = this, { fraction } = progress;
    if (!this.#origin || fraction < this.#origin.fraction) this.#origin = { seconds, fraction };
    const gained = fraction - this.#origin.fraction, left = (this.options.timeLimit ?? Infinity) - this.#elapsed;
    const remaining = Math.max(Math.min((seconds - this.#origin.seconds) * (1 - fraction) / gained, left), 0);
    this.options.onProgress({ ...progress, seconds, ...gained > 0 && { remaining } });
  }

  /** A checkpoint has just been made. */
  saved(): void {
    this.#saved = this.#elapsed;
  }

  /** Let work go on for a moment after an interruption. */
  allowGrace(): void {
    this.#graceEnds = this.#elapsed + GRACE;
  }

  /** The engine's pause. It throws `Interrupted` when the solve must stop. */
  async pause(): Promise<void> {
    if (this.#graceEnds !== undefined) {
      if (this.#elapsed > this.#graceEnds) throw new Interrupted("interrupted");
      return;
    }
    if (this.#elapsed - this.#breathed > BREATH) {
      this.announce();
      if (this.#elapsed - this.#saved > SAVE) await this.watched?.save();
      await new Promise((resolve) => setTimeout(resolve));
      this.#breathed = this.#elapsed;
    }
    if (this.options.signal?.aborted) throw new Interrupted("interrupted");
    if (this.#elapsed > (this.options.timeLimit ?? Infinity)) throw new Interrupted("time-limit");
  }
}
