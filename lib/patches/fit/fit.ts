/** The fit of one step by patches: sets it up, keeps its scales true, and refines it as told. */
import type { Interval } from "../../expression/types.ts";
import { refuseAsUndefined } from "../../core/errors.ts";
import { TOLERANCE } from "../../core/options.ts";
import { remember } from "../../core/remember.ts";
import type { Guess, Step } from "../../driver/scheme.ts";
import { type Division, inHalf, volumeOf } from "../../geometry/partition.ts";
import type { Condition } from "../../geometry/region.ts";
import { rms, sumOfSquares } from "../../numerics/vectors.ts";
import { type Inspector, inspectorOf } from "../../problem/features/features.ts";
import type { Model } from "../../problem/model.ts";
import { samplePeriodic } from "../../problem/points.ts";
import { type Approximation, patchesOver, type PatchTree } from "../../solution/patches/tree.ts";
import { sample, type State } from "../../solution/sample.ts";
import { holdGrids } from "../kernels/tables.ts";
import { type Form, type Layout, layoutOf } from "../mesh/forms.ts";
import type { Leaf } from "../mesh/leaf.ts";
import { capacityOf, fitInMemory, Mesh, refuseAsTooLarge } from "../mesh/mesh.ts";
import { type Stage, staged } from "../steady/homotopy.ts";
import { FIRST_VALUES, NEWTON_ITERATIONS, RESCALED } from "../tuning.ts";
import { newton } from "./newton.ts";
import { addPolesIn, type Pole, weightsNear } from "./poles.ts";
import { guess, joinedWithin, sizesOf } from "./start.ts";
import { PatchSystem } from "./system.ts";

// The terms of the loss as the problem writes it, from the residuals that a fit has left.

const PERIODIC_POINTS = 32;

/**
 * For each term, the sum of its conditions' mean squares, on each face of the domain and on the walls apart. In the
 * rows, means count as the rest.
 */
export function siteSquaresOf(
  { mesh: { leaves, layout }, rows }: Pick<PatchSystem, "mesh" | "rows">,
): number[] {
  const { model, forms } = layout, squares = model.terms.map(() => 0);
  const stated = new Map<Form, readonly Pick<Condition, "term">[]>([
    [forms.equations, model.equations],
    [forms.initial, model.initial],
    [forms.handed, model.initial],
    ...[...forms.boundary].map(([conditions, form]) => [form, conditions] as const),
    ...forms.data.map((form, i) => [form, [model.data[i]]] as const),
  ]);
  const parts = new Map<Form, Map<string, { sums: number[]; measure: number }>>();
  for (const { own, box } of leaves) {
    for (const site of own) {
      const { form, kind, nodes: { columns, shares }, weights } = site;
      const flat = columns.map((x) => kind !== "data" && Math.abs(x[0]) === 1 && x[0] === x.at(-1) ? x[0] : 0);
      const measure = shares.reduce((a, b) => a + b) * (kind === "data" ? 1 : volumeOf(box.filter((_, k) => !flat[k])));
      const faces = parts.get(form) ?? parts.set(form, new Map()).get(form)!, face = flat.join();
      const part = faces.get(face) ?? faces.set(face, { sums: weights!.map(() => 0), measure: 0 }).get(face)!;
      part.measure += measure;
      weights!.forEach((weight, i) => part.sums[i] += measure * sumOfSquares(site.part(rows, i)) / weight ** 2);
    }
  }
  for (const [form, faces] of parts) {
    for (const { sums, measure } of faces.values()) {
      stated.get(form)!.forEach(({ term }, i) => squares[term] += sums[i] / measure);
    }
  }
  return squares;
}

/** The same for the terms of periodicity, which are seams and no sites of their own. */
export function periodicSquaresOf(model: Model, state: State, span?: Interval): number[] {
  const squares = model.terms.map(() => 0);
  for (const { coordinate, conditions } of model.periodic) {
    const end = model.box[model.coordinates.indexOf(coordinate)][1];
    const low = samplePeriodic(model, coordinate, { count: PERIODIC_POINTS, seed: 0, span });
    const high = new Map(low).set(coordinate, low.get(coordinate)!.map(() => end));
    const [first, last] = [low, high].map((points) => sample(state, conditions.map(({ left }) => left), points));
    conditions.forEach(({ term }, i) => squares[term] += rms(first[i].map((value, p) => value - last[i][p])) ** 2);
  }
  return squares;
}

export function squaresOf(system: PatchSystem, state: State): number[] {
  const { model, start, box } = system.mesh.layout, periodic = periodicSquaresOf(model, state, start && box.at(-1));
  const { mesh } = system, rows = system.rows.slice();
  for (const { own } of mesh.leaves) for (const site of own) site.unboost(rows);
  return siteSquaresOf({ mesh, rows }).map((square, i) => square + periodic[i]);
}

/** A scaled field or residual with a square below this is zero. */
const ZERO = 1e-20;

/** A guess is held to this part of its size, on at most so many patches. */
const GUESSED = { miss: 3e-3, patches: 128 } as const;

const inspectors = remember((_: Model) => new Map<number, Inspector>());

