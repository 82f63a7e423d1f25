/** The gradient of a function of each batch's sum of squares, by one forward and one backward pass on all threads. */
import type { Network } from "../network.ts";
import { ChunkPrograms, intoTasks } from "./chunk_programs.ts";
import type { Chunk, Collocation } from "./collocation.ts";
import { runOnce } from "./engine.ts";
import type { Form } from "./form.ts";
import { Arena, view } from "./memory.ts";
import { type Panel, panelsOf } from "./panels.ts";
import { LoadedNetwork, Passes } from "./passes.ts";
import { type Job, record, run } from "./pool.ts";
import { Program } from "./program.ts";

/** Chunks of one batch, with a gradient of their own. */
interface Share {
  readonly batch: number;
  readonly gradient: Float64Array;
  /** For a panel: the program that passes each of its points through the network after all. */
  readonly fallback?: { readonly panel: Panel; readonly direct: Program };
}

export class Gradient implements Disposable {
  readonly #arena = new Arena();
  readonly #network: LoadedNetwork;
  readonly #shares: Share[] = [];
  readonly #job: Job;

  constructor(readonly collocation: Collocation, network: Network) {
    using held = new DisposableStack();
    const arena = held.use(this.#arena), { variables, engine, residuals } = collocation;
    this.#network = new LoadedNetwork(arena, network, variables.unknowns.map(() => 0));
    const size = this.#network.parameters.length, steps = new ChunkPrograms(collocation, this.#network);
    const panels = panelsOf(arena, collocation, network), inPanels = new Set(panels.flatMap(({ chunks }) => chunks));
    const byForm = new Map<Form, Passes>();
    const share = (chunks: readonly Chunk[], panel?: Panel): Program => {
      const [{ form, batch }] = chunks, gradient = arena.allocate(size), direct = new Program();
      if (!byForm.has(form)) byForm.set(form, new Passes(this.#network, form.jet, form.sites, true));
      const passes = byForm.get(form)!, places = { source: residuals, gradient };
      for (const chunk of chunks) {
        passes.forward(direct, chunk.store);
        steps.seed(direct, chunk, passes, places);
        passes.gradient(direct, gradient);
      }
      this.#shares.push({ batch, gradient: view(gradient, size), ...panel && { fallback: { panel, direct } } });
      if (!panel) return direct;
      const program = new Program();
      panel.record(program, passes, (chunk, jets) => steps.seed(program, chunk, jets, places));
      passes.gradient(program, gradient);
      return program;
    };
    const programs = [
      ...intoTasks(collocation.chunks.filter((chunk) => !inPanels.has(chunk)), engine.threads).map((c) => share(c)),
      ...panels.map((panel) => share(panel.chunks, panel)),
    ];
    this.#job = record(arena, programs, Math.max(0, ...[...byForm.values()].map(({ scratch }) => scratch)));
    held.move();
  }

  /**
   * Jᵀ r at these weights and constants, each batch's part multiplied by a factor. The factors may depend on the
   * residuals: that is how a square root of their sum is differentiated in one pass. Returns how many panels had to be
   * done again, point by point.
   */
  at(parameters: Float64Array, into: Float64Array, factors: (residuals: Float64Array) => number[]): number {
    const { engine, residuals, rows } = this.collocation;
    this.#network.parameters.set(parameters);
    for (const { gradient } of this.#shares) gradient.fill(0);
    run(this.#job, engine);
    const again = this.#shares.filter(({ fallback }) => fallback && !fallback.panel.resolved);
    for (const { gradient } of again) gradient.fill(0);
    runOnce(engine, again.map(({ fallback }) => fallback!.direct), this.#job.scratch);
    const byBatch = factors(view(residuals, rows));
    into.fill(0);
    for (const { batch, gradient } of this.#shares) {
      const factor = byBatch[batch];
      for (let i = 0; i < gradient.length; i++) into[i] += factor * gradient[i];
    }
    return again.length;
  }

  [Symbol.dispose](): void {
    this.#arena[Symbol.dispose]();
  }
}
