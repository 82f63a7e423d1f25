/** An eigenproblem on one partition for all its modes, as the controller's loop sees it. */
import { counted, refuse } from "../../core/errors.ts";
import type { Round } from "../../driver/controller.ts";
import type { Scheme, Solved, Step, Target } from "../../driver/scheme.ts";
import { LOST } from "../../driver/tuning.ts";
import { centreOf } from "../../expression/cells.ts";
import type { Pair } from "../../numerics/arnoldi.ts";
import { addScaled } from "../../numerics/vectors.ts";
import type { Eigenvalue } from "../../problem/model.ts";
import { PatchFit, squaresOf } from "../fit/fit.ts";
import { sizesOf } from "../fit/start.ts";
import { type Degrees, degreesFor, nextDegrees } from "../refine/marking.ts";
import { refine, type Refinement, roomIn } from "../refine/refine.ts";
import { ALLOWANCE, RESIDUAL_FLOOR } from "../tuning.ts";
import { type Drift, driftOf } from "./frozen.ts";
import {
  type Candidate,
  candidatesOf,
  compared,
  normaliser,
  Pencil,
  relativeError,
  search,
  sightingsOf,
} from "./modes.ts";
import { marksOf, prepare } from "./partition.ts";
import { firstShift, lookouts, nextShift, showsLower } from "./shift.ts";
import { BOTTOMLESS, DESCENTS, FOR_CLOSE_SHIFT, MISFIT, MISMEASURED, MOVES, SIZE_MOVED } from "./tuning.ts";

export class EigenScheme implements Scheme {
  readonly #asked: Eigenvalue;
  #fit?: PatchFit;
  #degrees!: Degrees;
  #firstShift = 0;
  /** The shift has moved down, and so often further than the coefficients at the points can explain. */
  #hasDescended = false;
  #descents = 0;
  /** It is looked for once the search shows signs of one. The modes are then measured against it, for as long as that serves. */
  #drift?: Drift | "none" | "of no use";
  /** The shift is where the last search would have it. */
  #placed = false;
  #pairs: readonly Pair[] = [];
  /** They belong to the present patches, and are `#whole` once they have been compared with a higher degree. */
  #candidates: readonly Candidate[] = [];
  #whole = false;
  #last?: Refinement;
  /** The modes of the last round that was finished. */
  #draft?: Solved;

  constructor(readonly step: Step) {
    this.#asked = step.model.eigenvalue!;
  }

  get #pencil(): Pencil {
    return new Pencil(this.#fit!.system);
  }

  async #begin(goal: number): Promise<void> {
    const { step } = this, { coordinates, fields } = step.model;
    const model = { ...step.model, unknowns: [{ name: this.#asked.name, guess: 0 }] };
    this.#degrees = degreesFor(goal, { dimensions: coordinates.length, fields: fields.length });
    const fit = this.#fit = await PatchFit.open({ ...step, model }, this.#degrees.least);
    const drift = typeof this.#drift === "object" ? this.#drift : undefined;
    fit.tilt = drift?.weightIn;
    await fit.begin(() => fit.system.sizes = fields.map(() => 1));
    this.#firstShift = await prepare(fit, this.#asked, drift);
  }

  /** Says whether the problem has a drift that is yet to be allowed for. */
  #allowForDrift(): boolean {
    if (this.#drift) return false;
    this.#drift = driftOf(this.step.model);
    return typeof this.#drift === "object";
  }

  async #beginAgain(target: Target): Promise<Round> {
    this[Symbol.dispose]();
    [this.#hasDescended, this.#descents, this.#placed, this.#last] = [false, 0, false, undefined];
    await this.solve(target);
    return await this.estimate(target);
  }

  /** The signs of a spectrum that is refused are also those of rounding, where a drift makes the eigenvalues sensitive. */
  #refuseSpectrum(cause: string): never {
    const sensitive = "a drift makes the modes grow so much across the domain that rounding decides the " +
      "eigenvalues. Take the growth out first: for -u_xx + c*u_x, put u = exp(c*x/2)*v and solve for v.";
    refuse("eigenvalue", this.#drift === "of no use" ? sensitive : cause);
  }

  /** Smaller patches hold no more modes, as when the eigenvalue stands only at the two ends of a line. */
  #refuseCount(): never {
    const { name, count } = this.#asked, { length } = this.#candidates;
    refuse(
      "eigenvalue",
      `the problem seems to have ${counted(length, "eigenvalue")}, and count is ${count}. ` +
        `Ask for fewer, or check the terms that hold ${name}.`,
    );
  }

  /** Finer patches see further down a well, such as −1/r, so only a fall below any well counts, or a well with no bottom. */
  #descend(shift: number): void {
    const { name } = this.#asked, deepest = firstShift(this.#asked, this.#pencil.scales());
    this.#hasDescended = true;
    if (shift < deepest) this.#descents++;
    if (this.#descents <= DESCENTS && deepest / this.#firstShift < BOTTOMLESS) return;
    this.#refuseSpectrum(
      `the values of ${name} seem to fall without end, so none is the lowest. Check the sign, as in ` +
        `-u_xx = ${name}*u, or give near.`,
    );
  }

