/** The map from the coefficients of unknown functions and constants to the misfits of measurements, and its slopes. */
import type { Condition } from "../../geometry/region.ts";
import { dot, mean, norm, rms } from "../../numerics/vectors.ts";
import type { Tie, Tied } from "../../problem/rewrite/ties.ts";
import type { PatchFit } from "../fit/fit.ts";
import { sizesOf } from "../fit/start.ts";
import type { PatchSystem } from "../fit/system.ts";
import { scaleMeans } from "../kernels/jacobian.ts";
import type { Form } from "../mesh/forms.ts";
import { named, placed } from "../mesh/leaf.ts";
import type { PatchSite } from "../mesh/site.ts";
import { CosineSeries, type Sampling } from "./cosine_series.ts";
import { BETTER_LEVEL, BRACKETED, LEVEL_ACCURACY, LEVEL_DEGREES, LEVEL_POWERS, SLOPES } from "./tuning.ts";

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
  readonly site: PatchSite;
  readonly residual: number;
  readonly sampling: Sampling;
}

export class TiedFit {
  coefficients: Float64Array;
  /** A function that keeps its sign is that sign times the exponential of its series. */
  readonly signs: Map<Unknown, number>;
  #knots: Knot[] = [];
  #measured: PatchSite[][] = [];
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

// The constants at which unknown functions start. A user gives no guess for them, and their units can be any.

function setLevel(fit: TiedFit, unknown: Unknown, level: number): void {
  const { system } = fit, { tie, start } = unknown, { fields } = system.mesh.layout.model;
  if (fit.signs.has(unknown)) fit.signs.set(unknown, Math.sign(level));
  const shifts = system.norms.means(system.x).map((own, f) => tie!.whole && fields[f] === tie!.field ? own - level : 0);
  const coefficient = fit.signs.has(unknown) ? Math.log(Math.abs(level)) : level;
  fit.moveTo(fit.coefficients.with(start, coefficient), system.norms.less(system.x, shifts));
}

async function refit({ patches, system }: TiedFit): Promise<boolean> {
  system.sizes = sizesOf(system, patches.step.least);
  system.weigh("all");
  return await patches.fit(LEVEL_ACCURACY);
}

async function search(fit: TiedFit, unknown: Unknown): Promise<void> {
  const { x, mesh: { layout: { model: { data } } } } = fit.system, misfits: number[] = [];
  const levels = [...fit.signs.has(unknown) ? [] : [0], ...LEVEL_POWERS.map((power) => 10 ** power)];
  let best = 0;
  function restart(level: number): void {
    fit.moveTo(fit.coefficients, x);
    setLevel(fit, unknown, level);
  }
  for (const [i, level] of levels.entries()) {
    restart(level);
    const solved = await refit(fit),
      parts = fit.misfits().map((own, entry) => norm(own) / (rms(data[entry].values) || 1));
    misfits.push(solved && Math.hypot(...parts) || Infinity);
    if (misfits[i] < BETTER_LEVEL * misfits[best]) best = i;
    if (misfits.slice(-2).every((misfit) => misfit > BRACKETED * misfits[best])) break;
  }
  restart(levels[best]);
}

/** Each starts at the mean of its field's measurements. A coefficient that has none takes the best power of ten. */
export async function takeFirstLevels(fit: TiedFit): Promise<void> {
  const { patches, patches: { degree } } = fit,
    { model, forms: { linear } } = fit.system.mesh.layout,
    open: Unknown[] = [];
  for (const unknown of fit.unknowns.filter(({ tie }) => tie)) {
    const { field, whole, keepsSign, statements: [{ left }] } = unknown.tie!;
    const measured = left.kind === "field" && left.by === "" && model.data.find((own) => own.field === field);
    if (whole && !measured && !linear) open.push(unknown);
    setLevel(fit, unknown, measured && mean(measured.values) || Number(keepsSign));
  }
  if (open.length > 0) await patches.setDegree(Math.min(degree, LEVEL_DEGREES[model.coordinates.length - 1]));
  for (const unknown of open) await search(fit, unknown);
  await refit(fit);
  if (open.length > 0) await patches.setDegree(degree);
}
