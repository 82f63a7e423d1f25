/**
 * The preconditioner for three coordinates, where seams are too large to eliminate: each patch's own inverse, plus a
 * direct solve on the lowest modes of all patches (two-level additive Schwarz).
 */
import { widthAt } from "../patches/shape.ts";
import type { Engine } from "./engine.ts";
import { costOf, type Element, eliminate, Frontal } from "./frontal.ts";
import { Arena, paddedLength } from "./memory.ts";
// deno-fmt-ignore
import {
  addNormal, addRidge, dropStale, type FactoredPatch, type Inverse, type Local, mapTree, type PatchFactors,
  type PatchTree, Sweeps,
} from "./patch_factors.ts";
import { formJacobian, type PatchBlocks, type PatchJacobian, type SeamBlocks } from "./patch_jacobian.ts";
import { corner, type Matrix, Program } from "./program.ts";
import { add, clear, copy, sweep } from "./row_kernels.ts";
import { runTasks, type Task } from "./tasks.ts";
import { SCRATCH } from "./wat.ts";

/** The least degree of the lowest modes: twenty of them. */
const COARSE = 3;
/** The direct solve takes as many more as cost about this many times the patches' own factors, and these doubles. */
const COARSE_WORK = 20, COARSE_MEMORY = 3e7;

export class TwoLevel implements PatchFactors {
  work = 0;
  /** Below each factor lies the matrix that was factored, for the direct solve. */
  readonly #locals = new Map<PatchBlocks, Local>();
  readonly #frontal: Frontal;
  readonly #sweeps = new Map<number, Sweeps>();
  #elements: Element[] = [];
  #width = 0;
  #low = 0;

  constructor(readonly engine: Engine) {
    this.#frontal = new Frontal(engine);
  }

  get memory(): number {
    return 2 * this.#locals.size * this.#width ** 2 + this.#frontal.memory;
  }

  #factor(patch: FactoredPatch, jacobian: PatchJacobian): Task {
    const { width } = jacobian, program = new Program(), arena = new Arena(), stride = paddedLength(width);
    const rows: Matrix = [arena.reserve(2 * width * stride), stride];
    this.#locals.set(patch, { version: patch.version, arena, rows });
    clear(program, rows, [width, width]);
    const seams = addNormal(program, patch.seams.map(({ seam, side }) => seam.sides[side]), { a: rows, jacobian });
    // Both sides' rows hold half the gap.
    copy(program, rows, rows, [width, width], 0.5);
    const own = addNormal(program, patch.own, { a: rows, jacobian });
    addRidge(program, rows, width, patch);
    copy(program, corner(rows, width), rows, [width, width]);
    eliminate(program, rows, [width, width]);
    return { program, work: seams.work + own.work + width ** 3 / 3, scratch: Math.max(seams.scratch, own.scratch) };
  }

  /** Each patch's matrix on the lowest modes, with its coupling to the patches above its seams. */
  #coarseElements({ patches, width, shape: { fields } }: PatchJacobian, low: number): Element[] {
    const groups = patches.map(({ seams }) => ({ size: low, uses: 1 + seams.filter(({ side }) => side === 1).length }));
    const above = new Map<SeamBlocks, number>();
    patches.forEach(({ seams }, i) => seams.forEach(({ seam, side }) => side === 1 && above.set(seam, i)));
    return patches.map((patch, i) => {
      const seams = patch.seams.filter(({ side }) => side === 0).map(({ seam }) => seam),
        size = low * (1 + seams.length);
      const matrix: Matrix = [SCRATCH, size], longest = Math.max(0, ...seams.map(({ size }) => size));
      const sides = [0, 1].map((side): Matrix => [SCRATCH + size ** 2 + side * low * longest, longest]);
      const form = (program: Program): Matrix => {
        clear(program, matrix, [size, size]);
        copy(program, matrix, corner(this.#locals.get(patch)!.rows, width), [low, low]);
        seams.forEach((seam, s) => {
          const block = corner(matrix, 0, low * (1 + s));
          clear(program, sides[0], [2 * low, longest]);
          sides.forEach((into, side) => formJacobian(program, seam.sides[side], { into, modes: low / fields, fields }));
          program.multiply(block, sides[0], sides[1], { size: [low, low, seam.size], transpose: "b" });
          copy(program, block, block, [low, low], -0.5);
        });
        return matrix;
      };
      const own = [groups[i], ...seams.map((seam) => groups[above.get(seam)!])];
      return { groups: own, form, scratch: size ** 2 + 2 * low * longest, work: 2 * size * low * longest };
    });
  }

  /** The weights of each patch that the direct solve takes: with a few patches, all those of the fit. */
  #affordable(jacobian: PatchJacobian, tree: PatchTree): number {
    const { patches, width, shape } = jacobian,
      units = this.#coarseElements(jacobian, 1);
    const { work, memory } = costOf(mapTree(tree, (i) => units[i])),
      allowed = COARSE_WORK * patches.length * width ** 3;
    for (let coarse = shape.degree - 2;; coarse--) {
      const low = widthAt(shape, coarse);
      if (coarse <= COARSE || work * low ** 3 <= allowed && memory * low ** 2 <= COARSE_MEMORY) return low;
    }
  }

  async inverse(jacobian: PatchJacobian, tree: PatchTree, pivots: number): Promise<Inverse> {
    const patches = jacobian.patches as readonly FactoredPatch[],
      width = this.#width = jacobian.width,
      { engine } = this;
    const alone = patches.length === 1;
    dropStale(this.#locals, patches);
    const missing = patches.filter((patch) => !this.#locals.has(patch));
    this.work += await runTasks(engine, missing.map((patch) => this.#factor(patch, jacobian)));
    if (missing.length > 0 && !alone) {
      this.#elements = this.#coarseElements(jacobian, this.#low = this.#affordable(jacobian, tree));
      this.work += await this.#frontal.factor(mapTree(tree, (i) => this.#elements[i]));
    }
    const low = this.#low, direct = alone || low >= pivots;
    this.#sweeps.get(pivots)?.[Symbol.dispose]();
    const sweeps = this.#sweeps.set(pivots, new Sweeps(engine, patches.length * width)).get(pivots)!;
    const solveOwn = (program: Program, i: number): Program => {
      const { rows } = this.#locals.get(patches[i])!, own = sweeps.vector + i * width;
      clear(program, [own + pivots, 0], [1, width - pivots]);
      for (const way of ["forward", "backward"] as const) sweep(program, way, rows, [pivots, pivots], own);
      return program;
    };
    const indices = new Map(this.#elements.map((element, i) => [element, i])), work = 4 * pivots ** 2;
    sweeps.record(
      alone
        ? [[{ program: solveOwn(new Program(), 0), work, scratch: 0 }]]
        : this.#frontal.stages(sweeps.arena, (element) => {
          const i = indices.get(element)!, size = low * element.groups.length, vector = sweeps.arena.reserve(size);
          const own = sweeps.vector + i * width;
          return {
            vector,
            work,
            up(program): void {
              clear(program, [vector, 0], [1, size]);
              copy(program, [vector, 0], [own, 0], [1, low]);
              if (direct) clear(program, [own, 0], [1, width]);
              else solveOwn(program, i);
            },
            down: (program) => add(program, own, vector, low),
          };
        }),
    );
    return { direct, apply: (gradient) => (this.work += sweeps.work, sweeps.apply(gradient)) };
  }

  [Symbol.dispose](): void {
    dropStale(this.#locals, []);
    this.#frontal[Symbol.dispose]();
    for (const sweeps of this.#sweeps.values()) sweeps[Symbol.dispose]();
  }
}
