/** Least squares on random hidden layers: the weight ranges, the activation and the width are chosen on fresh points. */
import { balanced } from "../collocation/draw.ts";
import type { State } from "../engine/sample.ts";
import type { Layer } from "../network.ts";
import { deriveSeed } from "../core/random.ts";
import { type Basis, randomNetwork, stretched } from "../fit/network/features.ts";
import { fitOutput, pointsFor } from "../fit/network/fit_output.ts";
import { rebalance } from "../inverse/data_weights.ts";
import { nextWidth, openingWidth, type Rung, type Shape, UNRESOLVED } from "./policy.ts";
import type { Candidate, Referee } from "./referee.ts";
import type { Score, Task } from "../fit/network/task.ts";

interface Trial extends Candidate {
  readonly basis: Basis;
  /** The residual with the misfit of any data that were held out. */
  readonly total: number;
}

/** The first layer does the work. A narrow second one costs little, and makes it a network of the paper's kind. */
function layersOf({ options: { hidden, activations } }: Task, { width, activation }: Basis): Layer[] {
  const widths = hidden ?? Array.from(activations ?? { length: 2 }, (_, i) => i ? Math.max(2, width >> 6) : width);
  return widths.map((width, i) => ({ width, activation: activations?.[i] ?? (i ? "tanh" : activation) }));
}

/** The factor on the points of a layer that leaves its residual unresolved. */
const DENSE = 3;

/** The trials at one width, which share their points. */
class Trials implements Disposable {
  best?: Trial;
  readonly #held = new DisposableStack();
  readonly #points: number;
  readonly #sets;
  readonly #training;
  readonly #fresh;

