/**
 * Gauss-Newton on the coefficients of unknown functions, with the patches refitted at each move. Every step takes the
 * prior that the measurements favour, so the functions are smoothed as far as those ask.
 */
import { seededRandom } from "../core/random.ts";
import { addScaled, dot, rms, sumOfSquares } from "../core/vectors.ts";
import type { PatchFit } from "../fit/patches/patch_fit.ts";
import type { PatchSystem } from "../fit/patches/system.ts";
import { sampleInterior } from "../problem/points.ts";
import { isInReach } from "./constants.ts";
import type { Sampling } from "./cosine_series.ts";
import { Evidence } from "./evidence.ts";
import { deviations, OPENING, type Prior } from "./prior.ts";
import { PriorSearch } from "./prior_search.ts";
import { Projection } from "./projection.ts";
import { partOf, TiedFit, unknownsOf } from "./tied_fit.ts";
import type { Tied } from "./ties.ts";

/** The points over which a function is averaged. */
const POINTS = 400;
/** The noise is taken to be at least this many times the error of the patches. */
const ABOVE_ERROR = 3;
/** Far from the fit, the noise is taken to be up to this part of the misfit, which damps the step (Hanke, 1997). */
const DAMPING = 0.3;
/** A step changes no logarithm by more than this. */
const REACH = 1.5;
const SHORTEST = 1 / 64;
/** Slopes are taken again after a field has moved by this part of its size, or the misfits have strayed from them. */
const MOVED = 0.1;
/** One in χ², or in minus twice the logarithm of a probability, is what chance does. */
const CHANCE = 1;
/** The most times that a prior calls for more directions, and those for another prior, within one step. */
const PASSES = 4;
/** Directions that were found for this much more noise mix large responses with small ones, which rounding then hides. */
const FINER = 1e-3;
/** So many draws tell an error to a factor of two. */
const DRAWS = 3;

export class FunctionFit {
  readonly fit: TiedFit;
  /** For each unknown, at points that are spread over the region. */
  readonly samplings: readonly Sampling[];
  readonly points: ReturnType<typeof sampleInterior>;
  prior?: Prior;
  /** The least noise of each entry of the model's `data`. */
  floors: number[] = [];
  /** The last step was within chance, or could not be taken. */
  state: "moving" | "settled" | "stuck" = "moving";
  projection?: Projection;
  /** The patches, weights and floors at which the projection's slopes were taken. */
  #taken?: Pick<PatchSystem, "jacobian" | "x"> & { floors: readonly number[] };

  /** The first `measured` entries of the model's `data` are measurements. Directions are sought while `affordable`. */
  constructor(patches: PatchFit, tied: Tied, readonly limits: { measured: number; affordable(): boolean }) {
    this.fit = new TiedFit(patches, unknownsOf(tied));
    this.points = sampleInterior(tied.model, { count: POINTS, seed: 0 });
    this.samplings = this.fit.unknowns.map(({ series }) => series.at(this.points, POINTS));
  }

