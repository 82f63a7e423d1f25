/**
 * With three coordinates a seam has too many points to eliminate a value at each, so its values are sought among a few
 * modes of low degree. The rest of each side's trace is then held to zero, and not to the other side. That overrates JᵀJ
 * only on functions which are rough along a seam, and conjugate gradients soon mend those.
 */
import type { Shape } from "../patches/shape.ts";
import { agglomerate } from "./agglomerate.ts";
import { faceModes } from "./face_modes.ts";
import { costOf, type Element, type Group } from "./frontal.ts";
import { Arena } from "./memory.ts";
import type { PatchJacobian, RowBlock, SeamBlocks } from "./patch_jacobian.ts";
import { corner, type Matrix, type Program } from "./program.ts";
import { clear, weigh } from "./row_kernels.ts";
import { addScattered, spareFor } from "./scattered_products.ts";
import type { Task } from "./tasks.ts";
import { SCRATCH } from "./wat.ts";

/** The least degree on seams. */
const LEAST = 1;
/** The factors take as high a degree as costs this many sweeps through the patches' own factors, and these doubles. Empirical. */
const SWEEPS = 130, MEMORY = 3e7;

/** The degree that the seams of these patches can afford. */
export function seamDegree({ patches, width, shape }: PatchJacobian): number {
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
    const affordable = work <= SWEEPS * patches.length * 4 * width ** 2 && fronts.memory * m ** 2 <= MEMORY;
    if (degree <= LEAST || affordable) return degree;
  }
}

/** The modes of seams, up to one degree. */
export class SeamModes implements Disposable {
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
