/**
 * The control of steps on patches: each is tried, and its patches cut or its length shortened, until it meets its
 * goals.
 */
import { refuseAsUndefined } from "../../../core/errors.ts";
import { TOLERANCE } from "../../../core/options.ts";
import type { MarchTarget, Step } from "../../../driver/scheme.ts";
import { inHalf } from "../../../geometry/partition.ts";
import type { Outcome } from "../../../solution/report.ts";
import type { Pair } from "../../mesh/mesh.ts";
import { POLE_REACH } from "../../tuning.ts";
import { Stops } from "../course.ts";
import { INSET, NEAR_END, SHORTEST, TINY } from "../tuning.ts";
import { FieldWatch } from "./between.ts";
import { Breaks } from "./breaks.ts";
import { dispersionsIn, longestShowingWaves } from "./dispersion.ts";
import { Front } from "./front.ts";
import { firstHistory, Goals, roughnessOf } from "./goals.ts";
import { GrowthWatch } from "./growth.ts";
import { Lookout } from "./known.ts";
import { backwardPartOf, withConditions } from "./misfit.ts";
import { Newton } from "./newton.ts";
import { sizeOfTails } from "./norms.ts";
import { hasTimedPlaces } from "./problem.ts";
import { cutsFor, joinsFor, type Remeshing } from "./remesh.ts";
import type { SavedMarches } from "./saved.ts";
import { firstSizes, Sizes } from "./sizes.ts";
import { SourceWatch } from "./sources.ts";
import type { Try } from "./stages.ts";
import type { Taken, Tried } from "./taken.ts";
import { EFFORT, GOALS, JUMP, LENGTHS, MARKING, NEWTON } from "./tuning.ts";

export class Stepper implements Disposable {
  time: number;
  /** The length of the next try. */
  length: number;
  /** The last step has been taken as it was, since its tries had cost too much. */
  isSpent = false;
  front!: Front;
  readonly sizes: Sizes;
  readonly goals: Goals;
  readonly growth: GrowthWatch;
  readonly fields: FieldWatch = new FieldWatch();
  readonly breaks: Breaks;
  /** Where the step in hand is to end, just past a level. */
  #aim = Infinity;
  readonly #sources = new SourceWatch();
  readonly #lookout: Lookout;
  #newton!: Newton;
  readonly #stops: Stops;
  /** The length of the last step, unless that says nothing of the next. */
  #before?: number;
  /** The version of the Jacobian in that step. */
  #version = NaN;
  #scales?: readonly number[];
  /**
   * On new patches the state settles, in the first steps however short they are, by about what the old ones lacked.
   * That looks like an error in time. `lacked` is the size of the last step's tails.
   */
  #settling = { lacked: 0, error: 0 };
  #differences: readonly number[] = [];
  /** This step's tries that have had too large an error in time. */
  #refused: Record<"length" | "error", number>[] = [];
  /** The length of the last try that Newton's method could not solve, and the steps since. */
  #failed = { length: Infinity, steps: 0 };
  /** For each pair of patches that could not be joined, the step at which it is tried again. */
  readonly #postponed = new WeakMap<Pair["cell"], number>();

  private constructor(readonly step: Step, target: MarchTarget, from?: SavedMarches) {
    const { model, span, options: { tolerance = TOLERANCE } } = step, [first, last] = model.box.at(-1)!;
    [this.time, this.length] = [span![0], from?.length ?? LENGTHS.first * (last - first)];
    this.goals = new Goals(structuredClone(from?.history ?? firstHistory(this.time)), target, last);
    this.sizes = new Sizes(model, structuredClone(from?.sizes ?? firstSizes(model)), target.goal);
    this.growth = new GrowthWatch(last, last - first);
    const lookout = this.#lookout = new Lookout(model, { tolerance, growth: this.growth });
    this.breaks = new Breaks(step, target.goal, from?.breaks);
    if (!from) this.breaks.kinks?.pass(this.time, true);
    this.#stops = new Stops(model, [this.time, last]);
    this.#findStops();
    lookout.window = [this.time, Math.min(this.time + this.length, this.#nextStop)];
  }

  static async open(step: Step, target: MarchTarget, from?: SavedMarches): Promise<Stepper> {
    const stepper = new Stepper(step, target, from), [first, last] = step.model.box.at(-1)!;
    const opening = {
      lookout: stepper.#lookout,
      memory: stepper.breaks.memory,
      goal: target.goal,
      time: stepper.#amidBreaks,
      from: from?.front,
    };
    const front = stepper.front = await Front.open(step, opening);
    stepper.#newton = new Newton(front, stepper.sizes);
    // Where no Newton's method can fail, a first try over all of time shows the sizes that the fields will have.
    if (!from && front.system.isFixed) stepper.length = last - first;
    return stepper;
  }

  /** A time at which the places of the boundary are as they stay up to the next break. */
  get #amidBreaks(): number {
    return (this.time + this.goals.until) / 2;
  }

  #findStops(): void {
    this.goals.until = this.#stops.after(this.time).nextBreak;
  }

