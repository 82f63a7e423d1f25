/** Vectors of all patches' weights in the engine's memory, and their linear combinations. */
import { type Engine, runs } from "../../../numerics/wasm/engine.ts";
import { Arena, view } from "../../../numerics/wasm/memory.ts";
import { type Job, run } from "../../../numerics/wasm/pool.ts";
import { Program } from "../../../numerics/wasm/program.ts";
import { jobOf } from "../../kernels/jacobian.ts";
import type { Rows } from "./singly_implicit.ts";

/** Vectors of one length, one after another. */
export class Vectors {
  readonly values: Float64Array;
  readonly #rows: Float64Array[] = [];

  constructor(readonly address: number, readonly count: number, readonly length: number) {
    this.values = view(address, count * length);
  }

  /** They hold whatever the memory last held. */
  static in(arena: Arena, count: number, length: number): Vectors {
    return new Vectors(arena.reserve(count * length), count, length);
  }

  at(index: number): Float64Array {
    return this.#rows[index] ??= this.values.subarray(index * this.length, (index + 1) * this.length);
  }

  /** Those from `first` on, in the same memory. */
  part(first: number, count: number = this.count - first): Vectors {
    return new Vectors(this.address + first * this.length, count, this.length);
  }
}

/** Each of `into` is the sum of `from` with one row of `weights`, or has that added or subtracted. */
export interface Combination {
  readonly into: Vectors;
  readonly weights: Rows;
  readonly from: Vectors;
  readonly update?: "add" | "subtract";
}

/** The entries that one task takes. */
const STRIP = 4608;

/** The job that forms a combination, for as long as `arena` lasts. */
export function combining(arena: Arena, { into, weights, from, update }: Combination): Job {
  const { length } = into, sum = weights[0].length, address = arena.reserve(weights.length * sum);
  const matrix = view(address, weights.length * sum);
  weights.forEach((row, i) => matrix.set(row, i * sum));
  return jobOf(
    arena,
    runs(0, length, STRIP).map(([first, count]) => ({
      program: new Program().multiply([into.address + first, length], [address, sum], [from.address + first, length], {
        size: [weights.length, count, sum],
        update,
      }),
      work: 4 * weights.length * count * sum,
      scratch: 0,
    })),
  );
}

/** Forms a combination once. */
export function combine(engine: Engine, combination: Combination): void {
  using arena = new Arena();
  run(combining(arena, combination), engine);
}
