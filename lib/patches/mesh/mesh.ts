/** The patches of one step and their seams, as they are cut. */
import { counted, refuse } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import type { Box } from "../../expression/cells.ts";
import { Cell, contactsIn, type Division } from "../../geometry/partition.ts";
import { pointsIn } from "../../geometry/quadrature/points.ts";
import { rowsAround } from "../../problem/features/breaks.ts";
import { finderFor } from "../../problem/features/curves.ts";
import type { Inspector } from "../../problem/features/features.ts";
import { axisForCurves, axisForWalls, subcellsIn, subcellsOf } from "../../problem/features/subcells.ts";
import { widthAt } from "../../solution/patches/basis.ts";
import { mapSides, type Patch, type PatchTree, type Sides } from "../../solution/patches/tree.ts";
import { agglomerate, costOf, type Element } from "../kernels/frontal.ts";
import { restrict, within } from "../transfer.ts";
import { FOR_CURVES } from "../tuning.ts";
import type { Layout } from "./forms.ts";
import { type Joint, jointsBetween, type Leaf, type Seam, Tile } from "./leaf.ts";

// How many patches fit in memory, and the refusal of a problem that needs more before it is refined at all.

/** The doubles that the factors of a first fit may take: 1,500 MB, of the engine's 2,048. */
const MEMORY = 1500 * 2 ** 17;
/**
 * A patch's factor and its coupling to seams take at least this many times the square of its weights, and all factors
 * at most that.
 */
const FILL = { least: 1.4, most: 20 } as const;

const widthIn = ({ shape }: Layout): number => widthAt(shape, shape.degree);

/** No more patches than this can fit, however they lie. */
export function capacityOf(layout: Layout): number {
  return Math.min(Math.floor(MEMORY / (FILL.least * widthIn(layout) ** 2)), LIMITS.patches);
}

/** Whether the factors of these patches fit. With three coordinates, the degree on seams gives way until they do. */
export function fitInMemory(layout: Layout, leaves: readonly Leaf[]): boolean {
  const width = widthIn(layout);
  if (layout.box.length > 2 || FILL.most * leaves.length * width ** 2 < MEMORY) return true;
  const elements = leaves.map(({ seams }) => ({ groups: seams.map(({ seam }) => seam) }));
  const own = elements.map(({ groups }) => width * groups.reduce((sum, { size }) => sum + size, width));
  // The seams are eliminated twice: for the fit, and for its estimate.
  return own.reduce((a, b) => a + b, 2 * costOf(agglomerate(elements as unknown as Element[])).memory) < MEMORY;
}

/** `patches` is how many the problem needs at least. */
export function refuseAsTooLarge(layout: Layout, patches: number): never {
  const limit = `${(MEMORY / 2 ** 17).toLocaleString("en")} MB`, fields = counted(layout.shape.fields, "field");
  refuse(
    "this problem",
    capacityOf(layout) < 1
      ? `it is too large for memory. One patch with ${fields} needs more than ${limit}. Solve for fewer fields at once.`
      : `it is too large for memory. Its breaks and narrow features need ${counted(patches, "patch")} or more, ` +
        `whose factors do not fit in ${limit}. Solve a part of the domain, such as one period or one side of a ` +
        "symmetry, or replace fine detail by its average.",
  );
}

/** A patch narrower than this part of its coordinates' size has too few numbers in it to tell its points apart. */
const NARROWEST = 2e-13;

const canHalve = ([low, high]: readonly number[], [first, last]: readonly number[]): boolean =>
  high - low > NARROWEST * Math.max(Math.abs(low), Math.abs(high), 1e-6 * (last - first));

/** A cut this near to a patch's side would leave it as it was. */
const EDGE = 0.1;

const OUTSIDE: Patch = { degree: -1, weights: new Float64Array(0) };

/** A box and the patches of its two parts, of which one may lie outside the region. */
export interface Pair {
  readonly cell: Cell<Tile>;
  readonly leaves: readonly Leaf[];
}

export interface MeshHooks {
  readonly inspect: Inspector;
  /** Is awaited between patches, whose Gauss rules can take long. The mesh is then still as it was. */
  pause(): void | Promise<void>;
  /** Is called with each new patch, for work that is best done between those pauses too. */
  prepare?(leaf: Leaf): void;
}

