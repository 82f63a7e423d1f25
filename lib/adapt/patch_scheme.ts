/** One step by adaptive patches, as the controller's loop sees it. */
import { centreOf } from "../collocation/partition.ts";
import { counted } from "../core/wording.ts";
import { estimateError, type PatchError } from "../estimate/patch_error.ts";
import { leaningOf, leftByCuts } from "../estimate/patch_modes.ts";
import { carriedError, momentsIn } from "../estimate/patch_moments.ts";
import { PatchFit } from "../fit/patches/patch_fit.ts";
import { squaresOf } from "../fit/patches/terms.ts";
import type { Step } from "../fit/step.ts";
import { fitConstants } from "../inverse/constants.ts";
import { movedJumps } from "../inverse/moved_jumps.ts";
import { DataFit } from "../inverse/patch_data.ts";
import { ALLOWANCE, AUXILIARY, DIED_AWAY, JOINED, LOST, NEAR_DATA, ROUNDING, WITH_DATA } from "./constants.ts";
import type { Round } from "./controller.ts";
import { cutsOf, type Degrees, degreesFor, mark, nextDegrees } from "./marking.ts";
import { refine, type Refinement, roomIn } from "./refine.ts";
import type { Moments, Scheme, Solved, Target } from "./scheme.ts";

/** What one step hands to the next. */
interface Hint {
  readonly degree: number;
  readonly yardsticks: readonly number[];
}

interface Estimated extends Refinement {
  readonly found: PatchError;
  readonly moments: readonly Moments[];
  readonly yardsticks: readonly number[];
}

export class PatchScheme implements Scheme {
  readonly #data?: DataFit;
  #fit?: PatchFit;
  #degrees!: Degrees;
  #solved = false;
  #last?: Estimated;

  constructor(readonly step: Step, readonly hint?: Hint) {
    if (step.model.data.length > 0) this.#data = new DataFit(step.model);
  }

