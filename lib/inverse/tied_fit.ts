/** The map from the coefficients of unknown functions and constants to the misfits of measurements, and its slopes. */
import { dot } from "../core/vectors.ts";
import { scaleMeans } from "../engine/patch_jacobian.ts";
import type { Form } from "../fit/patches/forms.ts";
import { named, placed } from "../fit/patches/leaf.ts";
import type { PatchFit } from "../fit/patches/patch_fit.ts";
import type { Site } from "../fit/patches/site.ts";
import type { PatchSystem } from "../fit/patches/system.ts";
import type { Condition } from "../problem/model.ts";
import { CosineSeries, type Sampling } from "./cosine_series.ts";
import type { Tie, Tied } from "./ties.ts";

/** One function's coefficients among all, or one constant as a series of no axes. */
export interface Unknown {
  readonly series: CosineSeries;
  readonly start: number;
  readonly tie?: Tie;
}

export const partOf = ({ start, series }: Unknown, all: Float64Array): Float64Array =>
  all.subarray(start, start + series.size);

/** The functions in the order of the ties, then the constants. */
export function unknownsOf({ model, ties }: Tied): Unknown[] {
  let next = 0;
  return [...ties, ...model.unknowns.map(() => undefined)].map((tie) => {
    const series = new CosineSeries((tie?.coordinates ?? []).map((name) => ({
      name,
      interval: model.box[model.coordinates.indexOf(name)],
      periodic: model.periodic.some(({ coordinate }) => coordinate === name),
    })));
    return { series, tie, start: (next += series.size) - series.size };
  });
}

/** One residual of a site, whose target is an unknown function. */
interface Knot {
  readonly unknown: Unknown;
  readonly site: Site;
  readonly residual: number;
  readonly sampling: Sampling;
}

/** The relative accuracy of slopes: by direct solves, which give it at once, and by iteration. */
const SLOPES = { direct: 1e-6, iterative: 1e-2 } as const;

export class TiedFit {
  coefficients: Float64Array;
  /** A function that keeps its sign is that sign times the exponential of its series. */
  readonly signs: Map<Unknown, number>;
  #knots: Knot[] = [];
  #measured: Site[][] = [];
  #known?: PatchSystem["jacobian"];

  constructor(readonly patches: PatchFit, readonly unknowns: readonly Unknown[]) {
    this.coefficients = new Float64Array(unknowns.reduce((sum, { series }) => sum + series.size, 0));
    this.signs = new Map(unknowns.filter(({ tie }) => tie?.keepsSign).map((unknown) => [unknown, 1]));
    this.#constants.forEach(({ start }, i) => this.coefficients[start] = patches.step.model.unknowns[i].guess);
  }

  get system(): PatchSystem {
    return this.patches.system;
  }

