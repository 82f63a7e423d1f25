/** The rows A + μB of an eigenproblem on patches, with A taken at a shift σ and μ = λ − σ. */
import { addScaled, norm } from "../core/vectors.ts";
import type { Leaf } from "../fit/patches/leaf.ts";
import type { Level, PatchSystem } from "../fit/patches/system.ts";
import type { Operator, Pair } from "../numerics/arnoldi.ts";

/** At an eigenvalue this large, only the terms that hold it count in a residual. */
const HUGE = 1e80;
/** A site's rates are those of a wave of so many radians across its patch. */
const RADIANS = 4;

/** The system's one unknown constant is the eigenvalue, and its value is the shift. */
export class Pencil {
  constructor(readonly system: PatchSystem) {}

  get shift(): number {
    return [...this.system.unknowns.values()][0];
  }

  #linearise(value: number): void {
    const { system } = this, [name] = system.unknowns.keys();
    system.unknowns = new Map([[name, value]]);
    system.linearise();
  }

  /** Goes on at another shift, which takes new factors. */
  moveTo(shift: number): void {
    this.#linearise(shift);
    this.system.weigh("all");
  }

  /** The least and the largest size of eigenvalue at which its terms match the others, for a mode as wide as `width` or the domain. */
  scales(width = Infinity): [number, number] {
    const { shift, system: { sizes, mesh: { leaves, layout: { box: whole } } } } = this;
    const [without, only] = [0, HUGE].map((value) => {
      this.#linearise(value);
      return leaves.flatMap(({ own, box }) => {
        const stretch = box.map(([low, high], k) => Math.min(whole[k][1] - whole[k][0], width) / (high - low));
        return own.filter(({ form }) => !form.linear).flatMap((site) => site.rates(sizes.length, stretch))
          .map((rates) => rates.reduce((sum, rate, f) => sum + rate * sizes[f], 0));
      });
    });
    this.#linearise(shift);
    const ratios = without.flatMap((rate, i) => rate > 0 && only[i] > 2 * rate ? [rate / only[i] * HUGE] : []);
    return ratios.length > 0 ? [Math.min(...ratios), Math.max(...ratios)] : [1, 1];
  }

  /** Whether a mode at the shift can vary along an axis by more than so many radians across a patch. */
  outruns({ own: [site], box }: Leaf, axis: number, radians: number): boolean {
    const stretched = (along: number): number[] =>
      site.rates(this.system.sizes.length, box.map((_, k) => k === along ? RADIANS / radians : Infinity)).flat();
    const level = stretched(-1);
    return stretched(axis).some((rate, i) => rate > level[i] && rate - level[i] < level[i]);
  }

  /** B x. It leaves the factors as they are, since the rows are linear in the fields. */
  #byEigenvalue(x: Float64Array): Float64Array {
    this.system.x = x;
    this.system.linearise();
    return this.system.byUnknown(0);
  }

  /** Makes x the system's weights, and A x + B source its residuals. */
  hold(x: Float64Array, source: Float64Array): void {
    const { system } = this;
    system.rows = addScaled(this.#byEigenvalue(source), 1, system.jacobian.apply(x));
    system.x = x;
  }

  /** The part of its source that an image leaves unexplained: near 0 for a resolved mode, and near 1 for an artefact. */
  misfit({ vector, image }: Pick<Pair, "vector" | "image">): number {
    const source = this.#byEigenvalue(vector);
    return norm(addScaled(source, 1, this.system.jacobian.apply(image))) / norm(source);
  }

  /** The operator that takes v to the u of least ‖A u + B v‖. Its eigenvalues are 1/μ. */
  inverse(level: Level, tolerance: number): Operator {
    const { system } = this, factors = system.sizes.map((size) => size ** -2);
    return {
      weighted: (x) => system.norms.weighted(x, factors),
      apply: async (v) => {
        await system.engine.pause();
        const { x } = await system.solve({ rows: this.#byEigenvalue(v) }, { level, tolerance });
        return system.centred(x).map((weight) => -weight);
      },
    };
  }
}
