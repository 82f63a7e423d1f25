/** One step by adaptive patches, as the controller's loop sees it. */
import { counted } from "../core/errors.ts";
import type { Round } from "../driver/controller.ts";
import type { Scheme, Solved, Step, Target } from "../driver/scheme.ts";
import { DIED_AWAY, LOST } from "../driver/tuning.ts";
import { centreOf } from "../expression/cells.ts";
import { carriedError, momentsIn, vanishingIn, withStandIns } from "./estimate/carried.ts";
import { estimateError } from "./estimate/error.ts";
import { mayHide } from "./estimate/unseen.ts";
import { PatchFit, squaresOf } from "./fit/fit.ts";
import type { Pole } from "./fit/poles.ts";
import { fitConstants, movedJumps } from "./inverse/constants.ts";
import { DataFit } from "./inverse/data.ts";
import { type Estimated, UnseenRounds } from "./refine/corrections.ts";

import { type Degrees, degreesFor, mark, nextDegrees, type Point } from "./refine/marking.ts";
import { affordableDegree, cutsFor, refine, roomIn } from "./refine/refine.ts";
import { SteadySearch } from "./steady/search.ts";
import {
  ALLOWANCE,
  AUXILIARY,
  BESIDE_LAST,
  FALSE_MINIMUM,
  NEAR_DATA,
  NOISELIKE,
  RESIDUAL_FLOOR,
  STAGES,
  SUSPECTS,
  WITH_DATA,
} from "./tuning.ts";

/** What one step hands to the next, and the last to the report. */
export interface Hint {
  readonly degree: number;

  /** For each field that was zero but for its error, that error; 0 for the others. */
  readonly vanished?: readonly number[];
  readonly poles?: readonly Pole[];
  /** The strength of the nonlinear terms up to which continuation found solutions, if it was tried. */
  readonly reached?: number;
  /** The rate at which a disturbance of a steady state grows, if it is unstable. */
  readonly growthRate?: number;
}

export class PatchScheme implements Scheme {
  readonly #data?: DataFit;
  #fit?: PatchFit;
  #degrees!: Degrees;
  #solved = false;
  /** The last refinement was by cuts. */
  #cut = false;
  readonly #corners: Point[] = [];
  /** Of a nonlinear steady problem with nothing to fit but its fields. */
  #search?: SteadySearch;
  #unseen?: UnseenRounds;
  #vanishing: readonly boolean[];
  #last?: Estimated;
  /** The last round as plain data, for a refinement may be cut short at any point, as when memory runs out. */
  #kept?: Solved;

  constructor(readonly step: Step, readonly hint?: Hint) {
    this.#vanishing = step.model.fields.map((_, f) => Boolean(hint?.vanished?.[f]));
    if (step.model.data.length > 0) this.#data = new DataFit(step.model, step.followsData);
  }

