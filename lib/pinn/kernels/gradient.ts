/** The gradient of a function of each batch's sum of squares, by one forward and one backward pass on all threads. */
import { pointCount } from "../../expression/evaluate.ts";
import type { Network } from "../../network.ts";
import { runOnce } from "../../numerics/wasm/engine.ts";
import { Arena, CAPACITY, view } from "../../numerics/wasm/memory.ts";
import { CHUNK } from "../../numerics/wasm/pointwise.ts";
import { type Job, record, run } from "../../numerics/wasm/pool.ts";
import { Program } from "../../numerics/wasm/program.ts";
import { LoadedNetwork, Passes } from "../../solution/network/passes.ts";
import type { Batch, Chunk, Collocation, Form } from "./collocation.ts";
import { ChunkPrograms, intoTasks, type Jets } from "./system.ts";

// Many points on one line, such as a time slice or an end of an interval. The network is smooth along it, so it is
// evaluated at one chunk of Chebyshev nodes for each panel of the line, and interpolated to the points. The residuals
// stay at the points, so their data may be as rough as they like.

/** The panels of a line, and the fewest chunks in each at which they pay. */
const PANELS = 6, LEAST_CHUNKS = 2;
/** The doubles that the matrices of interpolation may take in all. Lines beyond that go through the network point by point. */
const BUDGET = CAPACITY / 16;
/** A panel is resolved if its last few Chebyshev coefficients are this small beside its largest: a few hundred roundings. */
const TAIL = { modes: 3, size: 1e-13 } as const;

const ANGLES = Array.from({ length: CHUNK }, (_, node) => Math.PI * (node + 0.5) / CHUNK);
const NODES = ANGLES.map(Math.cos), BARYCENTRIC = ANGLES.map((angle, node) => (-1) ** node * Math.sin(angle));

/** The one coordinate that varies among these runs. A periodic residual has it twice, once for each site. */
function varying(runs: readonly Float64Array[]): Float64Array | undefined {
  const [first, ...rest] = runs.filter((run) => run.some((value) => value !== run[0]));
  return rest.every((run) => run.every((value, p) => value === first[p])) ? first : undefined;
}

/** The batch with its points in order along their line, if they lie on one, so that a run of chunks is a panel. */
export function inLineOrder<B extends Batch>(batch: B, coordinates: readonly string[]): B {
  const along = varying(coordinates.map((name) => batch.points.get(name)!));
  if (!along) return batch;
  const order = Array.from({ length: pointCount(batch.points) }, (_, p) => p).sort((p, q) => along[p] - along[q]);
  const sorted = (column: Float64Array): Float64Array => Float64Array.from(order, (p) => column[p]);
  return {
    ...batch,
    points: new Map([...batch.points].map(([name, column]) => [name, sorted(column)])),
    weights: batch.weights?.map((weight) => typeof weight === "number" ? weight : sorted(weight)),
  };
}

/** The runs of the coordinates, for each site, over these chunks. */
function coordinateRuns(chunks: readonly Chunk[], { inputs }: Network): Float64Array[] {
  return Array.from({ length: chunks[0].form.sites * inputs.length }, (_, run) => {
    const values = new Float64Array(chunks.length * CHUNK);
    chunks.forEach(({ store }, i) => values.set(view(store + run * CHUNK, CHUNK), i * CHUNK));
    return values;
  });
}

/** Row k holds node k's Lagrange polynomial at these points of [−1, 1]. */
function lagrange(points: Float64Array): Float64Array {
  const matrix = new Float64Array(CHUNK * CHUNK);
  points.forEach((point, p) => {
    const hit = NODES.indexOf(point);
    const terms = NODES.map((node, k) => hit < 0 ? BARYCENTRIC[k] / (point - node) : Number(k === hit));
    const total = terms.reduce((sum, term) => sum + term);
    terms.forEach((term, k) => matrix[k * CHUNK + p] = term / total);
  });
  return matrix;
}

/** Chunks whose points lie on one stretch of a line. */
class Panel {
  readonly #nodes: number;
  readonly #interpolation: number[];
  /** For each site, field and derivative: a size below which it is rounding beside the field itself. */
  readonly #sizes: number[];
  readonly #cosines: number;
  readonly #modes: number;
  readonly #atPoints: Jets;

