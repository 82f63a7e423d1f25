/**
 * Disturbances that would grow, and that are too fine for the patches or too quick for the steps. While they are small
 * nothing shows them, and both marches would lose them alike.
 */
import { normal, seededRandom } from "../../../numerics/random.ts";
import { fastestGrowth } from "../growth.ts";
import { GROWTH_CHECK, RESOLVED_MODE } from "../tuning.ts";
import { type Dispersion, dispersionsIn } from "./dispersion.ts";
import type { Stages, Try } from "./stages.ts";
import type { StageSystem } from "./system.ts";
import { GROWTH, LENGTHS } from "./tuning.ts";

/** The wave that grows fastest at one place. */
interface Fastest {
  readonly rate: number;
  readonly wavenumber: number;
  /** By how much its rate exceeds that of the longest waves. */
  readonly excess: number;
  /** Shorter waves grow faster still, without end. */
  readonly isUnbounded: boolean;
}

function fastestOf(dispersion: Dispersion, turn: number): Fastest {
  const waves = dispersion.waves(turn, GROWTH.ratio).take(GROWTH.waves).toArray();
  const rates = waves.map(({ wave }) => dispersion.growthOf(wave)), rate = Math.max(...rates);
  const best = rates.findIndex((own) => own >= GROWTH.near * rate);
  const isUnbounded = rates.findLastIndex(Boolean) === rates.indexOf(rate) && rate > 0;
  return { rate, wavenumber: waves[best].wavenumber, excess: rate - rates[0], isUnbounded };
}

export class GrowthWatch {
  /** The widest patch that holds the waves which grow fastest, if those are short. */
  widest = Infinity;
  /** The equations are linear, and their waves grow the faster the shorter they are. */
  isIllPosed = false;
  /** The longest step that is known to follow all that grows. */
  #longest = Infinity;
  /** The fastest rate that frozen coefficients give, which bounds the true ones. */
  #rate = 0;
  #next = { time: -Infinity, steps: 0 };
  #looks = 0;

  /** `duration` is that of all time, which ends at `last`. */
  constructor(readonly last: number, readonly duration: number) {}

  /** Takes the rates of waves again, if it is time to. The system must have its slopes. */
  look({ mesh, isFixed }: StageSystem, { time, steps }: Record<"time" | "steps", number>): void {
    if (this.#looks > 0 && isFixed || time < this.#next.time && steps < this.#next.steps) return;
    this.#next = { time: time + GROWTH_CHECK.part * this.duration, steps: 2 * steps + GROWTH_CHECK.steps };
    const rest = this.last - time, resolved = GROWTH.resolved * (mesh.layout.shape.degree - 2);
    const all = dispersionsIn(mesh, 1 / this.duration, this.#looks++).map(fastestOf);
    const bounded = all.filter(({ isUnbounded }) => !isUnbounded);
    this.isIllPosed ||= isFixed && bounded.length < all.length;
    const short = bounded.filter(({ excess }) => excess * rest > GROWTH.notable);
    this.widest = Math.min(...short.map(({ wavenumber }) => resolved / wavenumber));
    this.#rate = Math.max(0, ...bounded.map(({ rate }) => rate * rest > 1 ? rate : 0));
    this.#longest = RESOLVED_MODE / this.#rate;
  }

  /** Once the marches are far apart, a disturbance that is too small to show no longer matters. */
  stop(): void {
    [this.widest, this.#longest] = [Infinity, Infinity];
  }

  /** The longest step that may be taken now. */
  get longest(): number {
    return this.#longest;
  }

  /**
   * After a step near that length. Growth in a thin layer is often none of the whole, so the modes of the step's own
   * factors say how long the next may be.
   */
  async lengthen(stages: Stages, { time, length }: Try): Promise<void> {
    const { system: { norms, shift, sizes, problem: { orders }, length: size } } = stages, random = seededRandom(0);
    if (LENGTHS.most * length < this.#longest || Math.max(...orders) > 1) return;
    const damping = {
      ...{ shift, hasConstraints: true },
      async apply(x: Float64Array): Promise<Float64Array> {
        const damped = new Float64Array(size);
        await stages.damp(x, damped);
        return damped;
      },
      weighted: (x: Float64Array): Float64Array => {
        const { length: fields } = orders, width = size / norms.ones.length;
        return x.map((weight, at) =>
          orders[at % fields] && weight * (norms.ones[Math.floor(at / width)] / sizes[at % fields]) ** 2
        );
      },
    };
    const noise = Float64Array.from({ length: size }, (_, at) => sizes[at % sizes.length] * normal(random));
    const most = LENGTHS.most ** 2 * length,
      growth = await fastestGrowth(damping, noise, { rest: this.last - time, length: most });
    this.#longest = Math.max(growth?.longest ?? most, RESOLVED_MODE / this.#rate);
  }
}