/** What a cell is to be filled with: these patches, or one that is first divided. */
interface Filling {
  readonly cell: Cell<Tile>;
  readonly patches: PatchTree;
  readonly measured: readonly Uint32Array[];
  readonly divisions?: readonly Division[];
}

export class Mesh implements Disposable {
  leaves: Leaf[] = [];
  seams: Seam[] = [];
  /** A patch that a break or a narrow feature should have cut, had there been room. */
  unresolved?: Box;
  /** It was memory, and not the limit on patches, that left no room. */
  crowded = false;
  readonly #root: Cell<Tile>;
  #cells = new Map<Leaf, Cell<Tile>>();
  #known = new Map<Tile, Map<Tile, Joint[][]>>();
  #count = 0;
  /** What else the patches that are being made must be cut for. */
  #further?: Inspector;
  readonly #breaks: Set<number>[];

  /** The patches and seams of a change that is being made. */
  #made: Disposable[] = [];

  private constructor(readonly layout: Layout, readonly hooks: MeshHooks) {
    this.#breaks = layout.box.map(() => new Set());
    this.#root = new Cell(layout.box);
  }

  /** It starts with the cuts and weights of `patches`. */
  static async open(layout: Layout, patches: PatchTree, hooks: MeshHooks): Promise<Mesh> {
    const { model, box } = layout, mesh = new Mesh(layout, hooks);
    const measured = model.data.map(({ points, values }) => {
      const time = points.get("t"), [low, high] = box.at(-1)!;
      return Uint32Array.from(values.keys()).filter((row) => !time || time[row] >= low && time[row] <= high);
    });
    try {
      await mesh.#change([{ cell: mesh.#root, patches, measured }]);
    } catch (error) {
      mesh[Symbol.dispose]();
      throw error;
    }
    return mesh;
  }

