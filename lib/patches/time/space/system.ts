/** The steady least-squares problem that each stage solves on the patches as they are, and its factors. */
import { conjugateGradients } from "../../../numerics/optimisers/conjugate_gradients.ts";
import type { Engine } from "../../../numerics/wasm/engine.ts";
import { widthAt } from "../../../solution/patches/basis.ts";
import type { Pole } from "../../fit/poles.ts";
import { SeamElimination } from "../../kernels/elimination.ts";
import { PatchJacobian } from "../../kernels/jacobian.ts";
import type { Inverse } from "../../kernels/normal_equations.ts";
import type { Leaf } from "../../mesh/leaf.ts";
import type { Mesh } from "../../mesh/mesh.ts";
import type { PatchSite } from "../../mesh/site.ts";
import { Norms } from "./norms.ts";
import type { Level, SpaceProblem } from "./problem.ts";
import { type Memory, StageResiduals } from "./residuals.ts";
import { EFFORT, ITERATIVE, SEAM_BUDGET, WEIGHTS } from "./tuning.ts";
import { conditionWeights, type Units, unitsOf } from "./weights.ts";

export class StageSystem implements Disposable {
  jacobian!: PatchJacobian;
  residuals!: StageResiduals;
  norms!: Norms;
  /** What a derivative by time stands for in the Jacobian, and the fields' sizes by which it is weighed. */
  shift = NaN;
  sizes: readonly number[] = [];
  /** Counts the times that the Jacobian has been taken. */
  version = 0;
  /** The patches have changed since then. */
  isNew = true;
  readonly factors: SeamElimination;
  #units = new WeakMap<Leaf, Units>();
  #inverses: Partial<Record<Level, Inverse>> = {};
  #work = 0;
  readonly #memory: Memory;

  readonly mesh: Mesh;
  /** Those that have been met so far. They count from the next change of the mesh. */
  readonly poles: Pole[];

