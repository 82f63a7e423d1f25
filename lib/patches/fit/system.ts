/** The least-squares problem on a mesh of patches: its weighted residuals, and solves with their linearisation. */
import { field } from "../../expression/build.ts";
import type { Box } from "../../expression/cells.ts";
import { conjugateGradients, type NormalSolution } from "../../numerics/optimisers/conjugate_gradients.ts";
import { normal, seededRandom } from "../../numerics/random.ts";
import { addScaled } from "../../numerics/vectors.ts";
import type { Engine } from "../../numerics/wasm/engine.ts";
import { widthAt } from "../../solution/patches/basis.ts";
import { sample, type State } from "../../solution/sample.ts";
import { SeamElimination } from "../kernels/elimination.ts";
import { PatchJacobian } from "../kernels/jacobian.ts";
import type { Inverse } from "../kernels/normal_equations.ts";
import type { PseudoStep } from "../mesh/forms.ts";
import { type Leaf, named, placed } from "../mesh/leaf.ts";
import type { Mesh } from "../mesh/mesh.ts";
import type { PatchSite } from "../mesh/site.ts";
import { BOOKKEEPING, LINEAR_ITERATIONS, REFACTOR, STALE_PRECONDITIONER, WEAK_MODES } from "../tuning.ts";
import { driftRemover, Norms } from "./norms.ts";
import { type Weighed, weightsFor } from "./weights.ts";

/** The degree of the fit, or the higher one of the estimate. */
export type Level = "fit" | "estimate";

export class PatchSystem implements Disposable {
  /** The weights of all patches, with room for the estimate's modes. */
  x!: Float64Array;
  /** The weighted residuals, as last evaluated. */
  rows!: Float64Array;
  jacobian!: PatchJacobian;
  norms!: Norms;
  /** Each patch's own sites, then its sides of seams. */
  sites: PatchSite[][] = [];
  /** For each entry of the model's `data`, the weight of one measurement's misfit. */
  dataWeights: readonly number[] = [];
  /** The weight of all of them together. */
  dataWeight = 1;
  /** A factor on the residuals in each patch, for fields whose size differs widely from place to place. */
  tilt?: (box: Box) => number;
  readonly factors: SeamElimination;
  readonly floating: readonly boolean[];
  #inverses: Partial<Record<Level, Inverse>> = {};
  #nonlinear: PatchSite[] = [];
  #removeDrift?: ReturnType<typeof driftRemover>;
  /** The Jacobian has changed since some patch was factored, and what this has cost, as a part of factoring again. */
  #stale = false;
  #wasted = 0;
  /** With three coordinates, how far the fields have moved since. */
  #moved = 0;
  #work = 0;
  #weakModes = 0;

  /** `sizes` are those of the fields, by which residuals are scaled. `previous` is the state that the step starts from. */
  constructor(
    readonly engine: Engine,
    readonly mesh: Mesh,
    public sizes: readonly number[],
    public unknowns: ReadonlyMap<string, number>,
    readonly previous?: State,
  ) {
    const { forms } = mesh.layout;
    this.factors = new SeamElimination(engine);
    this.floating = forms.floating;
  }

  /** Operations so far. */
  get work(): number {
    return this.#work + this.factors.work + (this.jacobian?.work ?? 0);
  }

  /** Doubles held in factors, and in the tables of points that are not shared. */
  get memory(): number {
    const { leaves, seams } = this.mesh;
    return [...leaves, ...seams].reduce((sum, { arena }) => sum + arena.size, this.factors.memory);
  }

  /** The weights of one patch in the fit. */
  get fitted(): number {
    const { shape } = this.mesh.layout;
    return widthAt(shape, shape.degree - 2);
  }

  /** What a state hands to each of these patches' sites at the step's start. */
  handedTo(leaves: readonly Leaf[], state: State): Map<PatchSite, Float64Array[]> {
    const { model, forms } = this.mesh.layout;
    const starts = leaves.flatMap(({ own, box }) =>
      own.filter(({ kind }) => kind === "start").map((site) => ({ site, box }))
    );
    const columns = model.coordinates.map(() =>
      new Float64Array(starts.reduce((sum, { site }) => sum + site.count, 0))
    );
    let at = 0;
    const firsts = starts.map(({ site, box }) => {
      placed(box, site.nodes).forEach((column, k) => columns[k].set(column, at));
      return (at += site.count) - site.count;
    });
    const values = at > 0 ? sample(state, forms.handed.residuals, named(model, columns), 1) : [];
    return new Map(
      starts.map(({ site }, i) => [site, values.map((all) => all.subarray(firsts[i], firsts[i] + site.count))]),
    );
  }