  #goal({ goal }: Target): number {
    return this.#data ? Math.min(goal, WITH_DATA) : goal;
  }

  #begin(goal: number): PatchFit {
    const { step, hint } = this, { model: { coordinates, fields }, persistence, least } = step;
    this.#degrees = degreesFor(goal, { dimensions: coordinates.length, fields: fields.length });
    const allowed = (hint?.yardsticks ?? least).map((size) => JOINED * goal * size / Math.sqrt(1 + persistence));
    const fit = this.#fit = new PatchFit(step, { degree: Math.max(this.#degrees.least, hint?.degree ?? 0), allowed });
    fit.begin(() => this.#data?.weigh(fit.system));
    step.log.method = "least-squares";
    return fit;
  }

  async solve(target: Target): Promise<void> {
    const goal = this.#goal(target), fit = this.#fit ?? this.#begin(goal), last = this.#last;
    const accuracy = goal * Math.min(1, ...last?.yardsticks.map((size, f) => size / fit.system.sizes[f]) ?? []);
    if (this.#data) {
      const resolved = last !== undefined && last.found.norm < NEAR_DATA;
      this.#solved = await this.#data.fit(fit, { accuracy, resolved });
      return;
    }
    this.#solved = await fitConstants(fit, { judged: "all", accuracy });
    if (!last && fit.leaveZero()) this.#solved = await fitConstants(fit, { judged: "all", accuracy });
  }

  async estimate(target: Target): Promise<Round> {
    const began = performance.now(),
      { log, persistence, model } = this.step,
      fit = this.#fit!,
      { system, degree } = fit;
    const { mesh, mesh: { leaves } } = system, goal = this.#goal(target), before = this.#last?.found;
    const moments = momentsIn(fit), hidden = model.fields.map((name) => model.auxiliary.includes(name));
    const yardsticks = target.yardsticks(moments).map((size, f) => hidden[f] ? size / AUXILIARY : size);
    const found = await estimateError(system, { yardsticks, persistence, goal }), { error, contraction } = found;
    const marked = mark(found.parts, { error, goal }), worst = leaves[marked[0]];
    const marks = new Map(marked.flatMap((leaf) => {
      const read = [system, found.guide, { leaf, yardsticks }] as const;
      const cuts = cutsOf(mesh.openAxes(leaves[leaf]), {
        left: leftByCuts(...read),
        leaning: leaningOf(...read),
        contraction: found.contractions[leaf],
        still: (axis, side) => mesh.holdsStill(leaves[leaf], axis, side),
      });
      return cuts.length > 0 ? [[leaves[leaf], cuts] as const] : [];
    }));
    const degrees = nextDegrees({ degree, patches: leaves.length, marked: marked.length, contraction }, this.#degrees);
    const round: Round = {
      // Against a stricter goal, an error is that much larger.
      error: error * target.goal / goal,
      trusted: this.#solved && found.converged && !mesh.unresolved && (this.#data?.held ?? true) && error < LOST,
      solved: this.#solved && error < Infinity && !found.unstable,
      rounded: found.residual < ROUNDING && before !== undefined && !(error < before.error / 2) && !mesh.unresolved &&
        !found.unstable,
      size: leaves.length * system.fitted,
      spent: fit.work / ALLOWANCE.work,
      full: roomIn(fit) < 1 || mesh.unresolved !== undefined,
      depth: mesh.depth,
      canCut: marks.has(worst),
      raising: contraction ** ((degrees.offered - degree) / 2),
      moments,
    };
    this.#last = {
      found,
      round,
      moments,
      yardsticks,
      marks,
      contraction,
      ...degrees,
      trouble: centreOf(mesh.unresolved ?? worst.box),
    };
    log.estimateSeconds += (performance.now() - began) / 1000;
    log.fraction = Math.max(log.fraction, Math.min(Math.log(error) / Math.log(goal), 1) || 0);
    return round;
  }

  refine(remedy: "cut" | "raise", { goal }: Target): void {
    refine(this.#fit!, this.#last!, { remedy, goal });
  }

  #result(): Omit<Solved, "moments" | "errors" | "trusted"> {
    const { system, state } = this.#fit!,
      points = system.mesh.leaves.reduce((sum, { inside }) => sum + inside.count, 0);
    return { state, method: "least-squares", points, squares: squaresOf(system, state), trouble: this.#last?.trouble };
  }

  async conclude(): Promise<Solved> {
    const began = performance.now(), fit = this.#fit!, { system } = fit, { log, starts, seed, least } = this.step;
    const { found, round, moments, yardsticks, after } = this.#last!;
    const { weights, ...carried } = await carriedError(system, found, { start: starts.at(-1), yardsticks });
    const inferred = await this.#data?.infer(system, seed), moved = movedJumps(this.step.model);
    const inference = inferred && moved ? { ...inferred, warnings: [moved] } : inferred;
    log.estimateSeconds += (performance.now() - began) / 1000;
    log.choices.push(`Fitted ${counted(system.mesh.leaves.length, "patch")} of degree ${fit.degree}.`);
    const small = carried.errors.every((error, f) =>
      error < LOST * Math.max(moments[f].size, yardsticks[f], (least[f] ?? 0) / DIED_AWAY)
    );
    return {
      ...{ ...this.#result(), moments, ...carried, inference, trusted: round.trusted && small && !moved },
      error: weights.every(Number.isFinite) ? fit.network(weights) : undefined,
      hint: { degree: after, yardsticks } satisfies Hint,
    };
  }

  draft(): Solved | undefined {
    const fit = this.#fit;
    if (!fit?.system.rows || !fit.system.x.every(Number.isFinite)) return undefined;
    const moments = momentsIn(fit), error = Math.min(this.#last?.found.error ?? 1, 1);
    return { ...this.#result(), moments, errors: moments.map(({ size }) => error * size), trusted: false };
  }

  [Symbol.dispose](): void {
    this.#fit?.[Symbol.dispose]();
    this.#fit = undefined;
  }
}