  constructor(arena: Arena, readonly chunks: readonly Chunk[], network: Network, cosines: number) {
    const { sites, jet } = chunks[0].form, runs = coordinateRuns(chunks, network), along = varying(runs);
    const low = along?.reduce((a, b) => Math.min(a, b)) ?? -1, high = along?.reduce((a, b) => Math.max(a, b)) ?? 1;
    const centre = (low + high) / 2, half = (high - low) / 2;
    const nodes = runs.flatMap((run) => varying([run]) ? NODES.map((x) => centre + half * x) : NODES.map(() => run[0]));
    this.#nodes = arena.store(Float64Array.from(nodes));
    const local = along?.map((value) => (value - centre) / half) ?? new Float64Array(chunks.length * CHUNK);
    this.#interpolation = chunks.map((_, i) => arena.store(lagrange(local.subarray(i * CHUNK, (i + 1) * CHUNK))));
    const rates = new Map(network.inputs.map(({ name, low, high }) => [name, 2 / (high - low)]));
    const sizes = network.outputs.flatMap(({ scale }) =>
      jet.map((by) => [...by].reduce((size, letter) => size * rates.get(letter)!, scale))
    );
    this.#sizes = Array.from({ length: sites }, () => sizes).flat();
    const [modes, fields, seeds] = [0, 1, 2].map(() => arena.allocate(this.#sizes.length * CHUNK));
    this.#cosines = cosines;
    this.#modes = modes;
    this.#atPoints = { fields, seeds };
  }

  /** The forward pass, then `seed` for each chunk. It leaves in `passes` the seeds for one backward pass. */
  record(program: Program, passes: Passes, seed: (chunk: Chunk, jets: Jets) => void): void {
    const size = [this.#sizes.length, CHUNK, CHUNK] as const, { fields, seeds } = this.#atPoints;
    passes.forward(program, this.#nodes);
    program.multiply([this.#modes, CHUNK], [passes.fields, CHUNK], [this.#cosines, CHUNK], { size });
    this.chunks.forEach((chunk, i) => {
      const interpolation = [this.#interpolation[i], CHUNK] as const, update = i ? "add" : undefined;
      program.multiply([fields, CHUNK], [passes.fields, CHUNK], interpolation, { size });
      seed(chunk, this.#atPoints);
      program.multiply([passes.seeds, CHUNK], [seeds, CHUNK], interpolation, { size, transpose: "b", update });
    });
  }

  /** Whether the network that it last ran on was interpolated to rounding. */
  get resolved(): boolean {
    return this.#sizes.every((size, row) => {
      const modes = view(this.#modes + row * CHUNK, CHUNK);
      const largest = modes.reduce((most, mode) => Math.max(most, Math.abs(mode)), size);
      return modes.subarray(-TAIL.modes).every((mode) => Math.abs(mode) <= TAIL.size * largest);
    });
  }
}

/** How many points go through the network for a line of this many, while all its panels are resolved. */
export const nodesFor = (points: number): number =>
  Math.ceil(points / CHUNK) >= PANELS * LEAST_CHUNKS ? PANELS * CHUNK : points;

/** The panels of each batch that has enough points, all on one line. */
function panelsOf(arena: Arena, { chunks }: Collocation, network: Network): Panel[] {
  let used = 0;
  const lines = [...Map.groupBy(chunks, ({ batch }) => batch).values()]
    .filter((batch) => batch.length >= PANELS * LEAST_CHUNKS && varying(coordinateRuns(batch, network)))
    .filter((line) => (used += line.length * CHUNK ** 2) <= BUDGET);
  const transform = ANGLES.flatMap((angle) => ANGLES.map((_, mode) => 2 / CHUNK * Math.cos(mode * angle)));
  const cosines = arena.store(Float64Array.from(transform));
  return lines.flatMap((line) => [...Map.groupBy(line, (_, i) => Math.floor(i * PANELS / line.length)).values()])
    .map((some) => new Panel(arena, some, network, cosines));
}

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
