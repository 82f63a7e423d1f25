/** The work on one chunk of points between a network's forward and backward passes, and how chunks are dealt to threads. */
import type { Chunk, Collocation } from "./collocation.ts";
import type { LoadedNetwork } from "./passes.ts";
import { CHUNK } from "./pointwise.ts";
import type { Matrix, Program } from "./program.ts";

/** The addresses of the fields' jets at a chunk's points, and of their adjoints. */
export interface Jets {
  readonly fields: number;
  readonly seeds: number;
}

/** Chunks in tasks of about equal cost, each within one batch, the costliest first. */
export function intoTasks(chunks: readonly Chunk[], threads: number): Chunk[][] {
  const cost = (some: readonly Chunk[]): number =>
    some.reduce((sum, { form }) => sum + form.sites * (1 + form.jet.length), 0);
  const share = cost(chunks) / Math.max(24, 4 * threads);
  return [...Map.groupBy(chunks, ({ batch }) => batch).values()].flatMap((batch) => {
    const tasks = Math.ceil(cost(batch) / share);
    return [...Map.groupBy(batch, (_, i) => Math.floor(i * tasks / batch.length)).values()];
  }).sort((a, b) => cost(b) - cost(a));
}

export class ChunkPrograms {
  constructor(readonly collocation: Collocation, readonly network: LoadedNetwork) {}

  /** The residuals and their linearisation, from the fields. */
  evaluate(program: Program, { form, store, row }: Chunk, { fields }: Jets): void {
    const { weights, residuals, targets } = this.collocation;
    const slots = [fields, store, weights + row, this.network.unknowns, residuals + row, targets + row];
    program.map(form.evaluate, 1, ...slots.map((address): Matrix => [address, 0]));
  }

  /** The same, then the seeds for the cotangent at `source`. Its product with the constants' columns goes to `gradient`. */
  seed(program: Program, chunk: Chunk, jets: Jets, { source, gradient }: { source: number; gradient: number }): void {
    const { form, store, row } = chunk, { scales, unknowns, address } = this.network;
    this.evaluate(program, chunk, jets);
    program.map(form.seed, 1, [jets.seeds, 0], [store, 0], [scales, 0], [source + row, 0]);
    form.byUnknown.forEach((runs, residual) =>
      runs.forEach((run, i) => {
        if (run === undefined) return;
        const entry: Matrix = [gradient + unknowns - address + i, 0];
        program.multiply(entry, [store + run * CHUNK, 0], [source + row + residual * CHUNK, 0], {
          size: [1, 1, CHUNK],
          transpose: "b",
          update: "add",
        });
      })
    );
  }
}
