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
export function corner([address, stride]: Matrix, row: number, column: number = 0): Matrix {
  return [address + row * stride + column, stride];
}

/** Each command is 32-bit words: its number, its length, its integer arguments, then any constants. */
export class Program {
  readonly words: number[] = [];

  command(id: number, args: readonly number[]): this {
    this.words.push(id, args.length + 2);
    for (const word of args) this.words.push(word);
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
    const flags = (transpose === "a" ? 1 : 0) | (transpose === "b" ? 2 : 0) | (update ? 4 : 0) |
      (update === "subtract" ? 8 : 0) | (symmetric ? 16 : 0);
    return this.command(COMMANDS.multiply, [...size, ...a, ...b, ...c, flags]);
  }
}
