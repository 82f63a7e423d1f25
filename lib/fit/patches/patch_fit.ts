/** The fit of one step by patches: sets it up, keeps its scales true, and refines it as told. */
import { inspectorOf } from "../../collocation/features.ts";
import type { Division } from "../../collocation/partition.ts";
import { TOLERANCE } from "../../core/options.ts";
import { remember } from "../../core/remember.ts";
import { sumOfSquares } from "../../core/vectors.ts";
import { refuse } from "../../core/wording.ts";
import type { State } from "../../engine/sample.ts";
import { holdGrids } from "../../engine/tables.ts";
import { type Network, patchedNetwork } from "../../network.ts";
import type { Patches } from "../../patches/tree.ts";
import type { Model } from "../../problem/model.ts";
import type { Step } from "../step.ts";
import { guess, standingStill } from "./first_patches.ts";
import { type Layout, layoutOf } from "./layout.ts";
import type { Leaf } from "./leaf.ts";
import { Mesh } from "./mesh.ts";
import { newton } from "./newton.ts";
import { sizesOf } from "./sizes.ts";
import { PatchSystem } from "./system.ts";

/** The residuals are scaled again when a field's size has moved by this factor. */
const MOVED = 3;
/** Newton's iterations before a shorter step is the better remedy, and where there is none. */
const ITERATIONS = { shortenable: 12, fixed: 40 } as const;
/** Zero is outside the domain of a logarithm or a quotient, and is a stationary point of a product. */
const FIRST_VALUES = [0, 1, 0.5, -1];
/** A scaled field or residual with a square below this is zero. */
const ZERO = 1e-20;

const inspectors = remember((_: Model) => new Map<number, ReturnType<typeof inspectorOf>>());

export class PatchFit implements Disposable {
  system!: PatchSystem;
  /** Operations in systems of lower degrees. */
  #spent = 0;
  readonly #grids = holdGrids();

  /** `allowed` is, for each field, what joining the previous step's patches may change it by. */
  constructor(readonly step: Step, { degree, allowed }: { degree: number; allowed: readonly number[] }) {
    const { model, starts } = step, previous = starts.at(-1)?.state, layout = layoutOf(step, degree);
    const earlier = previous?.network.patches, zero = { degree: 0, weights: new Float64Array(model.fields.length) };
    const unknowns = previous?.unknowns ?? new Map(model.unknowns.map(({ name, guess }) => [name, guess]));
    this.#open(layout, earlier ? standingStill(earlier, layout, allowed) : zero, unknowns);
  }

  #open(layout: Layout, patches: Patches, unknowns: ReadonlyMap<string, number>): void {
    const { model, engine, options: { tolerance = TOLERANCE }, starts } = this.step, known = inspectors(model);
    if (!known.has(tolerance)) known.set(tolerance, inspectorOf(model, { tolerance }));
    const mesh = new Mesh(layout, patches, known.get(tolerance)!);
    this.system = new PatchSystem(engine, mesh, model.fields.map(() => 1), unknowns, starts.at(-1)?.state);
  }

  /** Takes the first guess. `prepare` is called whenever the sizes are known and the rows are about to be weighed. */
  begin(prepare?: () => void, values: readonly number[] = FIRST_VALUES): void {
    const { system, step: { model, least, starts, span } } = this, previous = starts.at(-1)?.state;
    for (const otherwise of values) {
      if (!previous?.network.patches) guess(system.mesh, { previous, otherwise });
      system.connect();
      system.sizes = sizesOf(system, least);
      prepare?.();
      system.weigh("all");
      if (previous || Number.isFinite(sumOfSquares(system.rows))) return;
    }
    // A few undefined points may be the guess's fault, but most of them are the problem's.
    const sites = system.mesh.leaves.map(({ own }) => own[0]),
      points = sites.reduce((sum, { count }) => sum + count, 0);
    model.equations.forEach(({ key }, i) => {
      if (
        !span || model.unknowns.length > 0 || sites.reduce((sum, site) => sum + site.undefinedIn(i), 0) <= 0.75 * points
      ) return;
      refuse(key, "it is NaN at the initial values. Look for a root, power or logarithm of a negative number.");
    });
  }

  /** If the fit has stayed at zero although zero is no solution, it takes another first guess. Says whether it did. */
  leaveZero(): boolean {
    const { system, step: { model, span } } = this, own = model.fields.length - model.auxiliary.length;
    if (span || system.mesh.layout.forms.linear || sumOfSquares(system.rows) < ZERO) return false;
    if (system.norms.squares(system.x).some((square, f) => f < own && square > ZERO * system.sizes[f] ** 2)) {
      return false;
    }
    this.begin(undefined, FIRST_VALUES.slice(1));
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
    const moved = sizes.some((size, f) => Math.abs(Math.log(size / system.sizes[f])) > Math.log(MOVED));
    if (moved) system.sizes = sizes;
    return moved;
  }

  /** Fits the weights, and says whether that converged. Unless it is `frozen`, the scales follow the fit. */
  async fit(accuracy: number, { frozen = false } = {}): Promise<boolean> {
    const { system, step: { log, canShorten } } = this, iterations = ITERATIONS[canShorten ? "shortenable" : "fixed"];
    const rescale = (): void => {
      if (this.#resize() || !system.mesh.layout.forms.linear) system.weigh("all");
    };
    const solved = await newton(system, { accuracy, iterations, log, rescale: frozen ? undefined : rescale });
    if (!solved || frozen || !this.#resize()) return solved;
    system.weigh("all");
    return await newton(system, { accuracy, iterations, log, rescale });
  }

  /** Cuts each of these patches, and goes on at this degree. */
  cut(marks: ReadonlyMap<Leaf, readonly Division[]>, degree: number): void {
    const { system } = this;
    system.store();
    system.mesh.cut(marks);
    if (degree !== this.degree) return this.#reopen(degree);
    system.connect();
    system.weigh("new");
  }

  /** Goes on with the same patches at another degree. */
  setDegree(degree: number): void {
    this.system.store();
    this.#reopen(degree);
  }

  #reopen(degree: number): void {
    const old = this.system, { sizes, dataWeight, dataWeights } = old;
    this.#spent += old.work;
    this.#close();
    this.#open(layoutOf(this.step, degree), old.mesh.patches(), old.unknowns);
    Object.assign(this.system, { sizes, dataWeight, dataWeights });
    this.system.connect();
    this.system.weigh("all");
  }

  /** The fields as they stand, or the function with other weights. */
  network(weights?: Float64Array): Network {
    const { system } = this, { model, box } = system.mesh.layout;
    if (!weights) system.store(system.centred(system.x));
    return patchedNetwork(system.mesh.patches(weights), {
      inputs: model.coordinates.map((name, k) => ({ name, low: box[k][0], high: box[k][1] })),
      outputs: model.fields.map((name, f) => ({ name, scale: system.sizes[f] })),
    });
  }

  get state(): State {
    return { network: this.network(), unknowns: this.system.unknowns };
  }

  #close(): void {
    this.system[Symbol.dispose]();
    this.system.mesh[Symbol.dispose]();
  }

  [Symbol.dispose](): void {
    this.#close();
    this.#grids[Symbol.dispose]();
  }
}