const zeroFor = ({ fields }: Model): PatchTree => ({ degree: 0, weights: new Float64Array(fields.length) });

/** A fit as plain data, to come back to. */
export interface Snapshot {
  readonly degree: number;
  readonly patches: PatchTree;
  readonly sizes: readonly number[];
  readonly stage?: Stage;
}

export interface FitOptions {
  /** The scales do not follow the fit. */
  readonly frozen?: boolean;
  /** With Newton's method: "some" where there is a better remedy than more of it, and "none" from a good guess. */
  readonly patience?: keyof typeof NEWTON_ITERATIONS;
}

/** What the fields start from: a guess, and for those that it leaves out the values to try in turn. */
interface Beginning {
  readonly given?: Guess;
  readonly values?: readonly number[];
}

export class PatchFit implements Disposable {
  system!: PatchSystem;
  /** The easier problem that is being fitted, if it is not the true one. */
  stage?: Stage;
  /**
   * One over the size that the fields are expected to have in each patch, by which residuals and errors are measured.
   */
  tilt?: PatchSystem["tilt"];
  /** Those that have been met so far. */
  readonly poles: Pole[] = [];
  /** Operations in systems of lower degrees. */
  #spent = 0;

  readonly #grids = holdGrids();

  private constructor(readonly step: Step) {}

  static async open(step: Step, degree: number): Promise<PatchFit> {
    const { model, starts, guess } = step, previous = starts.at(-1)?.state, layout = layoutOf(step, degree);
    if (capacityOf(layout) < 1) refuseAsTooLarge(layout, 1);
    const fit = new PatchFit(step);
    try {
      const mesh = await fit.#meshOf(layout, guess?.patches ?? zeroFor(model));
      fit.#take(mesh, previous?.unknowns ?? new Map(model.unknowns.map(({ name, guess }) => [name, guess])));
      // After the first block, there is a solution to keep.
      if (previous || !mesh.crowded && fitInMemory(layout, mesh.leaves)) return fit;
      refuseAsTooLarge(layout, mesh.leaves.length);
    } catch (error) {
      fit[Symbol.dispose]();
      throw error;
    }
  }

