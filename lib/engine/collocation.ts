/** Residuals at points, in the engine's memory. Rows run by batch, then chunk, then residual, then point. */
import { evaluate } from "../expression/evaluate.ts";
import type { Columns, Expression } from "../expression/types.ts";
import type { Engine } from "./engine.ts";
import { type Form, formOf, type Variables } from "./form.ts";
import { Arena, view } from "./memory.ts";
import { CHUNK } from "./pointwise.ts";

/** Residuals that are evaluated at the same points. */
export interface Batch {
  readonly residuals: readonly Expression[];
  /** The coordinates, and any other symbol of the residuals. */
  readonly points: Columns;
  /** What multiplies each residual: one number, or one for each point. By default 1. */
  readonly weights?: readonly (number | Float64Array)[];
}

/** `CHUNK` points of one batch. The last is filled up with copies of its last point, of weight zero. */
export interface Chunk {
  readonly batch: number;
  readonly form: Form;
  readonly store: number;
  readonly row: number;
}

export const pointCount = (points: Columns): number => points.values().next().value?.length ?? 0;

export class Collocation implements Disposable {
  readonly chunks: Chunk[] = [];
  readonly rows: number;
  /** Every residual is linear in the fields and unknown constants. */
  readonly linear: boolean;
  /** Addresses of one number for each row. */
  readonly weights: number;
  readonly residuals: number;
  readonly targets: number;
  readonly work: number;
  readonly #arena = new Arena();
  readonly #firstRow: number[] = [];

  constructor(readonly engine: Engine, readonly variables: Variables, readonly batches: readonly Batch[]) {
    const forms = batches.map(({ residuals }) => formOf(residuals, variables));
    const chunks = batches.map(({ points }) => Math.ceil(pointCount(points) / CHUNK));
    const total = (runs: (form: Form) => number): number =>
      CHUNK * forms.reduce((sum, form, i) => sum + chunks[i] * runs(form), 0);
    const known = batches.map(({ points }, i) => forms[i].known.map((e) => evaluate(e, points, pointCount(points))));
    this.linear = forms.every(({ linear }) => linear);
    this.rows = total(({ count }) => count);
    this.weights = this.#arena.allocate(4 * this.rows + total(({ runs }) => runs));
    [this.residuals, this.targets, this.work] = [1, 2, 3].map((i) => this.weights + i * this.rows);
    const weights = view(this.weights, this.rows);
    let row = 0, store = this.work + this.rows;
    batches.forEach((given, batch) => {
      const form = forms[batch], count = pointCount(given.points);
      this.#firstRow.push(row);
      for (let start = 0; start < count; start += CHUNK) {
        const length = Math.min(CHUNK, count - start), runs = view(store, form.runs * CHUNK);
        known[batch].forEach((values, run) => {
          for (let p = 0; p < CHUNK; p++) runs[run * CHUNK + p] = values[start + Math.min(p, length - 1)];
        });
        this.chunks.push({ batch, form, store, row });
        for (let residual = 0; residual < form.count; residual++, row += CHUNK) {
          const weight = given.weights?.[residual] ?? 1;
          if (typeof weight === "number") weights.fill(weight, row, row + length);
          else weights.set(weight.subarray(start, start + length), row);
        }
        store += runs.length;
      }
    });
    this.#firstRow.push(row);
  }

  /** The rows of one batch, within a vector of all rows. */
  part(rows: Float64Array, batch: number): Float64Array {
    return rows.subarray(this.#firstRow[batch], this.#firstRow[batch + 1]);
  }

  /** One residual of one batch, point by point. */
  pick(rows: Float64Array, batch: number, residual: number): Float64Array {
    const { residuals, points } = this.batches[batch], part = this.part(rows, batch);
    const values = new Float64Array(pointCount(points));
    for (let p = 0; p < values.length; p++) {
      const inChunk = p % CHUNK;
      values[p] = part[(p - inChunk) * residuals.length + residual * CHUNK + inChunk];
    }
    return values;
  }

  [Symbol.dispose](): void {
    this.#arena[Symbol.dispose]();
  }
}
