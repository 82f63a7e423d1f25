/**
 * One form at the points of one part of a patch: its inside, a face, a wall, one side of a seam, or its measurements.
 */
import { freePart } from "../../expression/barriers.ts";
import type { Box } from "../../expression/cells.ts";
import { evaluateAll } from "../../expression/evaluate.ts";
import { type RowBlock, scaleMeans } from "../kernels/jacobian.ts";
import type { Nodes } from "../kernels/tables.ts";
import { MEAN_WEIGHT, STEEPNESS } from "../tuning.ts";
import type { Form } from "./forms.ts";

/** One value for each point, or one for all. */
type Column = Float64Array | number;

export type SiteKind = "equation" | "start" | "boundary" | "seam" | "data";

/** Veltkamp's factor, which drops a number's last eight bits. */
const SPLIT = 2 ** 8 + 1;

/**
 * From a length along an axis to the patch's own coordinate. With three coordinates it is rounded by up to 3e-14, so
 * that patches which differ only by the rounding of their corners share a factor. With fewer, those digits count.
 */
function scaleOf(box: Box, axis: number): number {
  const scale = 2 / (box[axis][1] - box[axis][0]);
  return box.length < 3 ? scale : SPLIT * scale - (SPLIT * scale - scale);
}

export class PatchSite implements RowBlock {
  /** That of its patch. */
  readonly box: Box;
  readonly count: number;
  readonly rows: number;
  readonly jets: RowBlock["jets"];
  readonly terms: RowBlock["terms"];
  readonly slopes: Float64Array;
  readonly mean: Float64Array;
  boost: number;
  readonly place: RowBlock["place"] = { row: 0, slopes: 0, jets: 0 };
  /** What the residuals are to equal, if not zero. */
  targets?: readonly Float64Array[];
  /** On a curved wall, the outward normals by coordinate of space. */
  normals?: readonly Float64Array[];
  /** What its points miss of a singular known part, over what they see. */
  tail = 0;
  /** Its points sum a singular source rightly, however rough that is. */
  isIntegrated = false;
  /** Each residual's weight. There are none until it has been weighed. */
  weights?: readonly number[];
  /** What a derivative by time stands for in the Jacobian of a stage. */
  shift = 1;
  /** For each jet, from the patch's own coordinates to the problem's. */
  readonly factors: readonly number[];
  /** The form's known parts at its points. */
  readonly known: readonly Float64Array[] = [];
  readonly #inputs = new Map<string, Column>();
  #outputs: Column[] = [];

