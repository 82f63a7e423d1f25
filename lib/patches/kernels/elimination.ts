/**
 * The inverse of JᵀJ: exact for one or two coordinates, and a preconditioner for three. A value λ on each seam splits
 * its gap into a row for each side, since (a − λ)² + (b − λ)² is least at (a − b)²/2. Each patch is then reduced by
 * itself to the values on its seams, and those are eliminated up a tree (as arXiv 2406.15959 does for local networks).
 */
import { gauss, strideOf } from "../../numerics/gauss.ts";
import { dot } from "../../numerics/vectors.ts";
import { type Engine, FactorStore, keyOf } from "../../numerics/wasm/engine.ts";
import { Arena, paddedLength, view } from "../../numerics/wasm/memory.ts";
import { corner, type Matrix, Program } from "../../numerics/wasm/program.ts";
import { SCRATCH } from "../../numerics/wasm/wat.ts";
import { lineTables, type Shape } from "../../solution/patches/basis.ts";
import { agglomerate, costOf, type Element, eliminate, Frontal, type Group, subtractGram } from "./frontal.ts";
import {
  blocksOf,
  formJacobian,
  type PatchBlocks,
  type PatchJacobian,
  type RowBlock,
  runTasks,
  type SeamBlocks,
  type Task,
  together,
} from "./jacobian.ts";
import {
  addGram,
  addNormal,
  addRidge,
  dropStale,
  type FactoredPatch,
  type Inverse,
  keyOfPatch,
  type Local,
  Sweeps,
} from "./normal_equations.ts";
import { addScattered, spareFor } from "./products.ts";
import { clear, copy, shiftDiagonal, sweep, weigh } from "./rows.ts";
import type { Nodes } from "./tables.ts";

// Orthonormal functions of low degree at the points of a seam, in which the values on it are sought.

/** A function of which less than this part is new, as on a sliver or a curved surface, is left out. */
const DEPENDENT = 1e-4;

/** Grids with as many points have the same modes to the last bit, wherever on a face they lie. */
function columnsOf({ columns, grid, count }: Nodes): readonly Float64Array[] {
  return grid?.map((size, k) => {
    const { points } = gauss(size), stride = strideOf(grid, k);
    return Float64Array.from({ length: count }, (_, p) => points[Math.floor(p / stride) % size]);
  }) ?? columns;
}

/** By Gram-Schmidt, from the patches' own modes stretched over the points. Each is weighted as a row is. */
function faceModes(nodes: Nodes, shape: Shape, degree: number): Float64Array[] {
  const { roots, count } = nodes;
  const lines = columnsOf(nodes).map((x) => {
    const low = x.reduce((a, b) => Math.min(a, b)), high = x.reduce((a, b) => Math.max(a, b));
    return high > low ? lineTables(x.map((x) => (2 * x - low - high) / (high - low)), degree, 0)[0] : undefined;
  });
  const found: Float64Array[] = [];
  for (const mode of shape.modes.filter(([x, y, z]) => x + y + z <= degree)) {
    if (found.length === count || mode.some((j, k) => j > 0 && !lines[k])) continue;
    const values = roots.slice();
    lines.forEach((line, k) => {
      for (let p = 0, row = mode[k] * count; line && p < count; p++) values[p] *= line[row + p];
    });
    const before = dot(values, values);
    for (const other of [...found, ...found]) {
      const along = dot(values, other);
      for (let p = 0; p < count; p++) values[p] -= along * other[p];
    }
    const left = dot(values, values);
    if (left > DEPENDENT ** 2 * before) found.push(values.map((value) => value / Math.sqrt(left)));
  }
  return found;
}

// With three coordinates a seam has too many points to eliminate a value at each, so its values are sought among a few
// modes of low degree. The rest of each side's trace is then held to zero, and not to the other side. That overrates JᵀJ
// only on functions which are rough along a seam, and conjugate gradients soon mend those.

/** The least degree on seams. */
const LEAST = 1;

/** The factors take as high a degree as costs this many sweeps through the patches' own factors, and these doubles. */
export type SeamBudget = Readonly<Record<"sweeps" | "memory", number>>;

/** Empirical, for factors that serve a few solves. */
const FEW_SOLVES: SeamBudget = { sweeps: 130, memory: 3e7 };

/** The degree that the seams of these patches can afford. */
function seamDegree({ patches, width, shape }: PatchJacobian, { sweeps, memory }: SeamBudget): number {
  const groups = new Map(
    patches.flatMap(({ seams }) =>
      seams.map(({ seam, seam: { sides: [{ rows, count }] } }) => [seam, { size: rows / count, uses: 2 }] as const)
    ),
  );
  if (groups.size === 0) return shape.degree;
  const elements = patches.map(({ seams }) => ({ groups: seams.map(({ seam }) => groups.get(seam)!) }));
  const fronts = costOf(agglomerate(elements as unknown as Element[]));
  const outers = elements.map(({ groups }) => groups.reduce((sum, { size }) => sum + size, 0));
  for (let degree = shape.degree;; degree--) {
    const m = shape.modes.filter(([x, y, z]) => x === 0 && y + z <= degree).length;
    const work = outers.reduce((sum, n) => sum + width * m * n * (width + 2 * m * n), 2 * fronts.work * m ** 3);
    const affordable = work <= sweeps * patches.length * 4 * width ** 2 && fronts.memory * m ** 2 <= memory;
    if (degree <= LEAST || affordable) return degree;
  }
}

