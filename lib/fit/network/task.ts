/** One block to train: its points, its scaled loss, and what training it has cost. */
import { balanced, type Counts, drawing } from "../../collocation/draw.ts";
import { Collocation } from "../../engine/collocation.ts";
import type { Engine } from "../../engine/engine.ts";
import type { Loss } from "../../engine/objectives.ts";
import type { State } from "../../engine/sample.ts";
import { System } from "../../engine/system.ts";
import { constantsOf } from "../loss.ts";
import type { Input } from "../../network.ts";
import type { SolverOptions } from "../../core/options.ts";
import type { Model } from "../../problem/model.ts";
import { deriveSeed } from "../../core/random.ts";
import { blockResiduals, type PointSet, type Setting } from "../../residuals.ts";
import { sumOfSquares } from "../../core/vectors.ts";
import type { TrainingLog } from "../training_log.ts";
import { scaledLoss, type Scales, scalesAt } from "./scaling.ts";

/** What all attempts at a block share. */
export interface Context {
  readonly model: Model;
  readonly engine: Engine;
  readonly options: SolverOptions;
  readonly log: TrainingLog;
  /** For each field, the least size to scale its residuals by and to measure its error against. */
  readonly least?: readonly number[];
}

/** Points for the block. Each `purpose` has its own. */
export interface Draw {
  readonly purpose: string;
  readonly counts: Counts;
  readonly clustered?: boolean;
  readonly sampling?: SolverOptions["sampling"];
  /** Which measurements: all; a bounded sample to train on, the default; or others to test on. */
  readonly data?: "all" | "training" | "held out";
}

/** Norms of scaled residuals. */
export interface Score {
  /** Of the equations and conditions. */
  readonly residual: number;
  /** With the misfit of the data. */
  readonly total: number;
}

/** The most measurements of a field that are used while choosing a network, and the least of which some are held out. */
const SAMPLE = 2500, HOLD_OUT_FROM = 50;

/** About `most` of a set's points. The golden ratio's multiples do not fall in step with data that lie on a grid. */
function thinned(set: PointSet, most: number, [low, high]: readonly number[] = [0, 1]): PointSet {
  const points = new Map([...set.points].map(([name, values]) => {
    const part = Math.min(1, most / values.length), rank = (p: number): number => (p * 0.6180339887498949 % 1) / part;
    return [name, values.filter((_, p) => rank(p) >= low && rank(p) < high)];
  }));
  return { ...set, points };
}

export class Task implements Context {
  readonly model: Model;
  readonly engine: Engine;
  readonly options: SolverOptions;
  readonly log: TrainingLog;
  readonly least: readonly number[];
  readonly inputs: readonly Input[];
  /** A few points on each site. */
  readonly probes: readonly PointSet[];
  /** Set by `adopt`. */
  scales!: Scales;
  /** Multiplies the residuals of each set of measurements, by its term. */
  readonly dataWeights: Map<number, number> = new Map();
  /** The relative misfit of the data over the root of their number: about the least error that their noise causes. */
  noise = 0;
  #least: readonly number[];
  #kept = false;

  constructor(context: Context, readonly setting: Setting, readonly seed: number) {
    this.#least = this.least = context.least ?? [];
    ({ model: this.model, engine: this.engine, options: this.options, log: this.log } = context);
    this.inputs = this.model.coordinates.map((name, i) => {
      const [low, high] = name === "t" ? setting.span! : this.model.box[i];
      return { name, low, high };
    });
    this.probes = this.sets({ purpose: "probes", counts: balanced(this.model, 288) }).map((set) => thinned(set, 500));
  }

  /** The block has measurements. */
  get measured(): boolean {
    return this.probes.some(({ site }) => site.kind === "data");
  }

  /** The inputs, with the periodic coordinates entering as a cosine and a sine if `periodic`. */
  inputsFor(periodic: boolean): Input[] {
    const repeats = (name: string): boolean => this.model.periodic.some(({ coordinate }) => coordinate === name);
    return this.inputs.map((input) => periodic && repeats(input.name) ? { ...input, periodic } : input);
  }

  /** Take the scales from this state. Sizes never fall below the first kept, since a fit that fails is often near zero. */
  adopt(state: State, { keep = true }: { keep?: boolean } = {}): void {
    const scales = scalesAt(this.model, this.probes, { inputs: this.inputs, state, least: this.#least });
    if (keep && !this.#kept) [this.#least, this.#kept] = [scales.measured, true];
    this.scales = scales;
  }

  sets({ purpose, counts, data = "training", ...rest }: Draw, setting: Setting = this.setting): PointSet[] {
    const draw = drawing(this.model, counts, { ...rest, span: setting.span, seed: deriveSeed(this.seed, purpose) });
    return blockResiduals(this.model, setting, draw).map((set) => {
      if (set.site.kind !== "data" || data === "all" || set.points.values().next().value!.length < HOLD_OUT_FROM) {
        return set;
      }
      return thinned(set, SAMPLE, data === "training" ? [0, 0.8] : [0.8, 1]);
    });
  }

  /** Points to train on, as the user asked for them or else `interior` of them. */
  trainingSets(interior: number, { clustered, data }: Pick<Draw, "clustered" | "data"> = {}): PointSet[] {
    const { points = interior, sampling } = this.options, counts = balanced(this.model, points);
    return this.sets({ purpose: "training", counts, sampling, data, clustered: clustered && !sampling });
  }

  loss(sets: readonly PointSet[]): Loss {
    return scaledLoss(this.model, sets, this.scales, ({ terms }) => this.dataWeights.get(terms[0]) ?? 1);
  }

  collocate(sets: readonly PointSet[]): Collocation {
    const { variables, batches } = this.loss(sets);
    return new Collocation(this.engine, variables, batches);
  }

  /** The norms of some rows. Measurements are the last batches of a collocation. */
  scoreOf(collocation: Collocation, rows: Float64Array): Score {
    const measured = this.probes.filter(({ site }) => site.kind === "data").length;
    const squares = collocation.batches.map((_, b) => sumOfSquares(collocation.part(rows, b)));
    const root = (some: number[]): number => {
      const norm = Math.sqrt(some.reduce((a, b) => a + b, 0));
      return Number.isNaN(norm) ? Infinity : norm;
    };
    return { residual: root(squares.slice(0, squares.length - measured)), total: root(squares) };
  }

  score(collocation: Collocation, state: State): Score {
    using system = new System(collocation, state.network, constantsOf(collocation.variables, state));
    return this.scoreOf(collocation, system.residuals());
  }
}