  /**
   * `points` gives the coordinates, and any normals, in the problem's terms. `known` stands in for the values there.
   */
  constructor(
    readonly kind: SiteKind,
    readonly form: Form,
    readonly nodes: Nodes,
    { box, ...given }:
      & { box: Box }
      & ({ points: () => ReadonlyMap<string, Column> } | { known: readonly Float64Array[] }),
  ) {
    this.box = box;
    this.count = nodes.count;
    this.mean = nodes.roots;
    this.boost = kind === "data" ? 1 : MEAN_WEIGHT;
    this.rows = this.count * form.residuals.length;
    this.jets = form.jets.map(({ field, orders }) => ({ field, table: nodes.table(orders) }));
    this.terms = form.terms;
    this.slopes = new Float64Array(this.count * form.terms.length);
    this.factors = form.jets.map(({ orders }) =>
      orders.reduce((factor, order, k) => factor * scaleOf(box, k) ** order, 1)
    );
    if (form.known.length > 0) {
      this.known = "known" in given ? given.known : evaluateAll(form.known, given.points(), this.count);
      this.known.forEach((values, i) => this.#inputs.set(`known:${i}`, values));
    }
    if (form.linear) this.#evaluate();
  }

  #evaluate(): void {
    const { outputs, varying } = this.form,
      values = varying.length ? evaluateAll(varying, this.#inputs, this.count) : [];
    let next = 0;
    this.#outputs = outputs.map((e) => e.kind === "number" ? e.value : values[next++]);
  }

  /** Takes the residuals and their slopes at these jets, which it may overwrite, and these unknown constants. */
  linearise(jets: Float64Array, unknowns: ReadonlyMap<string, Column>): void {
    const { count } = this;
    this.form.jets.forEach(({ name }, j) => {
      const values = jets.subarray(j * count, (j + 1) * count), factor = this.factors[j];
      if (factor !== 1) { for (let p = 0; p < count; p++) values[p] *= factor; }
      this.#inputs.set(name, values);
    });
    for (const [name, value] of unknowns) this.#inputs.set(name, value);
    this.#evaluate();
    if (this.weights) this.weigh(this.weights);
  }

  /** For after it has been linearised elsewhere: the part of the way there that is free of barriers. */
  watchBarriers(): () => number {
    const { count, form: { barriers, outputs, residuals: { length } } } = this, residuals = outputs.slice(0, length);
    const from = new Map(
      [...this.#inputs].map(([name, values]) => [name, typeof values === "number" ? values : values.slice()]),
    );
    return () => freePart({ barriers, residuals }, { from, to: this.#inputs, count });
  }

  /** The root mean square of an output, over the points at which it is finite. */
  #typical(output: number): number {
    const values = this.#outputs[output], { shares } = this.nodes;
    if (typeof values === "number") return Math.abs(values);
    let sum = 0, all = 0;
    for (let p = 0; p < values.length; p++) {
      if (Number.isFinite(values[p])) sum += shares[p] * values[p] * values[p];
      all += shares[p];
    }
    return Math.sqrt(sum / all);
  }

  /** A term's slope at one point, in the problem's own units. */
  slopeAt(term: number, point: number): number {
    const slopes = this.#outputs[this.form.residuals.length + term];
    return typeof slopes === "number" ? slopes : slopes[point];
  }

  /** For each term: what it changes by for each unit of its field, across lengths `stretch` times the patch's. */
  termRates(stretch?: readonly number[]): number[] {
    const { residuals, terms, jets } = this.form;
    return terms.map(({ jet }, t) => {
      const { orders, rate } = jets[jet];
      const steepness = orders.reduce((product, order, k) => product * (STEEPNESS / (stretch?.[k] ?? 1)) ** order, 1);
      return this.#typical(residuals.length + t) * this.factors[jet] * this.shift ** rate * steepness;
    });
  }

  /** The same for each residual and each field. */
  rates(fields: number, stretch?: readonly number[]): number[][] {
    const { residuals, terms, jets } = this.form, rates = residuals.map(() => new Array<number>(fields).fill(0));
    this.termRates(stretch).forEach((rate, t) => rates[terms[t].residual][jets[terms[t].jet].field] += rate);
    return rates;
  }

  /** Its residuals are sums of the modes with constant coefficients, which its points see whole. */
  get plain(): boolean {
    return this.form.linear && !this.targets &&
      this.#outputs.every((values) => typeof values === "number" || values.every((value) => value === values[0]));
  }

  /** The size of each residual: of its known part, if it is linear. */
  magnitudes(): number[] {
    return this.form.residuals.map((_, i) => this.#typical(i));
  }

  /** The number of points at which a residual is not finite. */
  undefinedIn(residual: number): number {
    const values = this.#outputs[residual];
    return typeof values === "number" ? 0 : values.filter((value) => !Number.isFinite(value)).length;
  }

  weigh(weights: readonly number[]): void {
    const { count, slopes, nodes: { roots } } = this;
    this.weights = weights;
    this.terms.forEach(({ residual, jet }, t) => {
      const slope = this.#outputs[weights.length + t], at = t * count;
      const weight = weights[residual] * this.factors[jet] * this.shift ** this.form.jets[jet].rate;
      if (typeof slope === "number") { for (let p = 0; p < count; p++) slopes[at + p] = weight * slope * roots[p]; }
      // A root has no slope at zero, where it may yet have a value.
      else {for (let p = 0; p < count; p++) {
          slopes[at + p] = Number.isFinite(slope[p]) ? weight * slope[p] * roots[p] : 0;
        }}
    });
  }

  #addTo(rows: Float64Array, residual: number, values: Column, sign: number): void {
    const { count, nodes: { roots } } = this,
      at = this.place.row + residual * count,
      weight = sign * this.weights![residual];
    if (typeof values === "number") {
      for (let p = 0; values !== 0 && p < count; p++) rows[at + p] += weight * roots[p] * this.boost * values;
      return;
    }
    let extra = 0;
    for (let p = 0; p < count; p++) extra += (this.boost - 1) * roots[p] * roots[p] * values[p];
    for (let p = 0; p < count; p++) rows[at + p] += weight * roots[p] * (values[p] + extra);
  }

  /** Turns its rows of J x into its weighted residuals. */
  complete(rows: Float64Array): void {
    if (!this.form.linear) rows.fill(0, this.place.row, this.place.row + this.rows);
    for (let i = 0; i < this.form.residuals.length; i++) {
      this.#addTo(rows, i, this.#outputs[i], 1);
      if (this.targets) this.#addTo(rows, i, this.targets[i], -1);
    }
  }

  /** Adds a column for each residual, weighted, to its rows. */
  add(rows: Float64Array, columns: readonly Column[]): void {
    columns.forEach((values, i) => this.#addTo(rows, i, values, 1));
  }

  /** The residuals' slopes by one unknown constant. */
  byUnknown(index: number): Column[] {
    const { residuals: { length }, terms } = this.form, first = (1 + index) * length + terms.length;
    return this.#outputs.slice(first, first + length);
  }

  /** Undoes, in a vector of all rows, the extra weight on its means. */
  unboost(rows: Float64Array): void {
    scaleMeans(rows, this, 1 / this.boost);
  }

  /** Its part of a vector of all rows, or one residual's. */
  part(rows: Float64Array, residual?: number): Float64Array {
    const first = this.place.row + (residual ?? 0) * this.count;
    return rows.subarray(first, first + (residual === undefined ? this.rows : this.count));
  }
}