/** The modes of seams, up to one degree. */
class SeamModes implements Disposable {
  readonly #arena = new Arena();
  readonly #bases = new Map<unknown, { table: Matrix; count: number }>();
  readonly #groups = new WeakMap<SeamBlocks, Group>();

  constructor(readonly shape: Shape, readonly degree: number) {}

  #basisOf({ sides: [{ nodes, count, boost }] }: SeamBlocks): { table: Matrix; count: number } {
    const key = nodes.grid?.join() ?? nodes;
    if (!this.#bases.has(key)) {
      // The first is the mean, which counts for more.
      const modes = faceModes(nodes, this.shape, this.degree), all = new Float64Array(modes.length * count);
      modes.forEach((values, m) => all.set(m > 0 ? values : values.map((value) => boost * value), m * count));
      this.#bases.set(key, { table: [this.#arena.store(all), count], count: modes.length });
    }
    return this.#bases.get(key)!;
  }

  /** The unknowns on a seam. */
  groupOf(seam: SeamBlocks): Group {
    const [{ rows, count }] = seam.sides;
    if (!this.#groups.has(seam)) this.#groups.set(seam, { size: this.#basisOf(seam).count * rows / count, uses: 2 });
    return this.#groups.get(seam)!;
  }

  /** Records the adding to `into`, which has a row for each weight, of what the weights give one side of a seam. */
  couple(
    program: Program,
    seam: SeamBlocks,
    { jets, terms, place, count }: RowBlock,
    into: Matrix,
  ): Omit<Task, "program"> {
    const { table, count: size } = this.#basisOf(seam),
      { fields, modes } = this.shape,
      sloped: Matrix = [SCRATCH, count],
      room = modes.length * count;
    terms.forEach(({ residual, jet }, t) => {
      const rows: Matrix = [corner(into, jets[jet].field, residual * size)[0], fields * into[1]];
      const own = jets[jet].table, by = place.slopes + t * count;
      // The slopes go into the table that has to be made, or else into the smaller one.
      clear(program, sloped, [own.scattered ? modes.length : size, count]);
      if (own.scattered) addScattered(program, own.scattered, { into: sloped, by, spare: SCRATCH + room });
      else weigh(program, sloped, table, [size, count], by);
      const product = { size: [modes.length, size, count], transpose: "b", update: "add" } as const;
      program.multiply(rows, own.scattered ? sloped : own.dense(), own.scattered ? table : sloped, product);
    });
    return { work: 2 * terms.length * modes.length * size * count, scratch: room + spareFor(this.shape, count) };
  }

  [Symbol.dispose](): void {
    this.#arena[Symbol.dispose]();
  }
}

/** A patch's factor, with its coupling to `outer` values on seams, and what it leaves on those for each width. */
interface Reduced extends Local {
  readonly groups: readonly Group[];
  readonly outer: number;
  readonly key?: number;
  readonly elements: Map<number, Element>;
}

/** Keeps the seams' matrix positive where a patch by itself can meet any values on them. */
const SEAM_RIDGE = 1e-14;

/** Factors that outlast a round of refinement wherever the patches do. */
export class SeamElimination implements Disposable {
  /** Operations so far. */
  work = 0;
  readonly #locals = new Map<PatchBlocks, Reduced>();
  readonly #levels = new Map<number, { frontal: Frontal; sweeps?: Sweeps }>();
  #width = 0;
  /** Without them, a seam has a value at each of its points. */
  #modes?: SeamModes;

  readonly #store: FactorStore;

  constructor(readonly engine: Engine, readonly budget: SeamBudget = FEW_SOLVES) {
    this.#store = engine.store ?? new FactorStore();
  }

