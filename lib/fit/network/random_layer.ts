/** Least squares on ever wider random hidden layers. */
import type { State } from "../../engine/sample.ts";
import type { Outcome } from "../../solution/report.ts";
import { BasisSearch, type Trial } from "./basis_search.ts";
import { type Basis, stretched } from "./features.ts";
import type { Task } from "./task.ts";
import type { Aim, Candidate, Trainer } from "./trainer.ts";
import { nextWidth, openingWidth, ROUNDING, type Shape } from "./widths.ts";

/** A first basis, with ranges in the middle of what its width can resolve. */
function openingBasis({ model, options }: Task, shape: Shape): Basis {
  const width = options.hidden?.[0] ?? Math.min(openingWidth(shape), Math.ceil((options.points ?? Infinity) / 2));
  const range = 0.11 * width ** (1 / shape.dimensions), activation = options.activations?.[0] ?? "sine";
  return { width, activation, ranges: model.coordinates.map(() => range), periodic: model.periodic.length > 0 };
}

export class RandomLayer implements Trainer {
  /** The fit with the least residual, or with data the last, since their weight changes. */
  best?: Trial;
  /** The best state to linearise about. */
  about: State;
  #basis: Basis;
  #search?: BasisSearch;
  readonly #tried: { width: number; residual: number }[] = [];

  /** `basis` is the previous block's. */
  constructor(readonly task: Task, readonly from: { guess: State; shape: Shape; basis?: Basis }) {
    this.about = from.guess;
    this.#basis = from.basis ?? openingBasis(task, from.shape);
  }

  get draft(): (() => Candidate) | undefined {
    const best = this.best ?? this.#search?.best;
    return best && (() => best);
  }

  /** Fit the present basis, and go on as `searching` says. */
  async #try(aim: Aim, searching?: (search: BasisSearch) => Promise<void>): Promise<Trial> {
    using search = new BasisSearch(this.task, aim, { width: this.#basis.width, about: this.about });
    await search.improves(this.#basis);
    this.#search = search;
    await searching?.(search);
    [this.#basis, this.about] = [search.best!.basis, search.about];
    return search.best!;
  }

  /** Fit until the scales, and the weight of any data, agree with the state that they give. */
  async #settle(aim: Aim): Promise<void> {
    const { task } = this;
    for (let round = 0;; round++) {
      const fit = await this.#try(aim), before = task.scales.sizes;
      if (fit.residual === Infinity) return;
      task.adopt(fit.state);
      const moved = task.scales.sizes.some((size, f) => Math.abs(Math.log(size / before[f])) > 1);
      if (!(aim.reweigh(fit) || moved) || round >= (task.measured ? 11 : 7)) return;
      if (moved || task.measured) this.about = fit.state;
    }
  }

  #nextWidth(aim: Aim): number | undefined {
    const { hidden, points = Infinity } = this.task.options;
    const width = hidden ? undefined : nextWidth(this.#tried, aim.residual, this.from.shape);
    return width && 1.3 * width <= points ? width : undefined;
  }

  async fit(aim: Aim): Promise<Candidate> {
    const { task, from, best } = this, opening = !best && !from.basis;
    task.log.method = "least-squares";
    if (best) {
      // A solution with a few waves wants the same ranges at any width, and a steep one wants them to follow it.
      const width = this.#nextWidth(aim) ?? this.#basis.width, follow = best.residual > 1e-5 ? 1 : 0.5;
      const stretch = (width / this.#basis.width) ** (follow / from.shape.dimensions);
      this.#basis = { ...stretched(this.#basis, stretch), width };
    } else if (opening || task.measured || !task.setting.starts.at(-1)?.state) {
      // Initial conditions can say little of a field's size, and the end of a block says much.
      await this.#settle(aim);
    }
    let trial = await this.#try(aim, async (search) => {
      if (opening) await search.explore();
      else if (!await aim.isMetBy(search.best!)) await search.adjust(!best);
    });
    if (task.measured) {
      this.about = trial.state;
      await this.#settle(aim);
      trial = await this.#try(aim);
    }
    this.best = !best || trial.residual < best.residual || task.measured ? trial : best;
    this.#tried.push({ width: trial.basis.width, residual: this.best.residual });
    return this.best;
  }

  limit(aim: Aim): Outcome | undefined {
    if (this.#nextWidth(aim)) return undefined;
    return this.best!.residual < ROUNDING ? "rounding" : "size-limit";
  }
}