  constructor(
    readonly referee: Referee,
    width: number,
    public about: State,
    density: number = referee.dense ? DENSE : 1,
  ) {
    const { task } = referee, nodes = task.options.hidden?.reduce((a, b) => a + b) ?? width;
    this.#points = task.options.points ?? density * pointsFor(task.model, nodes);
    this.#sets = task.trainingSets(this.#points, { clustered: true });
    this.#training = this.#held.use(task.collocate(this.#sets));
    const counts = balanced(task.model, Math.max(nodes, 288));
    this.#fresh = this.#held.use(
      task.collocate(task.sets({ purpose: "fresh", counts, clustered: true, data: "held out" })),
    );
  }

  get enough(): boolean {
    return this.best !== undefined && this.best.total <= this.referee.wanted;
  }

  /** Between fits that are equally near the data, the residual decides. */
  #beats({ total, residual }: Score, best: Score, margin: number): boolean {
    const tied = total < 1.05 * best.total && best.residual > this.referee.wanted;
    return total < best.total / margin || tied && residual < best.residual / (1.3 * margin);
  }

  /** Whether this basis is clearly the best so far. */
  async improves(basis: Basis, margin: number = 1.1): Promise<boolean> {
    if (this.enough) return false;
    const { task } = this.referee, { log, options } = task, inputs = task.inputsFor(basis.periodic);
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
    const how = {
      method: "least-squares",
      points: this.#points,
      iterations: fit.iterations,
      trainedLayers: 0,
    } as const;
    this.best = { ...how, ...score, state, basis, sets: this.#sets, resolution: { basis } };
    if (!this.referee.best) log.draft = () => this.best!;
    if (score.total < Math.min(0.3, 1.05 * task.score(this.#fresh, this.about).total)) this.about = state;
    return true;
  }

  /** Stretch or shrink some ranges for as long as that helps: up to `steps` times, and further while the gain is large. */
  async slide(factor: number, axes?: readonly number[], steps: number = 3): Promise<void> {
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
  async slideEach(factor: number, steps?: number): Promise<void> {
    const { coordinates } = this.referee.task.model;
    for (const [i, name] of coordinates.entries()) {
      if (coordinates.length <= 3 || name === "t") await this.slide(name === "t" ? 1 / factor : factor, [i], steps);
    }
  }

  /** The other activation, and the other way of being periodic. */
  async vary(): Promise<void> {
    const { model, options } = this.referee.task, { activation, periodic } = this.best!.basis;
    if (model.periodic.length > 0) await this.improves({ ...this.best!.basis, periodic: !periodic }, periodic ? 3 : 1);
    if (!options.activations) {
      await this.improves({ ...this.best!.basis, activation: activation === "sine" ? "tanh" : "sine" });
    }
  }

  [Symbol.dispose](): void {
    this.#held.dispose();
  }
}

/** A first basis, with ranges in the middle of what its width can resolve. */
function openingBasis({ model, options }: Task, shape: Shape): Basis {
  const width = options.hidden?.[0] ?? Math.min(openingWidth(shape), Math.ceil((options.points ?? Infinity) / 2));
  const range = 0.11 * width ** (1 / shape.dimensions), activation = options.activations?.[0] ?? "sine";
  return { width, activation, ranges: model.coordinates.map(() => range), periodic: model.periodic.length > 0 };
}

/** Steps in space that change slowly in time, for a narrow pulse or front. Small changes of range do not lead there. */
function sharpened({ model, options }: Task, basis: Basis): Basis {
  const ranges = basis.ranges.map((range, i) => model.coordinates[i] === "t" ? range / 3 : 7 * range);
  return { ...basis, ranges, activation: options.activations?.[0] ?? "tanh" };
}

/** Fit until the scales, and the weight of any data, agree with the state that they give. */
async function settle(referee: Referee, basis: Basis, guess: State): Promise<State> {
  const { task } = referee;
  for (let round = 0, about = guess;; round++) {
    using trials = new Trials(referee, basis.width, about);
    await trials.improves(basis);
    const { state, residual } = trials.best!, before = task.scales.sizes;
    if (residual === Infinity) return about;
    task.adopt(state);
    const moved = task.scales.sizes.some((size, f) => Math.abs(Math.log(size / before[f])) > 1);
    if (!(rebalance(task, state, { residual, goal: referee.goal }) || moved) || round >= 7) return trials.about;
    about = moved || task.measured ? state : trials.about;
  }
}

/**
 * Fit the chosen random layer again on three times the points. A residual that is not resolved looks smooth at few points,
 * and the false part of it changes what the equations conserve, so that later blocks drift.
 */
export async function refitDensely(referee: Referee): Promise<void> {
  const { state, resolution } = referee.verdict!.candidate;
  if (!("basis" in resolution) || referee.task.options.points) return;
  using trials = new Trials(referee, resolution.basis.width, state, DENSE);
  await trials.improves(resolution.basis);
  referee.verdict = undefined;
  await referee.judge(trials.best!);
}

/** Where a ladder ended. */
export interface Climbed {
  readonly basis: Basis;
  /** The best state to linearise about. */
  readonly about: State;
}

/** Widen until the referee is content or the policy gives up. With `rungs`, stop after so many widths. */
export async function climb(
  referee: Referee,
  guess: State,
  { shape, from, rungs: most = Infinity }: { shape: Shape; from?: Basis; rungs?: number },
): Promise<Climbed> {
  const { task } = referee, { hidden, points = Infinity } = task.options, rungs: Rung[] = [];
  task.log.method = "least-squares";
  // Initial conditions can say little of a field's size, and the end of a block says much.
  const sized = from && !task.measured && task.setting.starts.at(-1)?.state;
  let basis = from ?? openingBasis(task, shape), about = sized ? guess : await settle(referee, basis, guess);
  for (;;) {
    using trials = new Trials(referee, basis.width, about);
    const opening = !from && rungs.length === 0;
    await trials.improves(basis);
    if (!opening && (await referee.offer(trials.best!) || trials.best!.residual <= referee.content)) {
      return { basis, about: trials.about };
    }
    if (opening) {
      await trials.slide(2);
      await trials.vary();
      if (trials.best!.total > UNRESOLVED) await trials.improves(sharpened(task, basis));
      await trials.slideEach(1.7);
    } else if (basis.width * shape.fields <= 700) {
      await trials.slideEach(1.35, 2);
      if (shape.dimensions > 3) await trials.slide(1.35, undefined, 2);
      await trials.vary();
    } else if (basis.width * shape.fields <= 1100) await trials.slideEach(1.35, 1);
    else if (rungs.length === 0 || basis.width * shape.fields <= 1400) await trials.slide(1 / 1.3, undefined, 1);
    const best = trials.best!;
    [basis, about] = [best.basis, trials.about];
    if (task.measured) about = await settle(referee, basis, best.state);
    if (task.measured) {
      using again = new Trials(referee, basis.width, about);
      await again.improves(basis);
      await referee.offer(again.best!);
    } else await referee.offer(best);
    rungs.push({ width: basis.width, residual: referee.best!.residual });
    const width = referee.met || referee.best!.residual <= referee.content || hidden || rungs.length >= most
      ? undefined
      : nextWidth(rungs, referee.wanted, shape);
    if (width === undefined || 1.3 * width > points) return { basis, about };
    // A solution with a few waves wants the same ranges at any width, and a steep one wants them to follow it.
    const follow = best.residual > 1e-5 ? 1 : 0.5;
    basis = { ...stretched(basis, (width / basis.width) ** (follow / shape.dimensions)), width };
  }
}