  /** Looks from far below for a lower eigenvalue that these patches show and earlier ones did not. If so, the shift stays there. */
  async #isLowest(): Promise<boolean> {
    const pencil = this.#pencil, { shift } = pencil, lowest = this.#candidates[0].value.re;
    for (const lookout of lookouts(lowest, { shift, first: this.#firstShift })) {
      pencil.moveTo(lookout);
      const found = await search(pencil, { ...this.#asked, count: 1 }, { goal: "rough" });
      if (!showsLower(lowest, sightingsOf(pencil, found), lookout)) continue;
      this.#descend(lookout);
      return false;
    }
    pencil.moveTo(shift);
    return true;
  }

  /** Takes the fields' sizes, with the largest as 1, from the modes, and says whether they had moved. */
  #resize(): boolean {
    const { system } = this.#fit!, pairs = this.#pairs.slice(0, this.#asked.count);
    if (system.sizes.length === 1 || pairs.length === 0) return false;
    system.x = pairs.map(({ vector }) => vector).reduce((sum, vector) => addScaled(sum, 1, vector));
    const found = sizesOf(system, []), sizes = found.map((size) => size / Math.max(...found));
    const moved = sizes.some((size, f) => Math.abs(Math.log(size / system.sizes[f])) > Math.log(SIZE_MOVED));
    if (moved) system.sizes = sizes;
    return moved;
  }

  async solve({ goal }: Target): Promise<void> {
    if (!this.#fit) await this.#begin(goal);
    const pencil = this.#pencil, asked = this.#asked;
    for (let moves = 0;; moves++) {
      const { shift } = pencil, rough = !this.#placed && moves < MOVES;
      const found = await search(pencil, asked, { goal: rough ? "rough" : goal });
      const better = nextShift(asked, sightingsOf(pencil, found), shift);
      // A mode that has once been passed would be passed again, until the patches resolve it.
      const held = this.#hasDescended && !(this.#last && this.#last.round.error < FOR_CLOSE_SHIFT);
      const next = held && better! > shift ? undefined : better;
      [this.#pairs, this.#placed] = [found.pairs, next === undefined];
      if (moves >= MOVES) return;
      if (asked.near === undefined && next! < shift) this.#descend(next!);
      if (this.#resize() || next !== undefined) pencil.moveTo(next ?? shift);
      else if (!rough) return;
    }
  }

  async #compare(goal: number): Promise<void> {
    const known = { candidates: this.#candidates, pairs: this.#pairs, goal };
    const { candidates, complex } = await compared(this.#pencil, this.#asked, known);
    [this.#candidates, this.#whole] = [candidates, true];
    if (!complex) return;
    const [re, im] = [complex.re, Math.abs(complex.im)].map((part) => Number(part.toPrecision(4)));
    this.#refuseSpectrum(
      `${this.#asked.name} takes the complex values ${re} ± ${im}i, and only real eigenvalues can be found. ` +
        "Check the signs, or choose count and near so as to leave these out.",
    );
  }

  /** The relative error of the worst mode. It is 1 while the patches hold fewer modes than are asked for. */
  get #error(): number {
    const { shift } = this.#pencil, errors = this.#candidates.map((own) => relativeError(own, shift));
    const error = Math.max(...errors, Number(errors.length < this.#asked.count));
    return Number.isNaN(error) ? Infinity : error;
  }

  async estimate(target: Target): Promise<Round> {
    const { goal } = target;
    const began = performance.now(), { log } = this.step, fit = this.#fit!, { system, degree } = fit, { mesh } = system;
    const held = this.#last ? this.#candidates.length : -1;
    this.#candidates = await candidatesOf(this.#pencil, this.#asked, { pairs: this.#pairs, goal });
    this.#whole = false;
    if (this.#candidates.length === held && held < this.#asked.count) this.#refuseCount();
    const isComplex = ({ value, valueError }: Candidate): boolean => 2 * Math.abs(value.im) > valueError;
    const hasStalled = this.#last !== undefined && !(this.#error < this.#last.round.error / 2);
    const isAstray = this.#hasDescended || hasStalled || this.#candidates.some(isComplex);
    if (this.#error > goal && isAstray && this.#allowForDrift()) return await this.#beginAgain(target);
    const seemsRight = this.#error <= goal;
    if (seemsRight || this.#candidates.some(isComplex)) await this.#compare(goal);
    // Some modes do not grow with the drift, such as a constant between insulated ends, and their error is then where it is least seen.
    if (fit.tilt && seemsRight && this.#error > MISMEASURED * goal) {
      this.#drift = "of no use";
      return await this.#beginAgain(target);
    }
    if (this.#asked.near === undefined && this.#error <= goal && !await this.#isLowest()) {
      this.#placed = false;
      await this.solve(target);
      return await this.estimate(target);
    }
    // A higher degree has artefacts of its own, and only smaller patches move them out of the way.
    const isFalse = this.#pairs.slice(0, this.#asked.count).some((pair) => this.#pencil.misfit(pair) > MISFIT);
    const error = this.#error, founds = this.#candidates.map(({ found }) => found), before = this.#last?.round.error;
    const worst = this.#candidates.toSorted((a, b) => b.error - a.error).at(0);
    const contraction = worst?.found.contraction ?? 1;
    const { marked, marks } = marksOf(this.#pencil, this.#candidates, { count: this.#asked.count, error, goal });
    const patches = mesh.leaves.length, sound = !mesh.unresolved && !founds.some(({ unstable }) => unstable);
    const degrees = nextDegrees({ degree, patches, marked: marked.length, contraction }, this.#degrees);
    const round: Round = {
      error,
      trusted: sound && this.#placed && founds.every(({ trusted }) => trusted) && error < LOST,
      solved: error < Infinity,
      rounded: sound && error < LOST && founds.every(({ residual }) => residual < RESIDUAL_FLOOR) &&
        error >= before! / 2,
      size: patches * system.fitted,
      spent: fit.work / ALLOWANCE.work,
      full: roomIn(fit) < 1 || mesh.unresolved !== undefined,
      canCut: !this.#isStuck(goal) && marks.has(marked[0]),
      raising: isFalse || this.#isStuck(goal) || founds.length < this.#asked.count
        ? 1
        : contraction ** ((degrees.offered - degree) / 2),
    };
    this.#last = { round, contraction, marks, ...degrees, trouble: centreOf(mesh.unresolved ?? marked[0].box) };
    log.step(Math.max(0, ...founds.map(({ residual }) => residual ** 2)));
    log.estimateSeconds += (performance.now() - began) / 1000;
    log.fraction = Math.max(log.fraction, Math.min(Math.log(error) / Math.log(goal), 1) || 0);
    return round;
  }

  /** Whether the iteration, and not the patches, keeps the worst mode from the goal. */
  #isStuck(goal: number): boolean {
    const worst = this.#candidates.toSorted((a, b) => b.error - a.error).at(0);
    return worst !== undefined && worst.residual > Math.max(goal, worst.found.error, RESIDUAL_FLOOR);
  }

  async refine(remedy: "cut" | "raise", { goal }: Target): Promise<void> {
    this.#draft = this.#result();
    await refine(this.#fit!, this.#last!, { remedy, goal });
  }

  /** The modes as they stand. Every field is given the error of the worst mode or eigenvalue. */
  #result(): Solved | undefined {
    const fit = this.#fit!, { system } = fit, [first] = this.#candidates;
    if (!first) return undefined;
    const modes = this.#candidates.map(({ value, valueError, x, weights }) => {
      const factor = normaliser(system, x), scaled = (v: Float64Array): Float64Array => v.map((w) => factor * w);
      system.x = scaled(x);
      const error = weights.every(Number.isFinite) ? fit.network(scaled(weights)) : undefined;
      return { factor, eigenvalue: value.re, eigenvalueError: valueError, network: fit.network(), error };
    });
    const [{ factor, network, error, eigenvalue }] = modes;
    const state = { network, unknowns: new Map([[this.#asked.name, eigenvalue]]) };
    const sizes = system.sizes.map((size) => Math.abs(factor) * size);
    this.#pencil.hold(first.x.map((w) => factor * w), first.source.map((w) => factor * w));
    return {
      ...{ state, error, modes, method: "least-squares", trusted: false, trouble: this.#last!.trouble },
      moments: sizes.map((size) => ({ size, mean: 0, variation: size })),
      errors: sizes.map((size) => size * this.#error),
      points: system.mesh.leaves.reduce((sum, { inside }) => sum + inside.count, 0),
      squares: squaresOf(system, state),
    };
  }

  async conclude({ goal }: Target): Promise<Solved> {
    const fit = this.#fit!, { count } = this.#asked;
    if (this.#candidates.length === 0) this.#refuseCount();
    if (!this.#whole) await this.#compare(goal);
    this.step.log.choices.push(
      `Fitted ${counted(count, "mode")} on ${counted(fit.system.mesh.leaves.length, "patch")} of degree ${fit.degree}.`,
    );
    // The residual of an iteration that has not converged says little of its error.
    const stuck = this.#isStuck(goal), trusted = this.#last!.round.trusted && this.#error < LOST && !stuck;
    return { ...this.#result()!, trusted, ...stuck && { missed: "iteration-limit" } };
  }

  get hasDraft(): boolean {
    return this.#draft !== undefined;
  }

  draft(): Solved | undefined {
    return this.#draft;
  }

  [Symbol.dispose](): void {
    this.#fit?.[Symbol.dispose]();
    this.#fit = undefined;
  }
}
