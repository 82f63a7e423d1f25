/** The way to a nonlinear steady solution: from the user's guess if there is one, and otherwise to the state that is stable. */
import type { Round } from "../../driver/controller.ts";
import { isJump } from "../../expression/switches.ts";
import { leaves, nodes } from "../../expression/walk.ts";
import { addScaled } from "../../numerics/vectors.ts";
import { type Inertia, inertiaOf, isConstrained } from "../../problem/inertia.ts";
import { hasTooMany } from "../../problem/rewrite/ties.ts";
import type { State } from "../../solution/sample.ts";
import { mayHide, narrowFeatureIn } from "../estimate/unseen.ts";
import type { PatchFit } from "../fit/fit.ts";
import type { Forms } from "../mesh/forms.ts";
import { KNOWN, RELAXING } from "../tuning.ts";
import { continuation, movesIn, type Refiner, relax } from "./continuation.ts";
import { canEase, type FieldFeature } from "./homotopy.ts";
import { type Growth, growthIn, ratesOf } from "./stability.ts";

/** Whether some slope or jump depends on a field's own value. A problem that is nonlinear in its derivatives alone is seldom in doubt. */
function mayHaveBranches({ equations, boundary }: Forms): boolean {
  return [equations, ...boundary.values()].some(({ outputs, residuals }) =>
    leaves([...outputs.slice(residuals.length), ...nodes(residuals).filter(isJump)]).some((leaf) =>
      leaf.kind === "field" && leaf.by === ""
    )
  );
}

export class SteadySearch {
  /** The strength of the nonlinear terms up to which continuation found solutions, if it was tried. */
  reached?: number;
  /** The work of relaxing, and of a continuation that got through, which is not held against the refinement that follows. */
  credit = 0;
  /** The rate at which a disturbance of the state grows, if the last look found one that does. */
  growthRate?: number;
  readonly #inertia: readonly Inertia[];
  readonly #start: State;
  /** Conditions beyond those that are needed, such as a pressure along a wall, hold for one solution and for no disturbance. */
  readonly #hasModes: boolean;
  #canRelax: boolean;
  #canContinue: boolean;
  #canWiden: boolean;
  #feature?: FieldFeature;
  #departures = 0;
  /** The last state whose stability was looked at. */
  #seen?: State;

  /** `fit` holds its first guess. */
  constructor(readonly fit: PatchFit, readonly refiner: Refiner) {
    const { system, step: { model } } = fit;
    this.#inertia = inertiaOf(model, system.norms.means(system.x));
    this.#start = fit.state;
    this.#hasModes = this.#inertia.length > 0 && !hasTooMany(model.stated ?? model);
    // Each step of a flow would cost a whole solve, so it relaxes only from a state that proves unstable.
    this.#canRelax = this.#inertia.length > 0 && !isConstrained(model, this.#inertia);
    this.#canContinue = canEase(model);
    this.#canWiden = mayHide(system);
  }

  /** Whether there is a better remedy than more of Newton's method. */
  get hasRemedy(): boolean {
    return this.#canRelax || this.#canContinue || this.#canWiden;
  }

