/** Gauss-Newton on points that follow the residual, and least squares on a wide random layer over what it has trained. */
import { balanced } from "../collocation/draw.ts";
import { AllWeights } from "../engine/all_weights.ts";
import { pointCount } from "../engine/collocation.ts";
import type { Loss } from "../engine/objectives.ts";
import type { State } from "../engine/sample.ts";
import { System } from "../engine/system.ts";
import { constantsOf } from "../fit/loss.ts";
import { growNetwork, type Layer } from "../network.ts";
import { deriveSeed } from "../core/random.ts";
import type { PointSet } from "../residuals.ts";
import { gaussNewton } from "../optimisers/gauss_newton.ts";
import { type Survey, survey } from "../fit/network/adaptive_points.ts";
import { crowned } from "../fit/network/features.ts";
import { fitOutput, pointsFor, stateFrom } from "../fit/network/fit_output.ts";
import { rebalance } from "../inverse/data_weights.ts";
import { SPENT } from "./policy.ts";
import type { Candidate, Referee } from "./referee.ts";

const CROWN_RANGE = 0.35, CROWN_RIDGES = [1e-12, 1e-9, 1e-7, 1e-5];
/** A residual on fresh points that is this many times the trained one shows overfitting. */
const OVERFIT = 10;
/** The most interior points in a pool. */
const POOL = 300_000;
/** Past this many weights, fewer rows than weights are cheaper than more. */
const MOST_WEIGHTS = 2500;

/** Gauss-Newton on one block, round after round. */
export class Descent {
  iterations = 0;
  points = 0;
  stuck?: string;
  #damping = 1e-2;
  #pool: PointSet[] = [];
  #loss!: Loss;
  #survey?: Survey;
  #sets?: PointSet[];
  /** Grows when the fit is much better on its own points than on the pool. */
  #density = 2;

  constructor(readonly referee: Referee, public state: State, readonly budget: number) {}

  /** A pool of at least `count` interior points, and the state's residual on it. */
  look(count: number): Survey {
    const { task } = this.referee, held = this.#pool.length && pointCount(this.#pool[0].points);
    if (held < count) {
      this.#pool = task.sets({
        purpose: "pool",
        counts: balanced(task.model, Math.min(1.5 * count, POOL)),
      });
    }
    if (held < count || task.measured) this.#loss = task.loss(this.#pool);
    task.log.work += 4e-8 * count * this.state.network.weights.length;
    return this.#survey = survey(this.#pool, this.#loss, this.state, task.engine);
  }

  /** Points that follow the residual, unless the user has said how points are to be spread. */
  draw(interior: number, purpose: string, from: Survey | undefined = this.#survey): PointSet[] {
    const { task } = this.referee, { points = interior, sampling } = task.options;
    if (!from || sampling) return task.trainingSets(interior);
    return from.draw(balanced(task.model, points), deriveSeed(task.seed, purpose, this.iterations));
  }

  candidate(state: State = this.state): Candidate {
    const { points, iterations } = this, trainedLayers = state.network.layers.length;
    const resolution = { base: state.network, survey: this.#survey };
    return {
      state,
      method: "gauss-newton",
      points,
      iterations,
      trainedLayers,
      resolution,
      sets: this.#sets,
      residual: this.#survey?.residual ?? Infinity,
    };
  }

  async round(iterations: number): Promise<void> {
    const { task } = this.referee,
      { log, model, options } = task,
      { network } = this.state,
      size = network.weights.length;
    const least = model.coordinates.length === 1 ? 400 : 1200;
    this.points = options.points ??
      Math.ceil(Math.max((size > MOST_WEIGHTS ? MOST_WEIGHTS : this.#density * size) / model.equations.length, least));
    using collocation = task.collocate(this.#sets = this.draw(this.points, "round"));
    using system = new System(collocation, network, constantsOf(collocation.variables, this.state));
    using problem = new AllWeights(system);
    const { unknowns } = collocation.variables, order = Math.min(size, collocation.rows);
    const trained = await gaussNewton(problem, system.parameters.slice(), {
      iterations,
      damping: this.#damping,
      monitor: ({ loss, weights }) => {
        this.iterations++;
        log.step(loss);
        log.work += 1e-9 * (collocation.rows * size * (order + 500) + 0.6 * order ** 3);
        if (Math.sqrt(loss) < (this.referee.best?.residual ?? Infinity)) {
          log.draft = () => this.candidate(stateFrom(network, unknowns, weights));
        }
        return log.work > this.budget ? SPENT : undefined;
      },
    });
    log.evaluations += trained.evaluations;
    this.stuck = trained.iterations === 0 || trained.stop === SPENT ? trained.stop : undefined;
    this.#damping = Math.min(trained.damping, 1e-2);
    this.state = stateFrom(network, unknowns, trained.weights);
    const { residual } = this.look(16 * Math.max(this.points, least));
    if (residual > 2 * Math.sqrt(trained.loss)) this.#density = Math.min(1.25 * this.#density, 6);
    if (task.measured) task.adopt(this.state);
    rebalance(task, this.state, { residual, goal: this.referee.goal });
  }

  grow(layers: readonly Layer[]): void {
    const { network } = this.state,
      wider = layers.map((layer, i) => layer.width > network.layers[i].width ? layer : network.layers[i]);
    this.state = {
      ...this.state,
      network: growNetwork(network, wider, { seed: deriveSeed(this.referee.task.seed, this.iterations) }),
    };
  }

  /**
   * Least squares on a wide random layer over the trained ones. Near a singular point those nodes can be finer than the
   * pool, so the fit is tested on a second pool, and its ridge is raised for as long as it overfits.
   */
  async crown(width: number): Promise<Candidate> {
    const { task } = this.referee, { log, model, engine } = task, base = this.state.network;
    const points = task.options.points ?? Math.ceil(1.5 * pointsFor(model, width)), counts = balanced(model, points);
    const from = this.look(16 * points), sets = this.draw(points, "crown");
    const seed = deriveSeed(task.seed, "crown", this.iterations);
    const network = crowned(base, { width, activation: "sine" }, { range: CROWN_RANGE, points: sets[0].points, seed });
    const pool = task.sets({ purpose: "second pool", counts: balanced(model, Math.min(16 * points, POOL)) });
    const second = survey(pool, task.loss(pool), this.state, engine);
    const resolution = { base, survey: second, other: from, crown: { width, range: CROWN_RANGE } };
    using collocation = task.collocate(sets);
    using fresh = task.collocate(second.draw(counts, seed));
    let best: Candidate | undefined;
    for (const ridge of CROWN_RIDGES) {
      const { state, loss } = await fitOutput(collocation, { ...this.state, network }, {
        iterations: 4,
        log,
        ridge,
      });
      const { residual } = task.score(fresh, state);
      log.step(loss);
      if (best && !(residual < best.residual)) break;
      best = { ...this.candidate(), state, points, sets, ridge, residual, resolution };
      if (residual < OVERFIT * Math.sqrt(loss)) break;
    }
    return best!;
  }
}