  /** Where a box must be cut before it is fitted, if anywhere. No patch meets itself across a periodic axis. */
  #neededCut(box: Box): { axis: number; at?: number } | undefined {
    const { model, box: whole, forms, count } = this.layout,
      found = this.hooks.inspect(box, count) ?? this.#further?.(box, count);
    if (found?.kind === "break") this.#breaks[found.axis].add(found.at);
    const most = capacityOf(this.layout), full = this.#count >= most;
    if (found && !full && canHalve(box[found.axis], whole[found.axis])) return found;
    if (found?.kind === "feature" || found && full) this.unresolved = box;
    if (found && full && most < LIMITS.patches) this.crowded = true;
    const axis = forms.periodic.find((k) => box[k][0] === whole[k][0] && box[k][1] === whole[k][1]);
    if (axis !== undefined) return { axis };
    const across = axisForCurves(finderFor(model, box), box);
    if (across === undefined) return undefined;
    if (this.#count < Math.min(FOR_CURVES[box.length - 1], most) && canHalve(box[across], whole[across])) {
      return { axis: across };
    }
    this.unresolved = box;
  }

  /** Where breaks meet there is often a singular corner, so a cut takes up the line of a break, or a table's row. */
  #placeOf(box: Box, { axis, part }: Division): number {
    const [low, high] = box[axis], wanted = low * (1 - part) + high * part, margin = EDGE * (high - low);
    const lines = [...this.#breaks[axis], ...rowsAround(this.layout.model, axis, wanted)];
    const crossing = lines.filter((at) => at > low + margin && at < high - margin);
    return crossing.sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted))[0] ?? wanted;
  }

  /** Fills an empty cell. After an uneven cut only the smaller part is cut on. */
  async #grow({ cell, patches, measured, divisions = [] }: Filling): Promise<void> {
    const { model, count } = this.layout, { box } = cell, [first] = divisions;
    let cut: { axis: number; at?: number } | undefined = "axis" in patches
      ? patches
      : first && { axis: first.axis, at: this.#placeOf(box, first) };
    const crowded = cut || this.#count >= FOR_CURVES[box.length - 1] ? undefined : axisForWalls(model, box);
    if (crowded !== undefined) cut = { axis: crowded };
    if (!cut) {
      await this.hooks.pause();
      if (!pointsIn(model, box, count)) return;
      cut = this.#neededCut(box);
      if (!cut) {
        const { leaves } = cell.content = new Tile(this.layout, box, patches as Sides, measured);
        this.#count += leaves.length;
        this.#made.push(cell.content);
        for (const leaf of leaves) this.hooks.prepare?.(leaf);
        // No residual would show the flux that is lost at a break without a seam.
        if (model.fluxForm.fluxes.size > 0 && leaves.some(({ subcell }) => subcell.mixed)) this.unresolved = box;
        return;
      }
    }
    const { axis } = cut;
    for (const [side, part] of cell.split(axis, cut.at).entries()) {
      const rows = measured.map((rows, i) => {
        const column = model.data[i].points.get(model.coordinates[axis])!;
        return rows.filter((row) => column[row] > cell.cut!.at === (side === 1));
      });
      const own = "axis" in patches
        ? side ? patches.above : patches.below
        : patches.degree < 0
        ? patches
        : mapSides(patches, (patch) => restrict(patch, box.map((whole, k) => within(whole, part.box[k]))));
      const further = first && (side ? 1 - first.part : first.part) <= 0.5 ? divisions.slice(1) : [];
      await this.#grow({ cell: part, patches: own, measured: rows, divisions: further });
    }
  }

  /** The axes along which a patch can still be halved. */
  openAxes({ box }: Leaf): number[] {
    return [...box.keys()].filter((k) => canHalve(box[k], this.layout.model.box[k]));
  }

  /** Whether this side of a patch lies on a wall, a break or the start, where detail stays as time goes on. */
  holdsStill({ box }: Leaf, axis: number, side: 0 | 1): boolean {
    const { start, box: whole, forms } = this.layout, at = box[axis][side];
    if (this.#breaks[axis].has(at)) return true;
    return at === whole[axis][side] && (start && axis === box.length - 1 ? side === 0 : !forms.periodic.includes(axis));
  }

  /**
   * Cuts the box of each of these patches. Where several share one, the first has its way along each axis. Each of the
   * `joins` becomes one patch, with weights of zero.
   */
  async cut(
    marks: ReadonlyMap<Leaf, readonly Division[]>,
    { further, joins = [] }: { further?: Inspector; joins?: readonly Pair[] } = {},
  ): Promise<void> {
    const zero = { degree: 0, weights: new Float64Array(this.layout.shape.fields) };
    const fillings = joins.map(({ cell }): Filling => ({ cell, patches: zero, measured: [] }));
    for (const [cell, entries] of Map.groupBy(marks, ([leaf]) => this.#cells.get(leaf)!)) {
      const tile = cell.content!, [[, first], ...others] = entries, divisions = [...first];
      for (const division of others.flatMap(([, more]) => more)) {
        if (!divisions.some(({ axis }) => axis === division.axis)) divisions.push(division);
      }
      fillings.push({ cell, patches: tile.sides((leaf) => leaf.patch), measured: tile.measured, divisions });
    }
    this.#further = further;
    await this.#change(fillings);
    this.#further = undefined;
  }

  /** Fills some cells anew. All that takes time is done aside, so that an interruption leaves the mesh whole. */
  async #change(fillings: readonly Filling[]): Promise<void> {
    const aside = fillings.map(({ cell }) => new Cell<Tile>(cell.box));
    const exchange = (): void => fillings.forEach(({ cell }, i) => cell.exchange(aside[i]));
    for (const [i, filling] of fillings.entries()) {
      for (const { content } of filling.cell.leaves()) this.#count -= content!.leaves.length;
      await this.#grow({ ...filling, cell: aside[i] });
    }
    exchange();
    const contacts = contactsIn(this.#root, this.layout.forms.periodic)
      .map(([below, above, axis]) => [below.content!, above.content!, axis] as const);
    exchange();
    const joints = await this.#jointsOf(contacts);
    exchange();
    this.#made = [];
    for (const { content } of aside.flatMap((cell) => cell.leaves())) content![Symbol.dispose]();
    this.#connect(joints);
  }

  /** The boxes that are cut into two boxes of one patch each, and need not be. */
  pairs(): Pair[] {
    const found: Pair[] = [];
    (function visit(cell: Cell<Tile>): void {
      const leaves = cell.cut?.parts.flatMap(({ content }) => content?.leaves ?? []);
      if (cell.cut?.parts.some(({ cut }) => cut)) cell.cut.parts.forEach(visit);
      else if (leaves?.length && leaves.every(({ subcell }) => subcell.sides.length === 0)) {
        found.push({ cell, leaves });
      }
    })(this.#root);
    return found;
  }

  /** Whether nothing that is known asks for the cut between these patches. */
  mayJoin({ cell: { box } }: Pair): boolean {
    const { unresolved } = this, isNeeded = this.#neededCut(box) !== undefined || this.unresolved !== unresolved;
    this.unresolved = unresolved;
    return !isNeeded && axisForWalls(this.layout.model, box) === undefined &&
      subcellsIn(subcellsOf(finderFor(this.layout.model, box), box)).length === 1;
  }

  /**
   * The key of an equation that has no value at most points, as the sites stand. A few such points may be the fault of a
   * guess.
   */
  get undefinedEquation(): string | undefined {
    const sites = this.leaves.map(({ own }) => own[0]), points = sites.reduce((sum, { count }) => sum + count, 0);
    const undefinedIn = (i: number): number => sites.reduce((sum, site) => sum + site.undefinedIn(i), 0);
    return this.layout.model.equations.find((_, i) => undefinedIn(i) > 0.75 * points)?.key;
  }

  /** The seams between boxes. Those that stand are kept. */
  async #jointsOf(contacts: readonly (readonly [below: Tile, above: Tile, axis: number])[]): Promise<Joint[]> {
    const known = new Map<Tile, Map<Tile, Joint[][]>>(), joints: Joint[] = [];
    for (const [below, above, axis] of contacts) {
      let found = this.#known.get(below)?.get(above)?.[axis];
      if (!found) {
        await this.hooks.pause();
        found = jointsBetween(below.leaves, above.leaves, axis);
        this.#made.push(...found.map(({ seam }) => seam.arena));
      }
      if (!known.has(below)) known.set(below, new Map());
      if (!known.get(below)!.has(above)) known.get(below)!.set(above, []);
      joints.push(...known.get(below)!.get(above)![axis] = found);
    }
    this.#known = known;
    return joints;
  }

  /** Gives the patches their seams. One whose seams all stand keeps its factor. */
  #connect(between: readonly Joint[]): void {
    const cells = this.#root.leaves(), stale = new Set(this.seams);
    this.#cells = new Map(cells.flatMap((cell) => cell.content!.leaves.map((leaf) => [leaf, cell] as const)));
    this.leaves = [...this.#cells.keys()];
    const joints = [...cells.flatMap(({ content }) => content!.joints), ...between];
    this.seams = joints.map(({ seam }) => seam);
    const lists = new Map<Leaf, Leaf["seams"]>(this.leaves.map((leaf) => [leaf, []]));
    for (const { seam, below, above } of joints) {
      stale.delete(seam);
      lists.get(below)!.push({ seam, side: 0 });
      lists.get(above)!.push({ seam, side: 1 });
    }
    for (const { arena } of stale) arena[Symbol.dispose]();
    for (const [leaf, seams] of lists) {
      if (seams.length === leaf.seams.length && seams.every(({ seam }, i) => seam === leaf.seams[i].seam)) continue;
      leaf.seams = seams;
      leaf.version++;
    }
  }

  /** The patches as plain data: with their own weights, or with those of a vector of all weights. */
  patches(x?: Float64Array): PatchTree {
    const { shape } = this.layout, width = shape.fields * shape.modes.length;
    return this.tree((i) =>
      x ? { degree: shape.degree, weights: x.slice(width * i, width * (i + 1)) } : this.leaves[i].patch
    );
  }

  /** Its cuts, with the patch that `patchOn` gives for the index of each leaf. */
  tree(patchOn: (leaf: number) => Patch): PatchTree {
    let index = 0;
    const visit = ({ cut, content }: Cell<Tile>): PatchTree => {
      if (cut) return { axis: cut.axis, at: cut.at, below: visit(cut.parts[0]), above: visit(cut.parts[1]) };
      return content?.sides(() => patchOn(index++)) ?? OUTSIDE;
    };
    return visit(this.#root);
  }

  [Symbol.dispose](): void {
    for (const own of [...this.leaves, ...this.#made]) own[Symbol.dispose]();
    for (const { arena } of this.seams) arena[Symbol.dispose]();
  }
}