  async #credited(way: () => Promise<boolean>, choice: string, isFirstResort = false): Promise<boolean> {
    const { fit } = this, { work } = fit, gotThrough = await way();
    if (gotThrough || isFirstResort) this.credit += fit.work - work;
    if (gotThrough) fit.step.log.choices.push(choice);
    return gotThrough;
  }

  #relax(rate: number): Promise<boolean> {
    const way = async (): Promise<boolean> => {
      const { hasRested, feature } = await relax(this.fit, this.refiner, { inertia: this.#inertia, rate });
      this.#feature ??= feature;
      return hasRested;
    };
    return this.#credited(way, "Relaxed in pseudo-time.", true);
  }

  /** Takes the fit near to the solution that is wanted, where Newton's method might find another. */
  async begin(): Promise<void> {
    const { step, system: { mesh: { layout } } } = this.fit;
    if (!step.guess && mayHaveBranches(layout.forms)) await this.#relaxFromStart();
  }

  /** Lets the first guess relax, if the problem does and that has not been tried. Otherwise the fit is left as it was. */
  async #relaxFromStart(): Promise<boolean> {
    const { fit } = this, found = fit.snapshot();
    if (!this.#canRelax) return false;
    this.#canRelax = false;
    if (await this.#relax(ratesOf(fit.system, this.#inertia)[0] / RELAXING.ofGrowth || 1)) return true;
    await fit.restore(found);
    return await this.#widen();
  }

  async #widen(): Promise<boolean> {
    const feature = this.#feature;
    if (!feature || !this.#canWiden) return false;
    this.#canWiden = false;
    const way = async (): Promise<boolean> => await continuation(this.fit, this.refiner, feature) === 1;
    return await this.#credited(way, "Narrowed a feature of the equations by stages.");
  }

  /** After Newton's method has failed: the next way that has not been tried. Says whether one got through. */
  async remedy(): Promise<boolean> {
    const { fit } = this;
    if (this.#canWiden) this.#feature = narrowFeatureIn(fit.system, fit.state);
    if (await this.#widen()) return true;
    if (this.#canRelax) await fit.restart();
    if (await this.#relaxFromStart()) return true;
    this.#canWiden = false;
    if (!this.#canContinue) return false;
    this.#canContinue = false;
    const way = async (): Promise<boolean> => (this.reached = await continuation(this.fit, this.refiner)) === 1;
    return await this.#credited(way, "Brought the nonlinear terms in by stages.");
  }

  /** The side of the state, along some weights, that the search started from; if neither, the side on which they rise. */
  #sideOf(direction: Float64Array): number {
    const { fit } = this, { system } = fit, moved = fit.network(addScaled(system.x, RELAXING.nudge, direction));
    const { cosine } = movesIn(
      fit,
      [this.#start, fit.state, { network: moved, unknowns: system.unknowns }],
      this.#inertia,
    );
    const rise = system.norms.means(direction)[this.#inertia[0].field];
    return (Math.abs(cosine) > RELAXING.resolved ? -cosine : rise) < 0 ? -1 : 1;
  }

  /**
   * The disturbances to try in turn, each with the rate of a first step. The mode that was found need not be the fastest,
   * and a level one holds the most of that. A flow cannot be raised as a whole.
   */
  #disturbances({ mode, rate }: Growth): { direction: Float64Array; rate: number }[] {
    const { system, step: { model } } = this.fit, inertia = this.#inertia;
    const rises = system.sizes.map((size, f) => inertia.some(({ field }) => field === f) ? -size : 0);
    const level = system.norms.less(new Float64Array(mode.length), rises), side = this.#sideOf(mode);
    const along = (x: Float64Array, sign: number): Float64Array => x.map((weight) => sign * weight);
    return [
      ...isConstrained(model, inertia)
        ? []
        : [{ direction: along(level, this.#sideOf(level)), rate: ratesOf(system, inertia)[0] }],
      ...[side, -side].map((sign) => ({ direction: along(mode, sign), rate })),
    ];
  }

  #distanceFrom(state: State): number {
    return movesIn(this.fit, [state, state, this.fit.state], this.#inertia).last;
  }

  /** Looks at whether a solved state is stable. Without a guess it tries to leave one that is not, and says whether it has. */
  async leaveIfUnstable({ error, rounded, trusted }: Round, goal: number): Promise<boolean> {
    const isLast = error <= goal || rounded,
      isRough = error < KNOWN.error;
    if (!this.#hasModes || !trusted || !isLast && !isRough) return false;
    // What a rough state has shown to grow is looked at again in the last.
    if (this.#seen && !(isLast && this.growthRate) && this.#distanceFrom(this.#seen) <= KNOWN.moved) return false;
    const { fit } = this, state = this.#seen = fit.state, growth = await growthIn(fit.system, this.#inertia);
    this.growthRate = growth?.rate;
    if (!growth || fit.step.guess || this.#departures++ >= RELAXING.departures) return false;
    const found = fit.snapshot();
    for (const { direction, rate } of this.#disturbances(growth)) {
      fit.system.moveTo(addScaled(fit.system.x, RELAXING.nudge, direction));
      const hasRested = await this.#relax(rate / RELAXING.ofGrowth);
      if (hasRested && this.#distanceFrom(state) > KNOWN.moved) {
        this.growthRate = undefined;
        return true;
      }
      await fit.restore(found);
    }
    this.#departures = Infinity;
    return true;
  }
}
