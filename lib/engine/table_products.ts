/** Products of one patch's weights with its tables. On a grid they go axis by axis (sum factorisation). */
import type { Shape } from "../patches/shape.ts";
import { type Matrix, Program } from "./program.ts";
import { clear, permute } from "./row_kernels.ts";
import { scatteredBackward, scatteredForward, spareFor } from "./scattered_products.ts";
import { cubePlaces, type Line, type Table } from "./tables.ts";
import type { Task } from "./tasks.ts";
import { SCRATCH } from "./wat.ts";

/** One derivative of one field at some points. */
export interface Jet {
  readonly field: number;
  readonly table: Table;
}

/** The orders in which axes are taken, by the first. A face begins with its flat axis, which leaves least to do. */
const ORDERS = [[], [[0]], [[0, 1], [1, 0]], [[0, 1, 2], [1, 0, 2], [2, 0, 1]]];

/** Records such products. Scratch holds three work arrays, then each field's weights as a cube for each order of the axes. */
export class TableProducts {
  work = 0;
  readonly #cubes = new Set<number>();
  readonly #cube: number;
  readonly #room: number;
  #spare = 0;

  /** No table has more points than `count`. */
  constructor(
    readonly shape: Shape,
    readonly weights: number,
    count: number,
    readonly program: Program = new Program(),
  ) {
    this.#cube = shape.highest.reduce((size, degree) => size * (degree + 1), 1);
    this.#room = Math.max(count, this.#cube);
  }

  get task(): Task {
    return { program: this.program, work: this.work, scratch: this.#taken + this.#spare };
  }

  /** The scratch space of the work arrays and the cubes. */
  get #taken(): number {
    return 3 * this.#room + this.shape.dimensions * this.shape.fields * this.#cube;
  }

  /** One of the work arrays. */
  array(index: number): number {
    return SCRATCH + index * this.#room;
  }

  #permute(way: "scatter" | "gather", index: number): void {
    const { shape, shape: { fields, dimensions, modes } } = this;
    const places = cubePlaces(shape, ORDERS[dimensions][Math.floor(index / fields)]);
    const weights: Matrix = [this.weights + index % fields, fields];
    permute(this.program, way, this.array(3) + index * this.#cube, weights, [places, modes.length]);
  }

  /** The address of a cube, which at its first use is given the weights, or zeros for a transposed product. */
  #cubeAt(index: number, transposed: boolean): number {
    const cube = this.array(3) + index * this.#cube;
    if (this.#cubes.has(index)) return cube;
    this.#cubes.add(index);
    clear(this.program, [cube, 0], [1, this.#cube]);
    if (!transposed) this.#permute("scatter", index);
    return cube;
  }

  #scattered({ field, table: { scattered, count } }: Jet, values: number, transposed: boolean): void {
    const places = { cube: this.#cubeAt(field, transposed), values, spare: SCRATCH + this.#taken };
    this.work += (transposed ? scatteredBackward : scatteredForward)(this.program, scattered!, places);
    this.#spare = Math.max(this.#spare, spareFor(this.shape, count));
  }

  /** Each product takes the first axis away and puts the new one last, so that after all of them the order is as before. */
  #byAxes({ field, table: { factors, count } }: Jet, values: number, transposed: boolean): void {
    const first = Math.max(factors!.findIndex(({ count }) => count === 1), 0),
      index = first * this.shape.fields + field;
    const cube = this.#cubeAt(index, transposed), lines = ORDERS[factors!.length][first].map((k) => factors![k]);
    // The flat axis is made last of all, and in front.
    const flat = transposed && lines[0].count === 1;
    let [from, size] = transposed ? [values, count] : [cube, this.#cube];
    (flat ? [...lines.slice(1), lines[0]] : lines).forEach((line: Line, k) => {
      const [gone, made] = transposed ? [line.count, line.size] : [line.size, line.count], rest = size / gone;
      const last = k + 1 === lines.length, into = !last ? this.array(k) : transposed ? cube : values;
      const update = last && transposed ? "add" : undefined, source: Matrix = [from, rest];
      const matrix = transposed ? line.byPoint : line.byDegree;
      if (made === 1 || flat && last) {
        this.program.multiply([into, rest], matrix, source, { size: [made, rest, gone], transpose: "a", update });
      } else this.program.multiply([into, made], source, matrix, { size: [rest, made, gone], transpose: "a", update });
      this.work += 3 * size * made;
      [from, size] = [into, rest * made];
    });
  }

  /** The jet's values from the weights. */
  forward(jet: Jet, values: number): void {
    const { field, table } = jet, { fields, modes: { length } } = this.shape;
    if (table.factors) return this.#byAxes(jet, values, false);
    if (table.scattered) return this.#scattered(jet, values, false);
    const product = { size: [1, table.count, length], transpose: "a" } as const;
    this.program.multiply([values, 0], [this.weights + field, fields], table.dense(), product);
    this.work += 6 * table.count * length;
  }

  /** Adds the transposed product to the weights, or to their cube. */
  backward(jet: Jet, values: number): void {
    const { field, table } = jet, { fields, modes: { length } } = this.shape;
    if (table.factors) return this.#byAxes(jet, values, true);
    if (table.scattered) return this.#scattered(jet, values, true);
    const product = { size: [length, 1, table.count], transpose: "b", update: "add" } as const;
    this.program.multiply([this.weights + field, fields], table.dense(), [values, 0], product);
    this.work += 6 * table.count * length;
  }

  gatherCubes(): void {
    for (const index of this.#cubes) this.#permute("gather", index);
  }
}
