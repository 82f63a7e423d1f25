/** A patch in a fit: its weights, its points and the sites of its residuals. */
import { remember } from "../../core/remember.ts";
import { anchorSymbol } from "../../expression/branches.ts";
import { type Box, marginOf } from "../../expression/cells.ts";
import { evaluateAll } from "../../expression/evaluate.ts";
import type { Interval } from "../../expression/types.ts";
import type { Quadrature } from "../../geometry/quadrature/rule.ts";
import { normalSymbol } from "../../geometry/region.ts";
import { gather } from "../../geometry/sampling/batch.ts";
import { runs } from "../../numerics/wasm/engine.ts";
import { Arena } from "../../numerics/wasm/memory.ts";
import { OTHER, OWN } from "../../problem/continuity.ts";
import { boundaryOn, finderFor, moves, pointsOn, type Side } from "../../problem/features/curves.ts";
import { unseenTailIn } from "../../problem/features/singularities.ts";
import {
  type Interface,
  interfacesIn,
  type Subcell,
  type Subcells,
  subcellsIn,
  subcellsOf,
} from "../../problem/features/subcells.ts";
import type { Model } from "../../problem/model.ts";
import { partsAt } from "../../problem/rewrite/meetings.ts";
import { levelAt, patchAt } from "../../solution/patches/evaluate.ts";
import { curvedCut, type Patch, type Sides } from "../../solution/patches/tree.ts";
import type { SeamBlocks } from "../kernels/jacobian.ts";
import type { FactoredPatch } from "../kernels/normal_equations.ts";
import { gridOn, type Nodes, nodesAt } from "../kernels/tables.ts";
import { atDegree, flattened, within } from "../transfer.ts";
import type { Form, Layout, SeamForms } from "./forms.ts";
import { PatchSite, type SiteKind } from "./site.ts";
import { sourcesIn } from "./sources.ts";

export interface Seam extends SeamBlocks {
  readonly sides: readonly [PatchSite, PatchSite];
  readonly arena: Arena;
  /** The axis that it lies across and the equations on its two sides, unless it follows a curve. */
  readonly across?: { readonly axis: number; readonly equations: readonly PatchSite[] };
}

/** Points of a patch in the problem's coordinates. */
export function placed(box: Box, { columns }: Pick<Nodes, "columns">): Float64Array[] {
  return box.map(([low, high], k) => {
    const local = columns[k], column = new Float64Array(local.length);
    for (let p = 0; p < column.length; p++) column[p] = (low * (1 - local[p]) + high * (1 + local[p])) / 2;
    return column;
  });
}

export const named = ({ coordinates }: Model, columns: readonly Float64Array[]): Map<string, Float64Array> =>
  new Map(coordinates.map((name, k) => [name, columns[k]]));

/** The measurements in one site. */
const MEASURED = 1024;

const faceOf = (box: Box, axis: number, side: 0 | 1): Box => box.with(axis, [box[axis][side], box[axis][side]]);

export class Leaf implements FactoredPatch, Disposable {
  readonly own: PatchSite[] = [];
  seams: { seam: Seam; side: 0 | 1 }[] = [];
  version = 0;
  readonly trimmed: boolean;
  readonly recurs: boolean;
  readonly inside: Nodes;
  /** Its face at the step's end, if it has one. */
  readonly end?: Nodes;
  /** For each entry of the model's `data`, the rows that lie in its box. */
  readonly measured: readonly Uint32Array[];
  /** Its part of the box, where a curved break gives the box several patches. */
  readonly subcell: Subcell;
  readonly arena: Arena = new Arena();