  #meshOf(layout: Layout, patches: PatchTree): Promise<Mesh> {
    const { model, engine: { pause }, options: { tolerance = TOLERANCE } } = this.step, known = inspectors(model);
    if (!known.has(tolerance)) known.set(tolerance, inspectorOf(model, { tolerance }));
    return Mesh.open(layout, patches, { inspect: known.get(tolerance)!, pause });
  }

  #take(mesh: Mesh, unknowns: ReadonlyMap<string, number>): void {
    const { model, engine, starts } = this.step;
    this.system = new PatchSystem(engine, mesh, model.fields.map(() => 1), unknowns, starts.at(-1)?.state);
  }

  #connect(): void {
    const { system, tilt } = this;
    system.connect();
    this.#measureNearPoles();
    system.tilt = tilt;
    if (tilt) system.norms.weights = system.mesh.leaves.map(({ box }) => system.sizes.map(() => tilt(box) ** 2));
  }

  #measureNearPoles(): void {
    const { norms, mesh: { leaves, layout } } = this.system;
    if (this.poles.length > 0) norms.weights = leaves.map(({ box }) => weightsNear(layout, this.poles, box));
  }

  /** Looks for poles in those of these patches that lie at the boundary and have none yet. */
  findPoles(leaves: readonly Leaf[]): void {
    addPolesIn(leaves, this.poles);
    this.#measureNearPoles();
  }

  /** Gives the patches a first guess. They are halved until they hold one that the user has given. */
  async #project(source: Parameters<typeof guess>[1]): Promise<void> {
    const { mesh } = this.system, { miss = GUESSED.miss, halvings = 0 } = source.given ?? {};
    let misses = guess(mesh, source);
    const halve = async (leaves: readonly Leaf[]): Promise<boolean> => {
      const marks = leaves.map((leaf) => [leaf, inHalf(mesh.openAxes(leaf))] as const);
      const added = marks.reduce((sum, [, cuts]) => sum + 2 ** cuts.length - 1, 0);
      if (added === 0 || mesh.leaves.length + added > GUESSED.patches) return false;
      await mesh.cut(new Map(marks));
      misses = guess(mesh, source);
      return true;
    };
    while (source.given && await halve(mesh.leaves.filter(({ trimmed }, leaf) => !trimmed && misses[leaf] > miss)));
    for (let i = 0; i < halvings; i++) await halve(mesh.leaves);
  }

  /** Takes the first guess. `prepare` is called whenever the sizes are known and the rows are about to be weighed. */
  async begin(prepare?: () => void, { values = FIRST_VALUES, given = this.step.guess }: Beginning = {}): Promise<void> {
    const { system, step: { model, least, starts, span } } = this, previous = starts.at(-1)?.state;
    for (const otherwise of values) {
      if (!given?.patches) await this.#project({ previous, given, otherwise });
      this.#connect();
      system.sizes = sizesOf(system, least);
      prepare?.();
      system.weigh("all");
      if (previous || Number.isFinite(sumOfSquares(system.rows))) return;
    }
    const key = span && model.unknowns.length === 0 ? system.mesh.undefinedEquation : undefined;
    if (key !== undefined) refuseAsUndefined(key);
  }

  /** If the fit has stayed at zero although zero is no solution, it takes another first guess. Says whether it did. */
  async leaveZero(): Promise<boolean> {
    const { system, step: { model, span } } = this, own = model.fields.length - model.auxiliary.length;
    if (span || system.mesh.layout.forms.linear || sumOfSquares(system.rows) < ZERO) return false;
    if (system.norms.squares(system.x).some((square, f) => f < own && square > ZERO * system.sizes[f] ** 2)) {
      return false;
    }
    await this.begin(undefined, { values: FIRST_VALUES.slice(1) });
    return true;
  }

  get degree(): number {
    return this.system.mesh.layout.shape.degree - 2;
  }

  /** Operations so far. */
  get work(): number {
    return this.#spent + this.system.work;
  }

  /** Takes the fields' sizes again, and says whether they had moved. */
  #resize(): boolean {
    const { system } = this, sizes = sizesOf(system, this.step.least);
    const moved = sizes.some((size, f) => Math.abs(Math.log(size / system.sizes[f])) > Math.log(RESCALED));
    if (moved) system.sizes = sizes;
    return moved;
  }

  /** Fits the weights, and says whether that converged. */
  async fit(
    accuracy: number,
    { frozen, patience = "all" }: FitOptions = {},
  ): Promise<boolean> {
    const { system, step: { log } } = this,
      iterations = NEWTON_ITERATIONS[patience],
      failsOnDampedStep = patience === "none";
    const rescale = (): void => {
      if (this.#resize() || !system.mesh.layout.forms.linear) system.weigh("all");
    };
    const solved = await newton(system, {
      accuracy,
      iterations,
      log,
      failsOnDampedStep,
      rescale: frozen ? undefined : rescale,
    });
    if (!solved || frozen || !this.#resize()) return solved;
    system.weigh("all");
    return await newton(system, { accuracy, iterations, log, failsOnDampedStep, rescale });
  }

  /** Cuts each of these patches, and goes on at this degree. */
  async cut(marks: ReadonlyMap<Leaf, readonly Division[]>, degree: number, further?: Inspector): Promise<void> {
    const { system, stage } = this;
    system.store();
    await system.mesh.cut(marks, { further });
    if (degree !== this.degree) {
      return await this.restore({ patches: system.mesh.patches(), sizes: system.sizes, degree, stage });
    }
    this.#connect();
    system.weigh("new");
  }

  /** Goes on with the same patches at another degree. */
  async setDegree(degree: number): Promise<void> {
    await this.restore({ ...this.snapshot(), degree });
  }

  snapshot(): Snapshot {
    const { system, degree, stage } = this;
    system.store();
    return { patches: system.mesh.patches(), sizes: system.sizes, degree, stage };
  }

  /** The same, with patches joined where that changes no field by more than this part of its size. */
  joined(part: number): Snapshot {
    const own = this.snapshot();
    return {
      ...own,
      patches: joinedWithin(own.patches, this.system.mesh.layout, own.sizes.map((size) => part * size)),
    };
  }

  /** Goes on from a snapshot, which may have been given another degree or stage. */
  async restore({ patches, sizes, ...settings }: Snapshot): Promise<void> {
    const { dataWeight, dataWeights } = this.system;
    await this.#reopen(patches, settings);
    Object.assign(this.system, { sizes, dataWeight, dataWeights });
    this.#connect();
    this.system.weigh("all");
  }

  /** Begins a steady problem again, at this stage and from this guess. */
  async restart(stage?: Stage, given: Guess | undefined = this.step.guess): Promise<void> {
    await this.#reopen(given?.patches ?? zeroFor(this.step.model), { degree: this.degree, stage });
    await this.begin(undefined, { given });
  }

  async #reopen(patches: PatchTree, { stage, degree }: Omit<Snapshot, "patches" | "sizes">): Promise<void> {
    const { work, unknowns } = this.system,
      mesh = await this.#meshOf(staged(layoutOf(this.step, degree), stage), patches);
    this.#spent += work;
    this.#close();
    this.stage = stage;
    this.#take(mesh, unknowns);
  }

  /** The fields as they stand, or the function with other weights. */
  network(weights?: Float64Array): Approximation {
    const { system } = this, { model, box } = system.mesh.layout;
    if (!weights) system.store(system.centred(system.x));
    return patchesOver(system.mesh.patches(weights), {
      inputs: model.coordinates.map((name, k) => ({ name, low: box[k][0], high: box[k][1] })),
      outputs: model.fields.map((name, f) => ({ name, scale: system.sizes[f] })),
    });
  }

  get state(): State {
    return { network: this.network(), unknowns: this.system.unknowns };
  }

  #close(): void {
    this.system?.[Symbol.dispose]();
    this.system?.mesh[Symbol.dispose]();
  }

  [Symbol.dispose](): void {
    this.#close();
    this.#grids[Symbol.dispose]();
  }
}
