/** The search for a random layer's weight ranges and activation at one width, by its residual on fresh points. */
import { balanced } from "../../collocation/draw.ts";
import { deriveSeed } from "../../core/random.ts";
import type { State } from "../../engine/sample.ts";
import type { Layer } from "../../network.ts";
import { type Basis, randomNetwork, stretched } from "./features.ts";
import { fitOutput, pointsFor } from "./fit_output.ts";
import type { Score, Task } from "./task.ts";
import type { Aim, Candidate } from "./trainer.ts";
import { UNRESOLVED } from "./widths.ts";

export interface Trial extends Candidate {
  readonly basis: Basis;
  /** The residual with the misfit of any data that were held out. */
  readonly total: number;
}

/** The first layer does the work. A narrow second one costs little, and makes it a network of the paper's kind. */
function layersOf({ options: { hidden, activations } }: Task, { width, activation }: Basis): Layer[] {
  const widths = hidden ?? Array.from(activations ?? { length: 2 }, (_, i) => i ? Math.max(2, width >> 6) : width);
  return widths.map((width, i) => ({ width, activation: activations?.[i] ?? (i ? "tanh" : activation) }));
}

/** Steps in space that change slowly in time, for a narrow pulse or front. Small changes of range do not lead there. */
function sharpened({ model, options }: Task, basis: Basis): Basis {
  const ranges = basis.ranges.map((range, i) => model.coordinates[i] === "t" ? range / 3 : 7 * range);
  return { ...basis, ranges, activation: options.activations?.[0] ?? "tanh" };
}

/** The trials at one width, which share their points. */
export class BasisSearch implements Disposable {
  /** The best state to linearise about. */
  about: State;
  best?: Trial;
  readonly #held = new DisposableStack();
  readonly #points: number;
  readonly #sets;
  readonly #training;
  readonly #fresh;

  constructor(readonly task: Task, readonly aim: Aim, { width, about }: { width: number; about: State }) {
    const nodes = task.options.hidden?.reduce((a, b) => a + b) ?? width;
    this.about = about;
    this.#points = task.options.points ?? pointsFor(task.model, nodes);
    this.#sets = task.trainingSets(this.#points, { clustered: true });
    this.#training = this.#held.use(task.collocate(this.#sets));
    const counts = balanced(task.model, Math.max(nodes, 288));
    this.#fresh = this.#held.use(
      task.collocate(task.sets({ purpose: "fresh", counts, clustered: true, data: "held out" })),
    );
  }

  /** Between fits that are equally near the data, the residual decides. */
  #beats({ total, residual }: Score, best: Score, margin: number): boolean {
    const tied = total < 1.05 * best.total && best.residual > this.aim.residual;
    return total < best.total / margin || tied && residual < best.residual / (1.3 * margin);
  }

  /** Whether this basis is clearly the best so far. */
  async improves(basis: Basis, margin: number = 1.1): Promise<boolean> {
    if (this.best && this.best.total <= this.aim.residual) return false;
    const { task } = this, { log, options } = task, inputs = task.inputsFor(basis.periodic);
    const architecture = { inputs, layers: layersOf(task, basis), outputs: task.scales.outputs };
    const network = randomNetwork(architecture, basis.ranges, deriveSeed(task.seed, "basis"));
    const iterations = options.iterations ?? (this.best ? 4 : 12);
    // Noise is most of the loss of a fit to data, so small changes in that loss still matter.
    const progress = task.measured ? 1e-5 : undefined;
    const fit = await fitOutput(this.#training, { network }, { about: this.about, iterations, log, progress });
    const score = task.score(this.#fresh, fit.state), { state } = fit;
    log.step(fit.loss);
    await task.engine.pause();
    if (this.best && !this.#beats(score, this.best, margin)) return false;
    const how = { method: "least-squares", points: this.#points, iterations: fit.iterations } as const;
    this.best = { ...how, ...score, state, basis, sets: this.#sets, resolution: { basis } };
    if (score.total < Math.min(0.3, 1.05 * task.score(this.#fresh, this.about).total)) this.about = state;
    return true;
  }

  /** Stretch or shrink some ranges for as long as that helps: up to `steps` times, and further while the gain is large. */
  async #slide(factor: number, axes?: readonly number[], steps: number = 3): Promise<void> {
    for (const by of [factor, 1 / factor]) {
      let taken = 0;
      for (let gain = 1; taken < (gain > 2 ? steps + 4 : steps); taken++) {
        const { basis, total } = this.best!;
        if (!await this.improves(stretched(basis, by, axes))) break;
        gain = total / this.best!.total;
      }
      if (taken > 0) return;
    }
  }

  /** Each coordinate by itself; in many dimensions, time alone. */
  async #slideEach(factor: number, steps?: number): Promise<void> {
    const { coordinates } = this.task.model;
    for (const [i, name] of coordinates.entries()) {
      if (coordinates.length <= 3 || name === "t") await this.#slide(name === "t" ? 1 / factor : factor, [i], steps);
    }
  }

  /** The other activation, and the other way of being periodic. */
  async #vary(): Promise<void> {
    const { model, options } = this.task, { activation, periodic } = this.best!.basis;
    if (model.periodic.length > 0) await this.improves({ ...this.best!.basis, periodic: !periodic }, periodic ? 3 : 1);
    if (!options.activations) {
      await this.improves({ ...this.best!.basis, activation: activation === "sine" ? "tanh" : "sine" });
    }
  }

  /** Search widely about the first basis of a solve. */
  async explore(): Promise<void> {
    const { basis } = this.best!;
    await this.#slide(2);
    await this.#vary();
    if (this.best!.total > UNRESOLVED) await this.improves(sharpened(this.task, basis));
    await this.#slideEach(1.7);
  }

  /** Search near a basis that did well at another width, or in another block. The dearer a trial, the fewer are made. */
  async adjust(isNewBlock: boolean): Promise<void> {
    const { coordinates, fields } = this.task.model, columns = this.best!.basis.width * fields.length;
    if (columns <= 700) {
      await this.#slideEach(1.35, 2);
      if (coordinates.length > 3) await this.#slide(1.35, undefined, 2);
      await this.#vary();
    } else if (columns <= 1100) await this.#slideEach(1.35, 1);
    else if (isNewBlock || columns <= 1400) await this.#slide(1 / 1.3, undefined, 1);
  }

  [Symbol.dispose](): void {
    this.#held.dispose();
  }
}