  /** Doubles held. */
  get memory(): number {
    let doubles = 0;
    for (const { rows } of this.#locals.values()) doubles += this.#width * rows[1];
    for (const { frontal } of this.#levels.values()) doubles += frontal.memory;
    return doubles;
  }

  /** What has been added to the diagonal of a trimmed patch's normal equations. */
  ridgeOf(patch: PatchBlocks): Float64Array {
    return view(corner(this.#locals.get(patch)!.rows, this.#width)[0], this.#width);
  }

  /** `arena` must last until the task has run. */
  #reduce(patch: FactoredPatch, jacobian: PatchJacobian, arena: Arena): Task {
    const { width, shape: { fields } } = jacobian, program = new Program();
    const modes = this.#modes, groups = patch.seams.map(({ seam }) => modes?.groupOf(seam) ?? seam);
    const outer = groups.reduce((sum, { size }) => sum + size, 0), stride = paddedLength(width + outer);
    const key = patch.recurs ? keyOfPatch(patch, modes?.degree ?? -1) : undefined;
    const claim = this.#store.claim((width + Number(patch.trimmed)) * stride, key),
      rows: Matrix = [claim.address, stride];
    this.#locals.set(patch, { version: patch.version, claim, key, rows, groups, outer, elements: new Map() });
    if (claim.known) return { program, work: claim.cost.work, scratch: 0 };
    clear(program, rows, [width, width + outer]);
    const parts = [addNormal(program, modes ? blocksOf(patch) : patch.own, { a: rows, jacobian, arena })];
    let column = width;
    patch.seams.forEach(({ seam, side }, i) => {
      const into = corner(rows, 0, (column += groups[i].size) - groups[i].size);
      if (modes) parts.push(modes.couple(program, seam, seam.sides[side], into));
      else formJacobian(program, seam.sides[side], { into, modes: width / fields, fields, spare: SCRATCH });
    });
    if (!modes) addGram(program, rows, corner(rows, 0, width), [width, outer]);
    addRidge(program, rows, width, patch);
    eliminate(program, rows, [width, width + outer]);
    const work = width ** 2 * (width / 3 + (modes ? 1 : 2) * outer);
    const task = { program, ...together([...parts, { work, scratch: spareFor(jacobian.shape, outer) }]) };
    claim.cost.work = task.work;
    return task;
  }

  #element(patch: PatchBlocks, pivots: number): Element {
    const { rows, groups, outer, elements, key: own } = this.#locals.get(patch)!,
      coupling = corner(rows, 0, this.#width);
    const matrix: Matrix = [SCRATCH, paddedLength(outer)];
    function form(program: Program): Matrix {
      clear(program, matrix, [outer, outer]);
      shiftDiagonal(program, matrix, outer, [0, 1 + SEAM_RIDGE]);
      subtractGram(program, matrix, coupling, [pivots, outer]);
      return matrix;
    }
    if (!elements.has(pivots)) {
      const key = own && keyOf([[own, pivots]]);
      elements.set(pivots, { groups, key, form, scratch: outer * matrix[1], work: pivots * outer ** 2 });
    }
    return elements.get(pivots)!;
  }

  #chooseModes(jacobian: PatchJacobian): void {
    const degree = seamDegree(jacobian, this.budget);
    if (degree === this.#modes?.degree) return;
    dropStale(this.#locals, []);
    this.#modes?.[Symbol.dispose]();
    this.#modes = new SeamModes(jacobian.shape, degree);
  }

  /** The inverse for the first `pivots` weights of each patch. It stands until the next call for as many. */
  async inverse(jacobian: PatchJacobian, pivots: number): Promise<Inverse> {
    const patches = jacobian.patches as readonly FactoredPatch[],
      width = this.#width = jacobian.width,
      { engine } = this;
    if (jacobian.shape.dimensions > 2) this.#chooseModes(jacobian);
    dropStale(this.#locals, patches);
    const missing = patches.filter((patch) => !this.#locals.has(patch));
    {
      using arena = new Arena();
      this.work += await runTasks(engine, missing.map((patch) => this.#reduce(patch, jacobian, arena)));
    }
    if (!this.#levels.has(pivots)) this.#levels.set(pivots, { frontal: new Frontal(engine, this.#store) });
    const level = this.#levels.get(pivots)!, elements = patches.map((patch) => this.#element(patch, pivots));
    this.work += await level.frontal.factor(agglomerate(elements));
    level.sweeps?.[Symbol.dispose]();
    const sweeps = level.sweeps = new Sweeps(engine, patches.length * width);
    const indices = new Map(elements.map((element, i) => [element, i]));
    let next = sweeps.arena.reserve(patches.reduce((sum, patch) => sum + width + this.#locals.get(patch)!.outer, 0));
    sweeps.record(level.frontal.stages(sweeps.arena, (element) => {
      const i = indices.get(element)!, { rows, outer } = this.#locals.get(patches[i])!, size = width + outer;
      const own: Matrix = [(next += size) - size, 0], all: Matrix = [sweeps.vector + i * width, 0];
      return {
        vector: own[0] + width,
        work: 8 * pivots * size,
        up(program): void {
          clear(program, own, [1, size]);
          copy(program, own, all, [1, pivots]);
          sweep(program, "forward", rows, [pivots, size], own[0]);
        },
        down(program): void {
          clear(program, corner(own, 0, pivots), [1, width - pivots]);
          sweep(program, "backward", rows, [pivots, size], own[0]);
          copy(program, all, own, [1, width]);
        },
      };
    }));
    return {
      direct: !this.#modes || this.#modes.degree === jacobian.shape.degree,
      apply: (gradient, into) => (this.work += sweeps.work, sweeps.apply(gradient, into)),
    };
  }

  [Symbol.dispose](): void {
    dropStale(this.#locals, []);
    this.#modes?.[Symbol.dispose]();
    for (const { frontal, sweeps } of this.#levels.values()) {
      frontal[Symbol.dispose]();
      sweeps?.[Symbol.dispose]();
    }
    if (this.#store !== this.engine.store) this.#store[Symbol.dispose]();
  }
}