  /** The next time at which a step must end. */
  get #nextStop(): number {
    const stop = Math.min(this.#stops.next, this.step.span![1], this.#aim);
    return this.breaks.kinks?.before(stop) ?? stop;
  }

  /** The shortest step that still advances the time. */
  get shortest(): number {
    const [first, last] = this.step.model.box.at(-1)!;
    return Math.max(SHORTEST.roundings * Number.EPSILON * Math.abs(this.time), LENGTHS.shortest * (last - first));
  }

  /** It comes up to the next stop in even steps, which share their factors. Terms are read just short of a stop. */
  #nextTry(): Try {
    const { time } = this,
      stop = this.#nextStop,
      wanted = Math.min(this.length, this.growth.longest, this.breaks.kinks?.longestFrom(time) ?? Infinity);
    const count = Math.ceil((stop - time) / wanted * (1 - 1e-9) - NEAR_END);
    if (count > 1) {
      const end = time + (stop - time) / count;
      return { time, end, length: end - time, last: end };
    }
    const inset = Math.min(INSET.fine * Number.EPSILON * Math.abs(stop) + TINY ** 2, (stop - time) / 4);
    return { time, end: stop, length: stop - time, last: stop - inset };
  }

  async #cut(cuts: Remeshing["cuts"]): Promise<boolean> {
    const isMade = cuts.size > 0 && this.front.room > 0;
    if (isMade) await this.#remesh({ cuts, joins: [] });
    return isMade;
  }

  async #remesh(changes: Remeshing): Promise<void> {
    await this.front.remesh(changes);
    this.#settling.error = Math.max(this.#settling.error, GOALS.settling.first * this.#settling.lacked);
  }

  /** Makes sure that the patches and the stages see all that is known. Says whether anything has changed. */
  async #heedsKnown(step: Try): Promise<boolean> {
    const { system: { mesh }, choice: { stages } } = this.front;
    const missed = this.#lookout.missedBy(mesh, { span: [step.time, step.end], stages, stop: this.#nextStop });
    if (missed === "time") this.length = step.length / 2;
    else if (missed.size > 0 && this.front.room <= 0) mesh.unresolved = [...missed.keys()][0].box;
    return missed === "time" || await this.#cut(missed);
  }

  get #retries(): number {
    return NEWTON.retries[this.#before === undefined ? "fresh" : "later"];
  }

  /** Solves the leader's stages, or else asks for a shorter step. */
  async #solve(step: Try): Promise<boolean> {
    const { front: { twins, system }, goals, sizes, growth } = this;
    twins.guess(step, this.#before);
    await this.#newton.prepare(twins.leader, step);
    if (this.front.start && goals.history.steps === 0 && !await this.#isDefined()) return false;
    const { widest } = growth;
    if (twins.follower && goals.isUsable) growth.look(system, { time: step.time, steps: goals.history.steps });
    else growth.stop();
    if (growth.widest < widest || step.length > (1 + 2 * NEAR_END) * growth.longest) return false;
    if (step.time === goals.history.jumped) {
      goals.history.smooths = dispersionsIn(system.mesh, system.shift).every((own, turn) =>
        own.smooths(step.length, turn)
      );
    }
    const scales = this.#scales ?? sizes.firstScales(twins.moments(), step.length);
    const accuracy = { scales, allowed: goals.allowedIn(step).time, retries: this.#retries };
    if (await this.#newton.solve(twins.leader, step, accuracy)) return true;
    this.#shortenAfterFailing(step);
    return false;
  }

  #shortenAfterFailing({ length }: Try): void {
    [this.length, this.#failed] = [LENGTHS.failed * length, { length, steps: 0 }];
  }

  /** Whether the equations have values at the start. If not, the next guess is taken, or they are refused. */
  async #isDefined(): Promise<boolean> {
    const key = this.front.system.mesh.undefinedEquation;
    if (key === undefined) return true;
    if (await this.front.guessAgain()) return false;
    refuseAsUndefined(key);
  }

  #cutsFor({ tails, scales }: Pick<Tried, "tails" | "scales">, allowed: number): Remeshing["cuts"] {
    const { system: { mesh }, twins, room } = this.front;
    return cutsFor(mesh, tails, { allowed, room, scales, state: twins.atEnd });
  }

  async #measure(step: Try): Promise<Tried> {
    const { front: { twins, system, system: { problem } }, goals, sizes } = this;
    const moments = twins.moments(), scales = sizes.scalesOf(moments, step.length);
    twins.leader.goTo(twins.leader.changes.count - 1, step);
    system.residuals.evaluate();
    const ofFields = this.fields.withRoughTerms(system, twins.tails(scales));
    const tails = withConditions(system, { tails: this.#sources.withRoughSources(system, ofFields), scales });
    const backward = problem.diffusivities.map((own) => backwardPartOf(own, system, step.last));
    const error = await twins.errorInTime(this.#newton.loosened(scales, GOALS.ofBalance)), own = goals.allowedIn(step);
    const inSpace = sizeOfTails(tails), allowed = { ...own, time: Math.max(own.time, GOALS.ofTails * inSpace) };
    const cuts = inSpace > allowed.space ? this.#cutsFor({ tails, scales }, allowed.space) : new Map();
    return { step, moments, scales, error, tails, allowed, cuts, backward };
  }

  /** The factor on the length that would meet the goal in time, if the error goes as this power of it. */
  #factorFor({ error, allowed }: Tried, power: number = this.front.choice.stages): number {
    return LENGTHS.safety * (allowed.time / error) ** (1 / power);
  }

  /**
   * An error that shorter tries have not lowered is not one in time: the state jumps onto what the patches can hold.
   * The longer try is then made again, and may have that error. Says whether that is so.
   */
  #isJump({ step: { length }, error }: Tried): boolean {
    const longer = this.#refused.findLast((own) => own.length >= JUMP.shorter * length);
    this.#refused.push({ length, error });
    if (!longer || error < longer.error * (length / longer.length) ** JUMP.order || error > JUMP.most) return false;
    this.#settling.error = Math.max(this.#settling.error, error, longer.error);
    [this.length, this.#refused] = [longer.length, []];
    return true;
  }

  /** Cuts the patches or shortens the step, if it misses its goals by much. Says whether it did. */
  async #rejects(taken: Tried): Promise<boolean> {
    const { step, moments, error, tails, allowed, cuts } = taken, isFresh = this.#before === undefined;
    const { system } = this.front;
    const inTime = error / Math.max(allowed.time, this.#settling.error), inSpace = sizeOfTails(tails) / allowed.space;
    const isMet = inTime <= LENGTHS.accepted && (inSpace <= MARKING.accepted || cuts.size === 0);
    // Later steps grow gradually, and so meet each wave's error before they can pass over it.
    const longest = step.time === this.goals.history.jumped ? longestShowingWaves(system.mesh, system.shift) : Infinity;
    if (isMet && step.length <= longest) return false;
    const mayBegin = isFresh || this.sizes.state.vanishing.includes(true);
    if (mayBegin && sizeOfTails(tails) < GOALS.sized) this.sizes.foresee(step.end, moments);
    if (isMet) {
      this.length = longest / 2;
      return true;
    }
    if (inTime > LENGTHS.accepted && step.length <= longest / 2 && this.#isJump(taken)) return true;
    // The error of a rough start falls slowly.
    const factor = this.#factorFor(taken, isFresh ? 2 : undefined) || LENGTHS.failed;
    // Space is judged first: a step too short for its patches commits an error that no later step undoes.
    if (cuts.size === 0) this.length = Math.max(factor, LENGTHS.least) * step.length;
    else if (inTime > inSpace) this.length = Math.max(factor, LENGTHS.withCuts) * step.length;
    await this.#cut(cuts);
    return true;
  }

  /** The same for a step that has found a diffusivity negative for the first time. */
  async #rejectsBackward({ backward }: Tried): Promise<boolean> {
    if (this.front.takesMagnitudes || !backward.some(Boolean)) return false;
    this.front.takesMagnitudes = true;
    await this.front.reopen(this.#amidBreaks);
    return true;
  }

  /** The same for a step in which a field has passed through a peak of some term unseen. */
  async #rejectsPassed(step: Try): Promise<boolean> {
    const { twins, system: { mesh } } = this.front, passed = this.fields.passedBy(twins.leader, step);
    if (!passed) return false;
    if (passed.inTime) this.length = step.length / 2;
    const open = passed.leaves.filter((leaf) => mesh.openAxes(leaf).length > 0);
    const isMended = await this.#cut(new Map(open.map((leaf) => [leaf, inHalf(mesh.openAxes(leaf))]))) || passed.inTime;
    if (!isMended) mesh.unresolved = passed.leaves[0].box;
    return isMended;
  }

  /**
   * Writes the step where it is to wait for its slab, and gives the marches' differences. A field with a pole has one
   * in time too when its cause is switched on, and is measured with a weight that vanishes then.
   */
  #write({ end }: Try): number[] {
    const { front: { twins, slabs, system: { poles } }, sizes: { state: { past } }, goals } = this;
    const { jumped } = goals.history, weight = Math.min((end - jumped) / (POLE_REACH * (goals.until - jumped)), 1);
    const squares = twins.write(slabs.next(), past.map(({ mean }) => mean));
    return Array.from(squares, (own, f) => Math.sqrt(own) * (poles.some(({ powers }) => powers[f] > 0) ? weight : 1));
  }

  /** A rough start errs by more than its polynomials show, so the marches' own difference judges it too. */
  async #rejectsStart({ step, scales, tails, error }: Tried, differences: readonly number[]): Promise<boolean> {
    const { goals, goals: { history: { jumped, smooths } } } = this;
    if (step.time !== jumped || !smooths || !this.front.twins.follower) return false;
    const added = Math.max(...differences.map((own, f) => (own - (this.#differences[f] ?? 0)) / scales[f]));
    const excess = goals.partTakenBy(step, roughnessOf(tails) * added) / GOALS.ofFirst;
    if (!(excess > 1)) return false;
    const inSpace = sizeOfTails(tails);
    const isMended = inSpace > error && await this.#cut(this.#cutsFor({ tails, scales }, inSpace / excess));
    if (!isMended) this.length = Math.max(LENGTHS.safety / excess ** 1.5, LENGTHS.least) * step.length;
    return true;
  }

  /** Starts afresh, since something has jumped. */
  #restart(): void {
    [this.#before, this.#newton.isStale] = [undefined, !this.front.system.isFixed];
    this.goals.history.jumped = this.time;
    this.breaks.kinks?.pass(this.time, true);
    this.front.slabs.close();
  }

  /** Fires the events that are due. Says why the march ends here, if it does. */
  async #react(): Promise<Outcome | "stopped" | undefined> {
    const hasJumped = await this.breaks.react(this.front, this.time);
    if (typeof hasJumped === "string") return hasJumped;
    if (hasJumped) this.#restart();
    return this.breaks.events.hasStopped ? "stopped" : undefined;
  }

  /** Solves the next step, or says why none is taken. The marches do not move until it is accepted. */
  async attempt(): Promise<Taken | Outcome | "stopped"> {
    const affordable = this.front.work + EFFORT.tries * EFFORT.allowance, { breaks } = this;
    for (let unfollowed = 0;;) {
      await this.step.engine.pause();
      const ended = await this.#react();
      if (ended) return ended;
      const step = this.#nextTry();
      if (breaks.kinks) this.front.slabs.closeUpTo(step.end - breaks.kinks.longest);
      this.front.suit(this.goals.goalIn(step));
      const { twins } = this.front;
      if (this.length < this.shortest) return twins.leader.wasUndefined ? "not-finite" : "short-steps";
      if (await this.#heedsKnown(step) || !await this.#solve(step)) continue;
      const taken = await this.#measure(step);
      const isSpent = this.isSpent = this.front.work > affordable;
      if (
        !isSpent && await this.#rejects(taken) || await this.#rejectsPassed(step) || await this.#rejectsBackward(taken)
      ) continue;
      const crossing = breaks.crossingIn(this.front, step, this.shortest);
      if (crossing === "at-once") continue;
      if (crossing !== "sound") {
        this.#aim = crossing.until;
        continue;
      }
      const { follower } = twins,
        accuracy = { scales: taken.scales, allowed: taken.allowed.time, retries: this.#retries + 1 };
      if (follower) twins.guessFollower(follower, step);
      if (follower && !await this.#newton.solve(follower, step, accuracy)) {
        this.#shortenAfterFailing(step);
        if (++unfollowed <= NEWTON.unfollowed) continue;
        twins.part();
      }
      const cut = { ...taken, step: breaks.cut(this.front, step) }, differences = this.#write(cut.step);
      if (isSpent || !await this.#rejectsStart(cut, differences)) return { ...cut, differences };
    }
  }

  /** A step in which nothing moves, for a march that could not start. */
  standStill(): Taken {
    const { time, shortest: length, front: { twins }, sizes } = this,
      step = { time, end: time + length, length, last: time };
    twins.standStill(step);
    const moments = twins.moments(), scales = sizes.scalesOf(moments, length);
    return {
      step,
      moments,
      scales,
      error: 0,
      tails: twins.tails(scales),
      allowed: { time: 0, space: 0 },
      cuts: new Map(),
      backward: [],
      differences: this.#write(step),
    };
  }

  /** Moves the marches to the step's end. */
  accept({ step, scales, tails, differences }: Taken): void {
    this.#settling.lacked = sizeOfTails(tails);
    [this.#differences, this.#refused] = [differences, []];
    const { front, front: { system: { version } } } = this;
    front.twins.accept(step, version !== this.#version, this.breaks.accept(step));
    this.#aim = Infinity;
    [this.time, this.#before, this.#version, this.#scales, front.start] = [
      step.end,
      step.length,
      version,
      scales,
      undefined,
    ];
    if (this.time >= this.goals.until) this.goals.history.jumped = this.time;
    this.breaks.kinks?.pass(this.time, this.time >= this.goals.until);
  }

  /** The pairs to join. Few are not worth new factors. */
  #joinsAfter({ tails, scales, allowed, cuts }: Taken, isFactoredAgain: boolean): Pair[] {
    const { system: { mesh, norms: { volume } }, twins: { leader: { state: [state] } } } = this.front,
      { steps } = this.goals.history;
    if (!isFactoredAgain && steps % MARKING.interval > 0) return [];
    const tries = ({ cell, leaves }: Pair): boolean => {
      if (leaves.some((leaf) => cuts.has(leaf)) || this.#postponed.get(cell)! > steps) return false;
      this.#postponed.set(cell, steps + (leaves.some(({ trimmed }) => trimmed) ? MARKING.interval : 2));
      return true;
    };
    const joins = joinsFor(mesh, { state, tails, scales, allowed: allowed.space, volume, tries });
    const least = cuts.size > 0 ? 0 : MARKING.worthwhile[isFactoredAgain ? "anyway" : "alone"] * mesh.leaves.length;
    return joins.length >= least ? joins : [];
  }

  /** Chooses the length and the patches of the step after this one. */
  async prepareAfter(taken: Taken): Promise<void> {
    const { front: { system, twins }, step: { model } } = this,
      { step, cuts } = taken,
      { isStale, work } = this.#newton;
    // Steps creep back to a length at which Newton's method has failed.
    const cautious = this.#failed.length * LENGTHS.failed * LENGTHS.recovery ** ++this.#failed.steps / step.length;
    const wanted = Math.max(this.#factorFor(taken), Number(taken.error < this.#settling.error));
    const factor = Math.min(wanted, LENGTHS.most, Math.max(cautious, 1));
    this.#settling.error *= GOALS.settling.perStep;
    // A new length needs new factors, and must repay them.
    const repaid = Math.min(
      LENGTHS.repaid.least + LENGTHS.repaid.perFactor * work.factor / work.step,
      LENGTHS.repaid.most,
    );
    const mustChange = factor > repaid || factor < LENGTHS.safety;
    if (factor > 1) await this.growth.lengthen(twins.leader, step);
    const joins = this.#joinsAfter(taken, mustChange || isStale || cuts.size > 0),
      isRemeshed = cuts.size + joins.length > 0;
    if (mustChange || factor > LENGTHS.repaid.free && (isStale || isRemeshed && !system.isFixed)) {
      // A step that a stop has cut short says little of the next.
      this.length = Math.max(factor * step.length, factor > 1 ? this.length : 0);
    }
    if (isRemeshed) await this.#remesh({ cuts, joins });

    const isAtBreak = this.time >= this.goals.until;
    this.#findStops();
    if (!isAtBreak) return;
    this.#restart();
    if (hasTimedPlaces(model)) await this.front.reopen(this.#amidBreaks);
  }

  [Symbol.dispose](): void {
    this.front[Symbol.dispose]();
  }
}
