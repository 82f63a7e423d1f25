/**
 * The inverse of JᵀJ: exact for one or two coordinates, and a preconditioner for three. A value λ on each seam splits its gap into a row for each side, since
 * (a − λ)² + (b − λ)² is least at (a − b)²/2. Each patch is then reduced by itself to the values on its seams, and those
 * are eliminated up a tree (as arXiv 2406.15959 does for local networks).
 */
import { agglomerate } from "./agglomerate.ts";
import type { Engine } from "./engine.ts";
import { FactorStore, keyOf } from "./factor_store.ts";
import { type Element, eliminate, Frontal, type Group, subtractGram } from "./frontal.ts";
import { Arena, paddedLength } from "./memory.ts";
// deno-fmt-ignore
import {
  addGram, addNormal, addRidge, dropStale, type FactoredPatch, type Inverse, keyOfPatch, type Local, Sweeps,
} from "./patch_factors.ts";
import { blocksOf, formJacobian, type PatchBlocks, type PatchJacobian } from "./patch_jacobian.ts";
import { corner, type Matrix, Program } from "./program.ts";
import { clear, copy, shiftDiagonal } from "./row_kernels.ts";
import { spareFor } from "./scattered_products.ts";
import { seamDegree, SeamModes } from "./seam_modes.ts";
import { sweep } from "./sweep.ts";
import { runTasks, type Task, together } from "./tasks.ts";
import { SCRATCH } from "./wat.ts";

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

  constructor(readonly engine: Engine) {
    this.#store = engine.store ?? new FactorStore();
  }

  /** Doubles held. */
  get memory(): number {
    let doubles = 0;
    for (const { rows } of this.#locals.values()) doubles += this.#width * rows[1];
    for (const { frontal } of this.#levels.values()) doubles += frontal.memory;
    return doubles;
  }

  /** `arena` must last until the task has run. */
  #reduce(patch: FactoredPatch, jacobian: PatchJacobian, arena: Arena): Task {
    const { width, shape: { fields } } = jacobian, program = new Program();
    const modes = this.#modes, groups = patch.seams.map(({ seam }) => modes?.groupOf(seam) ?? seam);
    const outer = groups.reduce((sum, { size }) => sum + size, 0), stride = paddedLength(width + outer);
    const key = patch.recurs ? keyOfPatch(patch, modes?.degree ?? -1) : undefined;
    const claim = this.#store.claim(width * stride, key), rows: Matrix = [claim.address, stride];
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
    const degree = seamDegree(jacobian);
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
      direct: !this.#modes || patches.length === 1,
      apply: (gradient) => (this.work += sweeps.work, sweeps.apply(gradient)),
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
