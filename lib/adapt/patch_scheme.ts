/** One step by adaptive patches, as the controller's loop sees it. */
import { centreOf } from "../collocation/partition.ts";
import { LIMITS } from "../core/limits.ts";
import { estimateError, leftByCuts, type PatchError } from "../estimate/patch_error.ts";
import { carriedError, momentsIn } from "../estimate/patch_moments.ts";
import type { Leaf } from "../fit/patches/leaf.ts";
import { canHalve } from "../fit/patches/mesh.ts";
import { PatchFit } from "../fit/patches/patch_fit.ts";
import { squaresOf } from "../fit/patches/terms.ts";
import type { Step } from "../fit/step.ts";
import { fitConstants } from "../inverse/constants.ts";
import { inferFromPatches, stagesOf, weighData } from "../inverse/patch_data.ts";
import type { Model } from "../problem/model.ts";
import * as controller from "./controller.ts";
import type { Moments, Scheme, Solved, Target } from "./scheme.ts";

/** What one step hands to the next. */
interface Hint {
  readonly degree: number;
  readonly yardsticks: readonly number[];
}

/** The last estimate, and the cuts that it calls for. */
interface Estimated {
  readonly found: PatchError;
  readonly round: controller.Round;
  readonly moments: readonly Moments[];
  readonly yardsticks: readonly number[];
  readonly marks: ReadonlyMap<Leaf, readonly number[]>;
  /** The highest degree on offer, and that to go on with otherwise. */
  readonly offered: number;
  readonly after: number;
  readonly trouble: readonly number[];
}

const extentOf = ({ coordinates, fields }: Model): controller.Extent => ({
  dimensions: coordinates.length,
  fields: fields.length,
});

export class PatchScheme implements Scheme {
  #fit?: PatchFit;
  #solved = false;
  #last?: Estimated;
  /** The weights of the data that are still to come; the first is the present one. */
  #stages: number[];
  #work = 0;
  #least = 0;

  constructor(readonly step: Step, readonly hint?: Hint) {
    this.#stages = step.model.data.length > 0 ? stagesOf(step.model) : [];
  }

