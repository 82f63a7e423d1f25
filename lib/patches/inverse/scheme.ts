/**
 * A problem whose data decide whole functions. Patches solve it for the functions as they stand, and are refined until
 * their error is lost in the noise. Whenever it is, the functions move.
 */
import type { Round } from "../../driver/controller.ts";
import type { Scheme, Solved, Step, Target } from "../../driver/scheme.ts";
import { FLOOR } from "../../driver/tuning.ts";
import { inHalf } from "../../geometry/partition.ts";
import { rms } from "../../numerics/vectors.ts";
import { type Tied, tiedOf } from "../../problem/rewrite/ties.ts";
import type { PatchFit } from "../fit/fit.ts";
import { PatchScheme } from "../scheme.ts";
import { ALLOWANCE, WITH_DATA } from "../tuning.ts";
import type { Steered } from "./data.ts";
import { FunctionFit, uncertaintyOf } from "./function_fit.ts";
import { takeFirstLevels } from "./tied_fit.ts";
import { ALLOWED, FIRST_HALVINGS, LEAST_SIZE, MOST_STEPS, SEEKING } from "./tuning.ts";

export class FunctionScheme implements Scheme {
  readonly #tied: Tied;
  readonly #patches: PatchScheme;
  /** For each field. */
  readonly #isFunction: readonly boolean[];
  #functions?: FunctionFit;
  /** The error that each field's patches may have, relative to its error scale. */
  #allowed: number[];
  #errorScales?: readonly number[];
  #round!: Round;
  #steps = 0;

  constructor(readonly step: Step) {
    this.#tied = tiedOf(step.model)!;
    const model: Steered = { ...this.#tied.model, refit: (patches) => this.#refit(patches) };
    // The first levels can leave a field at zero, whose size only its measurements then tell.
    const least = model.fields.map((name) =>
      Math.max(0, ...model.data.map(({ field, values }) => field === name ? LEAST_SIZE * rms(values) : 0))
    );
    this.#patches = new PatchScheme({ ...step, model, least });
    this.#isFunction = model.fields.map((name) => this.#tied.ties.some(({ field, whole }) => whole && field === name));
    this.#allowed = model.fields.map(() => ALLOWED.most);
  }

  get #accuracy(): number {
    const { sizes } = this.#functions!.fit.system;
    return 0.1 * Math.min(...this.#allowed.map((part, f) => part * (this.#errorScales?.[f] ?? sizes[f]) / sizes[f]));
  }

  async #begin(patches: PatchFit): Promise<FunctionFit> {
    const { coordinates, data } = this.step.model, affordable = (): boolean => patches.work < SEEKING * ALLOWANCE.work;
    const functions = new FunctionFit(patches, this.#tied, { measured: data.length, affordable });
    await takeFirstLevels(functions.fit);
    const axes = [...coordinates.keys()].filter((k) =>
      this.#tied.ties.some((tie) => tie.coordinates.includes(coordinates[k]))
    );
    for (let i = 0; i < FIRST_HALVINGS[coordinates.length - 1] && axes.length > 0; i++) {
      const cuts = inHalf(axes);
      await patches.cut(new Map(patches.system.mesh.leaves.map((leaf) => [leaf, cuts])), patches.degree);
    }
    return functions;
  }

  async #refit(patches: PatchFit): Promise<boolean> {
    const functions = this.#functions ??= await this.#begin(patches);
    functions.fit.moveTo(functions.fit.coefficients);
    functions.state = "moving";
    return await patches.fit(this.#accuracy);
  }

  /** What the patches are held to. Their goal sets their degree, and the error scales their error. */
  #inner({ errorScales }: Target): Target {
    return {
      goal: WITH_DATA,
      errorScales: (moments) => {
        this.#errorScales = errorScales(moments).map((size, f) => this.#isFunction[f] ? moments[f].size : size);
        return this.#errorScales.map((size, f) => size * this.#allowed[f] / WITH_DATA);
      },
    };
  }

  /** Moves the functions, and takes from the noise that this finds what error the patches may have. */
  async #move({ goal }: Target): Promise<void> {
    const functions = this.#functions!, { fields, data } = this.step.model, sizes = this.#errorScales!;
    const excess = this.#steps > 0 ? Math.max(this.#round.error / WITH_DATA, 1) : 1;
    const errors = sizes.map((size, f) => size * this.#allowed[f] * excess);
    await functions.step({ errors, accuracy: this.#accuracy });
    if (++this.#steps >= MOST_STEPS && functions.state === "moving") functions.state = "stuck";
    const means = data.map(({ field, values }, entry) =>
      functions.prior!.noises[entry] / Math.sqrt(values.length) / sizes[fields.indexOf(field)]
    );
    const least = Math.max(ALLOWED.ofNoise * Math.min(...means), goal / ALLOWED.amplified, 10 * FLOOR);
    const allowed = this.#isFunction.map((is) => Math.min(is ? ALLOWED.ofFunction * least : least, ALLOWED.most));
    if (!allowed.some((part, f) => part < this.#allowed[f] / 2) || excess > 1) return;
    // Exact data would ask for all the digits that there are.
    if ((await functions.roughErrors())?.every((error, f) => error <= ALLOWED.ofGoal * goal * sizes[f])) return;
    this.#allowed = allowed;
    if (this.#steps < MOST_STEPS) functions.state = "moving";
  }

  solve(target: Target): Promise<void> {
    return this.#patches.solve(this.#inner(target));
  }

  async estimate(target: Target): Promise<Round> {
    for (;; await this.#move(target)) {
      const round = this.#round = await this.#patches.estimate(this.#inner(target));
      // Patches that suit the first levels need not suit the functions.
      if (this.#steps === 0 || round.error <= WITH_DATA && this.#functions!.state === "moving") continue;
      return { ...round, error: round.error * target.goal / WITH_DATA };
    }
  }

  refine(remedy: "cut" | "raise", target: Target): Promise<void> {
    return this.#patches.refine(remedy, this.#inner(target));
  }

  /** Without the term of the ties. */
  #shown(solved: Solved): Solved {
    return { ...solved, squares: solved.squares.slice(0, -1) };
  }

  async conclude(target: Target): Promise<Solved> {
    const functions = this.#functions!;
    // The patches can be refined no further, so their error counts as noise.
    while (functions.state === "moving" && this.#round.error < Infinity) {
      await this.#move(target);
      this.#round = await this.#patches.estimate(this.#inner(target));
    }
    const solved = this.#shown(await this.#patches.conclude());
    const uncertain = functions.prior && await uncertaintyOf(functions);
    const trusted = solved.trusted && uncertain !== undefined && functions.state === "settled";
    return { ...solved, trouble: uncertain?.trouble ?? solved.trouble, inference: uncertain?.inference, trusted };
  }

  get hasDraft(): boolean {
    return this.#patches.hasDraft;
  }

  draft(): Solved | undefined {
    const draft = this.#patches.draft();
    return draft && { ...this.#shown(draft), errors: draft.moments.map(({ size }) => size) };
  }

  [Symbol.dispose](): void {
    this.#patches[Symbol.dispose]();
  }
}