  /** Gives these patches' equations the old state's part in each rate of change. */
  #aimAt({ inertia, rate, before }: PseudoStep, leaves: readonly Leaf[]): void {
    const { model } = this.mesh.layout, fields = inertia.map((own) => field(model.fields[own.field]));
    for (const { box, own: [site] } of leaves) {
      const values = sample(before, fields, named(model, placed(box, site.nodes)), 1);
      site.targets = model.equations.map((_, i) => {
        const k = inertia.findIndex(({ equation }) => equation === i);
        return k < 0 ? new Float64Array(site.count) : values[k].map((value) => inertia[k].sign * rate * value);
      });
    }
  }

  /** Takes up the mesh after it has been made or cut. Its new sites are linearised, and not yet weighed. */
  connect(): void {
    const { leaves, layout } = this.mesh, fresh = leaves.filter(({ own }) => !own[0].weights);
    this.#work += this.jacobian?.work ?? 0;
    this.jacobian?.[Symbol.dispose]();
    this.jacobian = new PatchJacobian(this.engine, leaves, layout.shape);
    this.norms?.[Symbol.dispose]();
    this.norms = new Norms(this.engine, layout, leaves);
    this.#removeDrift = undefined;
    this.sites = leaves.map(({ sites }) => sites);
    this.#nonlinear = this.sites.flat().filter(({ form }) => !form.linear);
    this.#inverses = {};
    this.#work += BOOKKEEPING * leaves.length;
    for (const [site, targets] of this.previous ? this.handedTo(fresh, this.previous) : []) site.targets = targets;
    if (layout.pseudoStep) this.#aimAt(layout.pseudoStep, fresh);
    this.x = new Float64Array(leaves.length * this.jacobian.width);
    leaves.forEach(({ patch }, i) => this.x.set(patch.weights.subarray(0, this.fitted), i * this.jacobian.width));
    this.linearise();
  }

  /** Hands the weights back to the patches. */
  store(x: Float64Array = this.x): void {
    const { width } = this.jacobian, { fitted } = this;
    const degree = this.mesh.layout.shape.degree - 2;
    this.mesh.leaves.forEach((leaf, i) => leaf.patch = { degree, weights: x.slice(i * width, i * width + fitted) });
  }

  /** Takes the nonlinear residuals' values and slopes at the present weights. Returns J x, if it had to be computed. */
  linearise(): Float64Array | undefined {
    if (this.#nonlinear.length === 0) return undefined;
    const rows = this.jacobian.apply(this.x);
    for (const site of this.#nonlinear) {
      site.linearise(this.jacobian.jetsOf(site), this.unknowns);
      this.jacobian.load(site);
      this.#work += 40 * site.count * site.form.varying.length;
    }
    return rows;
  }

  #weigh(weighed: Weighed): void {
    const weights = weightsFor(weighed, this);
    for (const site of weighed.sides) {
      site.weigh(weights);
      this.jacobian.load(site);
    }
  }

  /** Weighs the new sites, or all of them, and evaluates the residuals. */
  weigh(which: "new" | "all"): void {
    const { leaves, seams } = this.mesh;
    for (const weighed of [...leaves.flatMap(({ own }) => own.map((site) => ({ sides: [site] }))), ...seams]) {
      if (which === "all" || !weighed.sides[0].weights) this.#weigh(weighed);
    }
    if (which === "all") this.#refactor();
    this.#complete(this.jacobian.apply(this.x));
  }

  #refactor(): void {
    for (const leaf of this.mesh.leaves) leaf.version++;
    [this.#inverses, this.#stale, this.#wasted, this.#moved] = [{}, false, 0, 0];
  }

  #complete(rows: Float64Array): void {
    for (const sites of this.sites) for (const site of sites) site.complete(rows);
    this.rows = this.jacobian.joinSeams(rows);
  }

  /** Moves to other weights, and perhaps other constants, and evaluates the residuals there. */
  moveTo(x: Float64Array, unknowns: ReadonlyMap<string, number> = this.unknowns): void {
    if (this.#nonlinear.length > 0 && !this.#stale) {
      const inexact = this.mesh.layout.shape.dimensions > 2 && unknowns === this.unknowns;
      this.#stale = !(inexact && (this.#moved += this.normOf(addScaled(x, -1, this.x))) < STALE_PRECONDITIONER);
    }
    [this.x, this.unknowns] = [x, unknowns];
    this.#complete(this.linearise() ?? this.jacobian.apply(x));
  }

  /** For after a move: the part of it that can be made before some point meets a pole, or the end of a root's range. */
  watchBarriers(): () => number {
    const watches = this.#nonlinear.filter(({ form }) => form.barriers.length > 0).map((site) => site.watchBarriers());
    return () => watches.reduce((least, watch) => Math.min(least, watch()), 1);
  }

  /** The column of the Jacobian for one unknown constant. */
  byUnknown(index: number): Float64Array {
    const rows = new Float64Array(this.jacobian.rows);
    for (const site of this.#nonlinear) site.add(rows, site.byUnknown(index));
    return this.jacobian.joinSeams(rows);
  }

  /** The same weights with a mean of zero in each field that is fixed only up to a constant, at every time if that may drift. */
  centred(x: Float64Array): Float64Array {
    if (!this.floating.includes(true)) return x;
    const { layout, leaves } = this.mesh;
    const centred = this.norms.less(x, this.norms.means(x).map((mean, f) => this.floating[f] ? mean : 0));
    layout.forms.drifting.forEach((drifts, f) => {
      if (drifts) (this.#removeDrift ??= driftRemover(layout, leaves, this.norms))(centred, f);
    });
    return centred;
  }

  /** Weights with a part of every mode in them. The seed is fixed, so that no result depends on the user's. */
  noise(count: number): Float64Array[] {
    const { x, sizes, fitted, jacobian: { width } } = this, random = seededRandom(0);
    const weight = (i: number): number => i % width < fitted ? sizes[i % sizes.length] * normal(random) : 0;
    return Array.from({ length: count }, () => x.map((_, i) => weight(i)));
  }

  /** The size of a change of the weights, relative to the fields. */
  normOf(x: Float64Array, sizes: readonly number[] = this.sizes): number {
    return Math.sqrt(this.norms.squares(this.centred(x)).reduce((sum, square, f) => sum + square / sizes[f] ** 2, 0));
  }

  /** The x that minimises ‖J x − rows‖² − 2 load·x. Old factors serve for as long as that is cheaper than new ones. */
  async solve(
    side: { rows: Float64Array; load?: Float64Array },
    { level, tolerance }: { level: Level; tolerance: number },
  ): Promise<NormalSolution> {
    if (this.#stale && this.#wasted >= 1) this.#refactor();
    const { jacobian, engine } = this, width = level === "fit" ? this.fitted : jacobian.width;
    const inverse = this.#inverses[level] ??= await this.factors.inverse(jacobian, width);
    const kind = inverse.direct ? "direct" : "iterative";
    const iterations = this.#stale ? REFACTOR[kind] : LINEAR_ITERATIONS[kind];
    const solution = await conjugateGradients(
      {
        apply: (x) => jacobian.applyInPlace(x),
        applyTransposed: (rows) => jacobian.applyTransposed(rows),
        precondition: (gradient) => inverse.apply(gradient),
        norm: (x) => this.normOf(x),
        pause: () => engine.pause(),
      },
      side,
      { tolerance: inverse.direct ? tolerance : tolerance / 3, iterations, least: this.#weakModes },
    );
    if (side.load && inverse.direct && !this.#stale && solution.iterations > 1) this.#weakModes = WEAK_MODES;
    if (!this.#stale) return solution;
    this.#wasted += solution.converged ? (solution.iterations - 1) / REFACTOR[kind] : 1;
    return solution.converged ? solution : await this.solve(side, { level, tolerance });
  }

  [Symbol.dispose](): void {
    this.jacobian?.[Symbol.dispose]();
    this.norms?.[Symbol.dispose]();
    this.factors[Symbol.dispose]();
  }
}
