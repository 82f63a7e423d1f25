/** A recorded list of kernel calls: the unit of work that one thread takes. */
import type { Kernel } from "./pointwise.ts";

/** An address, and the distance from one row to the next. */
export type Matrix = readonly [address: number, stride: number];

/** Commands that are no generated kernel. Kernels' numbers are addresses, which lie above these. */
export const COMMANDS = { multiply: 1, reflect: 2, factor: 3, solveRows: 4 } as const;

export interface Product {
  /** C is `m × n`, and the sum runs over `k`. */
  readonly size: readonly [m: number, n: number, k: number];
  /** At most one operand is read transposed. */
  readonly transpose?: "a" | "b";
  /** What to do with C's old value; by default it is overwritten. */
  readonly update?: "add" | "subtract";
  /** B is A, and only the upper triangle of C is wanted. */
  readonly symmetric?: boolean;
}

/** The part of a matrix that starts at this row and column. */
export function corner(matrix: Matrix, row: number, column: number = 0): Matrix {
  return [matrix[0] + row * matrix[1] + column, matrix[1]];
}

/** Programs are written one after another into a common slab: thousands are recorded for each fit, and most are short. */
const SLAB = 2 ** 17;
let slab = new Int32Array(0), used = 0;

/** Each command is 32-bit words: its number, its length, its integer arguments, then any constants. */
export class Program {
  /** Where its words lie. It may change at each `reserve`. */
  buffer: Int32Array = slab;
  #start = 0;
  #end = 0;

  get words(): Int32Array {
    return this.buffer.subarray(this.#start, this.#end);
  }

  /** Begins a command with so many arguments, and returns the index in `buffer` of the first. */
  reserve(id: number, count: number): number {
    if (this.buffer !== slab || this.#end !== used || used + count + 2 > slab.length) {
      const { words } = this, needed = words.length + count + 2;
      if (used + needed > slab.length) [slab, used] = [new Int32Array(Math.max(SLAB, 2 * needed)), 0];
      (this.buffer = slab).set(words, this.#start = used);
      used += words.length;
    }
    slab[used] = id;
    slab[used + 1] = count + 2;
    this.#end = used += count + 2;
    return used - count;
  }

  command(id: number, args: readonly number[]): this {
    const at = this.reserve(id, args.length);
    this.buffer.set(args, at);
    return this;
  }

  /** Apply a pointwise kernel to some rows of its slots. */
  map({ id, constants }: Kernel, rows: number, ...slots: Matrix[]): this {
    const args = [rows];
    for (const [address, stride] of slots) args.push(address, stride);
    if (constants.length) args.push(...new Int32Array(constants.buffer));
    return this.command(id, args);
  }

  /** C from the product of A and B. */
  multiply(c: Matrix, a: Matrix, b: Matrix, { size, transpose, update, symmetric }: Product): this {
    const at = this.reserve(COMMANDS.multiply, 10), words = this.buffer;
    for (let i = 0; i < 3; i++) words[at + i] = size[i];
    for (let i = 0; i < 2; i++) {
      words[at + 3 + i] = a[i];
      words[at + 5 + i] = b[i];
      words[at + 7 + i] = c[i];
    }
    words[at + 9] = (transpose === "a" ? 1 : 0) | (transpose === "b" ? 2 : 0) | (update ? 4 : 0) |
      (update === "subtract" ? 8 : 0) | (symmetric ? 16 : 0);
    return this;
  }
}
