/**
 * The linearised fit under any prior, and how well each prior predicts the measurements (the marginal likelihood, or
 * MacKay's evidence). That chooses the smoothing and finds the noise.
 */
import { normal, type Random } from "../core/random.ts";
import { dot } from "../core/vectors.ts";
import { cholesky, choleskySolve } from "../engine/cholesky.ts";
import { runOnce } from "../engine/engine.ts";
import { Arena, view } from "../engine/memory.ts";
import { type Matrix, Program } from "../engine/program.ts";
import type { Spectrum } from "./cosine_series.ts";
import { deviations, FREE, implausibility, type Prior } from "./prior.ts";
import type { Projection } from "./projection.ts";
import { partOf, type Unknown } from "./tied_fit.ts";

/** Relative to the diagonal, just above the rounding of the Gram products. */
const JITTER = 1e-14;
/** The Gram matrices that are kept for each unknown. */
const KEPT = 4;
/**
 * How much a prior gains by predicting a condition closely, beside a measurement. Boundary values are exact and would
 * outweigh all the data, yet a function can be smoother there than within. A constant value says nothing of that.
 * Empirical: whole credit understates the error of a bump threefold, and none doubles the error of a smooth function.
 */
const CREDIT = 0.1;

export const keyOf = ({ lengths, smoothness }: Spectrum): string => `${lengths} ${smoothness}`;

export class Evidence implements Disposable {
  readonly #arena = new Arena();
  readonly #factor: Matrix;
  readonly #grams: Map<string, Float64Array>[];
  /** The coefficients less the priors' means, which are the present levels and constants. */
  readonly #centred: Float64Array;
  /** What the directions would measure if the misfits were all the unknowns' doing. */
  readonly #seen: Float64Array;
  readonly #across: readonly { count: number; squares: number }[];
  readonly #credits: readonly number[];

  /** Entries from `measured` on are conditions. */
  constructor(readonly projection: Projection, readonly measured: number) {
    const { fit, directions } = projection, { along, across } = projection.split(fit.misfits());
    this.#factor = [this.#arena.reserve(directions.length ** 2), directions.length];
    this.#grams = fit.unknowns.map(() => new Map());
    this.#centred = fit.coefficients.slice();
    for (const { start } of fit.unknowns) this.#centred[start] = 0;
    this.#seen = along.map((misfit, i) => dot(directions[i].slopes, this.#centred) - misfit);
    this.#across = across;
    this.#credits = fit.patches.step.model.data.map(({ values }, entry) =>
      entry < measured ? 1 : values.some((value) => value !== values[0]) ? CREDIT : 0
    );
  }

  /** The upper triangle of the covariance that a process of unit amplitude gives the directions. */
  #gram(unknown: Unknown, spectrum: Spectrum): Float64Array {
    const { directions, fit: { unknowns, system } } = this.projection, known = this.#grams[unknowns.indexOf(unknown)];
    const key = keyOf(spectrum), n = directions.length, { size } = unknown.series;
    if (known.has(key)) return known.get(key)!;
    using arena = new Arena();
    const a: Matrix = [arena.reserve(n * size), size], scaled = view(a[0], n * size), gram = arena.allocate(n * n);
    const roots = unknown.series.variances(spectrum).map(Math.sqrt);
    directions.forEach(({ slopes }, i) => {
      for (let m = 0, own = partOf(unknown, slopes); m < size; m++) scaled[i * size + m] = roots[m] * own[m];
    });
    const product = { size: [n, n, size], transpose: "b", symmetric: true } as const;
    if (n > 0) runOnce(system.engine, [new Program().multiply([gram, n], a, a, product)]);
    if (known.size >= KEPT) known.delete(known.keys().next().value!);
    return known.set(key, view(gram, n * n).slice()).get(key)!;
  }

  /** Factors the covariance of what the directions measure, and says whether that succeeded. */
  #factorise({ processes, noises }: Prior): Promise<boolean> {
    const { directions, fit: { unknowns, system } } = this.projection, n = directions.length;
    const covariance = view(this.#factor[0], n * n).fill(0);
    unknowns.forEach((unknown, u) => {
      const { size, amplitude } = processes[u], gram = this.#gram(unknown, processes[u]), variance = amplitude ** 2;
      const level = Float64Array.from(directions, ({ slopes }) => FREE * size * slopes[unknown.start]);
      for (let i = 0; i < n; i++) {
        for (let j = i, at = i * n + i; j < n; j++, at++) covariance[at] += variance * gram[at] + level[i] * level[j];
      }
    });
    directions.forEach(({ entry }, i) => covariance[i * n + i] += JITTER * covariance[i * n + i] + noises[entry] ** 2);
    return cholesky(system.engine, this.#factor, n);
  }

  /** Minus the logarithm of a prior's probability, given the measurements. */
  async cost(prior: Prior): Promise<number> {
    if (!await this.#factorise(prior)) return Infinity;
    const { directions } = this.projection, n = directions.length, factor = view(this.#factor[0], n * n);
    let cost = dot(this.#seen, choleskySolve(this.#factor, this.#seen.slice())) / 2;
    directions.forEach(({ entry }, i) => cost += this.#credits[entry] * Math.log(factor[i * n + i]));
    this.#across.slice(0, this.measured).forEach(({ count, squares }, entry) => {
      const noise = prior.noises[entry];
      // A few measurements can be met exactly, which is no reason to believe that they have no noise.
      cost += (count - 0.5) * Math.log(noise) + squares / noise ** 2 / 2;
    });
    cost += prior.processes.reduce((sum, process) => sum + implausibility(process), 0);
    return Number.isNaN(cost) ? Infinity : cost;
  }

  /**
   * Changes of the coefficients under a prior: `step` leads to the most probable ones, and `draw` to random ones that
   * are as likely as the truth, by Matheron's rule. They stand until the next prior is tried.
   */
  async posterior(prior: Prior): Promise<{ step: Float64Array; draw(random: Random): Float64Array } | undefined> {
    if (!await this.#factorise(prior)) return undefined;
    const { directions, fit } = this.projection, spread = deviations(fit.unknowns, prior);
    const explain = (seen: Float64Array): Float64Array => {
      const sum = new Float64Array(spread.length);
      choleskySolve(this.#factor, seen).forEach((amount, i) => {
        for (let m = 0, { slopes } = directions[i]; m < sum.length; m++) sum[m] += amount * slopes[m];
      });
      return sum.map((value, m) => value * spread[m] ** 2);
    };
    const step = explain(this.#seen.slice()).map((value, m) => value - this.#centred[m]);
    function draw(random: Random): Float64Array {
      const truth = spread.map((deviation) => deviation * normal(random));
      const seen = directions.map(({ entry, slopes }) => dot(slopes, truth) + prior.noises[entry] * normal(random));
      return explain(Float64Array.from(seen)).map((found, m) => step[m] + truth[m] - found);
    }
    return { step, draw };
  }

  [Symbol.dispose](): void {
    this.#arena[Symbol.dispose]();
  }
}