  constructor(
    readonly engine: Engine,
    readonly problem: SpaceProblem,
    { mesh, poles, memory }: { mesh: Mesh; poles: Pole[]; memory: Memory },
  ) {
    [this.mesh, this.poles, this.#memory] = [mesh, poles, memory];
    this.factors = new SeamElimination(engine, SEAM_BUDGET);
    this.connect();
  }

  /** Operations so far. */
  get work(): number {
    return this.#work + this.factors.work + this.jacobian.work + this.residuals.work;
  }

  /** The weights of all patches. */
  get length(): number {
    return this.jacobian.width * this.mesh.leaves.length;
  }

  /** One factor serves all steps of one length. */
  get isFixed(): boolean {
    return this.mesh.layout.forms.linear;
  }

  /** The weights of one patch that a march has. */
  widthOf(level: Level): number {
    const { shape } = this.mesh.layout;
    return widthAt(shape, level === "fine" ? shape.degree : shape.degree - 2);
  }

  /** Takes up the mesh after it has changed. */
  connect(): void {
    const { leaves, layout: { shape } } = this.mesh;
    if (this.jacobian) this.#release();
    const sites = leaves.flatMap(({ sites }) => sites);
    // A mean is what a patch fails to conserve. In a vibration, a weight on it would only tie quick modes to slow ones.
    for (const site of sites) site.boost = Math.max(...this.problem.orders) > 1 ? 1 : WEIGHTS.mean;
    this.jacobian = new PatchJacobian(this.engine, leaves, shape);
    this.residuals = new StageResiduals(this.problem, this.jacobian, this.#memory);
    this.norms = new Norms(this.mesh, this.poles);
    for (const site of sites) if (site.weights) this.residuals.load(site);
    this.isNew = true;
    this.#work += EFFORT.patch * leaves.length;
  }

  #weigh(sides: readonly PatchSite[], weights: readonly number[]): void {
    for (const site of sides) {
      site.weigh(weights);
      this.jacobian.load(site);
      this.residuals.load(site);
    }
  }

  /** Takes the slopes at the motion as it stands. Those that never change are taken once. */
  takeSlopes(): void {
    const sites = this.mesh.leaves.flatMap(({ sites }) => sites);
    const changing = sites.filter(({ form, weights }) => !form.linear && !(this.isFixed && weights));
    if (changing.length === 0) return;
    this.residuals.evaluate();
    for (const site of changing) this.residuals.linearise(site);
  }

  /** Weighs the residuals for these slopes. A patch whose Jacobian is as it was keeps its factor. */
  weigh(shift: number, sizes: readonly number[]): void {
    const { leaves, seams } = this.mesh, isAll = !this.isFixed || shift !== this.shift || sizes !== this.sizes;
    [this.shift, this.sizes, this.isNew, this.#inverses] = [shift, sizes, false, {}];
    this.version++;
    if (isAll) this.#units = new WeakMap();
    const owners = new Map<PatchSite, Leaf>();
    for (const leaf of leaves) {
      for (const site of leaf.sites) {
        owners.set(site, leaf);
        site.shift = shift;
      }
      if (this.#units.has(leaf)) continue;
      const units = unitsOf(leaf, sizes), [equations, ...conditions] = leaf.own;
      this.#units.set(leaf, units);
      this.#weigh([equations], units.equations);
      for (const site of conditions) this.#weigh([site], conditionWeights([site], [units]));
      leaf.version++;
      this.#work += EFFORT.patch;
    }
    for (const { sides } of seams) {
      if (!isAll && sides[0].weights) continue;
      this.#weigh(sides, conditionWeights(sides, sides.map((site) => this.#units.get(owners.get(site)!)!)));
    }
  }

  stiffnessOf(leaf: Leaf): number {
    return this.#units.get(leaf)!.stiffness;
  }

  /** For each field, the root mean square that its equations would let it have in a stage. */
  balancedSizes(): number[] {
    const { leaves } = this.mesh, { ones } = this.norms;
    return this.sizes.map((_, f) =>
      Math.sqrt(leaves.reduce((sum, leaf, i) => {
        const { fields, stiffness } = this.#units.get(leaf)!;
        return sum + (ones[i] ** 2 * fields[f] * stiffness) ** 2;
      }, 0))
    );
  }

  /** Factors the normal equations for a march, unless they are. */
  async factor(level: Level): Promise<void> {
    this.#inverses[level] ??= await this.factors.inverse(this.jacobian, this.widthOf(level));
  }

  /**
   * Writes the weights whose rows are nearest to those of the residuals as they stand. The ridge of a trimmed patch
   * pulls them towards `towards`, so that what the region leaves undetermined does not drift.
   */
  solve(level: Level, into: Float64Array, towards?: Float64Array): void | Promise<void> {
    const inverse = this.#inverses[level]!;
    this.#work += EFFORT.solve * this.mesh.leaves.length;
    if (!inverse.direct) return this.#iterate(inverse, into);
    inverse.apply(this.#withPull(this.jacobian.transposeOwnRows(), towards), into);
  }

  #withPull(load: Float64Array, towards?: Float64Array): Float64Array {
    const { leaves } = this.mesh, { width } = this.jacobian;
    for (let i = 0; towards && i < leaves.length; i++) {
      if (!leaves[i].trimmed) continue;
      const ridge = this.factors.ridgeOf(leaves[i]);
      for (let k = 0, at = i * width; k < width; k++, at++) load[at] += ridge[k] * towards[at];
    }
    return load;
  }

  async #iterate(inverse: Inverse, into: Float64Array): Promise<void> {
    const { jacobian, engine, norms, sizes } = this;
    const { x } = await conjugateGradients(
      {
        apply: (x) => jacobian.applyInPlace(x),
        applyTransposed: (rows) => jacobian.applyTransposed(rows),
        precondition: (gradient) => inverse.apply(gradient),
        norm: (x) => Math.sqrt(norms.product(x, x, sizes)),
        pause: () => engine.pause(),
      },
      { rows: this.residuals.rows },
      ITERATIVE,
    );
    into.set(x);
  }

  #release(): void {
    this.#work += this.jacobian.work + this.residuals.work;
    this.jacobian[Symbol.dispose]();
    this.residuals[Symbol.dispose]();
  }

  [Symbol.dispose](): void {
    this.#release();
    this.factors[Symbol.dispose]();
    this.mesh[Symbol.dispose]();
  }
}