  /** The goal that the fit is held to, which with data may be stricter than the step's. */
  #goal({ goal }: Target): number {
    return this.#stages.length > 0 ? Math.min(goal, controller.WITH_DATA) : goal;
  }

  #begin(goal: number): PatchFit {
    const { step, hint } = this, { model, persistence, least } = step;
    const degree = Math.max(this.#least = controller.leastDegree(goal, extentOf(model)), hint?.degree ?? 0);
    const allowed = (hint?.yardsticks ?? least).map((size) =>
      controller.JOINED * goal * size / Math.sqrt(1 + persistence)
    );
    const fit = this.#fit = new PatchFit(step, { degree, allowed });
    fit.begin(() => this.#stages.length > 0 && weighData(fit.system, this.#stages[0], { byNoise: false }));
    return fit;
  }

  async solve(target: Target): Promise<void> {
    const goal = this.#goal(target), fit = this.#fit ?? this.#begin(goal), stages = this.#stages, last = this.#last;
    const relative = Math.min(1, ...last?.yardsticks.map((size, f) => size / fit.system.sizes[f]) ?? []);
    this.step.log.method = "least-squares";
    for (let holding = stages.length > 1 && last !== undefined && last.found.norm < controller.NEAR_DATA;;) {
      if (holding) stages.shift();
      if (stages.length > 0) {
        weighData(fit.system, stages[0], { byNoise: stages.length < 3 });
        fit.system.weigh("all");
      }
      const accuracy = stages.length > 1 ? controller.NEAR_DATA / 10 : goal * relative;
      const judged = stages.length > 0 && (holding || stages.length === 1) ? "data" : "all";
      this.#solved = await fit.fit(accuracy) &&
        await fitConstants(fit.system, { judged, accuracy, fit: () => fit.fit(accuracy / 10, { frozen: true }) });
      if (!holding || stages.length === 1) return;
    }
  }

  async estimate(target: Target): Promise<controller.Round> {
    const began = performance.now(), { log, persistence, span, model } = this.step, fit = this.#fit!, { system } = fit;
    const { leaves, unresolved } = system.mesh, goal = this.#goal(target), before = this.#last;
    const moments = momentsIn(system), yardsticks = target.yardsticks(moments);
    const found = await estimateError(system, { yardsticks, persistence });
    const error = Number.isFinite(found.norm + found.doubt) ? found.norm + found.doubt : Infinity;
    const marked = controller.mark(found.parts, { error, goal });
    const marks = new Map(marked.flatMap((leaf) => {
      const open = [...model.box.keys()].filter((k) => canHalve(leaves[leaf].box[k], model.box[k]));
      const axes = controller.axesToCut(open, leftByCuts(system, found.weights, { leaf, yardsticks }));
      return axes.length > 0 ? [[leaves[leaf], axes] as const] : [];
    }));
    const { degree } = fit, ending = leaves.filter(({ end }) => end);
    const spread = { degree, patches: leaves.length, marked: marked.length, contraction: found.contraction };
    const offered = controller.degreeOnOffer(spread, extentOf(model));
    const { ALLOWANCE } = controller;
    // Patches that are graded towards a rough start each fit about twice into the time before them.
    const depthOf = (some: readonly Leaf[]): number =>
      some.reduce((sum, { box }) => sum + (box.at(-1)![1] - span![0]) / (box.at(-1)![1] - box.at(-1)![0]), 0) /
      some.length;
    const round: controller.Round = {
      // Against a stricter goal, an error is that much larger.
      error: error * target.goal / goal,
      trusted: this.#solved && found.converged && !unresolved && this.#stages.length <= 1 && error < controller.LOST,
      solved: this.#solved && error < Infinity,
      rounded: found.residual < controller.ROUNDING && before !== undefined &&
        !(error < (before.found.norm + before.found.doubt) / 2),
      size: leaves.length * system.fitted,
      spent: Math.max(
        fit.work / ALLOWANCE.work,
        system.factors.memory / ALLOWANCE.memory,
        leaves.length / LIMITS.patches,
      ),
      depth: span ? Math.max(depthOf(ending), depthOf(leaves) / 2) : 1,
      canCut: marks.has(leaves[marked[0]]),
      raising: offered > degree ? Math.min(found.contraction, 0.99) ** ((offered - degree) / 2) : 1,
      sizes: moments.map(({ size }) => size),
    };
    this.#last = {
      found,
      round,
      moments,
      yardsticks,
      marks,
      offered,
      after: controller.degreeAfter(spread, this.#least),
      trouble: centreOf(leaves[marked[0]].box),
    };
    log.work += (fit.work - this.#work) / 1e9;
    this.#work = fit.work;
    log.estimateSeconds += (performance.now() - began) / 1000;
    log.fraction = Math.max(log.fraction, Math.min(Math.log(error) / Math.log(goal), 1) || 0);
    return round;
  }

  refine(remedy: "cut" | "raise", { goal }: Target): void {
    const fit = this.#fit!, { marks, round, found, offered, after } = this.#last!, { leaves } = fit.system.mesh;
    if (remedy === "raise") {
      const needed = Math.ceil(2 * Math.log(goal / 2 / round.error) / Math.log(Math.min(found.contraction, 0.99)));
      return fit.setDegree(Math.min(fit.degree + (needed > 1 ? needed : 1), offered));
    }
    // The worst first, for as long as there is room.
    const memory = fit.system.factors.memory / controller.ALLOWANCE.memory;
    let room = Math.min(LIMITS.patches, 1.2 * leaves.length / memory) - leaves.length;
    fit.cut(new Map([...marks].filter(([, axes], i) => (room -= 2 ** axes.length - 1) >= 0 || i === 0)), after);
  }

  #result(): Omit<Solved, "moments" | "errors" | "trusted"> {
    const { system, state } = this.#fit!,
      points = system.mesh.leaves.reduce((sum, { inside }) => sum + inside.count, 0);
    return { state, method: "least-squares", points, squares: squaresOf(system, state) };
  }

  async conclude(): Promise<Solved> {
    const began = performance.now(), fit = this.#fit!, { system, degree } = fit, { log, starts, seed } = this.step;
    const { found, round, moments, yardsticks, trouble, after } = this.#last!, patches = system.mesh.leaves.length;
    const total = await carriedError(system, found.weights, starts.at(-1)), own = system.norms.squares(found.weights);
    const errors = system.norms.squares(total).map((square, f) =>
      Math.sqrt(square) + (found.norm > 0 ? Math.sqrt(own[f]) / found.norm : yardsticks[f]) * found.doubt
    );
    const inference = this.#stages.length > 0 ? await inferFromPatches(system, seed) : undefined;
    log.estimateSeconds += (performance.now() - began) / 1000;
    log.choices.push(`Fitted ${patches === 1 ? "one patch" : `${patches} patches`} of degree ${degree}.`);
    const hint: Hint = { degree: after, yardsticks };
    return {
      ...{ ...this.#result(), moments, errors, inference, trouble, hint },
      error: total.every(Number.isFinite) ? fit.network(total) : undefined,
      trusted: round.trusted &&
        errors.every((error, f) => error < controller.LOST * Math.max(moments[f].size, 10 * (this.step.least[f] ?? 0))),
    };
  }

  draft(): Solved | undefined {
    const system = this.#fit?.system;
    if (!system?.rows || !system.x.every(Number.isFinite)) return undefined;
    const moments = momentsIn(system),
      last = this.#last,
      error = Math.min(last ? last.found.norm + last.found.doubt : 1, 1);
    return {
      ...this.#result(),
      moments,
      errors: moments.map(({ size }) => (error || 1) * size),
      trusted: false,
      trouble: last?.trouble,
    };
  }

  [Symbol.dispose](): void {
    this.#fit?.[Symbol.dispose]();
    this.#fit = undefined;
  }
}