  constructor(
    readonly layout: Layout,
    readonly box: Box,
    public patch: Patch,
    { held, measured, subcell }: { held: "all" | Quadrature; measured: readonly Uint32Array[]; subcell: Subcell },
  ) {
    [this.measured, this.subcell] = [measured, subcell];
    const { model, forms, count, start } = layout, time = box.length - 1, rule = { sides: subcell.sides, count };
    this.trimmed = held !== "all";
    this.recurs = !this.trimmed && forms.linear;
    this.inside = this.nodesOn(box, held);
    this.#addEquations();
    for (const { conditions, face, points } of boundaryOn(model, box, rule)) {
      const nodes = this.nodesOn(face ? faceOf(box, face.axis, face.side) : box, points);
      const normal = (k: number): Float64Array | number =>
        points !== "all" ? points.normals[k] : k === face!.axis ? 2 * face!.side - 1 : 0;
      const space = model.coordinates.filter((name) => name !== "t");
      const site = this.#add(
        "boundary",
        forms.boundary.get(conditions)!,
        nodes,
        space.map((name, k) => [normalSymbol(name), normal(k)]),
      );
      if (site && !face && points !== "all") site.normals = points.normals;
    }
    for (const { at, conditions } of model.pins) {
      if (at.some((value, k) => value !== undefined && (value < box[k][0] || value > box[k][1]))) continue;
      const part = box.map((side, k): Interval => at[k] === undefined ? side : [at[k], at[k]]);
      const sweeps = this.trimmed && at.slice(0, start ? -1 : undefined).includes(undefined);
      const points = sweeps ? pointsOn(model, part, rule) : this.#pointsAt(part);
      if (points) this.#add("boundary", forms.boundary.get(conditions)!, this.nodesOn(part, points));
    }
    const [first, last] = ([0, 1] as const).map((side) => {
      if (!start || box[time][side] !== layout.box[time][side]) return undefined;
      const face = faceOf(box, time, side), points = this.trimmed ? pointsOn(model, face, rule) : "all";
      return points && this.nodesOn(face, points);
    });
    if (first) this.#add("start", start!, first);
    this.end = last;
    measured.forEach((inBox, i) => {
      const { points, values } = model.data[i];
      const rows = this.#onItsSide(model.coordinates.map((name) => points.get(name)!), inBox);
      for (const [first, length] of runs(0, rows.length, MEASURED)) {
        const some = rows.subarray(first, first + length);
        const columns = model.coordinates.map((name) => gather(points.get(name)!, some));
        this.#add("data", forms.data[i], this.nodesOn(box, { columns, shares: new Float64Array(length).fill(1) }));
        this.own.at(-1)!.targets = [gather(values, some)];
      }
    });
  }

  /** Its own sites, then its sides of seams. */
  get sites(): PatchSite[] {
    return [...this.own, ...this.seams.map(({ seam, side }) => seam.sides[side])];
  }

  #onItsSide(points: readonly Float64Array[], rows: Uint32Array): Uint32Array {
    return this.subcell.sides.reduce((rows, { curve, below }) => {
      const levels = levelAt(curve, points, rows);
      return rows.filter((_, p) => levels[p] < 0 === below);
    }, rows);
  }

  /** The rule at one place, which may lie on the region's edge. */
  #pointsAt(place: Box): "all" | Quadrature | undefined {
    const { model, count } = this.layout, { sides } = this.subcell;
    return pointsOn({ ...model, inside: [] }, place, { sides, count });
  }

  /** Some of its points by name, with the anchor at which its jumps are decided: its own, or else each point itself. */
  named(columns: readonly Float64Array[], anchor: string = OWN): Map<string, Float64Array | number> {
    const { layout: { model, forms }, subcell } = this,
      points = new Map<string, Float64Array | number>(named(model, columns));
    for (const [k, name] of forms.hasCurves ? model.coordinates.entries() : []) {
      points.set(anchorSymbol(name, anchor), subcell.anchor && !subcell.mixed ? subcell.anchor[k] : columns[k]);
    }
    return points;
  }

  /** The nodes for a part of its box: a shared grid, or points of its own. */
  nodesOn(part: Box, points: "all" | Quadrature, { count = this.layout.count, arena = this.arena } = {}): Nodes {
    const { box, layout: { shape } } = this;
    if (points === "all") return gridOn(box.map((side, k): Interval => within(side, part[k])), { shape, count });
    const columns = box.map(([low, high], k) => points.columns[k].map((x) => ((x - low) - (high - x)) / (high - low)));
    return nodesAt({ columns, shares: points.shares }, { shape, arena });
  }

  #addEquations(): void {
    const { box, inside: nodes, layout: { model, forms: { equations: form } } } = this, points = placed(box, nodes);
    const knownAt = (at: readonly Float64Array[]): Float64Array[] =>
      evaluateAll(form.known, this.named(at), at[0].length);
    const { known, ...rest } = sourcesIn(model, form, { box, nodes, points, knownAt });
    const site = new PatchSite("equation", form, nodes, { box, known });
    this.own.push(Object.assign(site, rest));
  }

  #add(
    kind: SiteKind,
    form: Form,
    nodes: Nodes,
    more: readonly [string, Float64Array | number][] = [],
  ): PatchSite | undefined {
    if (form.residuals.length === 0) return undefined;
    const { box } = this;
    const points = (): Map<string, Float64Array | number> => new Map([...this.named(placed(box, nodes)), ...more]);
    const site = new PatchSite(kind, form, nodes, { box, points });
    if (kind !== "data" && form.known.length > 0) site.tail = unseenTailIn(this.layout.model, box, "conditions");
    this.own.push(site);
    return site;
  }

  [Symbol.dispose](): void {
    this.arena[Symbol.dispose]();
  }
}

// The seams between patches: on the faces of their boxes, and along the curves that cross a box.

/** A seam and the patches on its two sides. */
export interface Joint {
  readonly seam: Seam;
  readonly below: Leaf;
  readonly above: Leaf;
}

/** The index of the part that a patch lies in, which is that of most of its points. */
const partOf = remember(({ box, inside, layout: { model } }: Leaf): number => {
  if (model.parts.length === 0) return 0;
  return partsAt(model.parts, named(model, placed(box, inside))).sort()[inside.count >> 1];
});

const formsBetween = (below: Leaf, above: Leaf): SeamForms => below.layout.forms.seams[partOf(below)][partOf(above)];

