/** One block to train: its points, its scaled loss, and the state from which training starts. */
import { balanced, type Counts, drawing } from "../draw.ts";
import { Collocation } from "../engine/collocation.ts";
import type { Engine } from "../engine/engine.ts";
import type { Loss } from "../engine/objectives.ts";
import type { State } from "../engine/sample.ts";
import { System } from "../engine/system.ts";
import { constantsOf } from "../loss.ts";
import type { Input } from "../network.ts";
import type { SolverOptions } from "../options.ts";
import type { Model } from "../problem/model.ts";
import { deriveSeed } from "../random.ts";
import { blockResiduals, type PointSet, type Setting } from "../residuals.ts";
import { sumOfSquares } from "../vectors.ts";
import { scaledLoss, type Scales, scalesAt } from "./scaling.ts";

/** What all blocks of a solve share. */
export interface Context {
  readonly model: Model;
  readonly engine: Engine;
  readonly options: SolverOptions;
  /** The coordinates that enter the network as a cosine and a sine. */
  readonly exactlyPeriodic: readonly string[];
}

/** Points for the block. Each `purpose` has its own. */
export interface Draw {
  readonly purpose: string;
  readonly counts: Counts;
  readonly clustered?: boolean;
  readonly sampling?: SolverOptions["sampling"];
}

export class Task implements Context {
  readonly model: Model;
  readonly engine: Engine;
  readonly options: SolverOptions;
  readonly exactlyPeriodic: readonly string[];
  readonly inputs: readonly Input[];
  /** A few points on each site. */
  readonly probes: readonly PointSet[];
  /** Set by `adopt`. */
  scales!: Scales;
  /** Multiplies the residuals of each set of measurements, by its term. */
  readonly dataWeights: Map<number, number> = new Map();
  /** Counted by the trainers. `work` is in units of 10⁹ operations, and stands in for time so that runs repeat. */
  readonly spent: { iterations: number; evaluations: number; work: number } = { iterations: 0, evaluations: 0, work: 0 };
  #least?: readonly number[];

  constructor(context: Context, readonly setting: Setting, readonly seed: number) {
    const { model, exactlyPeriodic } = context;
    ({ model: this.model, engine: this.engine, options: this.options, exactlyPeriodic: this.exactlyPeriodic } = context);
    this.inputs = model.coordinates.map((name, i) => {
      const [low, high] = name === "t" ? setting.span! : model.box[i];
      return exactlyPeriodic.includes(name) ? { name, low, high, periodic: true } : { name, low, high };
    });
    this.probes = this.sets({ purpose: "probes", counts: balanced(model, 384) }).map(thinned);
  }

  /** Take the scales from this state. Sizes never fall below the first kept, since a fit that fails is often near zero. */
  adopt(state: State, { keep = true }: { keep?: boolean } = {}): void {
    const scales = scalesAt(this.model, this.probes, { inputs: this.inputs, state, least: this.#least });
    if (keep) this.#least ??= scales.measured;
    this.scales = scales;
  }

  sets({ purpose, counts, ...rest }: Draw, setting: Setting = this.setting): PointSet[] {
    const draw = drawing(this.model, counts, { ...rest, span: setting.span, seed: deriveSeed(this.seed, purpose) });
    return blockResiduals(this.model, setting, draw).filter(({ site }) =>
      site.kind !== "periodic" || !this.exactlyPeriodic.includes(site.coordinate)
    );
  }

  loss(sets: readonly PointSet[]): Loss {
    return scaledLoss(this.model, sets, this.scales, ({ terms }) => this.dataWeights.get(terms[0]) ?? 1);
  }

  collocate(sets: readonly PointSet[]): Collocation {
    const { variables, batches } = this.loss(sets);
    return new Collocation(this.engine, variables, batches);
  }

  /** The norm of a state's residuals. This also linearises the collocation about that state. */
  residualOn(collocation: Collocation, state: State): number {
    using system = new System(collocation, state.network, constantsOf(collocation.variables, state));
    this.spent.evaluations++;
    const norm = Math.sqrt(sumOfSquares(system.residuals()));
    return Number.isNaN(norm) ? Infinity : norm;
  }
}

/** At most about a thousand of a set's points. */
function thinned(set: PointSet): PointSet {
  const points = new Map([...set.points].map(([name, values]) => {
    const step = Math.ceil(values.length / 1000);
    return [name, values.filter((_, p) => p % step === 0)];
  }));
  return { ...set, points };
}