  get #constants(): Unknown[] {
    return this.unknowns.filter(({ tie }) => !tie);
  }

  /** Finds the sites again if the patches have changed. */
  #connect(): void {
    const { jacobian, mesh: { leaves, layout: { model, forms } } } = this.system;
    if (this.#known === jacobian) return;
    const stated = new Map<Form, readonly Condition[]>([
      [forms.equations, model.equations],
      [forms.initial, model.initial],
      ...[...forms.boundary].map(([conditions, form]) => [form, conditions] as const),
    ]);
    this.#knots = leaves.flatMap(({ own, box }) =>
      own.flatMap((site) =>
        (stated.get(site.form) ?? []).flatMap((statement, residual) =>
          this.unknowns.filter(({ tie }) => tie?.statements.includes(statement)).map((unknown) => {
            const sampling = unknown.series.at(named(model, placed(box, site.nodes)), site.count);
            return { unknown, site, residual, sampling };
          })
        )
      )
    );
    for (const { site } of this.#knots) site.targets ??= site.form.residuals.map(() => new Float64Array(site.count));
    this.#measured = forms.data.map((form) => leaves.flatMap(({ own }) => own.filter((site) => site.form === form)));
    this.#known = jacobian;
  }

  /** A function's values, at the present coefficients. */
  valuesOf(unknown: Unknown, sampling: Sampling): Float64Array {
    const values = sampling.values(partOf(unknown, this.coefficients)), sign = this.signs.get(unknown);
    return sign ? values.map((value) => sign * Math.exp(value)) : values;
  }

  /** Takes up these coefficients, with the patches at these weights. */
  moveTo(coefficients: Float64Array, x: Float64Array = this.system.x): void {
    const { system } = this, names = [...system.unknowns.keys()];
    this.#connect();
    this.coefficients = coefficients;
    for (const { unknown, site, residual, sampling } of this.#knots) {
      site.targets![residual].set(this.valuesOf(unknown, sampling));
    }
    system.moveTo(x, new Map(this.#constants.map(({ start }, i) => [names[i], coefficients[start]])));
  }

  /** For each field, the root mean square of what these changes of the coefficients do to it. */
  async effectOf(changes: readonly Float64Array[]): Promise<number[]> {
    const { system } = this, squares = system.sizes.map(() => 0);
    for (const change of changes) {
      const { x } = await this.respond(change);
      system.norms.squares(system.centred(x)).forEach((square, f) => squares[f] += square / changes.length);
    }
    return squares.map(Math.sqrt);
  }

  /** Visits each measurement with its entry of `data`, its place among those of that entry, its row and its weight. */
  #eachMeasurement(visit: (entry: number, index: number, row: number, weight: number) => void): void {
    this.#measured.forEach((sites, entry) => {
      let index = 0;
      for (const { count, place, weights, nodes } of sites) {
        for (let p = 0; p < count; p++) visit(entry, index++, place.row + p, weights![0] * nodes.roots[p]);
      }
    });
  }

  /** For each entry of the model's `data`, the fields less the measurements; or the same part of other rows. */
  misfits(rows: Float64Array = this.system.rows): Float64Array[] {
    const misfits = this.#measured.map((sites) => new Float64Array(sites.reduce((sum, { count }) => sum + count, 0)));
    this.#eachMeasurement((entry, index, row, weight) => misfits[entry][index] = rows[row] / weight);
    return misfits;
  }

  /** Turns changes of a series at a knot into those of its function, or gradients the other way. */
  #chained({ unknown, site, residual }: Knot, values: Float64Array): Float64Array {
    return this.signs.has(unknown) ? values.map((value, p) => value * site.targets![residual][p]) : values;
  }

  #solve(rows: Float64Array): ReturnType<PatchSystem["solve"]> {
    const tolerance = SLOPES[this.system.mesh.layout.shape.dimensions < 3 ? "direct" : "iterative"];
    return this.system.solve({ rows }, { level: "fit", tolerance });
  }

  /** What a small change of the coefficients does to the patches' weights and to the misfits. */
  async respond(change: Float64Array): Promise<{ x: Float64Array; misfits: Float64Array[] }> {
    const { system } = this, rows = new Float64Array(system.rows.length);
    for (const knot of this.#knots) {
      const values = this.#chained(knot, knot.sampling.values(partOf(knot.unknown, change)));
      knot.site.add(rows, knot.site.form.residuals.map((_, i) => i === knot.residual ? values : 0));
    }
    this.#constants.forEach(({ start }, i) =>
      system.byUnknown(i).forEach((rate, r) => rows[r] -= change[start] * rate)
    );
    const { x, left } = await this.#solve(rows);
    return { x, misfits: this.misfits(left.map((value) => -value)) };
  }

  /** The gradient of one entry's misfits along a direction, by all the coefficients, from one adjoint solve. */
  async gradient(entry: number, direction: Float64Array): Promise<Float64Array> {
    const { system } = this, rows = new Float64Array(system.rows.length);
    const gradient = new Float64Array(this.coefficients.length);
    this.#eachMeasurement((own, index, row, weight) => own === entry && (rows[row] = direction[index] / weight));
    const { left } = await this.#solve(rows);
    this.#constants.forEach(({ start }, i) => gradient[start] = dot(left, system.byUnknown(i)));
    for (const site of new Set(this.#knots.map(({ site }) => site))) scaleMeans(left, site, site.boost);
    for (const knot of this.#knots) {
      const { site, residual, unknown, sampling } = knot, weight = site.weights![residual];
      const values = site.part(left, residual).map((value, p) => -weight * site.nodes.roots[p] * value);
      sampling.addTransposed(this.#chained(knot, values), partOf(unknown, gradient));
    }
    return gradient;
  }
}