  #goal({ goal }: Target): number {
    return this.#data ? Math.min(goal, WITH_DATA) : goal / (this.#unseen?.leverage ?? 1);
  }

  async #begin(goal: number): Promise<PatchFit> {
    const { step, hint } = this, { coordinates, fields } = step.model;
    this.#degrees = degreesFor(goal, { dimensions: coordinates.length, fields: fields.length });

    const degree = Math.max(this.#degrees.least, hint?.degree ?? 0);
    const fit = this.#fit = await PatchFit.open(step, degree);
    await fit.begin(() => this.#data?.weigh(fit.system));
    step.log.method = "least-squares";
    this.#unseen = new UnseenRounds(fit);
    if (!step.span && !this.#data && step.model.unknowns.length === 0 && !fit.system.mesh.layout.forms.linear) {
      // A stage's fields are held to their variation, but a level one has none.
      const stage: Target = {
        goal: STAGES.goal,
        errorScales: (moments) => moments.map(({ size, variation }) => Math.max(variation, STAGES.level * size)),
      };
      this.#search = new SteadySearch(fit, {
        estimate: (accepted) => this.#estimate(stage, accepted),
        cut: () => this.refine("cut", stage),
        accuracy: (goal) => goal * this.#strictness,
      });
    }
    return fit;
  }

  /** How much smaller than their sizes the fields' error scales were in the last round. */
  get #strictness(): number {
    const { sizes } = this.#fit!.system;
    return Math.min(1, ...this.#last?.errorScales.map((size, f) => size / sizes[f]) ?? []);
  }

  /** What Newton's method is held to, relative to the fields' sizes. */
  #accuracy(goal: number): number {
    const last = this.#last;
    const loose = last && this.#cut && !this.step.span && !this.#data ? BESIDE_LAST * Math.min(last.found.error, 1) : 0;
    return Math.max(goal, loose) * this.#strictness;
  }

  async solve(target: Target): Promise<void> {
    const goal = this.#goal(target), fit = this.#fit ?? await this.#begin(goal), last = this.#last;
    const accuracy = this.#accuracy(goal);
    if (this.#data) {
      const resolved = last !== undefined && last.found.norm < NEAR_DATA;
      this.#solved = await this.#data.fit(fit, { accuracy, resolved });
      return;
    }
    const search = this.#search;
    const run = (): Promise<boolean> =>
      this.step.model.unknowns.length > 0
        ? fitConstants(fit, { judged: "all", accuracy })
        : fit.fit(accuracy, search?.hasRemedy ? { patience: "some" } : {});
    if (search && !last) await search.begin();
    if (
      !(search?.hasRemedy && last && last.patches > FALSE_MINIMUM.patches && last.found.error > FALSE_MINIMUM.error)
    ) {
      this.#solved = await run();
      if (!last && await fit.leaveZero()) this.#solved = await run();
      if (this.#solved || !search?.hasRemedy) return;
    }
    this.#solved = true;
    if (!await search.remedy()) this.#last = undefined;
    this.#solved = await fit.fit(this.#accuracy(goal));
  }

  /** The error, and what it is relative to. It is estimated again if that shows other fields to vanish than were taken to. */
  async #measure(target: Target): Promise<Pick<Estimated, "found" | "moments" | "errorScales">> {
    const { model, least } = this.step, fit = this.#fit!, { system } = fit, own = momentsIn(fit);
    const hidden = model.fields.map((name) => model.auxiliary.includes(name)), handed = this.hint?.vanished;
    for (let again = false;; again = true) {
      const moments = withStandIns(own, system, this.#vanishing);
      const errorScales = target.errorScales(moments).map((size, f) => hidden[f] ? size / AUXILIARY : size);
      const found = await estimateError(system, { errorScales, goal: this.#goal(target) });
      const vanishing = vanishingIn(system, { moments: own, error: found.weights }, { least, handed });
      if (again || vanishing.every((is, f) => is === this.#vanishing[f])) return { found, moments, errorScales };
      this.#vanishing = vanishing;
    }
  }

  async estimate(target: Target): Promise<Round> {
    const round = await this.#estimate(target);
    if (!await this.#search?.leaveIfUnstable(round, target.goal)) return round;
    this.#last = undefined;
    this.#solved = await this.#fit!.fit(this.#accuracy(target.goal));
    return await this.estimate(target);
  }

  async #estimate(target: Target, accepted: number = this.#goal(target)): Promise<Round> {
    const began = performance.now(),
      { log } = this.step,
      fit = this.#fit!,
      { system, degree } = fit;
    const { mesh, mesh: { leaves } } = system, goal = this.#goal(target), before = this.#last?.found;
    const { found, moments, errorScales } = await this.#measure(target), { error, contraction } = found;
    const marked = mark(found.parts, { error, goal, contractions: found.contractions }), worst = leaves[marked[0]];
    const marks = cutsFor(system, marked, { found, errorScales, goal, corners: this.#corners });
    const degrees = nextDegrees({ degree, patches: leaves.length, marked: marked.length, contraction }, this.#degrees);
    degrees.offered = affordableDegree(fit, degrees.offered);

    const strictness = Math.min(1, ...errorScales.map((size, f) => size / system.sizes[f]));
    const round: Round = {
      // Against a stricter goal, an error is that much larger.
      error: error * target.goal / goal,
      trusted: this.#solved && found.trusted && !mesh.unresolved && (this.#data?.held ?? true) && error < LOST,
      solved: this.#solved && error < Infinity && !found.unstable,
      rounded: found.residual < RESIDUAL_FLOOR && contraction > NOISELIKE && before !== undefined &&
        !(error < before.error / 2) && !mesh.unresolved &&
        !found.unstable,
      residual: found.residual / strictness,
      size: leaves.length * system.fitted,
      spent: (fit.work - (this.#search?.credit ?? 0)) / ALLOWANCE.work,
      full: roomIn(fit) < 1 || mesh.unresolved !== undefined,

      canCut: marks.has(worst),
      raising: contraction ** ((degrees.offered - degree) / 2),
    };
    this.#last = {
      found,
      patches: leaves.length,
      round,
      moments,
      errorScales,
      marks,
      contraction,
      ...degrees,

      trouble: centreOf(mesh.unresolved ?? worst.box),
    };
    this.#last = this.#unseen!.calibrated(this.#last);
    if ((error <= accepted || round.rounded) && mayHide(system)) {
      this.#last = this.#unseen!.corrected(this.#last, goal);
    }
    log.estimateSeconds += (performance.now() - began) / 1000;
    log.fraction = Math.max(log.fraction, Math.min(Math.log(error) / Math.log(goal), 1) || 0);
    return this.#last.round;
  }

  async refine(remedy: "cut" | "raise", { goal }: Target): Promise<void> {
    this.#cut = remedy === "cut";
    if (!this.step.starts.at(-1)?.state) this.#kept = this.#asItStands();
    if (!this.step.span) this.#fit!.findPoles([...this.#last!.marks.keys()].slice(0, SUSPECTS));
    await refine(this.#fit!, this.#last!, { remedy, goal });
  }

  #result(): Omit<Solved, "moments" | "errors" | "trusted"> {
    const { system, state } = this.#fit!,
      points = system.mesh.leaves.reduce((sum, { inside }) => sum + inside.count, 0);
    return { state, method: "least-squares", points, squares: squaresOf(system, state), trouble: this.#last?.trouble };
  }

  async conclude(): Promise<Solved> {
    const began = performance.now(), fit = this.#fit!, { system } = fit, { log, starts, seed, least } = this.step;
    const { found, round, moments, errorScales, after, switched } = this.#last!,
      { reached, growthRate } = this.#search ?? {};
    const remainder = found.remainder + (this.#unseen!.leverage - 1) * found.error;
    const { weights, ...carried } = await carriedError(system, { ...found, remainder }, {
      start: starts.at(-1),
      errorScales,
    });
    const inferred = await this.#data?.infer(system, seed), moved = movedJumps(this.step.model);
    const inference = inferred && moved ? { ...inferred, warnings: [moved] } : inferred;
    log.estimateSeconds += (performance.now() - began) / 1000;
    log.choices.push(`Fitted ${counted(system.mesh.leaves.length, "patch")} of degree ${fit.degree}.`);
    const small = carried.errors.every((error, f) =>
      error < LOST * Math.max(moments[f].size, errorScales[f], (least[f] ?? 0) / DIED_AWAY)
    );
    return {
      ...{ ...this.#result(), moments, ...carried, inference, trusted: round.trusted && small && !moved && !switched },
      ...switched && { missed: "field-switch", trouble: centreOf(switched) },
      error: weights.every(Number.isFinite) ? fit.network(weights) : undefined,
      hint: {
        degree: after,

        ...this.#vanishing.includes(true) && { vanished: carried.errors.map((all, f) => this.#vanishing[f] ? all : 0) },
        ...fit.poles.length > 0 && { poles: fit.poles },
        ...reached && { reached },
        ...growthRate && { growthRate },
      } satisfies Hint,
    };
  }

  get hasDraft(): boolean {
    return this.#kept !== undefined;
  }

  draft(): Solved | undefined {
    return this.#kept ?? this.#asItStands();
  }

  #asItStands(): Solved | undefined {
    const fit = this.#fit;
    if (!fit?.system.rows || !fit.system.x.every(Number.isFinite)) return undefined;
    const moments = momentsIn(fit), error = fit.stage ? 1 : Math.min(this.#last?.found.error ?? 1, 1);
    return { ...this.#result(), moments, errors: moments.map(({ size }) => error * size), trusted: false };
  }

  [Symbol.dispose](): void {
    this.#fit?.[Symbol.dispose]();
    this.#fit = undefined;
  }
}