  /** The last prior, or a first one, at the present sizes and above the floors. */
  #updated(misfits: readonly Float64Array[]): Prior {
    const { fit, fit: { system }, prior, floors } = this, { model } = system.mesh.layout;
    const processes = fit.unknowns.map((unknown, u) => {
      const { tie, series } = unknown, own = rms(fit.valuesOf(unknown, this.samplings[u]));
      const otherwise = tie
        ? system.sizes[model.fields.indexOf(tie.field)]
        : model.unknowns.at(u - fit.unknowns.length)!.guess;
      const size = fit.signs.has(unknown) ? 1 : tie?.whole ? own || otherwise : Math.max(own, Math.abs(otherwise)) || 1;
      const first = { amplitude: size, smoothness: OPENING.smoothness, lengths: series.axes.map(() => OPENING.length) };
      return { ...tie && prior?.processes[u] || first, size };
    });
    const noises = floors.map((floor, entry) =>
      entry < this.limits.measured ? Math.max(prior?.noises[entry] ?? rms(misfits[entry]), floor) : floor
    );
    return { processes, noises };
  }

  /** Chooses the prior. `errors` are those of the patches, as a root mean square for each field. */
  async #choose(errors: readonly number[]): Promise<Evidence> {
    const { fit, fit: { system, patches: { step } }, limits: { measured, affordable } } = this, { model } = step;
    const misfits = fit.misfits();
    this.floors = model.data.map(({ field, values }, entry) => {
      const misfit = rms(misfits[entry]), f = model.fields.indexOf(field);
      return Math.max(ABOVE_ERROR * errors[f], misfit * Math.min(DAMPING, misfit / (rms(values) || system.sizes[f])));
    });
    const taken = this.#taken,
      isFiner = this.floors.some((floor, entry) => taken && floor < FINER * taken.floors[entry]);
    if (!this.projection || taken?.jacobian !== system.jacobian || isFiner) {
      this.projection = new Projection(fit, seededRandom(step.seed));
      this.#taken = { jacobian: system.jacobian, x: system.x, floors: this.floors };
    }
    this.prior = this.#updated(misfits);
    await this.projection.extend(this.prior, affordable);
    for (let pass = 1;; pass++) {
      using held = new DisposableStack();
      const evidence = held.use(new Evidence(this.projection, measured)),
        search = new PriorSearch(evidence, this.floors);
      const before = await search.weigh(this.prior), best = await search.climb(this.prior);
      const isBetter = 2 * (before.cost - best.cost) > CHANCE;
      if (isBetter) this.prior = best.prior;
      if (isBetter && pass < PASSES && await this.projection.extend(this.prior, affordable)) continue;
      held.move();
      return evidence;
    }
  }

  /** For each field, roughly the root mean square of the error that the noise causes, if the prior is right. */
  async roughErrors(): Promise<number[] | undefined> {
    using evidence = new Evidence(this.projection!, this.limits.measured);
    const posterior = await evidence.posterior(this.prior!), random = seededRandom(this.fit.patches.step.seed);
    return posterior && await this.fit.effectOf(Array.from({ length: DRAWS }, () => posterior.draw(random)));
  }

  /** Whether the linearisation can be believed over so long a step. */
  #isInReach(step: Float64Array): boolean {
    const { unknowns, signs, coefficients, patches: { step: { model } } } = this.fit;
    return unknowns.every((unknown, u) => {
      const { tie, start } = unknown;
      if (!tie) return isInReach(coefficients[start], -step[start], model.unknowns.at(u - unknowns.length)!.guess);
      return !signs.has(unknown) || this.samplings[u].values(partOf(unknown, step)).every((z) => Math.abs(z) <= REACH);
    });
  }

  /** Takes one step. The patches are fitted to `accuracy`, and have these `errors`. */
  async step({ errors, accuracy }: { errors: readonly number[]; accuracy: number }): Promise<void> {
    using evidence = await this.#choose(errors);
    const { fit, fit: { system, patches, coefficients } } = this, { projection } = evidence, prior = this.prior!;
    const step = (await evidence.posterior(prior))?.step, spread = deviations(fit.unknowns, prior);
    this.state = "stuck";
    if (!step?.every(Number.isFinite)) return;
    const noises = projection.directions.map(({ entry }) => prior.noises[entry]);
    const seen = (): Float64Array => projection.split(fit.misfits()).along.map((misfit, i) => misfit / noises[i]);
    const centred = coefficients.slice(), first = seen();
    for (const { start } of fit.unknowns) centred[start] = 0;
    const penalty = (length: number): number =>
      sumOfSquares(addScaled(centred, length, step).map((value, m) => value / spread[m] || 0));
    const change = first.map((_, i) => dot(projection.directions[i].slopes, step) / noises[i]);
    const before = sumOfSquares(first) + penalty(0),
      promised = before - sumOfSquares(addScaled(first, 1, change)) - penalty(1);
    if (promised < CHANCE) return void (this.state = "settled");

    const { x } = system, response = await fit.respond(step);
    let longest = 1;
    while (!this.#isInReach(step.map((value) => longest * value))) longest /= 2;
    for (let length = longest; length >= SHORTEST * longest; length /= 2) {
      fit.moveTo(addScaled(coefficients, length, step), addScaled(x, length, response.x));
      const solved = await patches.fit(accuracy), reached = seen();
      if (!solved || !(sumOfSquares(reached) + penalty(length) < before)) continue;
      const strayed = sumOfSquares(addScaled(reached, -1, addScaled(first, length, change))) > CHANCE;
      const moved = system.normOf(addScaled(system.x, -1, this.#taken!.x)) > MOVED;
      if ((strayed || moved) && !system.mesh.layout.forms.linear) this.#taken = undefined;
      return void (this.state = "moving");
    }
    fit.moveTo(coefficients, x);
    // Old slopes may have been at fault.
    if (this.#taken!.x !== x) [this.#taken, this.state] = [undefined, "moving"];
  }
}