/** The seam where `below` ends and `above` begins, if they meet within the region and anything is continuous there. */
function seamBetween(below: Leaf, above: Leaf, axis: number): Seam | undefined {
  const { model, shape: { degree } } = below.layout,
    forms = formsBetween(below, above),
    wraps = below.box[axis][1] !== above.box[axis][0];
  const form = wraps ? forms.wraps.get(axis)! : forms.along[axis], count = degree + 1;
  const common = below.box.map(([low, high], k): Interval =>
    k === axis ? [high, high] : [Math.max(low, above.box[k][0]), Math.min(high, above.box[k][1])]
  );
  const sides = [below, above].flatMap(({ box, subcell }, side) =>
    subcell.sides.map((own): Side => ({ ...own, from: { axis, at: box[axis][1 - side], way: side ? 1 : -1 } }))
  );
  const held = form.residuals.length > 0 ? pointsOn(model, common, { sides, count }) : undefined;
  if (!held) return undefined;
  const arena = new Arena();
  const [first, second] = [below, above].map((leaf, side) => {
    const { box } = leaf, at = box[axis][1 - side];
    const moved = held === "all" ? held : { ...held, columns: held.columns.with(axis, held.shares.map(() => at)) };
    const nodes = leaf.nodesOn(common.with(axis, [at, at]), moved, { count, arena });
    function points(): Map<string, Float64Array | number> {
      // Each side reads its coefficients just inside itself, and so on its own side of a jump.
      const columns = placed(box, nodes), step = Math.min(marginOf(model.box[axis]), (box[axis][1] - box[axis][0]) / 2);
      columns[axis].fill(side ? at + step : at - step);
      return leaf.named(columns);
    }
    return new PatchSite("seam", form, nodes, { box, points });
  });
  const across = { axis, equations: [below.own[0], above.own[0]] };
  return { sides: [first, second], size: first.rows, uses: 2, arena, across };
}

/** The seams between the patches of two boxes, of which the first ends along an axis where the second begins. */
export function jointsBetween(first: readonly Leaf[], second: readonly Leaf[], axis: number): Joint[] {
  return first.flatMap((below) =>
    second.flatMap((above) => {
      const seam = seamBetween(below, above, axis);
      return seam ? [{ seam, below, above }] : [];
    })
  );
}

/** The seam between two patches of one box, if anything is continuous there. */
function jointAlong({ curve, points }: Interface, below: Leaf, above: Leaf): Joint | undefined {
  const { box, layout: { model } } = below, form = formsBetween(below, above)[moves(curve) ? "moving" : "still"]!;
  if (form.residuals.length === 0) return undefined;
  const arena = new Arena(), nodes = below.nodesOn(box, points, { arena });
  const normals = model.coordinates.map((name, k) => [normalSymbol(name), points.normals[k]] as const);
  const [first, second] = [[below, above], [above, below]].map(([own, other]) =>
    new PatchSite("seam", form, nodes, {
      box,
      points: () => new Map([...own.named(points.columns), ...other.named(points.columns, OTHER), ...normals]),
    })
  );
  return { seam: { sides: [first, second], size: first.rows, uses: 2, arena }, below, above };
}

// The patches of one box: one, or one on each side of the curved breaks that cross it, with the seams between them.

export class Tile implements Disposable {
  readonly leaves: readonly Leaf[];
  readonly joints: readonly Joint[];
  readonly #tree: Subcells;

  /** The region must hold some of the box. Each patch starts with the weights that `sides` has at its place. */
  constructor(layout: Layout, box: Box, sides: Sides, readonly measured: readonly Uint32Array[]) {
    const { model, count, shape } = layout, tree = this.#tree = subcellsOf(finderFor(model, box), box);
    const patchOn = ({ anchor }: Subcell): Patch =>
      anchor ? patchAt(sides, anchor) : flattened(sides, box, shape.fields);
    this.leaves = subcellsIn(tree).map((subcell) => {
      const patch = atDegree(patchOn(subcell), shape.degree - 2, [shape.dimensions, shape.fields]);
      return new Leaf(layout, box, patch, {
        held: pointsOn(model, box, { sides: subcell.sides, count })!,
        measured,
        subcell,
      });
    });
    this.joints = interfacesIn(model, box, { tree, count }).flatMap((own) =>
      jointAlong(own, this.#leafOn(own.below), this.#leafOn(own.above)) ?? []
    );
  }

  #leafOn(subcell: Subcell): Leaf {
    return this.leaves.find((leaf) => leaf.subcell === subcell)!;
  }

  /** Its patches as plain data. `patchOf` is called for each leaf in turn. */
  sides(patchOf: (leaf: Leaf) => Patch): Sides {
    const visit = (tree: Subcells): Sides =>
      "curve" in tree ? curvedCut(tree.curve, visit(tree.below), visit(tree.above)) : patchOf(this.#leafOn(tree));
    return visit(this.#tree);
  }

  [Symbol.dispose](): void {
    for (const leaf of this.leaves) leaf[Symbol.dispose]();
  }
}
